"""The numbers of one series: its rows in the views, and the data of its chart."""

import re
from datetime import date, timedelta
from functools import cached_property

import numpy as np
import pandas as pd

GROWING = ("growing", "likely growing")
DECLINING = ("declining", "likely declining")
HIGH = ("high", "very high")
WEEK = 7
NOTICEABLE = 1.05
"""A line is seen to move when it changes by this factor."""
FEWEST_PEOPLE = 2
"""A count must also change by so many."""
RESUMING_STEPS = 4
"""An alarm within so many steps of an undercount's end is in doubt."""
REWORDED = r"(`\w+`|\d{4}-\d\d-\d\d|\b\w+_\w+\b|\b[A-Z]{2}(?:-[\w-]+)?\b|\b(?:nhsn|nssp|jhu)\b)"
"""What a page puts into a reader's words, when it quotes a stored note."""


class Series:
    """Its attributes are the columns of `v_situations`, and the properties below."""

    def __init__(self, report, row):
        vars(self).update(row)
        self.report = report
        self.key = self.source, self.region, self.signal
        self.kind = report.signals[self.source, self.signal]["kind"]
        self.is_cumulative = self.kind.startswith("cumulative")
        self.adds_up = self.is_cumulative or self.kind == "count"
        self.is_headcount = self.kind in ("count", "cumulative count", "occupancy")
        self.is_daily = report.signals[self.source, self.signal]["period"] == "day"

    def rows(self, view, condition="1 = 1"):
        return self.report.by_series(view, condition)[self.key]

    @cached_property
    def cells(self):
        """Its row in the first page's table."""
        columns = self.report.views[self.source, self.signal]["columns"]
        position = columns["region"].index(self.region)
        return {name: cell_of(column, position) for name, column in columns.items()}

    @property
    def name(self):
        """With its parent's, where pages add that."""
        return self.cells["name"]

    @property
    def title(self):
        """Of its signal, with the source."""
        return self.report.views[self.source, self.signal]["title"]

    @property
    def link(self):
        return self.cells["link"]

    @property
    def page(self):
        return self.report.page(self.link.partition("#")[0])

    @property
    def chart(self):
        return self.page.data["signals"][self.signal]

    @property
    def trend(self):
        """As the table shows it, which `check_row` ties to the stored direction."""
        return self.cells["trend_shown"]

    @property
    def trend_sign(self):
        if self.direction in GROWING:
            return 1
        return -1 if self.direction in DECLINING else 0

    @property
    def days_behind(self):
        return (date.fromisoformat(self.report.origin) - date.fromisoformat(self.origin)).days

    @cached_property
    def fits(self):
        """Its region's, which are of all its signals."""
        fits = self.report.by_series("(SELECT *, '' AS signal FROM v_fits)")
        return fits[self.source, self.region, ""]

    @property
    def population(self):
        return self.fits[0]["population"]

    @cached_property
    def changes(self):
        """The rows of `v_changes` for its values per period, from the run that fitted it."""
        signal = f"new_{self.signal}" if self.is_cumulative else self.signal
        return self.report.query(
            "SELECT * FROM v_changes WHERE run_id = ? AND source = ? AND region = ? AND signal = ? "
            "ORDER BY target_date",
            *(self.fits[0]["fitted_in"], self.source, self.region, signal),
        )

    @property
    def rate(self):
        if self.value is None or not self.population or not self.is_headcount:
            return None
        return self.value / self.population * 100_000

    @cached_property
    def expected(self):
        """The rows of `v_expected`, by date."""
        return {row["date"]: row for row in self.rows("v_expected")}

    @cached_property
    def reproduction(self):
        """The row of the renewal model's R(t), or else of Cori's."""
        rows = self.rows("v_parameters", "model IN ('rt', 'renewal')")
        by_name = {(row["model"], row["quantity"]): row for row in rows}
        return by_name.get(("renewal", "Rt")) or by_name.get(("rt", "Rt"), by_name.get(("rt", "R")))

    @cached_property
    def events(self):
        """Those that the run knew or found."""
        events = self.report.query("SELECT * FROM v_run_events WHERE run_id = ?", self.run_id)
        parts = [row["part_region"] for row in self.rows("v_wholes")]
        places = (None, self.region, self.report.regions[self.region]["parent"], *parts)
        return [event for event in events if event["region"] in places]

    @cached_property
    def undercounts(self):
        """The chart's stretches, each of which is flagged or has a known share of reporters."""
        stretches = self.chart.get("undercounts", [])
        for stretch in stretches:
            rows = self.report.query(
                "SELECT signal, flag FROM v_observations WHERE source = ? AND date = ?",
                *(self.source, stretch["first"]),
            )
            outcomes = {self.report.signals[self.source, row["signal"]]["outcome"] for row in rows}
            assert "reporting" in outcomes or all(row["flag"] for row in rows)
        return stretches

    def is_near_end_of_undercount(self, day):
        ends = [pd.Timestamp(stretch["last"]) for stretch in self.undercounts]
        reach = pd.DateOffset(**{f"{self.period}s": RESUMING_STEPS})
        return any(end - reach <= pd.Timestamp(day) <= end + reach for end in ends)

    @property
    def has_alarm_as_reporting_resumed(self):
        alarms = [day for day, row in self.expected.items() if row["is_alarm"]]
        return any(map(self.is_near_end_of_undercount, alarms))

    @cached_property
    def history(self):
        """The chart's reports by the week or month, oldest first."""
        values, span = np.array(self.chart["values"], float), WEEK if self.is_daily else 1
        if self.is_cumulative:
            return np.diff(values[(len(values) - 1) % span :: span])
        steps = values[len(values) % span :].reshape(-1, span)
        return steps.sum(axis=1) if self.adds_up else steps.mean(axis=1)

    @cached_property
    def path(self):
        """The newest value and the medians ahead, which `check_forecast` ties to the chart."""
        return [self.value, *(float(row["forecast"]) for row in self.report.headlines[self.key])]

    def after(self, steps):
        """The last day of the week or month that is so many after the newest."""
        if self.period == "month":
            return f"{pd.Timestamp(self.origin) + pd.offsets.MonthEnd(steps):%F}"
        return str(date.fromisoformat(self.origin) + timedelta(weeks=steps))

    def movement(self, before, after):
        """1 for a rise that can be seen, -1 for such a fall, and else 0."""
        if self.is_headcount and abs(after - before) < FEWEST_PEOPLE:
            return 0
        if after > NOTICEABLE * before:
            return 1
        return -1 if before > NOTICEABLE * after else 0

    @cached_property
    def quotes(self):
        return [quoted(note) for note in (self.notes or "").splitlines()]


def cell_of(column, position):
    if isinstance(column, list):
        return column[position]
    place = column["places"][position]
    return column["texts"][place] if place >= 0 else None


def quoted(note):
    """The pattern of a stored note as a page gives it, with names for its codes."""
    pattern = ""
    for position, part in enumerate(re.split(REWORDED, note.removesuffix("."))):
        if position % 2 == 0:
            pattern += re.escape(part)
        elif part[0].isdigit():
            day = date.fromisoformat(part)
            pattern += f"{day.day} {day:%b %Y}"
        else:
            pattern += ".+?"
    return re.compile(rf"{pattern}\.(?: |$)", re.IGNORECASE)
