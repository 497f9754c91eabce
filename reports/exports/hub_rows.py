"""The rows of each target and output type, from one signal's stored forecasts."""

from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property

import numpy as np
import pandas as pd

from epidb.domain.quantiles import QUANTILES
from epidb.domain.rates import PEOPLE
from epidb_reports.exports.hubs import CHANGE, PEAK_SIZE, PEAK_WEEK, WEEKS, Task
from epidb_reports.queries import submissions
from epidb_reports.queries.rows import Connection

CATEGORIES = ("large_decrease", "decrease", "stable", "increase", "large_increase")
STABLE_COUNT = 10
"""In admissions. FluSight calls any smaller change stable."""
STABLE_RATES = (0.3, 0.5, 0.7, 1)
"""Per 100,000, for each week ahead. FluSight calls a smaller change stable too."""
LARGE_RATES = (1.7, 3, 4, 5)
"""Per 100,000, for each week ahead. FluSight calls a change large from here on."""
DOUBT = 0.01
"""This much probability is spread evenly, since what no path did can still happen."""
PEAK_WEEKS = 27
"""Without a tasks.json, the peak is in one of so many weeks."""
FIRST_PEAK_WEEK = (11, 20)
"""The first of those weeks ends on or just after this month and day."""
NO_PEAK = "only the ensemble forecasts a season's peak"


class Unavailable(Exception):
    """The message says why a task cannot be written."""


@dataclass
class Stored:
    """One model's forecasts of one signal, from one origin."""

    connection: Connection
    rows: pd.DataFrame
    """Of `v_forecasts`."""
    late: int
    """Weeks by which the data end before the hub's last observed week."""

    @property
    def origin(self) -> date:
        return date.fromisoformat(self.rows["origin"].iloc[0])

    def in_round(self, rows: pd.DataFrame) -> pd.DataFrame:
        """`week` counts from 0, the first that the hub asks for."""
        rows = rows.assign(week=rows["horizon"] - self.late - 1)
        return rows[rows["week"].between(0, WEEKS - 1)]

    @cached_property
    def samples(self) -> pd.DataFrame:
        paths = submissions.sample_paths(self.connection, self.rows)
        if paths.empty:
            raise Unavailable("only a run of the ensemble that is not thinned has sample paths")
        return paths


def task_rows(task: Task, stored: Stored) -> pd.DataFrame:
    """The columns are region, output_type_id, value and, but for peaks, week and target_date."""
    special = {
        (CHANGE, "pmf"): _changes,
        (PEAK_SIZE, "quantile"): _peak_sizes,
        (PEAK_WEEK, "pmf"): _peak_weeks,
    }
    plain = {"quantile": _quantiles, "median": _medians, "sample": _samples}
    if not (make := special.get((task.target, task.output_type)) or plain.get(task.output_type)):
        raise Unavailable("epidb does not make this output type")
    return make(task, stored)


def _levels(rows: pd.DataFrame, *keys: str) -> pd.DataFrame:
    long = rows[[*keys, *QUANTILES]].melt(list(keys), var_name="output_type_id")
    return long.assign(
        output_type_id=[f"{int(name[1:]) / 1000:g}" for name in long["output_type_id"]]
    )


def _quantiles(task: Task, stored: Stored) -> pd.DataFrame:
    return _levels(stored.in_round(stored.rows), "region", "week", "target_date")


def _medians(task: Task, stored: Stored) -> pd.DataFrame:
    return stored.in_round(stored.rows).assign(output_type_id=None)


def _samples(task: Task, stored: Stored) -> pd.DataFrame:
    """A path's name is its own, since no other location's or target's is part of it."""
    rows = stored.in_round(stored.samples)
    if rows["sample"].max() < task.samples:
        raise Unavailable(
            f"the hub wants {task.samples} paths, and a run keeps {rows['sample'].max()}"
        )
    rows = rows[rows["sample"] <= task.samples]
    kind = "-ed-" if "prop" in task.target.split() else "-"
    names = rows["region"].str.removeprefix("US-") + kind + rows["sample"].astype(str)
    return rows.assign(output_type_id=names)


def _changes(task: Task, stored: Stored) -> pd.DataFrame:
    """From the week before the round's first, which with late data is itself forecast."""
    rows = stored.in_round(stored.samples)
    if stored.late:
        before = stored.samples[stored.samples["horizon"] == stored.late]
        rows = rows.merge(before[["region", "sample", "value"]].rename(columns={"value": "before"}))
    else:
        latest = submissions.latest_values(stored.connection, stored.rows)
        rows = rows.assign(before=rows["region"].map(latest))
    people = submissions.populations(stored.connection, stored.rows)
    change = rows["value"] - rows["before"]
    rate = change.abs() / rows["region"].map(people) * PEOPLE
    stable = (change.abs() < STABLE_COUNT) | (rate < np.take(STABLE_RATES, rows["week"]))
    large = rate >= np.take(LARGE_RATES, rows["week"])
    size = np.select([stable, large], [0, 2], default=1)
    category = np.sign(change) * size + CATEGORIES.index("stable")
    rows = rows.assign(**{name: category == index for index, name in enumerate(CATEGORIES)})[
        rate.notna()
    ]
    if rows.empty:
        raise Unavailable("it needs the regions' populations")
    keys = ["region", "week", "target_date"]
    shares = rows.groupby(keys)[list(CATEGORIES)].mean() * (1 - DOUBT) + DOUBT / len(CATEGORIES)
    return shares.reset_index().melt(keys, var_name="output_type_id")


def _peak_sizes(task: Task, stored: Stored) -> pd.DataFrame:
    rows = submissions.peak_sizes(stored.connection, stored.rows)
    if rows.empty:
        raise Unavailable(NO_PEAK)
    return _levels(rows, "region")


def _peak_weeks(task: Task, stored: Stored) -> pd.DataFrame:
    """A peak outside the hub's weeks counts for the nearest of them."""
    rows = submissions.peak_chances(stored.connection, stored.rows)
    if rows.empty:
        raise Unavailable(NO_PEAK)
    first, last = rows["first_date"].min(), rows["last_date"].max()
    start = date(int(first[:4]), *FIRST_PEAK_WEEK)
    start += timedelta((stored.origin - start).days % 7)
    usual = {str(start + timedelta(weeks=week)) for week in range(PEAK_WEEKS)}
    weeks = sorted(task.allowed.get("output_type_id", usual))
    if not first <= weeks[0] <= last:
        raise Unavailable(f"the hub's weeks, from {weeks[0]}, are another season's")
    nearest = np.take(weeks, np.searchsorted(weeks, rows["target_date"]), mode="clip")
    shares = rows.assign(week=nearest).pivot_table("probability", "region", "week", "sum")
    shares = shares.reindex(columns=weeks).fillna(0) * (1 - DOUBT) + DOUBT / len(weeks)
    return shares.reset_index().melt("region", var_name="output_type_id")
