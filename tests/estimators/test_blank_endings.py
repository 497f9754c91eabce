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


def forecasts(name, reports, period, *, cumulative, **about):
    signal = "cases" if cumulative else "new_cases"
    totals = np.where(np.isnan(reports), np.nan, np.nancumsum(reports))
    values = totals if cumulative else reports
    data = region(period=period, cumulative=cumulative, **{signal: values.tolist()}, **about)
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


@pytest.mark.parametrize(("period", "blanks", "growth"), [(1, 12, 0.95), (7, 3, 0.8), (7, 3, 1.25)])
def test_the_first_period_continues_the_course_of_the_next_ones(period, blanks, growth):
    reports = np.round(LEVEL * growth ** np.arange(-20, 0))
    reports = np.append(reports, np.full(blanks, np.nan))
    first, second, third = forecasts("sir", reports, period, cumulative=True)["new_cases"].value[:3]
    assert first / second == pytest.approx(second / third, rel=0.15)


@pytest.mark.parametrize("name", ["outbreak", "sir", "ensemble"])
def test_a_missed_weekly_report_is_in_the_total_and_not_on_a_day_without_reports(name):
    week = [np.nan] * 6 + [7 * LEVEL]
    reports = np.array(week * 12 + [np.nan] * 9)
    ahead = forecasts(name, reports, 1, cumulative=True)
    assert ahead["new_cases"].value[0] == 0
    gained = ahead["cases"].value[-1] - np.nansum(reports)
    assert gained == pytest.approx(14 * LEVEL, rel=0.25)


def test_the_week_ahead_does_not_collapse_near_the_population():
    reports = np.append(np.round(20 * 1.1 ** np.arange(40)), np.full(12, np.nan))
    ahead = forecasts("outbreak", reports, 1, cumulative=True, population=60_000)["new_cases"]
    assert ahead.sums[-1].min() > 0
    assert np.median(ahead.sums[-1]) == pytest.approx(ahead.value.sum(), rel=0.25)
