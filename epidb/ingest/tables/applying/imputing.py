"""Give a date to the cases of a line list that lack one, from those that have it.

This is hot-deck imputation. A case with no onset takes that of a case that was reported at about
the same time, and never later. Such cases are counted apart, as an input of the nowcasts.
"""

from dataclasses import dataclass, replace

import numpy as np

from epidb.arrays import Days, Ints, Mask
from epidb.errors import InputError
from epidb.ingest.reading.sheet import Sheet
from epidb.ingest.tables.applying.times import is_given, read_report_dates

FEWEST_CASES = 5
"""Fewer cases without a date change no estimate, and are left out."""
LEAST_SHARE = 0.02
"""So is a smaller share of all the cases."""
FEWEST_DONORS = 4
"""A donor is one of those reported on the same day or, if they are fewer, of this many latest."""
GOLDEN_RATIO = (1 + 5**0.5) / 2
"""The fractions of its multiples cover 0 to 1 evenly, so donors are chosen without chance."""


@dataclass(frozen=True)
class Imputed:
    """Each array has a value for each of the sheet's rows."""

    sheet: Sheet
    """With the donors' dates written in."""
    rows: Mask
    reported: Days
    """Where a row was imputed, the date by which its donor was chosen."""


def impute_dates(sheet: Sheet, event: int, by: int) -> Imputed | None:
    """Donors are matched `by` another date. None if too few cases lack the `event`'s."""
    is_dated = is_given(sheet, event)
    fewest = max(FEWEST_CASES, LEAST_SHARE * len(is_dated))
    if (~is_dated).sum() < fewest:
        return None
    try:
        reported = read_report_dates(sheet, by)
    except InputError:  # the dated cases may still be read, as they would be without these
        return None
    donors = np.flatnonzero(is_dated & ~np.isnat(reported))
    if not len(donors):
        return None
    donors = donors[np.lexsort((_sort_keys(sheet, event)[donors], reported[donors]))]
    rows = ~is_dated & (reported >= reported[donors[0]])
    if rows.sum() < fewest:
        return None
    takers = np.flatnonzero(rows)[np.argsort(reported[rows], kind="stable")]
    cells = sheet.cells.copy()
    cells[takers, event] = cells[donors[_choose(reported[donors], reported[takers])], event]
    return Imputed(replace(sheet, cells=cells), rows, reported)


def _sort_keys(sheet: Sheet, event: int) -> np.ndarray:
    """The events' dates, so that their spelling changes no donor. Weeks' names sort as text."""
    try:
        return read_report_dates(sheet, event)
    except InputError:
        return sheet.text(event).astype(str)


def _choose(donors: Days, takers: Days) -> Ints:
    """For each taker's report date, the position of a donor's. Both are sorted."""
    ends = np.searchsorted(donors, takers, side="right")
    starts = np.minimum(np.searchsorted(donors, takers), (ends - FEWEST_DONORS).clip(0))
    fractions = np.arange(1, len(takers) + 1) * GOLDEN_RATIO % 1
    return starts + (fractions * (ends - starts)).astype(np.int64)
