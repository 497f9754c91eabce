"""Add cases, or a triangle's increments, up into the releases that would have been published."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from typing import cast

import numpy as np

from epidb.arrays import Days, Floats, Ints
from epidb.domain.period import Period
from epidb.domain.signal import Signal
from epidb.ingest.parsed import Block

MOST_CELLS = 30_000_000
"""In all of one signal's releases. Beyond it, the older ones are spaced further apart."""
KEPT_RELEASES = 90
"""The newest, which are never thinned, since nowcasts learn from them."""


@dataclass(frozen=True)
class Tally:
    """Amounts of one signal: each for a region and a period, and known from some day on."""

    regions: Ints
    ends: Days
    amounts: Floats
    known: Days


@dataclass(frozen=True)
class Calendar:
    """What all of a file's signals share."""

    period: Period
    codes: list[str]
    first: np.datetime64
    last: np.datetime64
    issues: Days | None
    """The releases' dates; None for a line list that does not say when its cases were reported."""
    has_zeros: bool
    """A period with no amount had none, as in a line list. Otherwise it is missing."""


def issue_dates(period: Period, known: Days, *, every_period: bool) -> Days:
    """The days on which something became known and, as that is news too, those with nothing."""
    days = np.unique(known)
    if not every_period:
        return days
    steps = np.arange(period.between(days[0].item(), days[-1].item()) + 1)
    return np.union1d(days, period.shift(days[0], steps).clip(max=days[-1]))


def releases(signal: Signal, tally: Tally, calendar: Calendar) -> Iterator[Block]:
    """Oldest first. Each covers the periods from the first that it changes, and the last all."""
    period, first = calendar.period, calendar.first
    steps, length = period.steps(first, tally.ends), int(period.steps(first, calendar.last)) + 1
    grid = np.zeros((len(calendar.codes), length))
    seen = np.zeros(grid.shape, bool)
    issues = calendar.issues
    if issues is not None:
        issues = _affordable(issues, tally, steps, calendar)
    turns = (
        np.zeros(len(steps), np.int64) if issues is None else np.searchsorted(issues, tally.known)
    )
    order = np.argsort(turns.astype(np.min_scalar_type(turns.max(initial=0))), kind="stable")
    days = [None] if issues is None else issues.tolist()
    parts = np.split(order, np.searchsorted(turns[order], np.arange(1, len(days))))
    listed, earliest, reached = np.zeros(len(grid), bool), length, 0
    for day, part in zip(days, parts, strict=True):
        at = tally.regions[part], steps[part]
        np.add.at(grid, at, tally.amounts[part])
        seen[at] = True
        is_whole = day == days[-1] or not listed[at[0]].all()
        listed[at[0]] = True
        earliest = (
            0
            if calendar.has_zeros and day == days[-1]
            else min(earliest, at[1].min(initial=length))
        )
        start = earliest if is_whole else min(reached, at[1].min(initial=length))
        reached = (
            length if day is None else min(int(period.steps(first, np.datetime64(day))) + 1, length)
        )
        if not calendar.has_zeros:
            reached = min(reached, int(np.flatnonzero(seen.any(axis=0)).max(initial=-1)) + 1)
        if listed.any() and start < reached:
            window = np.flatnonzero(listed)[:, None], np.arange(start, reached)
            covered = None if calendar.has_zeros else seen[window]
            values = grid[window] if covered is None else np.where(covered, grid[window], np.nan)
            regions = [code for code, given in zip(calendar.codes, listed, strict=True) if given]
            begins = cast(date, period.shift(first, start).item())
            yield Block(signal, period, regions, begins, values, "table", day, covered)


def _affordable(issues: Days, tally: Tally, steps: Ints, calendar: Calendar) -> Days:
    while len(issues) > KEPT_RELEASES + 1:
        reached = calendar.period.steps(calendar.first, issues)
        starts = reached.copy()
        np.minimum.at(starts, np.searchsorted(issues, tally.known), steps)
        if (reached - starts + 1).sum() * len(calendar.codes) <= MOST_CELLS:
            break
        issues = np.append(issues[:-KEPT_RELEASES][1::2], issues[-KEPT_RELEASES:])
    return issues
