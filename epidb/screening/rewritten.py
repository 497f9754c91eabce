"""A history that is no longer the same history: moved, swapped, summed up or of another shape."""

from collections.abc import Iterator

import numpy as np

from epidb.arrays import Floats, Mask
from epidb.screening.comparison import Comparison, rows_of, same
from epidb.screening.verdict import Suspicion
from epidb.wording import counted

FEWEST_REVISED = 3
"""Values. With fewer, no pattern can be told from chance."""
MATCHING_SHARE = 0.75
"""The share of the revised values that a shift or a swap must explain exactly."""
LONGEST_SHIFT = 7
"""Periods."""
FEWEST_RESHAPED = 5
"""Values that it takes to have a shape."""
MOVED_SHARE = 0.25
"""A history has another shape if this share of its total lies in other periods."""
SMALLEST_TOTAL = 10
"""In units of a series' slack: 20 cases. A smaller history has no shape to speak of."""


def find_rewritten(signal: Comparison) -> Iterator[Suspicion]:
    revised = signal.revised.sum(axis=1)
    for row in rows_of(revised >= FEWEST_REVISED):
        how = _shifted(signal, row) or _swapped(signal, row) or _summed(signal, row)
        if how := how or _reshaped(signal, row):
            example = signal.example(row, signal.revised[row])
            yield signal.suspect(row, "rewritten", f"{how}: {example}")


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
    telling = np.flatnonzero(revised)[np.argsort(signal.given[row, revised])[-FEWEST_RESHAPED:]]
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


def _reshaped(signal: Comparison, row: int) -> str | None:
    """A recount raises or lowers a history, but leaves its peaks and troughs where they were."""
    compared = signal.compared[row]
    before = np.abs(signal.before[row, compared])
    given = np.abs(signal.given[row, compared])
    revised = signal.revised[row, compared] & (before > 0)
    if revised.sum() < max(FEWEST_RESHAPED, np.count_nonzero(before) / 2):
        return None
    if min(before.sum(), given.sum()) < SMALLEST_TOTAL * signal.slack[row]:
        return None
    moved = np.abs(given / given.sum() - before / before.sum()).sum() / 2
    if moved < MOVED_SHARE:
        return None
    return f"{signal.revised[row].sum():,} of its {len(before):,} values were rewritten"
