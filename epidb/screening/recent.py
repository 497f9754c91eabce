"""What the checks of new values share: the range of the periods before each value."""

import numpy as np

from epidb.arrays import Floats
from epidb.domain.period import Period
from epidb.screening.comparison import Comparison
from epidb.wording import counted

RECENT = {Period.DAY: 14, Period.WEEK: 3, Period.MONTH: 3}
"""Periods that a new value is compared with. Days need two of each weekday."""
HABIT_MARGIN = 1.5
"""A series may jump or drop this many times further than it has twice done before."""
MANY_SERIES = 20
"""Among this many, one series or another has a backlog or a missed report in most releases."""
MOST_STRAYS = 2
"""Series that may do so at once. More have a common cause."""


def window(signal: Comparison) -> int:
    return 1 if signal.signal.kind.is_cumulative else RECENT[signal.period]


def highest_before(values: Floats, periods: int) -> Floats:
    """For each cell, the highest value in so many periods before it."""
    highest = np.full(values.shape, np.nan)
    for lag in range(1, periods + 1):
        highest[..., lag:] = np.fmax(highest[..., lag:], values[..., :-lag])
    return highest


def lowest_before(values: Floats, periods: int) -> Floats:
    return -highest_before(-values, periods)


def first_needed(signal: Comparison) -> int:
    """The first column that any new value is compared with."""
    return max(int(signal.newest.any(axis=0).argmax()) - window(signal), 0)


def habit(factors: Floats) -> float:
    """How far a series' own past lets it move. One such move may have been a fault; two are not."""
    known = np.sort(factors[np.isfinite(factors)])
    return HABIT_MARGIN * float(known[-2]) if len(known) > 1 else 0.0


def are_strays(signal: Comparison, suspects: int) -> bool:
    return suspects <= MOST_STRAYS and signal.is_listed.sum() >= MANY_SERIES


def describe(
    signal: Comparison, row: int, column: int, periods: int, bound: float, side: str
) -> str:
    """`bound` is the highest or lowest of the periods before. `side` is "at most" or "at least"."""
    noun = signal.period.noun
    span = f"{side} in the {counted(periods, noun)}" if periods > 1 else f"the {noun}"
    value = signal.show(signal.after[row, column])
    return f"{signal.when(column)} is {value}, after {signal.show(bound)} {span} before"
