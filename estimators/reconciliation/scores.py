"""Paths whose values at each horizon follow a forecast's quantiles, and that hang together.

Each path is a string of normal scores, correlated between horizons and between regions as the
trained models' errors are. A score's rank picks the value from the quantiles.
"""

import math
from functools import cache

import numpy as np
from scipy.special import ndtri

from epidb.arrays import Floats
from estimators.numerics.normal import NORMAL


def scores(draws: int, steps: int, memory: float, rng: np.random.Generator) -> Floats:
    """Draws by steps. Steps i <= j have a correlation of (i / j) ^ memory.

    The first steps are the same however many are drawn.
    """
    rows = rng.standard_normal((steps, draws))
    for step in range(1, steps):
        kept = (step / (step + 1)) ** memory
        rows[step] *= math.sqrt(1 - kept**2)
        rows[step] += kept * rows[step - 1]
    return rows.T


def mixed(first: Floats, second: Floats, share: Floats | float) -> Floats:
    """Normal scores with `share` of their variance from the first, the rest from the second."""
    return np.sqrt(share) * first + np.sqrt(1 - share) * second


def scores_of(values: Floats, tie_breaks: Floats) -> Floats:
    """The normal score of each draw's rank."""
    ranks = np.lexsort((tie_breaks, values)).argsort()
    return ndtri((ranks + 0.5) / len(values))


@cache
def _even_ranks(draws: int) -> tuple[np.ndarray, Floats]:
    """The number of ranks between each two levels, and how far each lies towards the upper one."""
    even = ndtri((np.arange(draws) + 0.5) / draws)
    above = np.clip(np.searchsorted(NORMAL, even), 1, len(NORMAL) - 1)
    ranks = np.bincount(above - 1, minlength=len(NORMAL) - 1)
    return ranks, (even - NORMAL[above - 1]) / (NORMAL[above] - NORMAL[above - 1])


def _orders(rows: Floats) -> np.ndarray:
    """As `argsort`, in a third of the time: each value's last bits are made to carry its index."""
    last_bits = (1 << rows.shape[1].bit_length()) - 1
    keys = np.ascontiguousarray(rows).view(np.int64) & ~last_bits
    keys |= np.arange(rows.shape[1])
    keys.view(np.float64).sort()
    keys &= last_bits
    return keys


def values_at(quantiles: Floats, normal_scores: Floats) -> Floats:
    """Draws by steps. The ranks are spread evenly, so that each step's quantiles are kept."""
    ranks, part = _even_ranks(len(normal_scores))  # the part is past 0 or 1 in the tails
    ordered = quantiles[:, :-1].repeat(ranks, axis=1) * (1 - part)
    ordered += quantiles[:, 1:].repeat(ranks, axis=1) * part
    np.maximum(ordered, 0, out=ordered)
    result = np.empty_like(ordered)
    for row, order, values in zip(result, _orders(normal_scores.T), ordered, strict=True):
        row[order] = values
    return result.T
