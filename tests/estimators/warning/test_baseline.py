"""What is expected of a series."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from tests.estimators.warning.helpers import (
    expectation,
    expectations,
    noisy,
    region,
    season,
    warned,
)
from tests.samples import winters


def newest(judged, part):
    return np.array([getattr(each, part)[-1] for each in judged])


@pytest.mark.parametrize("level", [2, 50, 5000])
@pytest.mark.parametrize("trend", [-0.15, 0, 0.15])
def test_the_expected_value_has_the_trend_and_the_season(level, trend):
    means = season(320, level, trend=trend)
    judged = expectations(noisy(means, 20))
    assert np.mean([each.expected for each in judged], axis=0) == approx(means[-13:], rel=0.1)
    assert {(each.basis, each.note) for each in judged} == {("at this time of year", None)}


def test_the_limit_is_higher_for_a_series_that_varies_more():
    calm, wild = (expectations(noisy(season(320, 100), 10, spread)) for spread in (0.02, 0.4))
    assert np.median(newest(calm, "limits") / newest(calm, "expected")) == approx(1.2, abs=0.05)
    assert np.median(newest(wild, "limits") / newest(wild, "expected")) == approx(2.2, abs=0.2)


@pytest.mark.parametrize(
    ("factor", "spans"),
    [
        (2, [(-56, -48)]),
        (3, [(-58, -46)]),
        (2, [(-62, -42)]),
        (100, [(-62, -42)]),
        (3, [(-56, -48), (-108, -100)]),
        (0.02, [(-150, -90)]),
    ],
)
def test_a_past_outbreak_or_lapse_changes_neither_the_expected_value_nor_the_limit(factor, spans):
    means = season(320, 50)
    disturbed = means.copy()
    for first, end in spans:
        disturbed[first:end] *= factor
    without, within = (expectations(noisy(each, 12)) for each in (means, disturbed))
    for part in ("expected", "limits"):
        assert np.median(newest(within, part)) == approx(np.median(newest(without, part)), rel=0.12)


@pytest.mark.parametrize("factor", [0.3, 2, 5])
def test_a_level_that_has_held_for_years_is_the_usual_one(factor):
    means = season(320, 50)
    means[-140:] *= factor
    judged = expectations(noisy(means, 12))
    assert not any(each.steps_in_alarm for each in judged)
    assert np.median(newest(judged, "expected")) == approx(means[-1], rel=0.4)


def test_a_sparse_series_borrows_the_season_of_other_regions():
    means = season(200, 0.08, amplitude=1.2)
    sparse = noisy(means, 10)
    together = expectations([*sparse, *noisy(300 * means, 6)])[:10]
    alone = [expectation(values) for values in sparse]

    def error(judged):
        return np.mean([np.abs(np.log(each.expected / means[-13:])) for each in judged])

    assert error(together) < 0.6 * error(alone)


def test_a_region_keeps_a_season_that_is_unlike_the_others():
    opposite = season(320, 40, amplitude=-0.8)
    [judged, *_] = expectations([*noisy(opposite), *noisy(season(320, 40, amplitude=0.8), 12)])
    assert judged.expected == approx(opposite[-13:], rel=0.15)


@pytest.mark.parametrize(("length", "period", "years"), [(40, 7, 0.77), (30, 30, 2.5)])
def test_a_short_history_follows_recent_reports_and_says_so(length, period, years):
    judged = expectation(noisy(np.linspace(50, 150, length), spread=0.05)[0], period=period)
    assert judged.basis == "from recent reports"
    assert (judged.note, judged.years) == ("under 3 years of history", approx(years, abs=0.01))
    assert judged.expected[-1] == approx(148, rel=0.15)


def test_a_handful_of_reports_give_no_expectation_and_the_first_steps_none():
    assert expectations([[5, 6, 5, 7, 4, 90]]) == []
    judged = expectation([5, 6, 5, 7, 4, 6, 5, 90])
    assert np.isnan([judged.expected[:6], judged.limits[:6], judged.scores[:6]]).all()
    assert judged.steps_in_alarm == 1


@pytest.mark.parametrize("waves", [False, True])
def test_a_sharp_season_that_comes_every_year_is_seldom_in_alarm(waves):
    values = winters(6, 34)
    judged = [expectation(values[:-cut], waves=waves) for cut in range(1, 25, 2)]
    assert sum(each.steps_in_alarm > 0 for each in judged) <= 1


@pytest.mark.parametrize(
    "values",
    [
        [0] * 300,
        [7] * 300,
        [1e9] * 200 + [0] * 100,
        [0] * 250 + [1e7] * 50,
        [3] * 10 + [np.nan] * 280 + [3] * 10,
        [np.nan, 4] * 150,
        [0.25, 0.5] * 150,
        np.exp(np.arange(30) / 2).round(),
    ],
)
@pytest.mark.parametrize("period", [7, 30])
def test_any_series_gets_a_limit_above_its_expected_value(values, period):
    judged = expectation(values, period=period)
    assert 0 <= judged.expected[-1] < judged.limits[-1] < np.inf


def test_a_baseline_that_never_moves_is_not_said_to_follow_recent_reports():
    counts = noisy(season(400, 100), 5)
    assert {each.basis for each in expectations(counts, waves=True)} == {"at this time of year"}


def test_a_short_series_changes_nothing_in_a_region_of_the_other_hemisphere():
    long = region("A", noisy(season(400, 30))[0])
    short = replace(region("B", [np.nan] * 370 + [9, 14] * 15), hemisphere=-1)
    alone, beside = (warned(regions).expectations["A", "x"] for regions in ([long], [long, short]))
    assert beside.scores == approx(alone.scores)


def test_growth_soon_fades_in_a_gap():
    counts = np.append(noisy(np.full(30, 100), spread=0.03)[0], 100 * 1.6 ** np.arange(1, 7))
    judged = expectation(np.append(counts.round(), [np.nan] * 3 + [1800]), waves=True)
    first_missing, *_, after_gap = judged.expected[-4:]
    assert first_missing > counts[-1]
    assert after_gap < 1.25 * first_missing
    assert judged.limits[-1] / after_gap > judged.limits[-4] / first_missing


def test_a_few_weeks_of_zeros_tell_nothing_of_the_time_of_year():
    counts = np.zeros((3, 7))
    counts[:, -1] = 5
    assert {each.basis for each in expectations(counts)} == {"from recent reports"}
