"""A region whose newest reports are missing is forecast as if it had gone on as it was."""

import numpy as np
import pytest

from estimators import Context
from estimators.pipeline import run_pipeline
from estimators.registry import load_model
from tests.samples import region

LEVEL = 1000
HORIZON = 7
MODELS = ("outbreak", "sir", "eakf", "damped", "renewal", "baseline")


def forecasts(name, reports, period, *, cumulative):
    signal = "cases" if cumulative else "new_cases"
    values = np.cumsum(reports) if cumulative else reports
    data = region(period=period, cumulative=cumulative, **{signal: values.tolist()})
    models = {model: load_model(model).settings() for model in MODELS}
    models["ensemble"] = load_model("ensemble").settings(members=list(MODELS[:-1]))
    asked = models if name == "ensemble" else {name: models[name]}
    outcomes = run_pipeline(asked, [data], Context(HORIZON)).outcomes
    [outcome] = [outcome for outcome in outcomes if outcome.model == name]
    assert outcome.status == "ok", outcome.reason
    assert outcome.flags == {}
    return outcome.forecasts


def steady(blanks):
    reports = np.random.default_rng(0).poisson(LEVEL, 45).astype(float)
    return np.append(reports, np.full(blanks, np.nan))


@pytest.mark.parametrize("name", [*MODELS, "ensemble"])
@pytest.mark.parametrize(("period", "blanks"), [(1, 1), (1, 4), (1, 12), (7, 2)])
def test_a_total_gains_the_blank_periods_and_the_first_period_ahead_does_not(name, period, blanks):
    reports = steady(blanks)
    ahead = forecasts(name, reports, period, cumulative=True)
    gained = ahead["cases"].value[0] - np.nansum(reports)
    assert gained == pytest.approx((blanks + 1) * LEVEL, rel=0.3)
    assert ahead["new_cases"].value[0] == pytest.approx(LEVEL, rel=0.35)
    assert len(ahead["new_cases"].value) == HORIZON


@pytest.mark.parametrize("name", ["outbreak", "sir", "ensemble"])
def test_the_week_ahead_leaves_out_the_blank_days(name):
    week = forecasts(name, steady(10), 1, cumulative=True)["new_cases"].sums[-1]
    assert np.median(week) == pytest.approx(HORIZON * LEVEL, rel=0.35)


@pytest.mark.parametrize(("period", "blanks"), [(1, 3), (1, 12), (7, 2)])
def test_the_outbreak_networks_do_not_take_blanks_for_zeros(period, blanks):
    late = forecasts("outbreak", steady(blanks), period, cumulative=False)["new_cases"]
    prompt = forecasts("outbreak", steady(0), period, cumulative=False)["new_cases"]
    assert late.value[0] == pytest.approx(prompt.value[min(blanks, HORIZON - 1)], rel=0.15)
    assert np.ptp(late.quantiles[0]) > np.ptp(prompt.quantiles[0])
