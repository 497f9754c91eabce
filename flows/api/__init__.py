"""What `import epidb` offers. Each function runs the steps of the command of its name."""

from epidb_flows.api.frames import backtest, forecast, plot
from epidb_flows.api.plans import plan
from epidb_flows.api.session import Session, connect

__all__ = ["Session", "backtest", "connect", "forecast", "plan", "plot"]
