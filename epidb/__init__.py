"""Epidemic forecasts from Python: `forecast`, `backtest`, `plot`, `plan` and `connect`.

This module is the front door, and only names them. They are in `epidb_flows.api`, since they run
the same steps as the commands. They load on first use, so that `epidb --help` stays quick.
"""

from typing import TYPE_CHECKING, Any

from epidb.errors import EpidbError

if TYPE_CHECKING:
    from epidb_flows.api import backtest, connect, forecast, plan, plot

__all__ = ["EpidbError", "backtest", "connect", "forecast", "plan", "plot"]


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'epidb' has no attribute '{name}'")
    from epidb_flows import api

    return getattr(api, name)


def __dir__() -> list[str]:
    return __all__
