import numpy as np

from estimators import LEVELS
from estimators.scoring import relative_error, weighted_interval_score


def test_relative_error_is_undefined_at_zero():
    errors = relative_error(np.array([110.0, 90, 5]), np.array([100.0, 100, 0]))
    np.testing.assert_allclose(errors, [0.1, 0.1, np.nan])


def test_wis_agrees_with_its_interval_form():
    rng = np.random.default_rng(0)
    quantiles, y = np.sort(rng.normal(size=(50, 23))), rng.normal(0, 2, 50)
    total = np.abs(y - quantiles[:, 11]) / 2
    for k in range(11):
        alpha, lower, upper = 2 * LEVELS[k], quantiles[:, k], quantiles[:, 22 - k]
        total += alpha / 2 * (upper - lower) + np.maximum(lower - y, 0) + np.maximum(y - upper, 0)
    np.testing.assert_allclose(weighted_interval_score(quantiles, y), total / 11.5)
