"""Forecast scores, as plain functions of arrays."""

import numpy as np

from estimators.protocol import LEVELS, Floats


def relative_error(predicted: Floats, observed: Floats) -> Floats:
    """e(t,T) = |predicted - observed| / observed (Wang et al. 2020, eq. 22); NaN at zero."""
    return np.abs(predicted - observed) / np.where(observed == 0, np.nan, np.abs(observed))


def weighted_interval_score(quantiles: Floats, observed: Floats, levels: Floats = LEVELS) -> Floats:
    """WIS (Bracher et al. 2021): twice the mean pinball loss. Shapes (n, levels) and (n,)."""
    miss = observed[:, None] - quantiles
    return np.asarray(2 * np.maximum(levels * miss, (levels - 1) * miss).mean(axis=1))
