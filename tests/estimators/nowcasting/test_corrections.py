"""A mistake in an earlier release leaves the nowcasts as they would be without it."""

from datetime import date

import numpy as np
import pytest

from epidb.domain.period import Period
from epidb.store.data.revisions import SHAPES
from estimators import Context, RegionData, Series
from estimators.nowcasting.corrections import without_mistakes
from estimators.nowcasting.regions import nowcast

PERIODS = 150
REGIONS = 3
LOWER, MEDIAN, UPPER = 1, 11, -2
DELAYS = {"none": [1.0], "late": [0.5, 0.8, 0.95, 1.0]}
"""The share of the cases that are reported by each age."""


def reports(level, delay, releases):
    """Regions by releases by periods, the newest of both first."""
    random = np.random.default_rng(1)
    steps = np.diff(DELAYS[delay], prepend=0)
    arrivals = random.poisson(level * steps, (REGIONS, PERIODS, len(steps))).cumsum(axis=2)
    ages = np.arange(PERIODS) - np.arange(releases)[:, None]
    known = arrivals[:, np.arange(PERIODS), ages.clip(0, len(steps) - 1)]
    return np.where(ages >= 0, known, np.nan)


def newest_nowcasts(by_period, period, kind):
    """For each region, its newest value's 95% interval and median, over what is reported."""
    releases, ages = SHAPES[Period(period)]
    regions = []
    for number, values in enumerate(by_period):
        triangle = np.full((releases, ages), np.nan)
        for release, row in enumerate(values):
            triangle[release] = row[release : release + ages]
        series = Series(
            values[0, ::-1],
            kind == "total",
            kind="rate" if kind == "rate" else "count",
            releases=triangle,
        )
        regions.append(RegionData(f"R{number}", date(2025, 5, 31), period, {"x": series}, None))
    ratios = np.ones((REGIONS, 3))
    for estimate in nowcast(regions, Context(horizon=0))[1]:
        assert (estimate.quantiles >= estimate.reported[:, None] - 1e-6).all()
        if estimate.periods_back[0] == 0:
            quantiles = estimate.quantiles[0, [LOWER, MEDIAN, UPPER]]
            ratios[int(estimate.region[1])] = quantiles / estimate.reported[0]
    return ratios


def as_kind(counts, kind):
    if kind == "total":
        return counts[..., ::-1].cumsum(axis=2)[..., ::-1]
    return counts / 700 if kind == "rate" else counts.copy()


MISTAKES = {
    "a first report": np.s_[0, 1, 1],
    "a first report in every region": np.s_[:, 2, 2],
    "a report that stood for two releases": np.s_[0, 1:3, 2],
    "an old value": np.s_[0, 2, 6],
    "an old value that is still wrong": np.s_[0, :2, 9],
    "a region's release": np.s_[0, 1],
    "a whole release": np.s_[:, 2],
    "two whole releases": np.s_[:, 1:3],
}
"""Each as its regions, releases and periods."""


def assert_unmoved(period, kind, delay, level, releases, mistake, factor):
    clean = as_kind(reports(level, delay, releases), kind)
    wrong = clean.copy()
    wrong[MISTAKES[mistake]] *= factor
    expected = newest_nowcasts(clean, period, kind)
    ratios = newest_nowcasts(wrong if kind == "rate" else wrong.round(), period, kind)
    tolerance = 0.02 if delay == "none" else 0.25
    np.testing.assert_allclose(ratios, expected, rtol=tolerance)


@pytest.mark.parametrize("factor", [0, 0.1, 1000])
@pytest.mark.parametrize("mistake", MISTAKES)
@pytest.mark.parametrize("delay", DELAYS)
def test_a_mistake_in_weekly_counts_moves_no_nowcast(delay, mistake, factor):
    assert_unmoved(7, "count", delay, 400, 12, mistake, factor)


@pytest.mark.slow
@pytest.mark.parametrize("mistake", MISTAKES)
@pytest.mark.parametrize("delay", DELAYS)
@pytest.mark.parametrize("kind", ["count", "total", "rate"])
@pytest.mark.parametrize(("period", "releases"), [(1, 30), (7, 12), (30, 12)])
def test_nor_does_one_in_any_period_or_kind(period, releases, kind, delay, mistake):
    for factor in (0, 0.001, 0.1, 10, 1000, np.nan):
        assert_unmoved(period, kind, delay, 400, releases, mistake, factor)


def test_a_typo_from_months_ago_does_not_show_that_counts_fall():
    counts = reports(400, "late", 26)
    counts[0, 20, 20] *= 100
    assert (newest_nowcasts(counts, 7, "count") >= 1).all()


def test_a_typo_that_still_stands_does_not_raise_the_next_nowcast():
    clean = reports(30, "late", 12)
    wrong = clean.copy()
    wrong[0, :2, 1] *= 1000
    ratios, expected = (newest_nowcasts(counts, 7, "count") for counts in (wrong, clean))
    assert ratios[:, 1] == pytest.approx(expected[:, 1], rel=0.25)


def test_first_reports_that_are_always_small_are_no_mistakes():
    triangle = np.full((1, 27, 14), 400.0)
    triangle[0, :, 0] = np.arange(27) % 5
    np.testing.assert_array_equal(without_mistakes(triangle, 7), triangle)


@pytest.mark.parametrize("mistake", ["a first report", "an old value", "a whole release"])
def test_a_small_corrected_mistake_does_not_show_that_counts_fall(mistake):
    assert_unmoved(7, "count", "none", 400, 12, mistake, 2)


def test_counts_that_often_fall_are_nowcast_under_what_is_reported():
    triangle = np.full((27, 14), 400.0)
    triangle[:, 0] = 440
    series = Series(np.append(np.full(60, 400.0), 440), False, releases=triangle)
    data = RegionData("XX", date(2025, 5, 31), 7, {"x": series}, None)
    [estimate] = nowcast([data], Context(horizon=0))[1]
    assert estimate.quantiles[0, MEDIAN] == pytest.approx(400, abs=5)
