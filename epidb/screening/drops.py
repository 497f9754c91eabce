"""New values that are zero, or far below those before them."""

from collections.abc import Iterator, Sequence

import numpy as np

from epidb.arrays import Floats
from epidb.screening.comparison import Comparison, last_true, rows_of
from epidb.screening.recent import (
    are_strays,
    describe,
    first_needed,
    habit,
    lowest_before,
    window,
)
from epidb.screening.verdict import Suspicion

DROP = 6.0
"""Times under the lowest recent value. Holidays and late reports take off less."""
STRAY_DROP = 16.0
"""The same for a stray among many series, where only a few hospitals or counties have reported."""
SLACK = 1.5
"""In units of a series' slack: 3 cases."""


def find_drops(signal: Comparison, others: Sequence[Comparison]) -> Iterator[Suspicion]:
    """`others` are the file's signals, which may say how many units reported."""
    if signal.is_measurement:
        return
    start = first_needed(signal)
    # As first reported, the periods before may have been just as incomplete.
    lowest = lowest_before(np.fmin(signal.after, signal.before)[:, start:], window(signal))
    lowest *= _reporting_change(signal, others, start)
    values = np.abs(signal.after[:, start:])
    # A dip that has passed is let through: its reports came later, or it was a holiday.
    newest = values[np.arange(len(values)), last_true(np.isfinite(values))]
    drops = lowest / (np.fmax(values, newest[:, None]) + SLACK * signal.slack[:, None])
    drops = np.where(signal.newest[:, start:], np.nan_to_num(drops), 0)
    rows = [
        row
        for row in rows_of((drops > DROP).any(axis=1))
        if drops[row].max() > _habit(signal, row, start + int(drops[row].argmax()))
    ]
    if are_strays(signal, len(rows)):
        rows = [row for row in rows if newest[row] == 0 or drops[row].max() > STRAY_DROP]
    # That fewer units reported is this signal's news. Only all at once is a fault.
    is_in_most_series = len(rows) > signal.is_listed.sum() / 2
    if signal.signal.outcome == "reporting" and not is_in_most_series:
        return
    for row in rows:
        column = start + int(drops[row].argmax())
        periods = min(window(signal), column)
        bound = np.nanmin(signal.after[row, column - periods : column])
        message = describe(signal, row, column, periods, bound, "at least")
        kind = "zeros" if newest[row] == 0 else "implausible"
        yield signal.suspect(row, kind, message)


def _habit(signal: Comparison, row: int, column: int) -> float:
    past = signal.after[row, :column]
    return habit(lowest_before(past, window(signal)) / (np.abs(past) + SLACK * signal.slack[row]))


def _reporting_change(signal: Comparison, others: Sequence[Comparison], start: int) -> Floats:
    """For each cell from `start` on, the units that reported, as a share of those just before."""
    change = np.ones(signal.after[:, start:].shape)
    for other in others:
        is_its_share = (
            other.signal.outcome == "reporting" and other.signal.disease == signal.signal.disease
        )
        if is_its_share and other is not signal:
            _, rows, other_rows = np.intersect1d(signal.regions, other.regions, return_indices=True)
            shares = other.after[other_rows, start:]
            before = lowest_before(shares, window(signal))
            change[rows] = np.divide(shares, before, out=change[rows], where=shares < before)
    return change
