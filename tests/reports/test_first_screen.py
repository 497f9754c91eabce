"""What the first screen says, in which order, and what it leaves out."""

import re
from dataclasses import replace
from datetime import date
from pathlib import Path

import numpy as np
import pytest

from epidb.domain.event import Event, EventKind
from epidb.domain.period import Period
from epidb.domain.signal import Kind, Signal
from epidb.store.data.checks import store_outages
from epidb.store.data.panel import SeriesKey
from epidb_flows.settings import load_settings
from epidb_reports.pages.small_chart import small_chart
from epidb_reports.queries.situations import SituationRow
from epidb_reports.queries.triage import Triage
from epidb_reports.summaries.series import SeriesSummary
from epidb_reports.summaries.signal_priority import look_first
from tests.holds import export, ingest_at_night, scaled
from tests.reports.browsing import open_link
from tests.reports.sweep.check import contradictions
from tests.reports.test_alerts import QUICK, RULE, steady
from tests.samples import jhu_folder, write_states, write_table

CALM = "replay = 0\nunexpected_alerts = false\n"


def fit(cli, *flags):
    """Returns the first screen's text, and the details that follow it."""
    cli("fit", *QUICK, *flags, "--out", "report")
    first_screen, _, details = Path("report/briefing.md").read_text().partition("## Details")
    return first_screen, details


def test_the_alerts_their_page_and_the_card_name_the_same_places_first(cli):
    Path("epidb.toml").write_text(f"{CALM}{RULE}threshold = 58.8")
    counts = {
        "Hawaii": np.geomspace(3000, 400, 12).round(),
        "Iowa": [58] * 11 + [60],
        "Ohio": [118] * 12,
        "Utah": [80] * 12,
        "Maine": [70] * 12,
        "Texas": [58] * 11 + [59],
        "Idaho": [30] * 12,
    }
    cli("ingest", "table", write_states(**counts))
    text, _ = fit(cli)
    order = ["Ohio", "Utah", "Maine", "Iowa", "Texas", "Hawaii"]
    assert "## 5 of 6 alerts" in text
    assert re.findall(r"(\w+): flu admissions", text) == order[:5]
    assert re.findall(r"(\w+)</a>: flu", Path("report/alerts.html").read_text()) == order
    assert "Ohio: flu admissions stood at 118, 2.0 times your limit of 58." in text
    assert "Look first at Ohio, Utah and Maine (under alert)." in text
    assert "**Declining in Hawaii.**" in text  # the largest, which is not the whole


def test_a_few_cases_that_may_be_chance_send_no_reader_there(cli):
    Path("epidb.toml").write_text("replay = 0\nfalse_alarm_rate = 0.1")
    counts = {"Utah": steady(1, 4), "Ohio": steady(200, seed=1), "Iowa": steady(90, seed=2)}
    cli("ingest", "table", write_states(**counts))
    text, _ = fit(cli)
    assert "Utah: flu admissions reached 4" in text
    assert "Look first" not in text


def test_an_alert_on_another_signal_of_the_disease_reaches_its_card(cli):
    rule = '[[alerts]]\nsignal = "flu_ed_percent"\nthreshold = 5'
    Path("epidb.toml").write_text(CALM + rule)
    cli("ingest", "table", write_states(Ohio=[90] * 9, Iowa=[50] * 9))
    shares = write_states("ed.csv", "flu_ed_percent", Ohio=[2.5] * 9, Iowa=[7.5] * 9)
    cli("ingest", "table", shares, "--name", "ed")
    assert "Look first at Iowa (under alert on another signal)." in fit(cli)[0]


def test_no_place_is_counted_twice_and_a_country_is_not_the_whole_of_its_neighbours(cli):
    Path("epidb.toml").write_text(CALM)
    cli("ingest", "jhu", jhu_folder())
    cli("ingest", "table", write_states(Ohio=[90] * 9, Iowa=[50] * 9, US=[140] * 9))
    text, details = fit(cli)
    assert "Of 2 regions," in details.partition("United States had 140 admissions")[2]
    assert "Of 4 regions," in text  # Hubei is within China


def test_much_older_data_stand_apart_from_the_title(cli):
    Path("epidb.toml").write_text(CALM)
    cli("ingest", "table", write_table(flu_admissions=[50] * 10))
    for name, start in (("rsv", "2023-12-30"), ("mumps", "2020-01-04")):
        table = write_table(f"{name}.csv", start, **{f"{name}_cases": [40] * 10})
        cli("ingest", "table", table, "--name", name, "--per-period")
    text, details = fit(cli)
    assert re.findall("#+ (.*)", text) == [
        "Briefing to 9 Mar 2024",
        "Influenza",
        "RSV, to 2 Mar 2024",
    ]
    assert "### Older data: Mumps, to 7 Mar 2020" in details
    assert "There is no intensity, as reports began only in January 2024." in text


def test_lateness_is_said_once_and_never_of_a_past_origin(cli):
    Path("epidb.toml").write_text(CALM)
    for name in ("labs", "wards"):
        table = write_table(flu_admissions=[50] * 20)
        cli("ingest", "table", table, "--name", name, "--late-after", 10)
    text, details = fit(cli)
    [warning] = re.findall("> (.*)", text)
    assert warning.startswith("Data from labs and wards are late: ")
    assert "end on 18 May 2024" in details

    text, details = fit(cli, "--origin", "2024-03-09")
    assert re.findall("> (.*)", text) == [
        "This is a look back: these are not operational forecasts."
    ]
    assert "May 2024" not in text + details

    cli("ingest", "table", write_table(flu_admissions=[50] * 22), "--name", "labs")
    cli("report", "--run", 1)
    assert "Newer data from labs have come in" in Path("report/briefing.md").read_text()


def test_a_hold_and_outages_stay_in_sight_and_their_particulars_fold_away(cli):
    Path("epidb.toml").write_text(CALM)
    ingest_at_night(export(30))
    ingest_at_night(scaled(export(31), 1000))
    with load_settings().open() as database, database.write() as connection:
        store_outages(connection, [], {"nhsn": "It timed out.", "nssp": "It timed out."})
    text, details = fit(cli)
    held, unread, _of_old_data = re.findall("> (.*)", text)
    assert held.startswith("New data from table look wrong, and are held for a decision.")
    assert "CDC hospital reports and CDC emergency visits could not be read" in unread
    assert "wards.csv" in details
    assert details.count("It timed out.") == 2


def test_a_new_outbreak_keeps_a_place_among_the_alerts_of_rules(cli):
    Path("epidb.toml").write_text(f"replay = 0\n{RULE}threshold = 100")
    places = ("Ohio", "Iowa", "Utah", "Maine", "Texas", "Idaho")
    cli("ingest", "table", write_states(**dict.fromkeys(places, [150] * 8)))
    measles = write_states("m.csv", "measles_cases", Ohio=[0, 0, 0, 2, 6, 18, 54, 160])
    cli("ingest", "table", measles, "--per-period")
    text, _ = fit(cli)
    assert text.count("flu admissions stood at 150") == 4
    assert re.search(r"Ohio: measles cases reached 160, .* This looks like a new outbreak", text)


def test_alarms_from_before_the_first_run_are_not_called_missed(cli):
    Path("epidb.toml").write_text("replay = 0")
    cli("ingest", "table", write_states(Iowa=steady(20, 45, 20)))
    text, details = fit(cli)
    assert "ended" not in text + details + cli("alerts").out
    page = Path("report/alerts.html").read_text()
    assert "1 alarm that ended before the first run" in page
    assert "never raised" not in page


def test_a_full_briefing_prints_on_one_sheet_and_says_what_it_leaves_out(cli, page):
    beds = '[[capacities]]\nsignal = "flu_admissions"\nbeds = 50\nstay = 5\n'
    Path("epidb.toml").write_text(f"replay = 0\n{beds}{RULE}threshold = 100")
    places = ("Ohio", "Iowa", "Utah", "Maine", "Texas", "Idaho")
    counts = {place: steady(90, 300, seed=seed)[-30:] for seed, place in enumerate(places)}
    counts["Nevada"] = [90] * 29 + [np.nan]
    for name in ("flu", "rsv", "covid", "measles", "mumps"):
        table = write_states(signal=f"{name}_admissions", **counts)
        cli("ingest", "table", table, "--late-after", 10)
    Path("events.csv").write_text("region,signal,start,end,kind\nOhio,,2019-03-01,,holiday\n")
    cli("ingest", "events", "events.csv")
    fit(cli)
    total = cli.value("SELECT count(*) FROM v_alerts")

    page.set_viewport_size({"width": 390, "height": 660})
    open_link(page)
    assert page.locator("#glance").bounding_box()["y"] < 660 / 2
    assert "could not be checked in Nevada" not in page.inner_text("#briefing")
    for link in page.locator("#downloads a").all():
        assert Path("report", link.get_attribute("href")).exists()

    page.emulate_media(media="print")
    printed = page.inner_text("main")
    assert f"5 of {total} alerts" in printed
    assert page.locator("#alerts li:visible").count() == 5
    assert page.locator(".card:visible").count() == 4
    for words in ("are late", "The report also covers", "Beds.", "a holiday in Ohio"):
        assert words in printed
    margin = dict.fromkeys(("top", "bottom", "left", "right"), "1cm")
    for paper in ("A4", "Letter"):
        assert len(re.findall(rb"/Type /Page\b", page.pdf(format=paper, margin=margin))) == 1


def monthly(values, upper=120.0, events=()):
    """To December 2024, with two months of forecast."""
    row = SituationRow(
        direction="steady",
        value=values[-1],
        last_date=date(2025, 2, 28),
        next_value=100,
        next_lower=90,
        next_upper=110,
        last_value=100,
        last_lower=80,
        last_upper=upper,
    )
    key = SeriesKey(1, "X", Signal("dengue_cases", Kind.COUNT, "Dengue cases"), "")
    origin = date(2024, 12, 31)
    return SeriesSummary(
        key, np.array(values, float), origin, Period.MONTH, 1, None, row, {}, events=events
    )


def test_a_monthly_chart_names_its_months_and_centres_an_event_on_its_own():
    holiday = Event(EventKind.HOLIDAY, date(2024, 12, 1), date(2024, 12, 31))
    chart = small_chart(monthly([100] * 36, events=[holiday]), np.empty(0))
    assert (chart.first_label, chart.last_label) == ("January 2023", "February 2025")
    left, right = map(float, re.match(r"M([\d.]+),\d+H([\d.]+)", chart.paths["event"]).groups())
    assert (left + right) / 2 == pytest.approx(chart.now, abs=0.1)
    assert chart.notes == ["Shaded: a holiday."]


def test_a_charts_forecast_starts_from_the_value_that_its_card_gives():
    def forecast_line(reports):
        series = monthly(reports)
        series = replace(series, row=series.row._replace(value=100, reported=reports[-1]))
        return small_chart(series, np.empty(0)).paths["forecast"]

    assert forecast_line([100] * 35 + [460]) == forecast_line([100] * 36)


def test_a_chart_marks_all_that_it_cuts_off():
    chart = small_chart(monthly([700] + [100] * 35, upper=900), np.empty(0), [5000])
    assert [cut.name for cut in chart.cuts] == ["band", "earlier", "own-limit"]
    assert chart.notes == [
        "▲ Off the top: the interval (900), the year before (700) and your limit (5,000)."
    ]
    assert small_chart(monthly([100] * 36), np.empty(0), [150]).cuts == []


def test_a_year_before_that_is_not_comparable_is_left_out_and_the_chart_says_so():
    chart = small_chart(monthly([2] * 30 + [100] * 6), np.empty(0))
    assert "earlier" not in chart.paths
    assert chart.notes == ["The year before is left out, as it may not be comparable."]


def test_a_place_that_is_forecast_to_fall_comes_last_and_is_not_said_to_rise():
    def likely_growing(code, newest, last):
        series = monthly([newest] * 36)
        row = series.row._replace(direction="likely growing", next_value=last, last_value=last)
        return replace(series, key=SeriesKey(newest, code, series.signal, ""), row=row)

    regions = [likely_growing("Falls", 70, 48), likely_growing("Rises", 30, 40)]
    named = look_first(regions[0].signal, regions, regions, [], Triage([], {}, [], [], None))
    assert [(region.key.region, cause) for region, cause in named] == [
        ("Rises", "likely growing"),
        ("Falls", "likely growing, but forecast to fall"),
    ]


def test_an_alarm_of_several_weeks_gives_the_newest_and_a_spent_rise_is_not_first(cli):
    Path("epidb.toml").write_text("replay = 0")
    counts = {"Utah": steady(20, 900, 700, 60), "Ohio": steady(200, seed=1)}
    cli("ingest", "table", write_states(**counts))
    text, _ = fit(cli)
    assert "would be expected. The newest week had 60, down 93% from its high." in text
    assert "Look first at Utah" not in text


def test_a_card_names_another_signal_that_has_another_trend_or_alarms(cli):
    Path("epidb.toml").write_text("replay = 0")
    level = steady(900)
    cli("ingest", "table", write_states(Ohio=level))
    for name, counts in (("visits", [*level[:-3], 1500, 2500, 4000]), ("cases", level)):
        table = write_states(f"{name}.csv", f"flu_{name}", Ohio=counts)
        cli("ingest", "table", table, "--name", name, "--per-period")
    text, _ = fit(cli)
    assert re.search(r"Another signal: flu visits \((likely )?growing, 1 alarm\)\.", text)
    assert contradictions() == []


def test_old_data_are_called_old_at_the_top_and_a_sum_is_of_all_the_regions(cli):
    Path("epidb.toml").write_text(CALM)
    cli("ingest", "table", write_states(Ohio=[90] * 9, Iowa=[50] * 9))
    text, _ = fit(cli)
    [warning] = re.findall("> (.*)", text)
    assert warning.endswith("before this run, so this briefing is not about the present.")
    assert "The 2 regions had 140 in all." in text
