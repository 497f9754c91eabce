"""Where each series stands, as its run stored it, with its R(t) and its expected values."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import NamedTuple

import numpy as np
import sqlalchemy as sa

from epidb.arrays import Floats
from epidb.domain.event import ACTING, Event
from epidb.domain.period import Period
from epidb.domain.rates import PEOPLE
from epidb.domain.signal import Signal
from epidb.store.data.panel import SeriesKey
from epidb.store.results.expectations import StoredExpectation, load_expectations
from epidb.store.results.run_events import load_findings
from epidb.store.results.situations import SITUATIONS
from epidb_reports.formats import amount, step_ending
from epidb_reports.queries.results import Source, combine
from epidb_reports.queries.undercounts import Undercount, load_undercounts

GROWING = ("growing", "likely growing")
DECLINING = ("declining", "likely declining")
TOO_FEW = "too few to tell"
NO_DATA = "no data"
NOT_ASSESSED = "not assessed"
"""The direction of a series in a run that stored no situations."""
HIGH = ("high", "very high")


class SituationRow(NamedTuple):
    """A row of the table `situations`. All are None for a run that is older than that table.

    `value` is of the newest step and `change_value` its growth. `next_value` and `last_value` are
    of the first and last steps forecast. Each has a 95% interval.
    """

    direction: str | None = None
    intensity: str | None = None
    method: str | None = None
    model: str | None = None
    unchecked: str | None = None
    trend_from: str | None = None
    notes: str | None = None
    expected_basis: str | None = None
    expected_note: str | None = None
    why_no_expectation: str | None = None
    cleaned: float | None = None
    years: int | None = None
    last_date: date | None = None
    reported: float | None = None
    chance_growing: float | None = None
    chance_higher: float | None = None
    low_above: float | None = None
    moderate_above: float | None = None
    high_above: float | None = None
    very_high_above: float | None = None
    value: float | None = None
    lower: float | None = None
    upper: float | None = None
    change_value: float | None = None
    change_lower: float | None = None
    change_upper: float | None = None
    next_value: float | None = None
    next_lower: float | None = None
    next_upper: float | None = None
    last_value: float | None = None
    last_lower: float | None = None
    last_upper: float | None = None
    asides: str | None = None
    why_no_thresholds: str | None = None


class RtEstimate(NamedTuple):
    value: float
    lower: float | None
    upper: float | None
    flag: str | None


class AgainstExpected(NamedTuple):
    """One step of `v_expected`. NaN is not known."""

    value: float
    expected: float
    upper: float
    score: float
    is_alarm: bool


@dataclass(frozen=True)
class Situation:
    key: SeriesKey
    values: Floats
    """As reported, by the source's own periods."""
    origin: date
    step: Period
    span: int
    """The periods in a step."""
    population: float | None
    row: SituationRow
    rt: dict[str, RtEstimate]
    """The parameters of `renewal` where it estimated R(t), and else of `rt`, by quantity."""
    expectation: StoredExpectation | None = None
    events: Sequence[Event] = ()
    """Those that the run knew."""
    findings: Sequence[Event] = ()
    """The breaks, backlogs and holiday dips that preparation found."""
    undercounts: Sequence[Undercount] = ()

    @cached_property
    def against_expected(self) -> AgainstExpected | None:
        """Of the newest step."""
        if (steps := self.expectation) is None or np.isnan(steps.expected[-1]):
            return None
        return AgainstExpected(
            value=float(steps.value[-1]),
            expected=float(steps.expected[-1]),
            upper=float(steps.upper[-1]),
            score=float(steps.score[-1]),
            is_alarm=bool(steps.is_alarm[-1]),
        )

    @property
    def signal(self) -> Signal:
        return self.key.signal

    @property
    def adds_up(self) -> bool:
        """Whether a step is the sum of its periods, and not their mean."""
        return self.signal.kind.is_count or self.signal.kind.is_cumulative

    @property
    def is_daily_mean(self) -> bool:
        return self.span > 1 and not self.adds_up

    @property
    def direction(self) -> str:
        return self.row.direction or NOT_ASSESSED

    @cached_property
    def newest(self) -> float | None:
        """With its late reports estimated."""
        if self.row.direction:
            return self.row.value
        return last if (last := float(self.history(1)[0])) >= 0 else None

    @cached_property
    def is_incomplete(self) -> bool:
        return self.show(self.row.reported) != self.show(self.row.value)

    def is_marked(self, steps: int = 1) -> bool:
        """Whether an event has acted on the reports of so many of the newest steps."""
        before = self.step.after(self.origin, -steps)
        return any(
            event.start <= self.origin and event.end > before
            for event in self.events
            if event.kind in ACTING
        )

    def undercounts_between(self, first_step: int, last_step: int) -> list[Undercount]:
        """Those that touch these steps, of which the newest is 0 and the one before it -1."""
        first, last = (self.step.after(self.origin, step) for step in (first_step, last_step))
        return [stretch for stretch in self.undercounts if stretch.overlaps(first, last)]

    def undercount_ending(self, day: date) -> Undercount | None:
        """The one whose end may account for a rise in the step to this day."""
        ending = (stretch for stretch in self.undercounts if stretch.is_ending(day, self.step))
        return next(ending, None)

    @property
    def per_100k(self) -> float | None:
        if self.newest is None or not self.population or not self.signal.kind.is_headcount:
            return None
        return self.newest / self.population * PEOPLE

    def history(self, steps: int) -> Floats:
        """The last weeks or months as reported, oldest first."""
        length, kind = steps * self.span + 1, self.signal.kind
        recent = self.values[-length:]
        if len(recent) < length:
            recent = np.append(np.full(length - len(recent), np.nan), recent)
        if kind.is_cumulative:
            by_step = np.diff(recent[:: self.span])
        else:
            by_step = combine(kind, recent[1:].reshape(-1, self.span).T)
        return np.where(by_step >= 0, by_step, np.nan)

    @property
    def whole_history(self) -> Floats:
        return self.history(len(self.values) // self.span + 1)

    def show(self, value: float | None) -> str:
        return amount(value, self.signal.kind)

    def interval(self, lower: float | None, upper: float | None) -> str:
        return f"{self.show(lower)} to {self.show(upper)}"

    def when(self, day: date | None = None) -> str:
        return step_ending(day or self.origin, self.step)


Situations = Mapping[str, Mapping[int, Situation]]
"""By source and series."""


def load_situations(connection: sa.Connection, source: Source) -> dict[int, Situation]:
    """By series."""
    columns = SITUATIONS.c
    query = sa.select(columns.series_id, *(columns[name] for name in SituationRow._fields))
    stored = connection.execute(query.where(columns.run_id == source.fitted_in))
    rows = {series: SituationRow(*cells) for series, *cells in stored}
    estimates = _rt_estimates(connection, source)
    expectations = load_expectations(connection, source.fitted_in, source.name)
    undercounts = load_undercounts(connection, source.panel)
    findings = defaultdict(list)
    for series_id, event in load_findings(connection, source.fitted_in):
        findings[series_id].append(event)
    people = source.fits.dropna(subset="population").set_index("region")["population"].to_dict()
    return {
        key.id: Situation(
            key,
            values,
            source.panel.cut.origin,
            *source.window,
            people.get(key.region),
            rows.get(key.id, SituationRow()),
            estimates.get((key.region, key.signal.name), {}),
            expectations.get(key.id),
            source.panel.events.get(key.id, ()),
            findings.get(key.id, ()),
            undercounts.get(key.id, ()),
        )
        for key, values in source.targets
    }


def _rt_estimates(
    connection: sa.Connection, source: Source
) -> dict[tuple[str, str], dict[str, RtEstimate]]:
    """By region and signal, then by quantity."""
    query = sa.text(
        "SELECT model, region, signal, quantity, value, lower, upper, flag FROM v_parameters "
        "WHERE run_id = :id AND source = :source AND model IN ('renewal', 'rt')"
    )
    rows = connection.execute(query, {"id": source.fitted_in, "source": source.name})
    by_model: dict[str, dict[tuple[str, str], dict[str, RtEstimate]]] = {"renewal": {}, "rt": {}}
    for model, region, signal, quantity, *cells in rows:
        by_model[model].setdefault((region, signal), {})[quantity] = RtEstimate(*cells)
    with_rt = {series: named for series, named in by_model["renewal"].items() if "Rt" in named}
    return by_model["rt"] | with_rt
