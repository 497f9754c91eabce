"""What is decided and said of one series, on invented numbers."""

from dataclasses import replace

import numpy as np
import pytest

from epidb.domain.event import Event, EventKind
from epidb.domain.signal import Kind, Signal
from epidb.store.data.panel import LEADING
from epidb_reports.pages.changes import name_other_inputs
from epidb_reports.pages.expected import describe_expected
from epidb_reports.pages.peaks import describe_peak
from epidb_reports.pages.region_layers import _thresholds
from epidb_reports.pages.standing import facts
from epidb_reports.queries.other_inputs import OtherInputs
from epidb_reports.queries.peaks import Peak
from epidb_reports.queries.situations import AgainstExpected, RtEstimate
from epidb_reports.summaries.series import NoIntensity, Trend
from epidb_reports.summaries.series_account import remarks
from epidb_reports.summaries.series_course import Course
from epidb_reports.summaries.series_shares import find_denominator
from tests.reports.series_samples import ORIGIN, weekly

POSITIVITY = Signal("flu_positivity", Kind.PERCENT, "Flu positivity")


@pytest.mark.parametrize(
    ("ahead", "course", "text"),
    [
        ([950, 800, 700], Course.FALLS, "falls"),
        ([1020, 900, 700], Course.FALLS, "stays about level at first, and then falls"),
        (
            [1200, 1300, 800],
            Course.PEAKS,
            "peaks at 1,300 in the week to 11 Jan 2025, and then falls",
        ),
        ([800, 900, 1200], Course.DIPS, "dips to 800 in the week to 4 Jan 2025, and then rises"),
        ([1100, 1300, 1290], Course.RISES, "rises"),
        ([980, 950, 900], Course.FALLS, "falls a little"),
        ([1020, 990, 980], Course.FLAT, "stays about level"),
    ],
)
def test_the_course_is_read_from_the_whole_path(ahead, course, text):
    series = weekly([1000], ahead)
    assert (series.course, series.course_text) == (course, f"The forecast {text}.")


def test_a_median_that_is_rounded_the_other_way_is_no_peak():
    assert weekly([3], [4, 4, 3]).course is Course.FLAT


def test_the_weeks_of_a_daily_forecast_end_on_the_stored_ones():
    days = np.outer(np.repeat([20, 30, 10], 7), np.ones(5))
    series = replace(weekly([100], [150, 0, 80]), span=7, fan=days)
    assert series.path.tolist() == [100, 150, 220, 80]


def test_the_rounding_of_a_few_cases_a_day_makes_no_peak():
    days = np.outer(np.repeat([0, 1, 1, 1], 7), np.ones(5))
    series = replace(weekly([5], [5, 0, 0, 5]), span=7, fan=days)
    assert (series.path.tolist(), series.course) == ([5] * 5, Course.FLAT)


@pytest.mark.parametrize(
    ("newest", "why"),
    [(0, "Its report looks incomplete or faulty, and is not used."), (np.nan, "It has no report.")],
)
def test_a_report_that_is_not_used_is_not_called_missing(newest, why):
    series = weekly([45, 50, 48, newest], direction="no data")
    series = replace(
        series, row=series.row._replace(value=None), rt={"Rt": RtEstimate(1.0, 0.7, 1.6, None)}
    )
    assert series.why_no_level == why
    assert series.why_no_reproduction == "It is not given where there is no trend."


def test_a_sound_total_is_not_called_faulty_for_a_gap_before_it():
    series = weekly([45, np.nan, 140], signal=Signal("cases", Kind.CUMULATIVE_COUNT, "Cases"))
    assert series.why_no_level.startswith("There is no total for the week before")


@pytest.mark.parametrize(
    ("values", "limit", "is_of_no_use"),
    [([25, 417, 118], 5_980_778, True), ([25, 417, 118], 900, False), ([0, 0, 0], 3, False)],
)
def test_an_alarm_limit_that_nothing_could_reach_is_said_to_be_so(values, limit, is_of_no_use):
    series = weekly(values, expected_basis="from recent reports")
    vars(series)["against_expected"] = AgainstExpected(values[-1], 0.1, limit, 0, is_alarm=False)
    assert ("too uneven to set a useful limit" in describe_expected(series)) == is_of_no_use


@pytest.mark.parametrize(
    ("values", "trend"), [([90_000, 134_432], Trend.TOO_NEW), ([9, 3, 4, 2], Trend.TOO_FEW)]
)
def test_only_a_small_count_is_too_few_to_tell(values, trend):
    assert weekly(values, direction="too few to tell").trend is trend


@pytest.mark.parametrize(
    ("weeks", "reason"), [(60, NoIntensity.SHORT_HISTORY), (200, NoIntensity.FEW_USUAL_YEARS)]
)
def test_a_series_with_no_intensity_has_a_reason(weeks, reason):
    series = weekly([np.nan] * 300 + [50] * weeks)
    assert series.no_intensity is reason
    assert ("began only in November 2023" in series.intensity_text) == (weeks == 60)


@pytest.mark.parametrize(
    ("stored", "reason"),
    [
        (None, NoIntensity.SHORT_HISTORY),
        ("short history", NoIntensity.SHORT_HISTORY),
        ("few usual years", NoIntensity.FEW_USUAL_YEARS),
    ],
)
def test_with_two_to_three_years_the_run_says_whether_they_are_too_few(stored, reason):
    assert weekly([50] * 140, why_no_thresholds=stored).no_intensity is reason


def test_a_share_is_matched_to_the_tests_that_give_whole_positives():
    shares = np.array([25, 33.3, 100])
    others = [
        (Signal("other_tests", Kind.COUNT, "Other tests"), np.array([7.0, 5, 2])),
        (Signal("flu_tests", Kind.COUNT, "Flu tests"), np.array([4.0, 3, 1])),
        (Signal("flu_deaths", Kind.COUNT, "Flu deaths"), np.array([8.0, 6, 9])),
    ]
    assert find_denominator(POSITIVITY, shares, others).tolist() == [4, 3, 1]


@pytest.mark.parametrize("tests", [1, 400])
def test_a_share_of_few_tests_has_a_caveat(tests):
    series = weekly([100] * 3, signal=POSITIVITY, intensity="very high", method="mem", years=3)
    series = replace(series, tests=tests)
    assert series.intensity_text.endswith("rests on only 1 test.") == (tests == 1)
    assert len(remarks(series)) == (tests == 1)


def test_a_coming_peak_is_not_dated_in_the_past():
    peak = Peak({-2: 0.4, 1: 0.3, 3: 0.3}, (120, 100, 200), 30)
    text = describe_peak(weekly([100], [90, 80]), peak)
    assert "between the week to 4 Jan 2025 and the week to 18 Jan 2025" in text
    assert "although the middle forecast falls" in text


def test_the_other_inputs_that_moved_a_forecast_are_named():
    marked = {1: [Event(EventKind.BACKLOG, ORIGIN, ORIGIN)]}
    of_event, of_signal = OtherInputs([], marked, {}), OtherInputs([LEADING], {}, {})
    assert name_other_inputs(1, of_event, ["Flu visits"]) == "the backlog marked for 28 Dec 2024"
    assert name_other_inputs(2, of_event, ["Flu visits"]) == "events in other series"
    assert name_other_inputs(1, of_signal, ["Flu visits"]) == "newer reports of flu visits"
    assert name_other_inputs(1, None, ["Flu visits"]) == "other signals and events"


def test_a_turn_needs_a_visible_move_on_both_sides():
    assert weekly([452], [159, 167]).course_text == "The forecast falls."
    assert weekly([100], [90, 2000]).course_text == "The forecast rises."


def test_the_last_weeks_interval_does_not_follow_the_peak():
    series = weekly([600], [694, 500, 400], direction="too few to tell")
    assert facts(series)[-1].text.startswith("The 95% interval is 200 to 800. The forecast peaks")


def test_a_peak_that_may_come_at_any_time_is_not_dated():
    text = describe_peak(weekly([100]), Peak({-2: 0.7, 1: 0.1, 27: 0.2}, (120, 100, 200), 27))
    assert ("is open" in text, "most likely" in text) == (True, False)


def test_of_equal_thresholds_only_the_highest_is_drawn():
    limits = {"low_above": 0.0, "moderate_above": 0.4, "high_above": 3.0, "very_high_above": 9.0}
    assert _thresholds(weekly([1], method="mem", **limits))["values"] == [None, 0, 3, 9]
