"""Daily paths agree with the forecast's days and with its running sums."""

import numpy as np
from pytest import approx
from scipy.stats import norm, poisson

from estimators import QUANTILE_LEVELS, Context
from estimators.forecasts.outcome import PathPlan
from estimators.reconciliation.paths import PathDrawer, quantiles_of
from tests.samples import region

DAYS = np.arange(1, 29)[:, None]


def draw(quantiles, sums):
    plan = PathPlan(quantiles, None, {}, sums)
    data = region(cumulative=False, x=[1] * 10)
    return PathDrawer("x", Context(28)).draw(data, plan)


def test_sparse_days_add_up_to_the_weeks_own_quantiles():
    days = np.tile(poisson.ppf(QUANTILE_LEVELS, 0.7), (28, 1))
    sums = poisson.ppf(QUANTILE_LEVELS, 0.7 * DAYS)
    paths = draw(days, sums)
    assert not (paths % 1).any()
    assert quantiles_of(paths[:, :7].sum(axis=1, keepdims=True))[0] == approx(sums[6], abs=1)


def test_a_late_week_is_never_under_one_of_its_days():
    days = 1000 * np.exp(0.3 * np.sqrt(DAYS) * norm.ppf(QUANTILE_LEVELS))
    sums = 1000 * DAYS * np.exp(0.4 * np.sqrt(DAYS) * norm.ppf(QUANTILE_LEVELS))
    last_week = draw(days, np.maximum.accumulate(sums))[:, 21:].sum(axis=1, keepdims=True)
    assert (quantiles_of(last_week)[0] >= days[21:].max(axis=0)).all()


def test_days_that_reports_may_skip_do_not_make_an_empty_week():
    """Each day is zero with a chance of 30%, but the sums keep to about 700 a week."""
    days = np.tile(np.where(QUANTILE_LEVELS < 0.3, 0, 200 * QUANTILE_LEVELS), (28, 1))
    sums = 100 * DAYS * np.exp(0.3 * norm.ppf(QUANTILE_LEVELS))
    last_week = draw(days, sums)[:, 21:].sum(axis=1)
    assert np.quantile(last_week, 0.025) > 200
