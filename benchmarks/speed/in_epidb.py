"""Times runs in one copy of epidb: a question as JSON in the argument, the answer on output.

The copy may be an earlier release, so this imports nothing from `benchmarks`.
"""

import json
import sys
import time
from datetime import date
from pathlib import Path
from typing import Any

from pydantic import SecretStr

from epidb_flows.settings import Settings

try:
    from epidb_flows.steps.backtest.origins import backtest
    from epidb_flows.steps.fit.run import fit
    from epidb_flows.steps.plan.request import Request
    from epidb_flows.steps.score.forecasts import score
except ModuleNotFoundError:  # the earlier release has a module for each step
    from epidb_flows.steps.backtest import backtest  # type: ignore[attr-defined,no-redef]
    from epidb_flows.steps.fit import fit  # type: ignore[attr-defined,no-redef]
    from epidb_flows.steps.plan import Request  # type: ignore[attr-defined,no-redef]
    from epidb_flows.steps.score import score  # type: ignore[attr-defined,no-redef]


def time_runs(question: dict[str, Any]) -> dict[str, Any]:
    """The seconds of all the origins' runs, read and stored, and their ids."""
    settings = Settings.model_construct(
        url=SecretStr(question["database"]),
        models=question["models"],
        model={"ensemble": {"members": question["members"]}} if question["members"] else {},
        workers=question["workers"],
        trained=question["trained"] and Path(question["trained"]),
    )
    warm_up, *origins = map(date.fromisoformat, [question["warm_up"], *question["origins"]])
    clock = getattr(time, question["clock"])
    with settings.open() as database:
        fit(database, settings, Request("backtest", origin=warm_up))  # loads the models
        started = clock()
        if question["as_backtest"]:
            runs = backtest(database, settings, Request(), origins[0], origins[-1])
        else:
            runs = [fit(database, settings, Request("backtest", origin=day)) for day in origins]
        seconds = clock() - started
        score(database)
    return {"seconds": seconds, "runs": [run.run_id for run in runs]}


if __name__ == "__main__":
    print(json.dumps(time_runs(json.loads(sys.argv[1]))))
