"""Stored values that come back many times larger or smaller."""

from collections.abc import Iterator

import numpy as np

from epidb.arrays import Mask
from epidb.screening.comparison import Comparison, rows_of
from epidb.screening.verdict import Suspicion
from epidb.wording import counted

SCALE_FACTOR = 4.0
"""Between the doubling that a recount can bring and the tenfold of a slipped decimal point."""
FEWEST_SCALED = 3
"""Values that must share a factor, for it to be no accident."""
ALIKE_WITHIN = 1.3
"""Factors this close to their median count as the same."""
NEIGHBOURS = 4
"""Periods on each side that say what a revised value should be near."""
LONE_FACTOR = 6.0
"""How far a single revised value must be from its old value and from its neighbours."""
LONE_SLACK = 2.5
"""In units of a series' slack: 5 cases. One value needs more room than several."""


def find_rescaled(signal: Comparison, among: Mask) -> Iterator[Suspicion]:
    is_far_above = signal.given > SCALE_FACTOR * signal.before
    is_far_below = signal.given < signal.before / SCALE_FACTOR
    is_far = signal.revised & (is_far_above | is_far_below)
    for row in rows_of(among & is_far.any(axis=1)):
        message = _shared_factor(signal, row, is_far[row])
        if not message and not signal.is_measurement:
            message = _lone_value(signal, row, is_far[row])
        if message:
            yield signal.suspect(row, "scale", message)


def _shared_factor(signal: Comparison, row: int, is_far: Mask) -> str | None:
    before, given = signal.before[row], signal.given[row]
    has_ratio = signal.compared[row] & (before > 0) & (given > 0)
    scaled = is_far & has_ratio
    if not scaled.any() or not signal.matters(row, scaled):
        return None
    factors = given[scaled] / before[scaled]
    factor = float(np.median(factors))
    is_alike = np.abs(np.log(factors / factor)) < np.log(ALIKE_WITHIN)
    first, last = np.flatnonzero(scaled)[[0, -1]]
    if _comes_into_line(signal, row, first):
        return None
    is_most = is_alike.sum() > has_ratio[first : last + 1].sum() / 2
    is_shared = is_most and is_alike.sum() >= FEWEST_SCALED
    is_power_of_ten = np.isclose(np.log10(factors), np.round(np.log10(factor))).all()
    is_whole_history = scaled.sum() == has_ratio.sum() and before[scaled].sum() > 1
    is_other_unit = is_power_of_ten and is_whole_history
    if not is_shared and not is_other_unit:
        return None
    change = f"{factor:,.0f} times larger" if factor > 1 else f"{1 / factor:,.0f} times smaller"
    count = counted(int(scaled.sum()), "value")
    return f"{count} became about {change}: {signal.example(row, scaled)}"


def _comes_into_line(signal: Comparison, row: int, first: int) -> bool:
    """Whether a stretch now joins the values before it better, as late reports make it do."""
    earlier = signal.after[row, max(first - NEIGHBOURS, 0) : first]
    if (earlier > 0).sum() < NEIGHBOURS / 2:
        return False
    level = np.median(earlier[earlier > 0])
    stored_gap = abs(np.log(signal.before[row, first] / level))
    given_gap = abs(np.log(signal.given[row, first] / level))
    return bool(given_gap < stored_gap)


def _lone_value(signal: Comparison, row: int, is_far: Mask) -> str | None:
    """Late reports bring a value up to its neighbours, and a correction brings it down to them."""
    before, given = signal.before[row], signal.given[row]
    slack = LONE_SLACK * signal.slack[row]
    is_wild = np.zeros(len(before), dtype=bool)
    for column in np.flatnonzero(is_far):
        around = before[max(column - NEIGHBOURS, 0) : column + NEIGHBOURS + 1]
        is_above = given[column] > LONE_FACTOR * (np.nanmax(around) + slack)
        is_below = LONE_FACTOR * (abs(given[column]) + slack) < np.nanmin(around)
        is_wild[column] = (is_above and np.nanmax(around) > 0) or is_below
    return signal.example(row, is_wild) if signal.matters(row, is_wild) else None
