"""Stretches in which not every hospital reported."""

import html
from dataclasses import replace
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pandas as pd

from epidb_reports.pages.peaks import describe_peak
from epidb_reports.pages.small_chart import small_chart
from epidb_reports.queries.peaks import Peak
from epidb_reports.queries.undercounts import Undercount, undercounts_of
from epidb_reports.summaries.series_seasons import Unlike
from tests.reports.series_samples import ORIGIN, weekly
from tests.reports.sweep.check import contradictions

DAYS = np.datetime64("2024-01-06") + 7 * np.arange(52)
VOLUNTARY = Undercount(date(2024, 5, 4), date(2024, 11, 2), "voluntary")


def undercounted(first_weeks_ago, last_weeks_ago):
    first, last = (ORIGIN - timedelta(weeks=ago) for ago in (first_weeks_ago, last_weeks_ago))
    return replace(weekly([100] * 130, [100]), undercounts=[Undercount(first, last, "voluntary")])


def test_the_share_reporting_confirms_a_stretch_clears_it_or_finds_another():
    counts, shares = np.ones(52), np.full(52, 0.9)
    assert undercounts_of(DAYS, counts, [VOLUNTARY], None) == [VOLUNTARY]
    assert undercounts_of(DAYS[:10], counts[:10], [VOLUNTARY], None) == []
    assert undercounts_of(DAYS, counts, [VOLUNTARY], shares) == []
    shares[[2, 3, 4, 8, 20]] = 0.5, 0.4, 0.5, 0.1, 0.3
    assert undercounts_of(DAYS, counts, [VOLUNTARY], shares) == [
        Undercount(date(2024, 1, 20), date(2024, 2, 3), lowest_share=0.4),
        replace(VOLUNTARY, lowest_share=0.3),
    ]


def test_a_peak_is_qualified_only_if_its_season_was_undercounted():
    peak = Peak({-2: 1.0}, (100, 100, 100), last=30, first=-20)
    assert "may be undercounted" in describe_peak(undercounted(30, 10), peak)
    assert "undercounted" not in describe_peak(undercounted(40, 30), peak)


def test_an_undercounted_year_before_is_not_set_beside_this_one():
    assert undercounted(60, 50).season_caveats[1].reason is Unlike.UNDERCOUNT
    whole, gapped = (
        small_chart(series, np.empty(0)).paths["earlier"]
        for series in (undercounted(120, 110), undercounted(70, 65))
    )
    assert (whole.count("M"), gapped.count("M")) == (1, 2)


def test_a_report_marks_voluntary_weeks_and_doubts_the_alarm_as_they_end(cli):
    days = pd.date_range("2023-09-02", "2024-11-09", freq="7D")
    counts = np.where((days >= "2024-05-04") & (days <= "2024-11-02"), 100, 300)
    table = {"weekendingdate": days, "jurisdiction": "OH", "totalconfc19newadm": counts}
    pd.DataFrame(table).to_csv("nhsn.csv", index=False)
    cli("ingest", "nhsn", "nhsn.csv")
    cli("fit", "--model", "baseline", "--out", "report")
    region = html.unescape(Path("report/regions/nhsn_US-OH.html").read_text())
    assert "Reporting was voluntary from 4 May 2024 to 2 Nov 2024, so those weeks" in region
    assert "around the end of voluntary reporting on 2 Nov 2024" in region
    assert "Grey: voluntary reporting" in Path("report/index.html").read_text()
    assert not contradictions()
