"""Follow each region's level and slope on the scale log(1 + value), from each step's past alone."""

import math

import numpy as np
from numba import njit

from epidb.arrays import Floats
from estimators.models.statistical.smoothing import carried, fading_mean, lagged, last_report
from estimators.numerics.kernels import COMPILE

RECENT = 3
"""In steps. The short span or half-life of running summaries, and the longest silence after which a
region still counts as reporting."""
SEASON = 13
"""In steps. The middle half-life, which is a quarter of a year in weeks."""
LONG = 104
"""In steps. The long half-life, which is two years in weeks."""
USUAL_NOISE = 0.02
"""The variance of a report's logarithm about its level, until a series shows its own."""
LEAST_NOISE = USUAL_NOISE / 10
"""The least that this variance can be, apart from the noise of counting."""
LARGEST_SURPRISE = 2.0
"""In log units. Larger changes and errors in one step are cut down to this."""
LEVEL_STEP = 0.12
"""In log units. The standard deviation of the level's random change in one step."""
SLOPE_STEP = 0.12
"""In log units per step. The standard deviation of the slope's random change in one step."""
SLOPE_MEMORY = 0.7
"""The share of the slope that is left after one step."""
OUTLIER = 1.5
"""In standard deviations. The further a report is beyond this, the less weight it gets."""
DIFFUSE = 100.0
"""The level's variance before any report, which is so large that the first report sets it."""


class Tracked:
    """One signal's level, slope and noise. Every attribute is an array of regions by steps.

    logs:     log(1 + value), or NaN where the value is missing or negative
    known:    whether `logs` has a value
    filled:   `logs` with each gap filled by the value before it
    reports:  the number of known values so far
    silence:  the number of steps since the last known value
    change:   the change in `logs` since the step before
    weights:  each region's weight in a mean over regions
    bend:     one step's estimate of the variance of a report
    noise:    the running estimate of that variance
    level:    the filtered value of `logs`
    slope:    the filtered change in the level per step
    height:   the level less the long-run mean of `logs`
    """

    def __init__(self, values: Floats, counted: bool) -> None:
        self.logs = np.log1p(np.where(values < 0, np.nan, values))
        self.known = np.isfinite(self.logs)
        self.filled = carried(self.logs)
        self.reports = np.cumsum(self.known, axis=1)
        self.silence = np.arange(values.shape[1]) - last_report(self.logs)
        self.change = _limited(np.diff(self.logs, prepend=np.nan))
        size = np.exp(fading_mean(self.logs, SEASON) / 2) if counted else 1.0
        self.weights = np.where((self.reports > 0) & (self.silence <= RECENT), size, 0.0)

        # White noise of variance v has second differences of variance 6v.
        self.bend = _limited(self.change - lagged(self.change, 1)) ** 2 / 6
        counting = 0.5 / np.exp(fading_mean(self.logs, 1)) if counted else 0.0
        excess = fading_mean(self.bend - counting, SEASON, USUAL_NOISE, prior_weight=1)
        self.noise = np.maximum(excess, LEAST_NOISE) + counting
        self.level, self.slope = _filter_trend(self.logs, self.noise)
        self.height = self.level - fading_mean(self.logs, LONG)

    def shared(self, values: Floats) -> Floats:
        """The mean over regions, weighted by the square root of their counts."""
        weights = np.where(np.isfinite(values), self.weights, 0)
        mean = (weights * np.nan_to_num(values)).sum(axis=0) / (weights.sum(axis=0) + 1e-9)
        return np.broadcast_to(mean, values.shape)


def reach(steps: np.ndarray) -> Floats:
    """The total change that a slope of 1 gives in so many steps, as it fades by `SLOPE_MEMORY`."""
    return SLOPE_MEMORY * (1 - SLOPE_MEMORY ** np.maximum(steps, 0)) / (1 - SLOPE_MEMORY)


def _limited(changes: Floats) -> Floats:
    return np.clip(changes, -LARGEST_SURPRISE, LARGEST_SURPRISE)


def _filter_trend(logs: Floats, noise: Floats) -> tuple[Floats, Floats]:
    """The level and the slope, from a robust Kalman filter with a damped slope.

        slope[t] = SLOPE_MEMORY * slope[t - 1] + Normal(0, SLOPE_STEP ^ 2)
        level[t] = level[t - 1] + slope[t] + Normal(0, LEVEL_STEP ^ 2)
        logs[t]  = level[t] + Normal(0, noise[t])

    A report that is z > OUTLIER standard deviations from its prediction has the variance of that
    surprise multiplied by z / OUTLIER. All arrays are regions by steps.
    """
    logs, noise = (np.ascontiguousarray(values, float) for values in (logs, noise))
    levels, slopes = np.empty((2, *logs.shape))
    for row in range(len(logs)):
        _filter_region(logs[row], noise[row], levels[row], slopes[row])
    return np.maximum(levels, 0), slopes


@njit(**COMPILE)
def _filter_region(logs: Floats, noise: Floats, levels: Floats, slopes: Floats) -> None:
    """Fill in one region's `levels` and `slopes`."""
    level = 0.0
    slope = 0.0
    level_variance = DIFFUSE
    slope_variance = 0.0
    covariance = 0.0
    for t in range(len(logs)):
        # Predict this step.
        slope = SLOPE_MEMORY * slope
        level = level + slope
        slope_variance = SLOPE_MEMORY**2 * slope_variance + SLOPE_STEP**2
        level_variance = (
            level_variance + 2 * SLOPE_MEMORY * covariance + slope_variance + LEVEL_STEP**2
        )
        covariance = SLOPE_MEMORY * covariance + slope_variance

        # Correct it by the report, if there is one.
        if math.isfinite(logs[t]):
            surprise = logs[t] - level
            surprise_variance = level_variance + noise[t]
            surprise_variance *= max(abs(surprise) / math.sqrt(surprise_variance) / OUTLIER, 1.0)
            level_gain = level_variance / surprise_variance
            slope_gain = covariance / surprise_variance
            level = level + level_gain * surprise
            slope = slope + slope_gain * surprise
            slope_variance = slope_variance - slope_gain * covariance
            level_variance = level_variance * (1 - level_gain)
            covariance = covariance * (1 - level_gain)
        levels[t], slopes[t] = level, slope
