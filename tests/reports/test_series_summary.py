"""What is decided and said of one series, on invented numbers."""

from dataclasses import replace
from datetime import date, timedelta
from types import SimpleNamespace

import numpy as np
import pytest

from epidb.domain.event import Event, EventKind
from epidb.domain.period import Period
from epidb.domain.signal import RSV, Kind, Signal
from epidb.store.data.panel import LEADING, SeriesKey
from epidb.store.results.fits import StoredParameter
from epidb_reports.pages.changes import name_other_inputs
from epidb_reports.pages.expected import describe_expected
from epidb_reports.pages.explanations import SignalFit, parameter_rows
from epidb_reports.pages.peaks import describe_peak
from epidb_reports.pages.region_layers import _thresholds
from epidb_reports.pages.standing import facts
from epidb_reports.queries.other_inputs import OtherInputs
from epidb_reports.queries.peaks import Peak
from epidb_reports.queries.situations import AgainstExpected, RtEstimate, SituationRow
from epidb_reports.summaries.series import NoIntensity, SeriesSummary, Trend
from epidb_reports.summaries.series_account import disagreement, remarks
from epidb_reports.summaries.series_course import Course
from epidb_reports.summaries.series_notes import PlainWords, plain_words
from epidb_reports.summaries.series_seasons import Unlike
from epidb_reports.summaries.series_shares import find_denominator

ORIGIN = date(2024, 12, 28)
FLU = Signal("flu", Kind.COUNT, "Flu")
POSITIVITY = Signal("flu_positivity", Kind.PERCENT, "Flu positivity")
CHANCES = {"growing": 0.97, "steady": 0.5, "declining": 0.03}


def weekly(values, ahead=(), direction="steady", signal=FLU, **columns):
    row = SituationRow(direction, value=values[-1], reported=values[-1], trend_from="forecast")
    row = row._replace(chance_growing=CHANCES.get(direction), **columns)
    fan = None
    if len(ahead):
        fan = np.outer(ahead, [1, 0.5, 0.8, 1.2, 2])
        ends = {"next": fan[0], "last": fan[-1]}
        row = row._replace(
            model="ensemble",
            last_date=ORIGIN + timedelta(weeks=len(ahead)),
            **{f"{end}_value": step[0] for end, step in ends.items()},
            **{f"{end}_lower": step[1] for end, step in ends.items()},
            **{f"{end}_upper": step[4] for end, step in ends.items()},
        )
    key = SeriesKey(1, "US", signal, "weekly")
    values = np.array(values, float)
    return SeriesSummary(key, values, ORIGIN, Period.WEEK, 1, None, row, {}, fan=fan)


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


def test_a_note_names_a_model_as_the_page_does():
    assert PlainWords().clause("`outbreak` is built for that; run `epidb fit`") == (
        "“Learned from outbreaks” is built for that; run `epidb fit`"
    )


@pytest.mark.parametrize(
    ("values", "ahead", "direction", "why"),
    [
        ([500, 700, 1000], [1200, 1400, 1500], "growing", None),
        ([500, 700, 1000], [950, 850, 700], "growing", "the rise up to now outweighs the start of"),
        ([500, 700, 1000], [1200, 1000, 700], "growing", "fall comes after a peak"),
        ([500, 700, 1000], [1040, 1000, 700], "growing", "fall comes later"),
        ([500, 700, 1000], [1010, 1020, 1010], "growing", "expects to slow"),
        ([90, 120, 256], [141, 148, 125, 147], "growing", "outweighs the start of the fall"),
        ([900, 800, 600], [660, 600, 500], "declining", "outweighs the brief rise"),
        (
            [800, 850, 1000],
            [900, 800, 700],
            "steady",
            "spans both the rise up to now and the start",
        ),
    ],
)
def test_one_sentence_says_why_the_trend_and_the_forecast_differ(values, ahead, direction, why):
    series = weekly(values, ahead, direction)
    text = disagreement(series)
    assert text is None if why is None else why in text and text.count(".") == 1
    assert ("peak" in (text or "")) <= (series.course is Course.PEAKS)
    assert remarks(series) == []


def test_a_trend_that_leaves_a_backlog_out_says_so():
    series = weekly([20, 20, 900, 60], [49, 52, 55, 57], "growing")
    assert "with earlier reports, and not with the newest week" in disagreement(series)
    week_before = ORIGIN - timedelta(weeks=1)
    series = replace(series, findings=[Event(EventKind.BACKLOG, week_before, week_before)])
    assert disagreement(series) == (
        "The trend is growing because it compares the forecast with earlier reports without their "
        "backlog, and not with the newest week."
    )
    assert [remark.text for remark in remarks(series)] == [
        "The newest week is below the 900 of the week before, but the trend leaves out that "
        "week's backlog."
    ]
    marked = replace(series, events=series.findings, findings=())
    assert disagreement(marked) == disagreement(series)


def test_an_r_above_1_beside_a_decline_is_explained():
    series = weekly([1000, 1000, 900], [800, 700], "declining")
    series = replace(series, rt={"Rt": RtEstimate(1.2, 1.05, 1.4, None)})
    assert disagreement(series).endswith("the reports so far, is still above 1.")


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


def test_a_year_of_far_lower_reports_is_not_comparable():
    rsv = Signal("rsv", Kind.COUNT, "RSV", RSV)
    [caveat] = weekly([315] * 40 + [15_979] * 20, signal=rsv).season_caveats.values()
    assert (caveat.years_back, caveat.reason) == (1, Unlike.FAR_LOWER)
    assert "had 315, against 15,979" in caveat.sentence
    assert not weekly([5000] * 40 + [15_979] * 20, signal=rsv).season_caveats


def test_a_peak_is_not_set_against_a_year_that_had_no_reports_at_that_time():
    wave = [900] + [20] * 15
    [caveat] = weekly([20] * 40 + wave).season_caveats.values()
    assert caveat.reason is Unlike.PARTLY_REPORTED
    assert "no reports at the time of the latest peak" in caveat.sentence
    assert weekly([20] * 52 + wave).season_caveats[1].reason is Unlike.FAR_LOWER
    months = weekly([20] * 10 + [900, 20, 20, 20])
    months = replace(months, step=Period.MONTH, origin=date(2024, 12, 31))
    assert months.season_caveats[1].reason is Unlike.PARTLY_REPORTED


def test_nothing_is_said_of_a_year_before_that_no_chart_draws():
    values = [20] * 28 + [900, 60]
    assert not weekly(values, ahead=[50] * 4).season_caveats
    assert weekly(values, ahead=[50] * 26).season_caveats[1].reason is Unlike.PARTLY_REPORTED


def test_a_region_shares_the_caveat_of_all_regions_together():
    series = weekly([20] * 40 + [100] * 20)
    assert not series.season_caveats
    assert 1 in replace(series, pooled=np.repeat([300.0, 9000], [40, 20])).season_caveats


def test_a_year_with_fewer_hospitals_reporting_is_not_comparable():
    series = replace(weekly([100] * 130), reporting=np.repeat([0.95, 0.3, 0.9], [52, 52, 26]))
    assert list(series.season_caveats) == [1]
    assert "30% of sites were reporting, against 90% now" in series.season_caveats[1].sentence


def test_only_the_years_before_a_break_are_not_comparable():
    day = ORIGIN - timedelta(weeks=80)
    series = replace(weekly([100] * 130), findings=[Event(EventKind.BREAK, day, day)])
    assert {years: caveat.reason for years, caveat in series.season_caveats.items()} == {
        2: Unlike.BREAK
    }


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


def test_notes_get_plain_names_and_dates_and_asides_are_not_important():
    aside = "there is no forecast of US-MP"
    series = weekly([5], notes=f"a dump on 2024-12-07 in new_flu\n{aside}", asides=aside)
    words = PlainWords({"US-MP": "the Marianas", "US": "America", "new_flu": "flu"})
    assert remarks(replace(series, words=words)) == [
        ("A dump on 7 Dec 2024 in flu.", True),
        ("There is no forecast of the Marianas.", False),
    ]
    to_type = "set rt.signals=new_flu, or read new_flu.csv or 2024-12-07.csv, of 2024-02-31"
    assert words.clause(to_type) == to_type


@pytest.mark.parametrize(
    "note",
    [
        "run `epidb ingest nhc --issued 2024-12-07`",
        'the rule "NO beds since 2024-12-07" is met',
        "there is no column 'NO beds'",
        "RT(t) is above 1",
    ],
)
def test_commands_quotations_and_symbols_keep_their_words(note):
    words = PlainWords({"NO": "Norway", "RT": "Rotterdam", "nhc": "the Commission"})
    assert words.clause(f"in NO's data, {note}, as nhc's are") == (
        f"in Norway's data, {note}, as the Commission's are"
    )


def test_a_users_file_keeps_its_name():
    words = PlainWords({"NO": "Norway"})
    note = "a release (NO cases.csv) is held for NO"
    assert words.around(note, "NO cases.csv") == "a release (NO cases.csv) is held for Norway"


def test_only_what_cannot_be_a_word_is_taken_for_a_regions_code():
    regions = {code: SimpleNamespace(name="a place") for code in ("A", "NO", "SE", "US-NY")}
    series = [SeriesKey(1, code, FLU, "weekly") for code in ("A", "SE")]
    source = SimpleNamespace(name="weekly", panel=SimpleNamespace(series=series))
    words = plain_words(SimpleNamespace(regions=regions, sources=[source]))
    assert words.clause("A, NO, SE and US-NY") == "A, NO, a place and a place"


@pytest.mark.parametrize("weeks_ago", [1, 9])
def test_only_a_recent_finding_is_important(weeks_ago):
    day = ORIGIN - timedelta(weeks=weeks_ago)
    series = replace(weekly([5], notes="dip"), findings=[Event(EventKind.HOLIDAY, day, day, "dip")])
    assert remarks(series) == [("Dip.", weeks_ago == 1)]


def rate(name, flag=None):
    return StoredParameter(name, 0.9, 0.8, 0.95, flag, None)


def dated(name, day, flag=None):
    return StoredParameter(name, -1, None, None, flag, day)


@pytest.mark.parametrize(
    ("model", "parameters", "is_stated"),
    [
        ("eakf", [dated("control", "2024-12-07"), rate("tau")], True),
        ("eakf", [dated("control", "2024-12-07"), rate("tau", "unidentified")], False),
        ("eakf", [dated("control", "2024-12-07"), rate("tau", "at_bound")], False),
        ("eakf", [dated("control", "2024-12-07", "fixed"), rate("tau", "at_bound")], True),
        ("eakf", [dated("control", "2023-12-07"), rate("tau")], False),
        ("eakf", [dated("control", "2025-12-07"), rate("tau")], False),
        ("seird", [dated("start", "2024-12-07"), rate("R0")], False),
        ("saiuhr", [dated("start", "2024-12-07"), dated("growth_start", "2024-12-14")], True),
        ("saiuhr", [dated("start", "2024-12-07"), dated("growth_start", "2024-12-07")], False),
    ],
)
def test_a_date_is_stated_only_where_the_fit_supports_it(model, parameters, is_stated):
    fit = SignalFit(model, weekly([100] * 20), parameters, "flu")
    assert ("7 Dec" in fit.text()) == is_stated
    assert (parameter_rows(parameters, [fit])[0].caveat in ("", "assumed")) == is_stated


def test_a_figure_with_no_interval_has_the_doubts_of_the_others():
    parameters = [StoredParameter("R0", 2.5, None, None, None, None), rate("alpha", "unidentified")]
    assert "2.5" not in SignalFit("eakf", weekly([100] * 20), parameters, "flu").text()


@pytest.mark.parametrize("direction", ["growing", "declining"])
def test_fading_beside_a_growing_trend_is_explained(direction):
    parameters = [dated("control", "2024-12-07"), rate("tau")]
    text = SignalFit("eakf", weekly([100] * 20, direction=direction), parameters, "flu").text()
    assert ("Reports can go on rising" in text) == (direction == "growing")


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


def test_a_steady_trend_is_not_said_to_have_small_weekly_changes():
    series = weekly([935, 650, 410, 535], [480, 430, 380], change_value=-0.05)
    assert "estimated change over the weeks around now is small" in disagreement(series)


@pytest.mark.parametrize(
    ("values", "direction", "ending"),
    [
        ([900] * 60 + [2050, 2480], "steady", "the highest since reports began in October 2023."),
        ([3000] * 60 + [2050, 2480], "steady", "from 2,050 to 2,480 in the newest week."),
        ([900, 2050, 2480], "growing", None),
        ([3000] * 60 + [2400, 2480], "steady", None),
    ],
)
def test_the_trend_tells_of_a_record_or_of_a_rise_that_it_hides(values, direction, ending):
    change = {"change_value": 0.0, "change_lower": -0.1, "change_upper": 0.1}
    [trend] = [f for f in facts(weekly(values, (), direction, **change)) if f.title == "Trend"]
    assert ending in trend.text if ending else "Reports rose" not in trend.text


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
