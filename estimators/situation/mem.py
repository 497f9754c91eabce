"""The moving epidemic method (Vega et al. 2013, 2015), with the defaults of the R package `mem`.

Each past season is split into its epidemic and the weeks around it. The highest weeks before the
epidemics give the epidemic threshold, and the highest weeks within them the three above it.
"""

from collections.abc import Sequence
from functools import cache

import numpy as np
from scipy.special import ndtri

from epidb.arrays import Floats

LEAST_GAIN = 0.028
"""An epidemic is as long as it takes for one more week to add under this share of the season."""
CURVE_BANDWIDTH = 1.0
"""In weeks: the smoothing of the curve of an epidemic's share of the season against its length."""
GAP_DEGREES_OF_FREEDOM = 6
"""Of the smooth curve through a season from which its missing weeks are read."""
BANDWIDTH_TOLERANCE = 1e-6
"""In weeks: how closely that curve's bandwidth is found."""
SHORTEST_EPIDEMIC = 3
"""In weeks. If the median epidemic is shorter, the seasons are too flat for this method."""
VALUES_USED = 30
"""A threshold rests on about this many weeks in all, with an equal number from each season."""
EPIDEMIC_LEVEL = 0.95
"""The quantile level of the epidemic threshold."""
INTENSITY_LEVELS = np.array([0.4, 0.9, 0.975])
"""The quantile levels of the moderate, high and very high thresholds."""
ROUNDING = 1e-12
"""Totals that differ by less than this share are equal."""


def mem_thresholds(seasons: Sequence[Floats]) -> Floats | None:
    """The four thresholds. None if the seasons are too flat to have epidemics.

        epidemic  = mean(before) + z(EPIDEMIC_LEVEL) * sd(before)
        intensity = exp(mean(log within) + z(INTENSITY_LEVELS) * sd(log within))

    `before` and `within` are the highest weeks before and within the epidemics, and z is the
    standard normal quantile. If `within` has a zero, one is added for the logarithm and taken off
    again. Each season is an array of weekly values. The epidemic threshold may be above the next.
    """
    seasons = [fill_gaps(season) for season in seasons]
    epidemics = [epidemic_of(season) for season in seasons]
    if np.median([weeks.stop - weeks.start for weeks in epidemics]) < SHORTEST_EPIDEMIC:
        return None
    pairs = list(zip(seasons, epidemics, strict=True))
    before = _highest_weeks([season[: weeks.start] for season, weeks in pairs])
    within = _highest_weeks([season[weeks] for season, weeks in pairs])
    if len(before) < 2 or len(within) < 2:
        return None
    epidemic = before.mean() + ndtri(EPIDEMIC_LEVEL) * before.std(ddof=1)
    offset = 1 if (within == 0).any() else 0
    logs = np.log(within + offset)
    intensities = np.exp(logs.mean() + ndtri(INTENSITY_LEVELS) * logs.std(ddof=1)) - offset
    return np.append(epidemic, intensities)


def epidemic_of(season: Floats) -> slice:
    """The season's epidemic: the run of weeks of its length that has the highest total.

    The MAP curve (maximum accumulated percentage) gives, for each length from none to the whole
    season, the greatest share of the season that a run of that length holds. The epidemic's length
    is the last before the smoothed curve gains under `LEAST_GAIN`. Missing weeks add nothing.
    """
    totals = np.zeros(len(season) + 1)
    totals[1:] = np.where(np.isnan(season), 0, season).cumsum()
    ends = _run_ends(len(season))
    sums = np.where(ends < len(totals), totals.take(ends, mode="clip") - totals[:-1], -np.inf)
    map_curve = sums.max(axis=1) / totals[-1]
    gains = np.diff(_curve_smoother(len(totals)) @ map_curve)
    too_small = np.flatnonzero(gains < LEAST_GAIN)
    length = max(int(too_small[0]), 1) if len(too_small) else len(season)
    highest = sums[length].max()
    is_highest = sums[length] >= highest - ROUNDING * abs(highest)
    start = int(np.flatnonzero(is_highest)[0])  # the first of equals
    return slice(start, start + length)


def fill_gaps(season: Floats) -> Floats:
    """The season, with the weeks missing between two reports read from a smooth curve."""
    reported = np.flatnonzero(np.isfinite(season))
    first, last = reported[0], reported[-1]
    gaps = first + np.flatnonzero(~np.isfinite(season[first:last]))
    if not len(gaps):
        return season
    bandwidth = _gap_bandwidth(reported, len(season))
    filled = season.copy()
    filled[gaps] = np.maximum(_smoother(reported, gaps, bandwidth) @ season[reported], 0)
    return filled


def _gap_bandwidth(reported: np.ndarray, weeks: int) -> float:
    """The one that gives `GAP_DEGREES_OF_FREEDOM`, by bisection. A wider one gives fewer.

    SciPy's root finders take longer to import than all of a run's thresholds take to find.
    """
    narrow, wide = CURVE_BANDWIDTH, float(weeks)
    while wide - narrow > BANDWIDTH_TOLERANCE:
        middle = (narrow + wide) / 2
        if np.trace(_smoother(reported, reported, middle)) > GAP_DEGREES_OF_FREEDOM:
            narrow = middle
        else:
            wide = middle
    return (narrow + wide) / 2


def _highest_weeks(parts: Sequence[Floats]) -> Floats:
    """The same number of the highest values from each season's part, about `VALUES_USED` in all."""
    per_season = max(round(VALUES_USED / len(parts)), 1)
    return np.concatenate([np.sort(part[np.isfinite(part)])[-per_season:] for part in parts])


@cache
def _run_ends(weeks: int) -> np.ndarray:
    """Lengths by first weeks: the week after each run."""
    return np.add.outer(np.arange(weeks + 1), np.arange(weeks))


@cache
def _curve_smoother(points: int) -> Floats:
    return _smoother(np.arange(points), np.arange(points), CURVE_BANDWIDTH)


def _smoother(known: np.ndarray, wanted: np.ndarray, bandwidth: float) -> Floats:
    """The weights of local linear regression with a normal kernel: wanted weeks by known weeks.

        weight ~ k * (sum(k * d^2) - d * sum(k * d)),  k = exp(-(d / bandwidth)^2 / 2)

    d is the distance from the wanted week to a known one.
    """
    distances = known - wanted[:, None]
    kernel = np.exp(-((distances / bandwidth) ** 2) / 2)
    first_moment = (kernel * distances).sum(axis=1, keepdims=True)
    second_moment = (kernel * distances**2).sum(axis=1, keepdims=True)
    weights = kernel * (second_moment - distances * first_moment)
    return weights / weights.sum(axis=1, keepdims=True)
