import numpy as np
import pytest
from scipy import stats

from benchmarks import simulated
from benchmarks.eakf_speed import control_filter, numpy_estimate
from epidb_flows.studies.papers.common import estimates, fit_model
from estimators.models.eakf.kalman import TAU
from estimators.models.eakf.poisson import draw_poisson, quantile_table
from estimators.models.eakf.settings import PAPER_DELAY
from estimators.observation.reports import delay_weights


@pytest.mark.parametrize("mean", [0, 0.02, 0.7, 3.99, 4, 11.5, 300, 1e6])
def test_draws_follow_the_poisson_distribution(mean):
    rng = np.random.default_rng(0)
    table, draws = quantile_table(rng, 300), np.full((1000, 300), float(mean))
    for row in draws:
        draw_poisson(row, table, rng)
    values, counts = np.unique(draws, return_counts=True)
    assert np.abs(counts.cumsum() / draws.size - stats.poisson.cdf(values, mean)).max() < 0.005
    assert draws.var() == pytest.approx(mean, rel=0.03)


def test_the_delay_averages_eight_days():
    weights = delay_weights(*PAPER_DELAY)
    assert weights @ np.arange(len(weights)) == pytest.approx(8, abs=0.2)


def test_the_compiled_filter_agrees_with_a_numpy_one():
    rng = np.random.default_rng(0)
    counts = np.diff(simulated.eakf(rng)[0].series["cases"].values)
    used = control_filter(counts, members=1000, beta0=1.12)
    estimate = used.estimate(counts[30:], rng)
    assert estimate.values[TAU] == pytest.approx(
        numpy_estimate(used, counts[30:], rng)[TAU], abs=0.02
    )
    assert estimate.states.min() >= 0


@pytest.mark.parametrize("method", ["likelihood", "filter"])
def test_the_control_date_is_found_and_missing_days_are_not_zeros(method):
    data, settings, _ = simulated.eakf(np.random.default_rng(0))
    found, settings["method"] = estimates(fit_model("eakf", data, method=method)), method
    assert abs((found["control"] - settings["control"]).days) <= 4
    whole = estimates(fit_model("eakf", data, **settings))["tau"]
    data.series["cases"].values[35:60:3] = np.nan
    data.forget_shared_work()
    assert estimates(fit_model("eakf", data, **settings))["tau"] == pytest.approx(whole, abs=0.04)
