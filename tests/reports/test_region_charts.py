"""The charts of a region's page and of a study, in a real browser."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from epidb_reports.pages.studies import build_studies
from epidb_reports.sections import Chart, Section, Study
from tests.reports.browsing import PHONE, controls, open_link
from tests.samples import winters, write_states, write_table

OHIO = "report/regions/table_US-OH.html"
IOWA = "report/regions/table_US-IA.html"
MODELS = ("--model", "baseline", "--model", "seasonal")
RULES = """
replay = 0
[[alerts]]
signal = "flu_admissions"
threshold = "10/100k"
[[alerts]]
name = "Disaster"
signal = "flu_admissions"
threshold = 90000
regions = ["Ohio"]
"""
FLU = winters(4, 22, sizes=[1, 1, 1, 12, 1])
"""It ends on 31 Dec 2022, and the winter before was exceptional."""


@pytest.fixture
def weekly(cli, files_made_once):
    def fill():
        Path("epidb.toml").write_text(RULES)
        cli("ingest", "table", write_states(Ohio=FLU, Iowa=FLU))
        new_disease = np.append(np.ones(len(FLU) - 12), 30 * np.arange(1, 13))
        cli("ingest", "table", write_states("rsv.csv", "rsv_admissions", Ohio=new_disease))
        cli("backtest", "--start", "2022-12-17", "--end", "2022-12-17", *MODELS)
        cli("fit", *MODELS, "--out", "report")

    files_made_once("weekly_charts", fill)


def traces(page, chart="#forecast"):
    drawn = page.eval_on_selector(chart, "chart => chart.data")
    return {trace.get("name"): trace for trace in drawn}


def layout(page, chart="#forecast"):
    return page.eval_on_selector(chart, "chart => chart.layout")


def now_line(page, chart="#forecast"):
    [line] = [shape for shape in layout(page, chart)["shapes"] if shape.get("name") == "now"]
    return line["x0"]


def reading(page, position):
    """What a pointer shows at this place on the main chart."""
    readings = traces(page)["Readings"]
    return re.sub("<[^>]+>", "", readings["text"][readings["x"].index(position)])


def table(page, name="#periods"):
    rows = page.locator(f"{name} tbody tr").all()
    return [row.locator("td").all_text_contents() for row in rows]


def all_that_is_shown(page):
    charts = page.eval_on_selector_all(".chart:visible", "all => all.map((chart) => chart.data)")
    words = page.locator("main :is(p, li, dd):visible").all_inner_texts()
    return controls(page), words, table(page), charts


def only_region_page():
    [path] = Path("report/regions").iterdir()
    return str(path)


def test_back_reload_and_a_shared_link_show_the_same(page, weekly):
    open_link(page, f"{OHIO}#rsv_admissions")  # as a release wrote its links
    assert page.inner_text("#summary").startswith("RSV admissions")
    page.select_option("#signal", "Flu admissions")
    headline = all_that_is_shown(page)
    assert page.locator("#departure").is_hidden()

    page.select_option("#model", "baseline")
    page.get_by_label("Earlier origin").press("Enter")
    assert page.evaluate("document.activeElement.id") == "earlier"  # though it has no more to give
    page.get_by_label("Earlier seasons").press("Space")
    page.select_option("#range", "All")
    chosen, address = all_that_is_shown(page), page.url
    departure = page.inner_text("#departure")
    assert "show “No change (baseline)” from 17 Dec 2022" in departure
    assert "goes by “Seasonal pattern” from 31 Dec 2022" in departure
    assert now_line(page) == "2022-12-31"

    page.reload()
    assert all_that_is_shown(page) == chosen
    page.get_by_role("button", name="Show the headline forecast").press("Enter")
    assert page.locator("#departure").is_hidden()
    page.go_back()
    assert all_that_is_shown(page) == chosen
    for _ in range(4):
        page.go_back()
    assert all_that_is_shown(page) == headline
    open_link(page, f"{OHIO}#{address.partition('#')[2]}")
    assert all_that_is_shown(page) == chosen
    page.evaluate("location.hash = 'signal=flu_admissions&model=gone&origin=1999&total=yes&x=%'")
    page.wait_for_selector("#departure", state="hidden")
    assert all_that_is_shown(page) == headline


def test_a_place_with_no_headline_forecast_offers_none(cli, page):
    stopped = np.append(FLU[:-6], np.full(6, np.nan))
    cli("ingest", "table", write_states(Ohio=stopped, Iowa=FLU))
    cli("backtest", "--start", "2022-11-12", "--end", "2022-11-12", *MODELS)
    cli("fit", *MODELS, "--out", "report")
    open_link(page, OHIO)
    assert "There is no headline forecast now" in page.inner_text("#departure")
    assert page.get_by_role("button", name="Show the headline forecast").count() == 0


def test_the_sentence_table_hover_and_panel_agree_and_the_keyboard_reads_them(cli, page, weekly):
    open_link(page, f"{OHIO}#flu_admissions")
    [stored] = cli.rows(
        "SELECT value, q025, q975 FROM v_forecasts WHERE run_id = 2 AND model = 'seasonal' "
        "AND region = 'US-OH' AND signal = 'flu_admissions' AND horizon = 4"
    )
    value, lower, upper = (f"{cell:,.0f}" for cell in stored)
    interval = f"{lower} to {upper}"
    assert f"28 Jan 2023: {value} forecast (95% interval {interval})" in page.inner_text("#summary")
    panel = page.locator(".facts:visible").inner_text()
    assert value in panel
    assert interval in panel
    last_row = table(page)[-1]
    assert [last_row[i] for i in (0, 1, 2, 5)] == ["Week to 28 Jan 2023", value, lower, upper]
    assert f"{interval} in the week to 28 Jan 2023" in page.get_attribute("#forecast", "aria-label")

    page.locator("#forecast").press("End")
    for shown in (page.inner_text("#spoken"), page.text_content("#forecast .hoverlayer")):
        assert "Week to 28 Jan 2023" in shown
        assert f"Forecast: {value}" in shown
        assert f"95% interval: {interval}" in shown
    assert "Forecast" not in reading(page, "2022-12-31")


def test_what_is_cut_off_is_marked_and_every_limit_is_given(page, weekly):
    open_link(page, f"{OHIO}#flu_admissions")
    section = page.locator("#reports-and-forecast")
    highest = FLU[-52 - 40 : -52 + 4].max()
    top = layout(page)["yaxis"]["range"][1]
    assert top < highest
    assert traces(page)["Cut off"]["y"] == [top]
    notes = section.locator(".chart-notes").inner_text()
    assert f"A year before: up to {highest:,.0f} in the week to" in notes
    assert "Your alert limit “Disaster”: 90,000" in notes
    [rate_limit] = [trace for name, trace in traces(page).items() if "10 per 100,000" in name]
    assert 1150 < rate_limit["y"][0] < 1200 < top  # Ohio has nearly 12 million people
    assert f"(10 per 100,000): {rate_limit['y'][0]:,}" in section.locator(".keys").inner_text()
    page.get_by_label("Full height").check()
    assert layout(page)["yaxis"]["range"][1] > 90_000
    assert "Cut off" not in traces(page)

    page.select_option("#signal", "RSV admissions")
    assert "limit (10" not in section.inner_text()
    assert re.search(r"A year before \(.*comparable\)", section.locator(".keys").inner_text())
    iowa = Path(IOWA).read_text()
    assert ("10 per 100,000" in iowa, "Disaster" in iowa) == (True, False)


def test_a_phone_scrolls_past_the_chart_and_paper_has_it_whole(page, weekly):
    page.set_viewport_size(PHONE)
    open_link(page, f"{OHIO}#flu_admissions")
    assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]
    page.eval_on_selector("#forecast", "chart => chart.scrollIntoView()")
    before = page.evaluate("scrollY")
    device = page.context.new_cdp_session(page)
    device.send("Emulation.setTouchEmulationEnabled", {"enabled": True})
    for kind, y in [("Start", 220), ("Move", 180), ("Move", 120), ("Move", 60)]:
        touch = {"type": f"touch{kind}", "touchPoints": [{"x": 160, "y": y}]}
        device.send("Input.dispatchTouchEvent", touch)
    device.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})
    page.wait_for_function("before => scrollY > before + 50", arg=before)

    width_on_screen = layout(page)["width"]
    page.set_viewport_size({"width": 600, "height": 970})  # a sheet with wide margins
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    page.emulate_media(media="print")
    assert layout(page)["width"] > 2 * width_on_screen
    drawing = page.eval_on_selector(
        "#forecast .main-svg",
        "svg => ({ right: svg.getBoundingClientRect().right, "
        "bottom: svg.getBoundingClientRect().bottom + scrollY, width: svg.clientWidth })",
    )
    assert 500 < drawing["width"] <= drawing["right"] <= 600
    assert drawing["bottom"] < 970
    assert page.locator("#model").is_hidden()
    assert page.locator("#periods table").is_visible()


def test_a_month_stands_over_its_own_label(cli, page):
    counts = [50, 60, 90, 200, 120, 70, 60]
    cli("ingest", "table", write_table(start="2024-01-31", freq="ME", dengue_cases=counts))
    Path("events.csv").write_text("region,signal,start,end,kind\n,,2024-04-01,2024-04-30,note\n")
    cli("ingest", "events", "events.csv")
    Path("epidb.toml").write_text("replay = 0")
    cli("fit", "--model", "baseline", "--out", "report")
    open_link(page, only_region_page())

    label = page.locator("#forecast .xtick", has_text="Apr 2024").bounding_box()
    middle = label["x"] + label["width"] / 2
    april = traces(page)["Reported"]["x"][3]
    drawn_at = page.eval_on_selector(
        "#forecast",
        "(chart, day) => chart.getBoundingClientRect().x + chart._fullLayout.xaxis._offset "
        "+ chart._fullLayout.xaxis.d2p(day)",
        april,
    )
    assert drawn_at == pytest.approx(middle, abs=5)
    page.locator("#forecast").scroll_into_view_if_needed()
    page.mouse.move(middle, page.locator("#forecast").bounding_box()["y"] + 200)
    page.wait_for_selector("#forecast .hovertext")
    assert "April 2024" in page.text_content("#forecast .hoverlayer")
    assert "Reported: 200" in page.text_content("#forecast .hoverlayer")
    [band] = [shape for shape in layout(page)["shapes"] if shape["type"] == "rect"]
    assert (band["x0"][:10], band["x1"][:10]) == ("2024-04-01", "2024-05-01")
    assert "Now, July 2024" in page.text_content("#forecast")
    assert [row[0] for row in table(page)] == ["August 2024", "September 2024", "October 2024"]
    page.click("#numbers summary")
    with page.expect_download() as download:
        page.get_by_label("Download forecast as CSV").click()
    first = pd.read_csv(download.value.path()).iloc[0]
    assert first[["Date", "model", "measure"]].tolist() == ["2024-08-31", "baseline", "per month"]


def test_daily_totals_are_told_in_weeks_and_drawn_by_the_day(cli, page):
    totals = np.random.default_rng(0).poisson(1000, 70).cumsum()
    cli("ingest", "table", write_table(freq="D", cum_cases=totals))
    Path("epidb.toml").write_text("replay = 0\n[[alerts]]\nsignal = 'cases'\nthreshold = 8400")
    cli("fit", "--model", "baseline", "--out", "report")
    open_link(page, only_region_page())

    [(newest, *last)] = cli.rows("SELECT value, last_value, last_lower, last_upper FROM situations")
    value, lower, upper = (f"{cell:,.0f}" for cell in last)
    told = f"week to 12 Apr 2024: {value} forecast (95% interval {lower} to {upper})"
    assert told in page.inner_text("#summary")
    assert f"{lower} to {upper}" in page.inner_text(".facts")
    assert table(page, "#weeks")[-1][:4] == ["Week to 12 Apr 2024", value, lower, upper]
    assert f"{newest:,.0f} a week ({newest / 7:,.0f} a day)" in reading(page, "2024-03-15")
    assert traces(page)["Your alert limit: 8,400 a week (1,200 a day)"]["y"] == [1200, 1200]

    page.select_option("#signal", "Total cases")
    assert page.url.endswith("#signal=cases&total=yes")
    assert "This is the running total" in page.inner_text("#departure")
    assert traces(page)["Reported"]["y"][-1] == totals[-1]
    assert not [name for name in traces(page) if "limit" in name]


def test_a_weeks_limit_that_is_cut_off_a_chart_of_days_is_given_as_the_panel_gives_it(cli, page):
    days = np.repeat([4, 9, 26, 56, 60, 44, 17], 7)
    cli("ingest", "table", write_table(freq="D", new_cases=days), "--per-period")
    cli("fit", "--model", "baseline")
    cli("report")
    open_link(page, only_region_page())
    limit = cli.value("SELECT upper FROM v_expected ORDER BY date DESC LIMIT 1")
    assert f"An alarm needs more than {limit:,.0f}." in page.inner_text(".facts")
    notes = page.inner_text("#reports-and-forecast .chart-notes")
    assert f"Alarm limit: up to {limit:,.0f} a week ({limit / 7:,.0f} a day)" in notes


def test_a_studys_chart_shows_now_and_its_legend_hides_a_line(page):
    months = ["2024-08-31", "2024-09-30", "2024-10-31"]
    lines = pd.DataFrame(
        {"scenario": ["unchanged"] * 3 + ["<b>masks"] * 3, "date": months * 2, "cases": range(6)}
    )
    chart = Chart("line", "date", "cases", "scenario", origin="2024-07-31")
    build_studies(
        {"a": Study("scenario", "A", [Section("Cases", lines, chart=chart)])}, Path("site")
    )
    open_link(page, "site/a.html")
    assert now_line(page, ".chart") == "2024-07-16"
    assert "<b>masks: 3 in August 2024, then 5 in October 2024" in page.get_attribute(
        ".chart", "aria-label"
    )
    page.get_by_role("button", name="unchanged").press("Enter")
    assert set(traces(page, ".chart")) == {"&lt;b>masks", "Readings"}
    page.keyboard.press("Enter")
    assert "unchanged" in traces(page, ".chart")
