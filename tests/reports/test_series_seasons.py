"""Which earlier years cannot be set beside this one."""

from dataclasses import replace
from datetime import date, timedelta

import numpy as np

from epidb.domain.event import Event, EventKind
from epidb.domain.period import Period
from epidb.domain.signal import RSV, Kind, Signal
from epidb_reports.summaries.series_seasons import Unlike
from tests.reports.series_samples import ORIGIN, weekly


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
