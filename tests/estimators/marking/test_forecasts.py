"""What events do to forecasts, trends and alerts."""

from dataclasses import replace
from datetime import date
from functools import partial

import numpy as np
import pytest

from epidb.domain.event import Event, EventKind
from estimators import Context, Series
from estimators.fitting.batches import run_here
from estimators.fitting.refits import Refits
from estimators.pipeline import run_pipeline
from estimators.protocol import MEDIAN
from estimators.registry import load_model
from tests.estimators.marking.samples import (
    SIGNAL,
    outcome_of,
    quantiles,
    run,
    series,
    steady,
    with_events,
)
from tests.samples import wave


@pytest.mark.parametrize(("period", "lost"), [(1, 30), (7, 2), (7, 7), (30, 3)])
@pytest.mark.parametrize("cumulative", [False, True])
def test_lost_values_give_the_forecast_of_the_series_cut_before_them(period, lost, cumulative):
    counts = steady(90)
    counts[-lost:] = 3
    data = series(counts, ("ignore", -lost, -1), period=period, cumulative=cumulative)
    results = run(data)
    cut = run(with_events(data).until(data.date_before(lost)), horizon=4 + lost)
    for model in ("ensemble", "baseline"):
        assert np.array_equal(quantiles(results, model=model), quantiles(cut, model=model)[lost:])
        assert "marked to be ignored" in outcome_of(results, model).fit.notes[0]
    [situation] = results.situations
    assert situation.direction.name == "no data"
    assert "marked to be ignored" in situation.notes[0]


def test_too_long_an_outage_is_skipped_with_its_reason():
    outcome = outcome_of(run(series(steady(), ("ignore", -40, -1))))
    assert outcome.status == "skipped"
    assert "marked to be ignored" in outcome.reason


@pytest.mark.parametrize("period", [1, 7])
@pytest.mark.parametrize(("kind", "since"), [("backlog", 1), ("break", 1), ("break", 2)])
def test_a_marked_backlog_or_break_raises_no_alarm(period, kind, since):
    counts = steady(300)
    periods = since * 7 // period
    counts[-periods:] *= 3
    assert run(series(counts, period=period)).situations[0].alerts
    last = -1 if kind == "backlog" else -periods
    [situation] = run(series(counts, (kind, -periods, last), period=period)).situations
    assert not situation.alerts
    assert situation.direction.name in ("steady", "unclear")
    assert situation.reported == counts[-7 // period :].sum()


def test_an_outbreak_after_a_marked_break_still_raises_one():
    counts = steady(300)
    counts[-8:] *= 2
    counts[-1] *= 2
    assert run(series(counts, ("break", -8, -8))).situations[0].alerts


@pytest.mark.parametrize(("period", "cumulative"), [(1, True), (7, False), (30, False)])
def test_a_coming_holiday_dips_as_the_earlier_ones_did(period, cumulative):
    counts = steady(90, level=5000)
    counts[[-50, -25]] *= 0.4
    marks = [("holiday", at, at) for at in (-50, -25, 1)]
    results = run(series(counts, *marks, period=period, cumulative=cumulative), horizon=7)
    name = results.regions[0].per_period_name(SIGNAL)
    for model in ("ensemble", "baseline"):
        medians = quantiles(results, name, model=model)[:4, MEDIAN]
        assert medians / medians[0] == pytest.approx([1, 0.4, 1, 1], abs=0.08)
    if cumulative:
        gains = np.diff(quantiles(results)[:3, MEDIAN])
        assert gains == pytest.approx([2000, 5000], rel=0.15)
    assert results.situations[0].direction.name in ("steady", "unclear")
    assert "as on 2 earlier holidays" in " ".join(results.situations[0].notes)


def test_a_coming_holiday_takes_nothing_from_the_blank_days_before_the_origin():
    counts = steady(90, level=5000)
    counts[[-50, -25]] *= 0.4
    counts[-4:] = np.nan
    marks = [("holiday", at, at) for at in (-50, -25, 0)]
    results = run(series(counts, *marks, period=1, cumulative=True))
    gained = quantiles(results)[0, MEDIAN] - np.nansum(counts)
    assert gained == pytest.approx(4 * 5000 + 2000, rel=0.15)


def test_a_catch_up_is_forecast_if_earlier_holidays_had_one():
    counts = steady(90, level=5000)
    counts[[-50, -25]] -= 3000
    counts[[-49, -24]] += 3000
    results = run(series(counts, *[("holiday", at, at) for at in (-50, -25, 0)]))
    assert quantiles(results)[:3, MEDIAN] == pytest.approx([2000, 8000, 5000], rel=0.15)


def test_a_holiday_with_no_evidence_has_no_dip_and_says_so():
    results = run(series(steady(), ("holiday", 1, 1)))
    assert np.array_equal(quantiles(results), quantiles(run(series(steady()))))
    assert "no earlier one shows a clear dip" in results.situations[0].notes[0]


def test_a_coming_public_holiday_learns_from_its_dates_in_earlier_years():
    origin, counts = date(2024, 11, 25), steady(800)
    for thanksgiving in (date(2022, 11, 24), date(2023, 11, 23)):
        counts[-1 - (origin - thanksgiving).days] = 100
    data = replace(series(counts, period=1, code="US"), origin=origin)
    holiday = Event(EventKind.HOLIDAY, date(2024, 11, 28), date(2024, 11, 28))
    medians = quantiles(run(with_events(data, holiday)), code="US")[:, MEDIAN]
    assert medians == pytest.approx([500, 500, 100, 500], rel=0.15)


def test_a_holiday_at_the_origin_is_no_fall():
    counts = steady()
    counts[-1] = 150
    results = run(series(counts, ("holiday", -1, -1)))
    assert quantiles(results)[:, MEDIAN] == pytest.approx(500, rel=0.1)
    assert results.situations[0].reported == 150


def test_an_estimate_of_the_newest_week_has_an_interval():
    counts = steady()
    counts[-4:-1] = 0
    [situation] = run(series(counts, ("ignore", -4, -2), period=1)).situations
    lowest, *_, highest = situation.prospect.quantiles[0]
    assert situation.reported == counts[-7:].sum()
    assert situation.reported < lowest < 3500 < highest


def test_a_holiday_in_the_reports_of_admissions_empties_no_bed():
    admitted, present = steady(120, level=200), steady(120, level=1000, seed=1)
    admitted[-40:-36] *= 0.25
    data = series(admitted, ("holiday", -40, -37), ("holiday", 0, 3), period=1)
    of_ward = {
        SIGNAL: replace(data.series[SIGNAL], outcome="admissions"),
        "present": Series(present, False, kind="occupancy", outcome="inpatients"),
    }
    results = run(replace(data, series=of_ward))
    assert results.beds.accounts
    assert quantiles(results)[:, MEDIAN] == pytest.approx(50, rel=0.2)
    assert quantiles(results, "present")[:, MEDIAN] == pytest.approx(1000, rel=0.1)


def test_refits_that_were_kept_with_an_event_do_not_serve_a_run_without_it():
    counts = np.diff(wave(), prepend=0).astype(float)
    counts[-20:-17] = 0
    plain, with_mark = (
        series(counts, *marks, period=1, cumulative=True) for marks in ([], [("ignore", -20, -18)])
    )

    def forecast(data, execute):
        models = {"sir": load_model("sir").settings()}
        return quantiles(run_pipeline(models, [data], Context(4), execute), model="sir")

    keeping = partial(Refits().execute, run_here)
    of_marked, of_plain = forecast(with_mark, keeping), forecast(plain, keeping)
    assert np.array_equal(of_plain, forecast(plain, run_here))
    assert not np.array_equal(of_marked, of_plain)


@pytest.mark.parametrize("days_ahead", [(1, 5), (6, 7)])
def test_a_coming_holiday_on_busy_or_quiet_weekdays_is_no_trend(days_ahead):
    counts = steady(140, level=np.tile([600] * 5 + [150] * 2, 20))
    first, last = (day - 1 for day in days_ahead)
    counts[first - 70 : last - 69] //= 3
    earlier = ("holiday", first - 70, last - 70)
    with_coming, without = (
        run(series(counts, *marks, period=1), horizon=14).situations[0].direction
        for marks in ([earlier, ("holiday", first, last)], [earlier])
    )
    assert with_coming.change[0] == pytest.approx(without.change[0], abs=0.02)


@pytest.mark.parametrize(("period", "cumulative"), [(1, False), (7, True), (30, False)])
@pytest.mark.parametrize("ratio", [0.4, 2])
def test_what_was_expected_before_a_break_is_on_the_old_level(period, cumulative, ratio):
    span = 7 if period == 1 else 1
    counts = steady(40 * span)
    since = 3 * span + span // 2
    counts[-since:] = (counts[-since:] * ratio).round()
    data = series(counts, ("break", -since, -since), period=period, cumulative=cumulative)
    judged = run(data).situations[0].expectation
    reports = counts.reshape(-1, span).sum(axis=1)[-len(judged.values) :]
    assert np.array_equal(judged.values, reports)
    assert judged.expected == pytest.approx(reports, rel=0.2)
    assert judged.limits / judged.expected == pytest.approx(1.25, abs=0.25)


def test_a_parent_is_shown_as_reported_before_a_break_in_its_part():
    changed, other = steady(), steady(seed=1)
    changed[-3:] *= 3
    parts = [series(changed, ("break", -3, -3), code="R1"), series(other, code="R2")]
    results = run(series(changed + other), *(replace(part, parent="R0") for part in parts))
    judged = results.situations[0].expectation
    assert np.array_equal(judged.values, (changed + other)[-13:])
    assert judged.expected == pytest.approx(judged.values, rel=0.15)
    assert not judged.steps_in_alarm
