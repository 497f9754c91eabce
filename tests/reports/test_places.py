"""The first page's map and table, and the alerts' table, as a reader uses them."""

import re
from collections import Counter
from pathlib import Path

import pandas as pd
import pytest

from tests.reports.browsing import PHONE, controls, cut_numbers, follow, open_link
from tests.samples import wave, write_jhu, write_states

FLU = "report/index.html#signal=flu_admissions&source=table"
A4_TEXT_WIDTH = 718
"""In pixels, between margins of 1 cm."""
SMALL_TARGETS = """() =>
    [...document.querySelectorAll("button, select, summary, nav a, #map a, .csv")]
    .filter((target) => target.checkVisibility())
    .filter((target) => Math.min(target.offsetWidth, target.offsetHeight) < 24)
    .map((target) => target.outerHTML)"""


def names(page, table="#regions"):
    return page.locator(f"{table} tbody tr > td:first-child a").all_inner_texts()


def seen(page):
    tiles = page.eval_on_selector_all("#map a", "all => all.map((tile) => tile.dataset.class)")
    text = page.inner_text("#places")
    return controls(page), text, tiles, page.get_attribute("#download", "href")


def legend(page):
    keys = page.eval_on_selector_all(
        "#legend li", "all => all.map((key) => [key.firstChild.dataset.class, key.textContent])"
    )
    return +Counter({style: int(re.search(r"\((\d+)\)$", text)[1]) for style, text in keys})


@pytest.fixture
def many_places(cli, files_made_once):
    """Thirty-two districts with no positions, and three places that have aliases."""

    def fill():
        places = {f"Ward {number}": [1_000_000 + number] * 12 for number in range(1, 29)}
        places |= {name: [50] * 12 for name in ("Đắk Lắk", "St. Mary's", "Binh Dinh", "Dinh")}
        Path("epidb.toml").write_text("replay = 0")
        cli("ingest", "table", write_states(**places))
        cli("fit", "--model", "baseline", "--out", "report")

    files_made_once("many_places", fill)


def test_back_forward_reload_and_a_shared_link_give_the_same_view(page, two_diseases, served):
    open_link(page, server=served)
    first, steps = seen(page), page.evaluate("history.length")
    page.select_option("#view", "table/covid_admissions")
    page.select_option("#measure", "Rate")
    page.get_by_role("button", name="Per 100,000").click()
    page.get_by_label("Search").press_sequentially("new y")
    assert page.evaluate("history.length") == steps + 4
    chosen, view = seen(page), page.url.partition("#")[2]
    assert chosen[3] == "csv/regions-table-covid-admissions.csv"
    follow(page.locator("#regions").get_by_role("link", name="New York"))
    assert "/regions/" in page.url
    assert "COVID-19" in page.locator("#signal option:checked").inner_text()
    for move in (page.go_back, page.reload):
        move()
        assert seen(page) == chosen
    page.evaluate("history.go(-4)")
    page.wait_for_url("**/index.html")
    assert seen(page) == first
    page.go_forward()
    assert controls(page) == {"view": "table/covid_admissions", "measure": "trend", "search": ""}
    open_link(page, f"report/index.html#{view}")
    assert seen(page) == chosen
    open_link(page, "report/index.html#signal=gone&measure=%E0&area=0&sort=constructor&all=2")
    assert seen(page) == first


def test_the_line_the_legend_the_map_and_the_count_agree(cli, page, two_diseases):
    open_link(page, FLU)
    assert page.inner_text("#count") == "Showing 8 of 8 regions, and 1 total."
    where = "signal = 'flu_admissions' AND region <> 'US'"
    for measure, column in (("Trend", "direction"), ("Intensity", "intensity"), ("Rate", None)):
        page.select_option("#measure", measure)
        line = page.inner_text("#summary")
        assert line.startswith("In the week to 28 Dec 2024, of 8 regions, ")
        assert legend(page) == Counter(seen(page)[2])
        if column:
            query = f"SELECT {column}, count(*) FROM v_situations WHERE {where} GROUP BY 1"
            assert legend(page) == dict(cli.rows(query))
            assert sorted(map(int, re.findall(r"\d+", line)[3:])) == sorted(legend(page).values())
    assert "is highest in Maine" in line


def test_search_knows_aliases_and_puts_the_best_match_first(page, two_diseases):
    open_link(page, FLU)
    for text, expected in {
        "U.S.A.": ["United States"],
        "washington, d.c.": ["District of Columbia"],
        "Washington": ["Washington", "District of Columbia"],
        "IN": ["Indiana", "Illinois", "Virginia", "Washington", "Maine"],
        "us-ny": ["New York"],
        "york": ["New York"],
        "Atlantis": [],
    }.items():
        page.fill("#search", text)
        assert names(page) == expected, text
    assert page.inner_text("#count") == "No region matches."


def test_the_keyboard_keeps_its_place_and_reaches_the_reasons(page, many_places):
    def focused():
        return page.evaluate("document.activeElement.textContent")

    open_link(page)
    assert "of 32 regions" in page.inner_text("#summary")
    assert "positions" in page.inner_text("#unmapped")
    page.get_by_role("button", name="Region").press("Enter")
    page.keyboard.press("Enter")
    assert (focused(), names(page)[:2]) == ("Region", ["Ward 28", "Ward 27"])
    page.get_by_role("button", name="Show all").press("Enter")
    assert focused() == names(page)[25]
    page.keyboard.press("Tab")
    page.keyboard.press("Space")
    assert "its population is not known" in page.inner_text("#regions .details")
    page.reload()
    assert page.inner_text("#count") == "Showing 32 of 32 regions."
    for text, expected in (("dak lak", ["Đắk Lắk"]), ("st marys", ["St. Mary's"])):
        page.fill("#search", text)
        assert names(page) == expected
    page.fill("#search", "dinh")
    assert names(page) == ["Dinh", "Binh Dinh"]


def test_a_phone_sorts_by_rate_and_no_number_is_cut(page, two_diseases):
    page.set_viewport_size(PHONE)
    open_link(page, FLU)
    page.get_by_role("button", name="Per 100,000").click()
    table = pd.read_csv("report/csv/regions-table-flu-admissions.csv", index_col="name")
    assert names(page) == table["per_100k"].sort_values(ascending=False).index.tolist()
    assert f"{table['per_100k']['Maine']:.0f}" in page.inner_text("#regions tbody tr")
    page.get_by_label("Details of Maine").click()
    assert f"{table['q975']['Maine']:,}" in page.inner_text("#regions .details")
    page.select_option("#sort", "next")
    assert f"{table['next_week'].max():,}" in page.inner_text("#regions tbody tr")
    for link in (None, "report/alerts.html", "report/models.html#signal=flu_admissions"):
        if link:
            open_link(page, link)
        assert cut_numbers(page) == [], link
        assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"], link
        assert page.evaluate(SMALL_TARGETS) == [], link


def test_the_alerts_table_keeps_its_view_and_prints_what_it_shows(page, two_diseases):
    open_link(page, "report/alerts.html")
    every_place = names(page, "#triage")
    page.locator("#triage").get_by_role("button", name="Observed").press("Enter")
    page.keyboard.press("Enter")
    page.get_by_label("Search").fill("washington dc")
    assert set(names(page, "#triage")) == {"District of Columbia"}
    chosen = controls(page), page.inner_text("main")
    follow(page.locator("nav").get_by_role("link", name="Run"))
    assert page.url.endswith("/run.html")
    for move in (page.go_back, page.reload):
        move()
        assert (controls(page), page.inner_text("main")) == chosen
    page.emulate_media(media="print")
    assert f" of {len(every_place)}." in page.inner_text("#triage-count")
    page.evaluate("history.go(-3)")
    page.wait_for_url("**/alerts.html")
    assert names(page, "#triage") == every_place


def test_a_page_is_printed_unfolded_and_within_the_paper(page, two_diseases):
    for link in ("report/models.html", "report/run.html"):
        open_link(page, link)
        folded = page.locator("details:not([open])").count()
        page.evaluate(
            """() => addEventListener("beforeprint", () => (window.printed = {
                folded: document.querySelectorAll("details:not([open], .unprinted)").length,
                widths: [...document.querySelectorAll("table")].map((table) => table.offsetWidth),
            }))"""
        )
        page.pdf(format="A4", page_ranges="1")
        printed = page.evaluate("printed")
        assert printed["folded"] == 0
        assert 0 < max(printed["widths"]) < A4_TEXT_WIDTH
        assert page.locator("details:not([open])").count() == folded


def test_a_map_of_some_regions_says_so_and_its_area_is_in_the_address(cli, page):
    Path("epidb.toml").write_text("replay = 0")
    places = ["Italy", "France", "Spain", "Peru", "Chile"]
    places += [f"China/{name}" for name in ("Hubei", "Hunan", "Anhui", "Gansu")]
    cli("ingest", "jhu", write_jhu("jhu", {name: wave(40) for name in places}))
    cli("fit", "--model", "baseline", "--out", "report")
    open_link(page)
    assert "of 6 regions" in page.inner_text("#summary")
    assert page.inner_text("#count") == "Showing 10 of 10 (6 regions and 4 within them)."
    page.select_option("#area", "China")
    page.reload()
    assert "area=CN" in page.url
    assert "of the 4 regions on the map of China" in page.inner_text("#summary")
    assert page.locator("#map a").count() == legend(page).total() == 4
    assert page.inner_text("#unmapped") == "The other areas' maps have another 6 regions."


def test_a_row_gives_the_chance_that_its_page_does_and_a_copied_link_opens_at_the_map(
    page, two_diseases
):
    open_link(page)
    page.select_option("#view", "table/covid_admissions")
    assert page.locator("#marks").bounding_box()["y"] < page.locator("#regions").bounding_box()["y"]
    open_link(page, f"report/index.html#{page.url.partition('#')[2]}")
    assert page.evaluate("document.activeElement.id") == "places"
    row = page.locator("#regions tr", has_text="New York")
    chance = row.locator(".chance").inner_text().strip()
    assert chance.endswith("% chance of decline")
    follow(row.get_by_role("link"))
    assert "/regions/" in page.url
    assert f"The chance of decline is {chance.partition(' chance')[0]}" in page.content()
