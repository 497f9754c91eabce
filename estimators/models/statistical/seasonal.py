"""`seasonal`: a count model for diseases that come back each year, fitted to their own past alone.

Each region has a level and a yearly cycle. A later count is negative binomial about that cycle,
raised or lowered by how the region, and all regions, have lately stood against theirs. A rate is
taken as a count in its working unit.
"""

import numpy as np
from scipy.special import gammaincinv

from epidb.arrays import Floats
from estimators.models.statistical.problem import REHEARSALS, Problem
from estimators.models.statistical.smoothing import fading_mean
from estimators.protocol import QUANTILE_LEVELS, ModelSettings, Skip

FEWEST_YEARS = 3
"""A shorter series is skipped."""
HARMONICS = 4
"""The yearly cycle has this many pairs of a sine and a cosine."""
SHARED_YEARS = 2
"""A region's cycle is pulled towards that of all regions as if by this many years of data."""
FIRST_HARMONIC_PULL = 0.1
"""That pull is multiplied by this for the first harmonic, and by 1 more for each higher one, since
those are noisier."""
HALF_LIFE_YEARS = 4
"""A value that is this much older has half the weight."""
MEMORIES = (0.3, 1.5, 6, 26)
"""Half-lives, in weeks, of the running means of the departures from the cycle."""
SHARED_MEMORIES = 3
"""The means over all regions of this many of them, the shortest, are inputs too."""
MOST_EXAMPLES = 4000
"""At most this many examples are drawn for each horizon."""
LOG_MEAN_RANGE = (-20, 30)
"""The logarithm of a mean is held within these, so that the mean is positive and finite."""
FIRST_EXCESS = 0.1
"""The excess variance from which the regression starts, as a share of the squared mean."""
LEAST_EXCESS = 1e-3
"""The least that it may become."""
LARGEST_ERROR = 4
"""An error counts as at most this many times the mean."""
SCORING_ROUNDS = 4
"""Rounds of Fisher scoring in the regression."""
GRID_SHAPES = 30
"""Gamma quantiles are slow to compute, so they are interpolated between this many shapes."""


def predict(problem: Problem, settings: ModelSettings) -> Floats:
    """Quantiles of the change in level, as an array of tasks by quantile levels.

        log(1 + mean[t + h]) is about cycle[t + h] + sum over k of slope[h, k] * d[k, t]
        variance = mean + excess[h] * mean ^ 2

    t is the step that a task forecasts from, and h is the number of steps ahead. d holds a
    constant and the running means of the departures from the cycle. All regions share the slopes
    and the excess.
    """
    features, cells = problem.features, problem.cells
    year, steps = features.history.year, features.level.shape[1]
    settled = features.known & features.usable() & (np.arange(steps) < steps - REHEARSALS)
    if settled.any(axis=0).sum() < FEWEST_YEARS * year - REHEARSALS:
        raise Skip(f"{FEWEST_YEARS} years of data are needed to show a season")
    weights = np.where(settled, 0.5 ** (np.arange(steps)[::-1] / (HALF_LIFE_YEARS * year)), 0)
    cycle = yearly_cycle(features.filled, weights, year, steps + problem.shape[2], SHARED_YEARS)
    departure = features.logs - cycle[:, :steps]
    regional = [fading_mean(departure, weeks * year / 52) for weeks in MEMORIES]
    shared = [features.shared(means) for means in regional[:SHARED_MEMORIES]]
    inputs = np.stack([*regional, *shared, np.ones_like(departure)], axis=-1)

    result = np.empty((len(cells.ahead), len(QUANTILE_LEVELS)))
    counts, rng = np.expm1(features.filled), np.random.default_rng(problem.seed)
    for ahead in range(1, problem.shape[2] + 1):
        rows, starts = np.nonzero(settled[:, ahead:] & features.known[:, :-ahead])
        picks = rng.permutation(len(rows))[:MOST_EXAMPLES]
        rows, starts = rows[picks], starts[picks]
        later = rows, starts + ahead
        slopes, excess = _regress(inputs[rows, starts], cycle[later], counts[later], weights[later])
        at = cells.regions[cells.ahead == ahead], cells.steps[cells.ahead == ahead]
        mean = _mean(cycle[at[0], at[1] + ahead] + inputs[at] @ slopes)
        result[cells.ahead == ahead] = np.log1p(_quantiles(mean, excess))
    return result - features.level[cells.regions, cells.steps, None]


def yearly_cycle(
    logs: Floats, weights: Floats, year: float, length: int, shared_years: float
) -> Floats:
    """Each region's level plus harmonics of the year, for `length` steps."""
    angles = 2 * np.pi / year * np.outer(np.arange(length), np.arange(1, HARMONICS + 1))
    waves = np.hstack([np.cos(angles), np.sin(angles)])
    seen = waves[: logs.shape[1]]
    level = (weights * logs).sum(axis=1, keepdims=True) / (
        weights.sum(axis=1, keepdims=True) + 1e-9
    )
    squares = np.tensordot(weights, seen[:, :, None] * seen[:, None, :], axes=1)
    sums, identity = (weights * (logs - level)) @ seen, np.eye(waves.shape[1])
    shared = np.linalg.solve(squares.sum(axis=0) + identity, sums.sum(axis=0))
    pull = shared_years * year / 2 * np.tile(np.arange(HARMONICS) + FIRST_HARMONIC_PULL, 2)
    regional = np.linalg.solve(squares + pull * identity, (sums + pull * shared)[..., None])
    return level + regional[..., 0] @ waves.T


def _mean(logs: Floats) -> Floats:
    """Nearly the inverse of log(1 + x), but always positive."""
    size = np.exp(np.clip(logs, *LOG_MEAN_RANGE))
    return size**2 / (size + 1)


def _regress(
    inputs: Floats, cycle: Floats, counts: Floats, weights: Floats
) -> tuple[Floats, float]:
    """The slopes, and the variance's excess over Poisson's as a share of the squared mean."""
    ridge = np.eye(inputs.shape[1])
    slopes = np.linalg.solve(
        (inputs.T * weights) @ inputs + ridge, (inputs.T * weights) @ (np.log1p(counts) - cycle)
    )
    excess = FIRST_EXCESS
    for _ in range(SCORING_ROUNDS):
        mean = _mean(cycle + inputs @ slopes)
        errors = np.minimum(counts / mean - 1, LARGEST_ERROR)
        information = weights / (1 / mean + excess)
        if len(mean):
            measured = np.average(errors**2 - 1 / mean, weights=information**2 / weights)
            excess = max(measured, LEAST_EXCESS)
        weighted = inputs.T * information
        slopes += np.linalg.solve(weighted @ inputs + ridge, weighted @ errors)
    return slopes.astype(float), float(excess)


def _quantiles(mean: Floats, excess: float) -> Floats:
    """The quantiles of the gamma distribution with the negative binomial's mean and variance."""
    shape = 1 / (1 / mean + excess)
    grid = np.geomspace(shape.min(), shape.max() * 1.01, GRID_SHAPES)
    table = gammaincinv(grid[:, None], QUANTILE_LEVELS) / grid[:, None]
    return mean[:, None] * np.column_stack([np.interp(shape, grid, column) for column in table.T])
