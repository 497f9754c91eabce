"""The sentence on why a forecast moved."""

from datetime import date

import numpy as np
import pytest

from epidb.domain.period import Period
from epidb.domain.signal import Kind, Signal
from epidb.store.data.panel import SeriesKey
from epidb.store.results.changes import StoredChange
from epidb_reports.pages.changes import describe_change
from epidb_reports.queries.situations import Situation, SituationRow

SINCE = "since run 4 (data to 30 Nov 2024)"


def sentence(kind, before, parts, step=Period.WEEK, span=1, periods=1, model="ensemble"):
    """`parts` are of settings, revisions, new data and other signals, for each period or all."""
    key = SeriesKey(1, "US", Signal("flu", kind, "Flu"), "flu")
    situation = Situation(key, np.ones(9), date(2024, 12, 31), step, span, None, SituationRow(), {})
    by_period = np.ones(periods)
    parts = np.array([part * by_period for part in parts])
    medians = before * by_period, before + sum(parts)
    change = StoredChange(1, False, model, 4, date(2024, 11, 30), "ensemble", *medians, parts)
    return describe_change(situation, change)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (
            sentence(Kind.COUNT, 1200, [0, 30, -150, 0], Period.MONTH),
            f"The forecast for January 2025 has fallen by 120 {SINCE}, from 1,200 to 1,080: "
            "new data lowered it by 150 and revised data raised it by 30.",
        ),
        (
            sentence(Kind.PERCENT, 2.004, [0, 0.014, 0.014, 0.104]),
            f"The forecast for the week to 7 Jan 2025 has risen by 0.14 percentage points {SINCE}, "
            "from 2% to 2.14%: other signals and events raised it by 0.11, revised data raised it "
            "by 0.02 and new data raised it by 0.01.",
        ),
        (
            sentence(Kind.COUNT, 5, [0, 0, 0, 0]),
            f"The forecast for the week to 7 Jan 2025 is unchanged {SINCE}, at 5.",
        ),
        (
            sentence(Kind.COUNT, 5, [0, 2, -2, 0]),
            f"The forecast for the week to 7 Jan 2025 is unchanged {SINCE}, at 5: "
            "revised data raised it by 2 and new data lowered it by 2.",
        ),
        (
            sentence(Kind.OCCUPANCY, 300, [9, 0, 0, 0], span=7, periods=3, model="damped"),
            f"The mean of the daily forecasts for the 3 days to 3 Jan 2025 has risen by 9 {SINCE}, "
            "all because of changes to the models or their settings; it now comes from "
            "“Damped trend”, and not “Ensemble”.",
        ),
    ],
)
def test_the_parts_add_up_as_they_are_shown(text, expected):
    assert text == expected


@pytest.mark.parametrize(
    ("moves", "later"),
    [
        ([0, 300, 400], "21 Jan 2025, where it has risen by 400, from 400 to 800"),
        ([4, -200, 0], "14 Jan 2025, where it has fallen by 200, from 400 to 200"),
        ([50, 80, 120], None),
        ([2, 9, 20], None),
    ],
)
def test_a_later_week_is_told_of_if_that_is_where_the_forecast_moved(moves, later):
    _, _, rest = sentence(Kind.COUNT, 400, [0, 0, 0, np.array(moves)], periods=3).partition(". ")
    why = "all because of other signals and events"
    assert rest == (f"It moved most for the week to {later}, {why}." if later else "")
