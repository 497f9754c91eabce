"""Why a series' newest value, trend, R(t) and forecast seem to disagree."""

from dataclasses import replace
from datetime import timedelta

import pytest

from epidb.domain.event import Event, EventKind
from epidb_reports.pages.standing import facts
from epidb_reports.queries.situations import RtEstimate
from epidb_reports.summaries.series_account import disagreement, remarks
from epidb_reports.summaries.series_course import Course
from tests.reports.series_samples import ORIGIN, weekly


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


@pytest.mark.parametrize("weeks_ago", [1, 9])
def test_only_a_recent_finding_is_important(weeks_ago):
    day = ORIGIN - timedelta(weeks=weeks_ago)
    series = replace(weekly([5], notes="dip"), findings=[Event(EventKind.HOLIDAY, day, day, "dip")])
    assert remarks(series) == [("Dip.", weeks_ago == 1)]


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
