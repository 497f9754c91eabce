"""A report's files, and the views of the database that it was made from."""

import csv
import sqlite3
from collections import defaultdict
from functools import cached_property
from pathlib import Path

from tests.reports.sweep.grammar import Problems
from tests.reports.sweep.pages import Page
from tests.reports.sweep.series import Series

CURRENT_DAYS = 90
"""A source that is further behind the freshest is history, and its alerts are not counted."""


class Report:
    def __init__(self, folder, database):
        self.folder = Path(folder)
        self.connection = sqlite3.connect(f"file:{database}?mode=ro", uri=True)
        self.connection.row_factory = sqlite3.Row
        self.problems = Problems()
        self._pages = {}
        self._by_series = {}

    def page(self, name):
        if name not in self._pages:
            self._pages[name] = Page(self.folder / name)
        return self._pages[name]

    def csv(self, name):
        """No rows, if there is no such file."""
        if not (path := self.folder / name).exists():
            return []
        with path.open(encoding="utf-8-sig", newline="") as file:
            return list(csv.DictReader(file))

    def query(self, sql, *parameters):
        return [dict(row) for row in self.connection.execute(sql, parameters)]

    def of_runs(self, view, condition="1 = 1"):
        """A view's rows for the run that the report shows of each source."""
        sql = f"SELECT * FROM {view} WHERE run_id = ? AND source = ? AND {condition}"
        return [row for source, run in self.runs.items() for row in self.query(sql, run, source)]

    def by_series(self, view, condition="1 = 1"):
        if (view, condition) not in self._by_series:
            self._by_series[view, condition] = grouped(self.of_runs(view, condition))
        return self._by_series[view, condition]

    @cached_property
    def runs(self):
        return {row["source"]: int(row["run_id"]) for row in self.csv("csv/data.csv")}

    @cached_property
    def regions(self):
        return {row["region"]: row for row in self.query("SELECT * FROM v_regions")}

    @cached_property
    def signals(self):
        return {
            (row["source"], row["signal"]): row for row in self.query("SELECT * FROM v_signals")
        }

    @cached_property
    def views(self):
        """The first page's data, by source and signal."""
        views = self.page("index.html").data["views"]
        return {(view["source"], view["signal"]): view for view in views}

    @cached_property
    def headlines(self):
        return grouped(self.csv("csv/headline-forecasts.csv"))

    @cached_property
    def series(self):
        """By source, region and signal."""
        return {key_of(row): Series(self, row) for row in self.of_runs("v_situations")}

    @cached_property
    def linked(self):
        """The series, by the link from the first page to each."""
        return {series.link: series for series in self.series.values()}

    @cached_property
    def origin(self):
        return max(series.origin for series in self.series.values())

    @cached_property
    def current(self):
        """The series whose alerts are counted."""
        return [series for series in self.series.values() if series.days_behind <= CURRENT_DAYS]

    @cached_property
    def alerts(self):
        sources = {series.source for series in self.current}
        return [alert for alert in self.of_runs("v_alerts") if alert["source"] in sources]

    @cached_property
    def triage(self):
        return self.of_runs("v_triage", "NOT is_history")


def key_of(row):
    return row["source"], row["region"], row["signal"]


def grouped(rows):
    by_series = defaultdict(list)
    for row in rows:
        by_series[key_of(row)].append(row)
    return by_series
