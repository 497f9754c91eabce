"""Give all 23 quantiles to forecasts that came with fewer."""

import numpy as np

from epidb.arrays import Floats
from estimators.numerics.normal import NORMAL


def fill_levels(quantiles: Floats) -> Floats:
    """Forecasts by levels, with NaN at the levels not given. At least two must be.

    A quantile is taken to be linear in its level's normal score, between the given ones and beyond
    them. That is exact for a normal distribution. None goes below zero.
    """
    from scipy.interpolate import make_interp_spline  # slow to import, and for other teams alone

    filled = quantiles.copy()
    is_given = np.isfinite(quantiles)
    for levels in np.unique(is_given[~is_given.all(axis=1)], axis=0):
        rows = (is_given == levels).all(axis=1)
        line = make_interp_spline(NORMAL[levels], quantiles[rows][:, levels], k=1, axis=1)
        in_order = np.maximum.accumulate(line(NORMAL).clip(0), axis=1)
        filled[rows] = np.where(levels, quantiles[rows], in_order)
    return filled
