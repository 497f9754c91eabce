"""Leave out the earlier reports that were mistakes, so that no nowcast expects their like again.

A triangle is regions by releases by ages, as in `filling`. The present release is never changed.
"""

import numpy as np

from epidb.arrays import Floats, Mask
from estimators.nowcasting.restatements import FEWEST_PERIODS, STRAGGLERS
from estimators.protocol import DAY, WEEK

TYPO_FACTOR = 4
"""A report that is off by this factor was mistyped. A digit too many or too few makes it ten."""
USUAL_QUANTILE = 0.75
"""This quantile of a region's revisions at one age is what late reports can be expected to add."""
FEWEST_OF_WEEKDAY = 3
"""With this many releases on one weekday, they alone show what is usual on that day."""
MOST_CORRECTIONS = 2
"""Where more releases than this made up for a far too low report, that is how the source works."""


def without_mistakes(triangle: Floats, period: int) -> Floats:
    """The mistaken reports become missing, as does a region's release that is mostly such."""
    latest = _last_word(triangle)
    is_too_high = _is_far_above(triangle, latest)
    triangle = _without(triangle, is_too_high, latest)
    is_dip = _is_far_above(np.minimum(_highest_before(triangle), latest), triangle)
    triangle = _without(triangle, is_dip, latest)
    triangle = _without(triangle, _is_of_a_spike(triangle, latest), latest)
    triangle = _without(triangle, _is_too_low(triangle, latest, period), latest)
    return _without(triangle, _is_in_lone_fall(triangle, latest), latest)


def _without(triangle: Floats, is_mistake: Mask, latest: Floats) -> Floats:
    mistakes = is_mistake.sum(axis=2, keepdims=True)
    has_both = np.isfinite(triangle) & np.isfinite(latest)
    is_telling = has_both & (np.fmax(triangle, latest) > STRAGGLERS)
    is_mostly_wrong = mistakes > is_telling.sum(axis=2, keepdims=True) / 2
    is_bad_release = is_mostly_wrong & (mistakes >= FEWEST_PERIODS)
    return np.where(is_mistake | is_bad_release, np.nan, triangle)


def _is_far_above(larger: Floats, smaller: Floats) -> Mask:
    return larger > TYPO_FACTOR * smaller + STRAGGLERS


def _last_word(triangle: Floats) -> Floats:
    """For each report, the newest one of the same period."""
    latest = triangle.copy()
    for release in range(1, triangle.shape[1]):
        newer = latest[:, release - 1, 1:]
        latest[:, release, :-1] = np.where(np.isfinite(newer), newer, triangle[:, release, :-1])
    return latest


def _is_of_a_spike(triangle: Floats, latest: Floats) -> Mask:
    """Earlier reports of a value that dwarfs the region's others, and may be a typo that stands."""
    present = np.sort(np.nan_to_num(triangle[:, :1]), axis=2)
    highest, second_highest = present[..., -1:], present[..., -2:-1]
    is_of_a_spike = (
        (latest == highest) & _is_far_above(highest, second_highest) & (second_highest > 0)
    )
    is_of_a_spike[:, 0] = False
    return is_of_a_spike


def _highest_before(triangle: Floats) -> Floats:
    """For each report, the highest that any earlier release had for the same period."""
    highest = np.full_like(triangle, np.nan)
    for release in range(triangle.shape[1] - 2, -1, -1):
        highest[:, release, 1:] = np.fmax(highest[:, release + 1], triangle[:, release + 1])[:, :-1]
    return highest


def _next_report(reports: Floats, triangle: Floats) -> Floats:
    """For each report, the cell of `reports` that belongs to the next one of the same period."""
    following = np.full(triangle.shape, np.nan)
    for release in range(1, triangle.shape[1]):
        is_given = np.isfinite(triangle[:, release - 1])
        newer = np.where(is_given, reports[:, release - 1], following[:, release - 1])
        following[:, release, :-1] = newer[:, 1:]
    return following


def _releases_after(is_chosen: Mask, triangle: Floats) -> int:
    """The number of different releases that gave the next report of those chosen."""
    numbers = np.broadcast_to(np.arange(triangle.shape[1])[:, None], triangle.shape)
    following = _next_report(numbers.astype(float), triangle)[is_chosen]
    return len(np.unique(following[np.isfinite(following)]))


def _is_too_low(triangle: Floats, latest: Floats, period: int) -> Mask:
    """Reports that have since risen far more than the region's others of that age did."""
    is_low = _is_far_above(latest, triangle)
    if not is_low.any():
        return is_low
    growth = np.where(latest > STRAGGLERS, (latest + 1) / (triangle + 1), np.nan)
    growth[:, 0] = np.nan
    is_low &= growth > TYPO_FACTOR * _usual_growth(growth, period)
    was_corrected_next = is_low & (_next_report(is_low.astype(float), triangle) == 0)
    is_habit = _releases_after(was_corrected_next, triangle) > MOST_CORRECTIONS
    return np.zeros_like(is_low) if is_habit else is_low


def _usual_growth(growth: Floats, period: int) -> Floats:
    """By region and age. A daily release is compared with those of its weekday, if enough."""
    usual = np.repeat(_upper_quartile(growth), growth.shape[1], axis=1)
    if period != DAY:
        return usual
    for weekday in range(WEEK):
        of_weekday = growth[:, weekday::WEEK]
        is_known = np.isfinite(of_weekday).sum(axis=1, keepdims=True) >= FEWEST_OF_WEEKDAY
        if is_known.any():
            on_any_day = usual[:, weekday::WEEK]
            usual[:, weekday::WEEK] = np.where(is_known, _upper_quartile(of_weekday), on_any_day)
    return usual


def _upper_quartile(growth: Floats) -> Floats:
    """Over the releases. `np.nanquantile` by the method "lower" gives the same, far more slowly."""
    count = np.isfinite(growth).sum(axis=1, keepdims=True)
    rank = (USUAL_QUANTILE * (count - 1)).astype(np.int64)
    return np.take_along_axis(np.sort(growth, axis=1), rank, axis=1)


def _is_in_lone_fall(triangle: Floats, latest: Floats) -> Mask:
    """If only one release lowered any value, it either made a mistake or corrected one.

    Where the value has recovered, the lowered reports were wrong, and otherwise the higher ones.
    A region whose history was restated keeps its reports, as they can be rescaled.
    """
    fell_next = triangle > _next_report(triangle, triangle)
    if not fell_next.any() or _releases_after(fell_next, triangle) > 1:
        return np.zeros_like(fell_next)
    highest = _highest_before(triangle)
    was_lowered = (triangle < highest) & (latest >= highest)
    was_too_high = triangle > latest
    began_too_high = was_too_high & np.isnan(highest)
    is_restated = began_too_high.sum(axis=(1, 2), keepdims=True) >= FEWEST_PERIODS
    return (was_lowered | was_too_high) & ~is_restated
