"""The shape of a forecast, read from the path of its medians."""

from enum import Enum

import numpy as np

from epidb.arrays import Floats

NOTICEABLE = 1.05
"""A line on a chart is seen to move when it changes by this factor."""
CLEAR = 1.15
"""A reader takes a change by this factor for a clear one, and a smaller one for slight."""
FEWEST_PEOPLE = 2
"""A median count that moves by less may only have been rounded the other way."""


class Course(Enum):
    """Each value follows "The forecast"."""

    RISES = "rises"
    FALLS = "falls"
    FLAT = "stays about level"
    PEAKS = "peaks and then falls"
    DIPS = "dips and then rises"


def movement(before: float, after: float, *, is_headcount: bool) -> int:
    """1 for a rise that shows on a chart, -1 for such a fall, and else 0."""
    if is_headcount and abs(after - before) < FEWEST_PEOPLE:
        return 0
    if after > before * NOTICEABLE:
        return 1
    return -1 if before > after * NOTICEABLE else 0


def is_slight(before: float, after: float) -> bool:
    return max(before, after) <= CLEAR * min(before, after)


def course_of(path: Floats, *, is_headcount: bool) -> Course:
    """`path` has the newest value, and then the median of each week or month ahead."""

    def moves(before: float, after: float) -> int:
        return movement(before, after, is_headcount=is_headcount)

    first, last, highest, lowest = path[0], path[-1], path.max(), path.min()
    least_visible = highest - highest / NOTICEABLE  # on an axis that must hold the highest

    def turns_at(value: float) -> bool:
        sides = {moves(first, value), moves(value, last)}
        return sides == {1, -1} and min(abs(value - first), abs(value - last)) > least_visible

    has_peak, has_dip = turns_at(highest), turns_at(lowest)
    if has_peak and has_dip:  # the later turn decides how it ends
        return Course.PEAKS if np.argmax(path) > np.argmin(path) else Course.DIPS
    if has_peak:
        return Course.PEAKS
    if has_dip:
        return Course.DIPS
    return {1: Course.RISES, -1: Course.FALLS, 0: Course.FLAT}[moves(first, last)]
