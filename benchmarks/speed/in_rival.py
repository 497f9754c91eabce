"""Runs in a rival's environment: a question as JSON on standard input, the answer on output."""

import json
import sys
import time
from importlib.metadata import version
from typing import Any

import numpy as np
import pandas as pd

FEWEST_FOR_ETS = 8
"""AutoETS raises an error or divides by zero on a shorter series."""


def covsirphy(columns: dict[str, list[float]]) -> dict[str, Any]:
    from covsirphy import SIRModel

    data = pd.DataFrame(columns).astype(int).assign(Date=pd.date_range("2020-03-17", "2020-03-31"))
    started = time.perf_counter()
    model = SIRModel.from_data_with_optimization(data)
    seconds = time.perf_counter() - started
    return {"seconds": seconds, "fitted": model.solve().to_numpy(float).T.tolist()}


def statsforecast(question: dict[str, Any]) -> dict[str, Any]:
    from statsforecast.models import AutoETS, Naive

    widths = [round(100 * (1 - 2 * level)) for level in question["levels"] if level < 0.499]
    names = [
        *(f"lo-{width}" for width in widths),
        "mean",
        *(f"hi-{width}" for width in widths[::-1]),
    ]

    def forecast(values: list[float]) -> list[list[float]]:
        model = AutoETS() if len(values) >= FEWEST_FOR_ETS else Naive()
        forecasts = model.forecast(np.array(values), question["horizon"], level=widths)
        return np.column_stack([forecasts[name] for name in names]).tolist()

    if "file" in question:  # the whole process is timed
        reports = pd.read_csv(question["file"]).dropna().sort_values("date")
        known = reports[reports["date"] <= question["origin"]]
        by_series = known.groupby(["region", "signal"])["value"]
        return {"quantiles": [forecast(np.log1p(values).tolist()) for _, values in by_series]}
    forecast(question["series"][0])  # so that any compiling is not timed
    clock = getattr(time, question["clock"])
    started = clock()
    quantiles = [forecast(values) for values in question["series"]]
    return {"seconds": clock() - started, "quantiles": quantiles}


if __name__ == "__main__":
    package = sys.argv[1]
    answer = {"covsirphy": covsirphy, "statsforecast": statsforecast}[package](json.load(sys.stdin))
    print(json.dumps({**answer, "version": version(package)}))
