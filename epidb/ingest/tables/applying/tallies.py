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
class Frame:
    """The regions, periods and releases that all of a file's signals share."""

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


def releases(signal: Signal, tally: Tally, frame: Frame) -> Iterator[Block]:
    """Oldest first. Each covers the periods from the first that it changes, and the last all."""
    period, first = frame.period, frame.first
    steps, length = period.steps(first, tally.ends), int(period.steps(first, frame.last)) + 1
    grid = np.zeros((len(frame.codes), length))
    seen = np.zeros(grid.shape, bool)
    issues = frame.issues
    if issues is not None:
        issues = _affordable(issues, tally, steps, frame)
    days = [None] if issues is None else issues.tolist()
    listed = np.zeros(len(grid), bool)  # the regions with an amount so far
    earliest = length  # the first period with an amount so far
    reached = 0  # the period after the last that a release has covered
    for day, part in zip(days, _by_release(tally, issues), strict=True):
        rows, columns = tally.regions[part], steps[part]
        np.add.at(grid, (rows, columns), tally.amounts[part])
        seen[rows, columns] = True
        is_last = day == days[-1]
        has_new_region = not listed[rows].all()
        listed[rows] = True
        first_changed = columns.min(initial=length)
        earliest = 0 if frame.has_zeros and is_last else min(earliest, first_changed)
        start = earliest if is_last or has_new_region else min(reached, first_changed)
        reached = length
        if day is not None:
            reached = min(int(period.steps(first, np.datetime64(day))) + 1, length)
        if not frame.has_zeros:
            reached = min(reached, int(np.flatnonzero(seen.any(axis=0)).max(initial=-1)) + 1)
        if listed.any() and start < reached:
            window = np.flatnonzero(listed)[:, None], np.arange(start, reached)
            covered = None if frame.has_zeros else seen[window]
            values = grid[window] if covered is None else np.where(covered, grid[window], np.nan)
            regions = [code for code, given in zip(frame.codes, listed, strict=True) if given]
            begins = cast(date, period.shift(first, start).item())
            yield Block(signal, period, regions, begins, values, "table", day, covered)


def _by_release(tally: Tally, issues: Days | None) -> list[Ints]:
    """For each release, the positions of the amounts that are new in it."""
    if issues is None:
        return [np.arange(len(tally.amounts))]
    release = np.searchsorted(issues, tally.known)
    narrow = release.astype(np.min_scalar_type(release.max(initial=0)))  # these sort faster
    order = np.argsort(narrow, kind="stable")
    return np.split(order, np.searchsorted(release[order], np.arange(1, len(issues))))


def _affordable(issues: Days, tally: Tally, steps: Ints, frame: Frame) -> Days:
    """The releases, with every second older one dropped until they are within `MOST_CELLS`."""
    while len(issues) > KEPT_RELEASES + 1:
        reached = frame.period.steps(frame.first, issues)
        starts = reached.copy()
        np.minimum.at(starts, np.searchsorted(issues, tally.known), steps)
        if (reached - starts + 1).sum() * len(frame.codes) <= MOST_CELLS:
            break
        issues = np.append(issues[:-KEPT_RELEASES][1::2], issues[-KEPT_RELEASES:])
    return issues
