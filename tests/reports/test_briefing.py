"""The briefing, the map and a region's page, in a real browser."""

import re
import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from axe_playwright_python.sync_playwright import Axe
from markdown_it import MarkdownIt

from tests.reports.browsing import follow, open_link
from tests.samples import winters, write_states, write_table

STATES = {
    "Ohio": winters(6, 22, [1] * 6 + [2]),
    "Texas": winters(6, 28, seed=1)[6:] * 3,
    "Utah": winters(size=6, floor=1),
    "Iowa": np.full(335, 300.0),
    "Maine": winters(seed=2),
}
RULE = '[[alerts]]\nname = "Surge"\nsignal = "flu_admissions"\nintensity = "very high"\n'
OHIO = "report/regions/table_US-OH.html#flu_admissions"
OVERLAPS = """() => {
    const boxes = [...document.querySelectorAll('svg text, #map b')]
        .filter((one) => one.textContent.trim() && one.checkVisibility())
        .map((one) => [one.textContent, one.getBoundingClientRect()]);
    const overlap = (a, b) =>
        Math.min(a.right - b.left, b.right - a.left, a.bottom - b.top, b.bottom - a.top) > 1;
    return boxes.flatMap(([one, a], i) =>
        boxes.slice(0, i).filter(([, b]) => overlap(a, b)).map(([other]) => [one, other]));
}"""


@pytest.fixture
def winter(cli, files_made_once):
    def fill():
        Path("epidb.toml").write_text(f"replay = 1\n{RULE}")
        cli("ingest", "table", write_states(**STATES))
        visits = {name: (values / 400).round(2) for name, values in STATES.items()}
        cli("ingest", "table", write_states("ed.csv", "flu_ed_percent", **visits), "--name", "ed")
        cli("fit", "--out", "report")

    files_made_once("winter", fill)


def traces(page, chart):
    return page.evaluate("chart => document.querySelector(chart).data", chart)


def test_an_alert_leads_the_briefing_and_the_map_leads_to_its_region(cli, page, winter):
    open_link(page)
    assert page.locator("#briefing > #standing + *").get_attribute("id") == "alerts"
    [row] = cli.records("SELECT * FROM v_situations WHERE region = 'US-OH' AND source = 'table'")
    told = f"flu admissions stood at {row['value']:,.0f} in the week to 28 Dec 2024"
    assert f"New Ohio: flu admissions stood at {row['value']:,.0f}, " in page.inner_text("#alerts")
    assert f"**New.** Ohio: {told}" in Path("report/briefing.md").read_text()
    assert "Look first at Ohio" in page.inner_text(".card")
    assert page.locator(".card").count() == page.locator(".card svg .forecast").count() == 1

    def classes():
        return dict(
            page.eval_on_selector_all(
                "#map a", "all => all.map(a => [a.dataset.region, a.dataset.class])"
            )
        )

    for measure, column in (("Trend", "direction"), ("Intensity", "intensity")):
        page.select_option("#measure", measure)
        assert classes() == dict(
            cli.rows(f"SELECT region, {column} FROM v_situations WHERE source = 'table'")
        )
    assert "Very high (1)" in " ".join(page.inner_text("#legend").split())
    page.select_option("#measure", "Rate")
    assert (classes()["US-ME"], classes()["US-UT"]) == ("very high", "very low")
    ohio, utah = (page.locator(f"[data-region={code}]") for code in ("US-OH", "US-UT"))
    assert utah.bounding_box()["x"] < ohio.bounding_box()["x"]
    utah.focus()
    assert "too few to tell" in page.inner_text("#tile")
    assert "(" not in page.locator("#regions tr", has_text="Utah").inner_text()  # no R(t)
    follow(ohio, key="Enter")
    page.wait_for_selector("#forecast .scatterlayer path")
    assert told in page.inner_text("main").replace("Flu admissions stood", "flu admissions stood")
    assert f"{row['last_value']:,.0f}" in page.locator(".facts:visible").inner_text()

    lines = {trace.get("name"): trace for trace in traces(page, "#forecast")}
    last_year = dict(zip(lines["A year before"]["x"], lines["A year before"]["y"], strict=True))
    assert last_year["2025-01-25"] == STATES["Ohio"][-1 + 4 - 52]
    assert lines[f"Very high > {row['very_high_above']:,.0f}"]["y"][0] == row["very_high_above"]
    assert (lines["95%"]["x"][0], lines["95%"]["y"][0]) == ("2024-12-28", row["value"])
    page.get_by_label("Earlier seasons").uncheck()
    page.get_by_label("Thresholds").press("Space")
    assert {trace.get("meta") for trace in traces(page, "#forecast")} == {None, "joint"}
    assert "peak is still to come" in page.inner_text("#peak")
    assert [trace["name"] for trace in traces(page, "#related .chart")][1].endswith("(ed)")
    assert {"ensemble", "suir", "baseline"} <= set(traces(page, "#rivals .chart")[0]["y"])
    assert page.locator(".papers:visible h3").count() == 7
    assert not page.locator("#fits table").is_visible()


@pytest.mark.slow
def test_every_page_is_accessible_and_no_labels_overlap(page, winter):
    for width in (1280, 375):
        page.set_viewport_size({"width": width, "height": 800})
        for link in (
            "report/index.html",
            OHIO,
            *(f"report/{name}.html" for name in ("alerts", "models", "run")),
        ):
            open_link(page, link)
            found = Axe().run(page, options={"preload": False})
            assert found.violations_count == 0, (link, found.generate_report())
            assert page.evaluate(OVERLAPS) == [], (link, width)
            assert page.evaluate("document.documentElement.scrollWidth") <= width
    assert not [p for p in Path("report/csv").iterdir() if re.fullmatch(r"[a-z]+-\d+", p.stem)]


@pytest.mark.slow
def test_the_fullest_briefing_prints_on_one_page(cli, page):
    Path("epidb.toml").write_text("replay = 1")
    for weeks in (1, 0):
        for name in ("flu", "rsv", "covid", "measles", "mumps", "dengue", "cholera", "malaria"):
            counts = {
                place: np.append(one[:-1], 9000)[: 335 - weeks] for place, one in STATES.items()
            }
            cli("ingest", "table", write_states(signal=f"{name}_admissions", **counts))
        cli("fit", "--model", "damped", "--model", "baseline", "--out", "report")
    open_link(page)
    assert (page.locator(".card").count(), page.locator("#alerts li").count()) == (8, 5)
    for paper in ("A4", "Letter"):
        margin = dict.fromkeys(("top", "bottom", "left", "right"), "1cm")
        assert len(re.findall(rb"/Type /Page\b", page.pdf(format=paper, margin=margin))) == 1


def test_incomplete_weeks_are_marked_and_strata_are_drawn_together(cli, page):
    days = pd.date_range("2024-01-06", periods=30, freq="7D")
    rows = [
        (days[n] + pd.Timedelta(days=4), day, "Alder", age, size * (0.4 if i == n else 1))
        for n in range(15, 30)
        for i, day in enumerate(days[: n + 1])
        for age, size in (("0-17", 500), ("65+", 1000))
    ]
    pd.DataFrame(rows, columns=["as_of", "date", "region", "age", "admissions"]).to_csv(
        "t.csv", index=False
    )
    cli("ingest", "table", "t.csv")
    cli("fit", "--model", "baseline", "--out", "report")
    open_link(page)
    assert page.locator("#atlas").is_hidden()
    assert "≈" in page.inner_text("#regions tbody")
    assert "Steady" in page.inner_text(".card h2")
    follow(page.locator("#regions tbody a").first)
    page.wait_for_selector("#strata .scatterlayer path", state="attached")
    lines = {trace.get("name"): trace for trace in traces(page, "#forecast")}
    assert lines["Reported so far"]["x"] == ["2024-07-27"] != lines["Reported"]["x"][-1:]
    assert lines["Nowcast"]["y"][-1] == pytest.approx(2.5 * lines["Reported so far"]["y"][0], 0.1)
    assert "Incomplete" in page.inner_text("#forecast")
    assert page.locator("#strata .keys button").all_inner_texts() == ["age 0-17", "age 65+"]


def test_the_page_says_where_the_forecast_and_the_trend_disagree(cli, page):
    cli("ingest", "table", write_states(Ohio=winters(6, 25)))
    cli("fit", "--model", "seasonal", "--out", "report")
    [(direction, higher)] = cli.rows("SELECT direction, chance_higher FROM v_situations")
    assert (direction, higher < 0.25) == ("growing", True)
    open_link(page)
    assert "The trend is growing" in page.inner_text(".card")
    assert "≠" in page.inner_text("#regions tbody")
    open_link(page, OHIO)
    assert "The trend is growing" in page.inner_text(".disagreement")


@pytest.mark.parametrize(
    "name",
    [
        "<img src=x onerror=alert(1)>",
        "[a](javascript:alert(1)) *b* _c_ `d`",
        "1. https://example.org www.example.org &lt; ![e](f) \\",
    ],
)
def test_names_stay_text_in_the_briefing_and_its_markdown(cli, page, name):
    title = name.replace("\\", "")
    Path("epidb.toml").write_text(
        f"[[alerts]]\nname = '{title}'\nsignal = 'flu_admissions'\nthreshold = 1"
    )
    cli("ingest", "table", write_table(region=name, flu_admissions=[50] * 20))
    cli("fit", "--model", "baseline", "--out", "report")
    page.on("dialog", lambda _: pytest.fail("a script ran"))
    open_link(page)
    assert page.inner_text("#alerts li a") == page.inner_text(".card p a") == name
    page.set_content(MarkdownIt().render(Path("report/briefing.md").read_text()))
    tags = page.eval_on_selector_all("body *", "all => all.map(one => one.localName)")
    assert set(tags) == {"h1", "h2", "h3", "blockquote", "ul", "li", "p", "em", "strong"}
    assert page.inner_text("li").startswith(f"{name}: ")
    assert f'above 1. That limit is from your rule "{title}".' in page.inner_text("h3 + ul li")


def test_a_run_from_before_situations_were_stored_still_has_its_report(cli, page):
    cli("ingest", "table", write_states(**STATES))
    cli("fit", "--model", "baseline")
    with closing(sqlite3.connect("epidb.sqlite")) as connection, connection:
        connection.executescript("DELETE FROM situations; DELETE FROM alerts")
    cli("report")
    open_link(page)
    assert "This run stored no trend" in page.inner_text(".card")
    table = pd.read_csv("report/csv/regions-table-flu-admissions.csv", index_col="region")
    assert table.loc["US-IA", ["last_week", "next_week"]].tolist() == [300, 300]
    open_link(page, OHIO)
    assert "forecast (95% interval" in page.inner_text("#summary")
