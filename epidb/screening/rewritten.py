"""A history that is no longer the same history: moved, swapped, summed up or of another shape."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from epidb.arrays import Floats, Mask
from epidb.domain.period import Period
from epidb.screening.comparison import Comparison, rows_of, same
from epidb.screening.verdict import Suspicion
from epidb.wording import counted

FEWEST_REVISED = 3
"""Values. With fewer, no pattern can be told from chance."""
MATCHING_SHARE = 0.75
"""The share of the revised values that a shift or a swap must explain exactly."""
LONGEST_SHIFT = 7
"""Periods by which a history may have been misdated: a week, for daily values."""
TELLING_VALUES = 5
"""How many of a series' largest revised values are looked for in other regions."""
FEWEST_RESHAPED = 6
"""Values that it takes to have a shape."""
SMALLEST_TOTAL = 10
"""In units of a series' slack: 20 cases. A smaller history has no shape to speak of."""
MOVED_SHARE = 0.1
"""Of a history's total. If less lies in other periods than before, it has kept its shape."""
KEPT_ORDER = 0.5
"""The rank correlation between the old values and the new that any recount leaves."""
SCATTER = 1.6
"""The factor by which a recount's typical value may differ from the recount as a whole."""
FALLING_SHARE = 0.2
"""Of the revised values. If fewer fell, the revisions are late reports."""
LATE_PERIODS = {Period.DAY: 60, Period.WEEK: 16, Period.MONTH: 6}
"""The most that late reports fill in at once."""


def find_rearranged(signal: Comparison, among: Mask) -> Iterator[Suspicion]:
    """The same values as before, in other places or in another form."""
    for row in rows_of(among & _are_mostly_revised(signal)):
        if how := _shifted(signal, row) or _swapped(signal, row) or _summed(signal, row):
            yield _rewritten(signal, row, how)


def find_reshaped(signal: Comparison, among: Mask) -> Iterator[Suspicion]:
    change = np.abs(signal.given - signal.before)
    is_notable = signal.revised & (change > MOVED_SHARE * np.abs(signal.before))
    for row in rows_of(among & (is_notable.sum(axis=1) >= FEWEST_RESHAPED)):
        if signal.matters(row, is_notable[row]) and _has_another_shape(signal, row):
            counts = f"{signal.revised[row].sum():,} of its {signal.compared[row].sum():,}"
            yield _rewritten(signal, row, f"{counts} values were rewritten")


def _rewritten(signal: Comparison, row: int, how: str) -> Suspicion:
    return signal.suspect(row, "rewritten", f"{how}: {signal.example(row, signal.revised[row])}")


def _are_mostly_revised(signal: Comparison) -> Mask:
    """A shift leaves alone only the values that equal their neighbours."""
    differs_from_previous = signal.compared[:, 1:] & (np.abs(np.diff(signal.before)) > 0)
    fewest = np.maximum(FEWEST_REVISED, differs_from_previous.sum(axis=1) / 2)
    return np.asarray(signal.revised.sum(axis=1) >= fewest)


def _explains(candidate: Floats, given: Floats, revised: Mask, compared: Mask) -> bool:
    """Whether the file's values are the candidate's, where they changed and where they did not."""
    matches = same(candidate, given)
    known = np.isfinite(candidate)
    if len(np.unique(given[revised & matches])) < FEWEST_REVISED:
        return False
    return all(matches[cells & known].mean() >= MATCHING_SHARE for cells in (revised, compared))


def _shifted(signal: Comparison, row: int) -> str | None:
    padded = np.pad(signal.before[row], LONGEST_SHIFT, constant_values=np.nan)
    shifts = np.lib.stride_tricks.sliding_window_view(padded, len(signal.days))
    revised = signal.revised[row]
    best = int(same(shifts[:, revised], signal.given[row, revised]).sum(axis=1).argmax())
    if not _explains(shifts[best], signal.given[row], revised, signal.compared[row]):
        return None
    steps = LONGEST_SHIFT - best
    direction = "later" if steps > 0 else "earlier"
    return f"its history is dated {counted(abs(steps), signal.period.noun)} {direction}"


def _swapped(signal: Comparison, row: int) -> str | None:
    revised = signal.revised[row]
    telling = np.flatnonzero(revised)[np.argsort(signal.given[row, revised])[-TELLING_VALUES:]]
    other = int(same(signal.before[:, telling], signal.given[row, telling]).sum(axis=1).argmax())
    if _explains(signal.before[other], signal.given[row], revised, signal.compared[row]):
        return f"it has the history that {signal.regions[other]} had"
    return None


def _summed(signal: Comparison, row: int) -> str | None:
    before, given = signal.before[row], signal.given[row]
    cells = signal.revised[row], signal.compared[row]
    if _explains(before, np.diff(given, prepend=0), *cells):
        return "it has running totals in place of each period's values"
    if _explains(np.diff(before, prepend=0), given, *cells):
        return "it has each period's values in place of running totals"
    return None


def _has_another_shape(signal: Comparison, row: int) -> bool:
    """A recount raises or lowers a history, but leaves its peaks and troughs where they were."""
    first, last = np.flatnonzero(signal.revised[row])[[0, -1]]
    stretch = first + np.flatnonzero(signal.compared[row, first : last + 1])
    before = np.abs(signal.before[row, stretch])
    given = np.abs(signal.given[row, stretch])
    revised = signal.revised[row, stretch]
    slack = signal.slack[row]
    has_value = (before > 0) | (given > 0)
    is_mostly_revised = revised.sum() >= has_value.sum() / 2
    is_small = min(before.sum(), given.sum()) < SMALLEST_TOTAL * slack
    if is_small or not is_mostly_revised:
        return False
    has_falls = (given < before).sum() >= FALLING_SHARE * revised.sum()
    is_settled = (before > 0).sum() > max(LATE_PERIODS[signal.period], has_value.sum() / 2)
    if not has_falls and not is_settled:
        return False
    # What has moved is counted twice: where it was, and where it is.
    moved_share = np.abs(given / given.sum() - before / before.sum()).sum() / 2
    if moved_share < MOVED_SHARE:
        return False
    if np.ptp(given) == 0:
        return True
    factors = np.log((given + slack) / (before + slack))[has_value]
    if np.median(np.abs(factors - np.median(factors))) > np.log(SCATTER):
        return True
    if np.ptp(before) == 0:
        return False
    rank_correlation = np.corrcoef(_ranks(before), _ranks(given))[0, 1]
    return bool(rank_correlation < KEPT_ORDER)


def _ranks(values: Floats) -> Floats:
    return np.asarray(pd.Series(values).rank(), dtype=np.float64)
