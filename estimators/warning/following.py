"""Move a baseline with the recent reports, for series whose earlier years say too little.

A Kalman filter follows the ratio of the counts to the baseline, and its growth. Each step's ratio
rests on the steps before it alone. A sudden jump is followed only a little, until it has lasted.
"""

import math
from typing import NamedTuple

import numpy as np
from numba import njit

from epidb.arrays import Floats
from estimators.numerics.kernels import COMPILE


class Pace(NamedTuple):
    """How fast the filter follows."""

    drift: float
    """The standard deviation of the true level's change in a step, in log units."""
    scatter: float
    """That of a report about the level, beyond the noise of counting."""
    momentum: float
    """The share of each correction of the level that is added to its growth."""


PACES = (
    Pace(0.0, 0.2, 0.0),
    Pace(0.04, 0.2, 0.0),
    Pace(0.1, 0.2, 0.0),
    Pace(0.1, 0.05, 0.0),
    Pace(0.2, 0.5, 0.0),
    Pace(0.25, 0.2, 0.0),
    Pace(0.1, 0.05, 0.5),
    Pace(0.25, 0.2, 0.3),
    Pace(0.3, 0.05, 0.6),
)
"""Each series takes the one that would have foretold its past best. The first never moves."""
CLEAR_GAIN = 0.97
"""A pace that moves must bring the errors under this share of those of the first."""
DAMPING = 0.85
"""The share of its growth that the level keeps in each step."""
GAP_DAMPING = 0.25
"""The share that it keeps through a step with no report, in which a turn would go unseen."""
JUMP = 2.5
"""A report over this many standard deviations from the mean is followed only so far."""
LASTING = 2
"""After so many such steps running, the jump is taken to be the new level."""
MOST_GROWTH = 1.0
"""In log units a step."""
LEAST_MEAN = 0.1
"""Cases in a step. A long run of zeros brings the mean no lower."""
MOST_LEVEL_VARIANCE = 1.0
"""Of the level's relative error. It starts so, knowing next to nothing."""
JUDGING_SPREAD = 0.1
"""Errors are compared as if the variance were m + this * m ^ 2, where m is midway between the
count and its mean."""


class Followed(NamedTuple):
    means: Floats
    gap_variances: Floats
    """What the missing steps just before each mean add to the variance of its logarithm."""


def follow(counts: Floats, baseline: Floats, weights: Floats, must_move: np.ndarray) -> Followed:
    """The means follow the baseline's season, or a flat line if that would have done better.

    The arrays are series by steps, and `weights` says how much each step's error counts.
    `must_move` marks the series whose baseline rests on too little to be kept as it is.
    """
    flat = np.broadcast_to(np.median(baseline, axis=1, keepdims=True), baseline.shape)
    both = _filtered(np.vstack([counts, counts]), np.vstack([baseline, flat]))
    candidates = _as_candidates(both.means)

    filled = np.nan_to_num(counts)
    sums = filled + candidates
    errors = np.abs(filled - candidates) / np.sqrt(sums + JUDGING_SPREAD * sums**2 / 2)
    losses = (errors * weights).sum(axis=2)
    losses[0] = np.where(must_move, np.inf, CLEAR_GAIN * losses[0])
    best = losses.argmin(axis=0), np.arange(len(counts))
    return Followed(candidates[best], _as_candidates(both.gap_variances)[best])


def _as_candidates(both: Floats) -> Floats:
    """The first is the baseline as it is. A flat line that never moves is no candidate."""
    with_season, without_season = np.split(both, 2, axis=1)
    return np.vstack([with_season, without_season[1:]])


def _filtered(counts: Floats, baseline: Floats) -> Followed:
    """Each step's mean before its count is seen, as paces by series by steps."""
    counts, baseline = (np.ascontiguousarray(values, float) for values in (counts, baseline))
    means, gap_variances = np.empty((2, len(PACES), *counts.shape))
    for number, pace in enumerate(PACES):
        for row in range(len(counts)):
            at = number, row
            _filter(counts[row], baseline[row], *pace, means[at], gap_variances[at])
    return Followed(means, gap_variances)


@njit(**COMPILE)
def _filter(
    counts: Floats,
    baseline: Floats,
    drift: float,
    scatter: float,
    momentum: float,
    means: Floats,
    gap_variances: Floats,
) -> None:
    """Fill in `means` and `gap_variances` for one series at one pace.

        mean       = ratio * baseline
        gain       = level variance / (level variance + 1 / mean + scatter ^ 2)
        correction = 1 + gain * (count / mean - 1)
        growth     = DAMPING * growth + momentum * log(correction)
        next ratio = ratio * correction * exp(growth)

    The variances are of relative errors. That of the level grows by drift ^ 2 in each step, and a
    report takes the share `gain` off it.

    In a gap the growth soon fades. It may have gone on or turned, and the level may have drifted:

        gap variance = missing steps * drift ^ 2 + (the growth that was not carried on) ^ 2
    """
    ratio = 1.0
    growth = 0.0
    level_variance = MOST_LEVEL_VARIANCE if drift > 0 else 0.0
    jumps_running = 0
    is_first = True
    missing_steps = 0.0
    dropped_growth = 0.0
    for step in range(len(counts)):
        # Forecast the step.
        least_ratio = min(LEAST_MEAN / baseline[step], 1.0)
        ratio = max(ratio * math.exp(growth), least_ratio)
        mean = ratio * baseline[step]
        means[step] = mean
        gap_variances[step] = missing_steps * drift * drift + dropped_growth * dropped_growth
        level_variance = min(level_variance + drift * drift, MOST_LEVEL_VARIANCE)
        if not math.isfinite(counts[step]):
            dropped_growth += (DAMPING - GAP_DAMPING) * growth
            growth *= GAP_DAMPING
            if not is_first:
                missing_steps += 1
            continue

        # Set its report against the forecast, and hold back a jump that has not yet lasted.
        variance = level_variance + (1 / mean + scatter * scatter)
        count_over_mean = counts[step] / mean
        jump_limit = 1 + JUMP * math.sqrt(variance)
        if count_over_mean > jump_limit:
            if jumps_running < LASTING and not is_first:
                count_over_mean = jump_limit
            jumps_running += 1
        else:
            jumps_running = 0

        # Correct the level.
        gain = level_variance / variance
        correction = 1 + gain * (count_over_mean - 1)
        ratio *= correction
        level_variance *= 1 - gain

        # Correct its growth. The first report only sets the level, and shows no growth.
        if momentum > 0 and not is_first:
            added_growth = momentum * math.log(min(correction, jump_limit)) / (missing_steps + 1)
            growth = min(max(DAMPING * growth + added_growth, -MOST_GROWTH), MOST_GROWTH)
        is_first = False
        missing_steps = 0.0
        dropped_growth = 0.0
