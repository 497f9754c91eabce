"""The stretches of a series that are known to be undercounted, as not every unit reported."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import sqlalchemy as sa

from epidb.arrays import Days, Floats
from epidb.domain.period import Period
from epidb.domain.signal import Signal
from epidb.store import schema
from epidb.store.data.panel import Panel

INCOMPLETE = "incomplete"
FLAGS = ("voluntary", INCOMPLETE)
"""A publisher declares an undercount with one of these in `Parsed.flags`."""
FEWER_REPORTING = 0.75
"""A time is under-reported if its share of units reporting was under this part of the usual."""
NEARLY_ALL = 0.9
"""A region that kept this part of its usual share through a declared stretch is exempt."""
RECENT_PERIODS = 13
"""The usual share is the median of so many of the newest periods or, if higher, that of all."""
FEWEST_PERIODS = 3
"""A shorter fall in the share is a few late reports, and not a stretch."""
RESUMING_STEPS = 4
"""Units come back over so many weeks or months on each side of a stretch's end."""


@dataclass(frozen=True)
class Undercount:
    first: date
    last: date
    """The ends of its first and last periods. A declared one may end after the origin."""
    flag: str = INCOMPLETE
    """It follows "Reporting was"."""
    lowest_share: float | None = None
    """Of the units that reported, if the source gives it."""
    has_end: bool = True
    """False if the share is still low at the origin, which is then its `last`."""

    def overlaps(self, first: date, last: date) -> bool:
        return self.first <= last and first <= self.last

    def is_ending(self, day: date, step: Period) -> bool:
        """Whether a rise in the step to this day may be that of the units which report."""
        first = max(step.after(self.last, -RESUMING_STEPS), self.first)
        return self.has_end and first <= day <= step.after(self.last, RESUMING_STEPS)


def reporting_shares(panel: Panel) -> dict[tuple[str, str | None], Floats]:
    """By region and disease, the share of units that reported in each period."""
    return {
        (key.region, key.signal.disease): values / key.signal.kind.ceiling
        for key, values in zip(panel.series, panel.values, strict=True)
        if key.signal.outcome == "reporting" and key.signal.kind.ceiling
    }


def units_of(signal: Signal) -> str:
    return "hospitals" if signal.outcome == "admissions" else "sites"


def load_undercounts(connection: sa.Connection, panel: Panel) -> Mapping[int, Sequence[Undercount]]:
    """By series, oldest first. A share does not depend on how many report, so it has none."""
    flags = schema.flags.c
    query = sa.select(flags.first_date, flags.last_date, flags.flag).where(
        flags.source == panel.cut.source, flags.flag.in_(FLAGS)
    )
    declared = [Undercount(*row) for row in connection.execute(query)]
    shares = reporting_shares(panel)
    if not declared and not shares:
        return {}
    return {
        key.id: undercounts_of(
            panel.days, values, declared, shares.get((key.region, key.signal.disease))
        )
        for key, values in zip(panel.series, panel.values, strict=True)
        if not key.signal.kind.ceiling
    }


def undercounts_of(
    days: Days, values: Floats, declared: Sequence[Undercount], shares: Floats | None
) -> list[Undercount]:
    """The declared stretches that bear on these values, and any others in which few reported."""
    is_reported = np.isfinite(values)
    shares = np.where(is_reported, np.nan if shares is None else shares, np.nan)
    usual = _usual_share(shares)
    is_low = shares < FEWER_REPORTING * usual
    undercounts = []
    for stretch in declared:
        is_within = (days >= np.datetime64(stretch.first)) & (days <= np.datetime64(stretch.last))
        is_low &= ~is_within
        shares_within = shares[is_within & is_reported]
        if not len(shares_within) or (shares_within >= NEARLY_ALL * usual).all():
            continue
        lowest = float(np.fmin.reduce(shares_within))
        undercounts.append(replace(stretch, lowest_share=None if np.isnan(lowest) else lowest))
    undercounts += _low_stretches(days, shares, is_low)
    return sorted(undercounts, key=lambda stretch: stretch.first)


def _usual_share(shares: Floats) -> float:
    """NaN if none is known."""
    known = shares[np.isfinite(shares)]
    if not len(known):
        return np.nan
    return float(max(np.median(known), np.median(known[-RECENT_PERIODS:])))


def _low_stretches(days: Days, shares: Floats, is_low: np.ndarray) -> Iterator[Undercount]:
    edges = np.flatnonzero(np.diff(is_low, prepend=False, append=False))
    for start, end in edges.reshape(-1, 2).tolist():
        if end - start >= FEWEST_PERIODS:
            yield Undercount(
                days[start].item(),
                days[end - 1].item(),
                lowest_share=float(shares[start:end].min()),
                has_end=end < len(days),
            )
