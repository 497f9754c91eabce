"""The time that the check takes, against the rest of the ingest that it is a part of."""

import shutil
from collections.abc import Iterator
from datetime import date
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any
from unittest import mock

import pandas as pd

from benchmarks.common import ROUNDS, data_folder, timed
from benchmarks.line_list import write_cases
from benchmarks.releases.damage import as_text
from benchmarks.releases.runs import real_runs
from epidb.screening.verdict import Verdict
from epidb_flows.scratch import load, scratch
from epidb_flows.steps.ingest import holding, screen

TIMED_RUNS = ("COVID-19 hub 2024-25", "FluSight 2024-25", "NHSN", "JHU confirmed")
Pair = tuple[str, str, list[tuple[str, date | None]]]
"""A publisher, a file's name, and the text and issue date of two successive releases."""


def pairs(folder: Path) -> Iterator[tuple[str, Pair]]:
    for run in real_runs():
        if run.name in TIMED_RUNS:
            texts = [(as_text(release.table), release.issued) for release in run.releases[-2:]]
            yield run.name, (run.publisher, run.file_name, list(texts))
        if run.name == "NHSN":
            yield "NHSN, unchanged", (run.publisher, run.file_name, [texts[-1], texts[-1]])

    name = "time_series_covid19_confirmed_US.csv"
    counties = pd.read_csv(data_folder() / "jhu" / name, dtype=str)
    days = [(as_text(counties.iloc[:, :-1]), None), (as_text(counties), None)]
    yield "JHU counties, one more day", ("jhu", name, list(days))

    write_cases(folder / "cases.csv", with_reports=True)
    cases = pd.read_csv(folder / "cases.csv", nrows=100_000)
    earlier = cases[cases["report_date"] < cases["onset_date"].max()]
    lists = [(as_text(earlier), None), (as_text(cases), None)]
    yield "A line list of 100,000", ("table", "cases.csv", list(lists))


def measure(folder: Path, pair: Pair) -> dict[str, str]:
    publisher, name, ((first, first_issued), (second, issued)) = pair
    path = folder / name
    checks: list[float] = []

    def timed_check(*arguments: Any) -> Verdict:
        checks.append(timed(partial(screen.screen_release, *arguments))[0])
        return Verdict()

    rests = []
    with scratch() as stored, mock.patch.object(holding, "screen_release", timed_check):
        path.write_text(first)
        load(stored, publisher, path, issued=first_issued)
        path.write_text(second)
        checks.clear()
        for _ in range(2 * ROUNDS):
            with scratch() as settings:
                shutil.copy(stored.url.get_secret_value(), settings.url.get_secret_value())
                seconds, _ = timed(partial(load, settings, publisher, path, issued=issued))
                rests.append(seconds - checks[-1])
    return {
        "the rest of the ingest": f"{min(rests):.3f} s",
        "the check": f"{min(checks):.3f} s",
        "added": f"{min(checks) / min(rests):.0%}",
    }


def measure_costs() -> pd.DataFrame:
    with TemporaryDirectory() as name:
        folder = Path(name)
        return pd.DataFrame(
            {"release": title, **measure(folder, pair)} for title, pair in pairs(folder)
        )
