import re
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tests.reports.browsing import cut_numbers, follow, open_link
from tests.samples import jhu_folder, wave, write_table

MODELS = [
    word for name in ("baseline", "damped", "suir", "rt", "fatality") for word in ("--model", name)
]
ODD_NAMES = ["<script>alert(1)</script>", "../x", "=SUM(A1)", "武汉", "CON", "a_b"]


def names(page):
    return page.locator("#regions tbody a").all_inner_texts()


@pytest.fixture
def reported(cli, files_made_once):
    def fill():
        cli("ingest", "jhu", jhu_folder())
        cli("backtest", "--start", "2020-03-26", "--end", "2020-04-09", "--every", 7, *MODELS)
        cli("report")

    files_made_once("reported", fill)


def test_the_overview_searches_sorts_switches_and_downloads(page, reported):
    open_link(page)
    assert "hindsight" in page.inner_text("main")
    assert names(page)[2:] == ["Italy", "South Korea", "Namibia"]  # by last week's cases
    page.get_by_role("button", name="Region").press("Enter")
    assert names(page) == ["China", "Hubei", "Italy", "Namibia", "South Korea"]
    page.get_by_label("Search").fill("kor")
    assert names(page) == ["South Korea"]
    assert "Declining" in page.inner_text("#regions tbody")
    page.get_by_label("Show").select_option("jhu/deaths")
    table = pd.read_csv(Path("report", page.get_attribute("#download", "href")), index_col="region")
    assert f"{table['last_week']['KR']:,}" in page.inner_text("#regions tbody")
    assert "Largest changes since run 2" in page.inner_text("main")


def test_a_region_page_switches_model_and_origin_and_downloads(cli, page, reported):
    def stored(model, origin):
        where = (
            f"region = 'IT' AND signal = 'cases' AND horizon = 7 AND model = '{model}' AND origin "
            f"= '{origin}'"
        )
        return cli.rows(f"SELECT predicted, observed FROM v_errors WHERE {where}")[0]

    open_link(page)
    follow(page.locator("#regions").get_by_role("link", name="Italy"))
    page.wait_for_selector("#forecast .scatterlayer path")
    page.get_by_label("Signal").select_option("Total cases")
    assert f"{stored('damped', '2020-04-09')[0]:,} forecast" in page.inner_text("#summary")
    page.locator("#model").select_option("suir")
    page.get_by_label("Earlier origin").click()
    predicted, observed = stored("suir", "2020-04-02")
    assert f"{predicted:,} forecast" in page.inner_text("#summary")
    assert f"{observed:,} reported" in page.inner_text("#summary")
    for section in ("rt", "fatality", "hidden", "history"):
        assert page.locator(f"#{section} .scatterlayer path").count()
    page.get_by_text("The forecast in numbers").click()
    with page.expect_download() as download:
        page.get_by_label("Download forecast as CSV").click()
    assert pd.read_csv(download.value.path()).loc[6, ["Forecast", "Reported"]].tolist() == [
        predicted,
        observed,
    ]
    open_link(page, "report/regions/jhu_NA.html")
    page.click("#fits summary")
    assert "only 2 new cases" in page.inner_text("main")


def test_every_kind_of_page_fits_a_phone_and_links_to_real_files(cli, page, reported):
    cli("scenario", "--region", "IT", "--change", "isolation=0.5,1", "--change", "diagnosis=0.5,1")
    cli("report", "--compare", 1, 3)
    page.set_viewport_size({"width": 375, "height": 700})
    pages = [
        *Path("report").glob("*.html"),
        Path("report/regions/jhu_IT.html"),
        Path("report/studies/1.html"),
    ]
    assert len(pages) == 8
    for path in pages:
        open_link(page, str(path))
        assert page.evaluate("document.documentElement.scrollWidth") <= 375, path
        labelled = page.locator(".stacked td:visible:not(:has(*))").all_text_contents()
        assert all(text.strip() for text in labelled), path
        assert page.locator(".chart").count() == page.locator(".chart.js-plotly-plot").count(), path
        for link in page.eval_on_selector_all("a", "all => all.map(a => a.getAttribute('href'))"):
            assert (path.parent / link.partition("#")[0]).exists(), (path, link)
        assert cut_numbers(page) == [], path


def test_odd_names_stay_text_in_pages_file_names_and_csv(cli, page):
    days = pd.date_range("2024-01-01", periods=40, name="date")
    pd.DataFrame({name: wave(40, seed=i) for i, name in enumerate(ODD_NAMES)}, days).to_csv("t.csv")
    cli("ingest", "table", "t.csv", "--signal", "cases")
    cli("fit", "--model", "baseline", "--out", "site/report")
    page.on("dialog", lambda _: pytest.fail("a script ran"))
    for name in ODD_NAMES:
        open_link(page, "site/report/index.html")
        follow(page.locator("#regions").get_by_role("link", name=name, exact=True))
        assert page.inner_text("h1") == name
    assert [path.name for path in Path("site").iterdir()] == ["report"]
    assert len(list(Path("site/report/regions").iterdir())) == len(ODD_NAMES)
    assert "'=SUM(A1)" in set(pd.read_csv("site/report/csv/fits.csv")["region"])


def test_csv_files_hold_what_the_views_do(cli, url):
    cli("ingest", "jhu", jhu_folder())
    cli("fit", "--origin", "2020-04-09", "--region", "IT", *MODELS, "--out", "site")
    for name in ("forecasts", "errors", "parameters", "fits"):
        assert (
            len(pd.read_csv(f"site/csv/{name}.csv"))
            == cli.value(f"SELECT count(*) FROM v_{name}")
            > 0
        )


def test_a_past_run_is_rebuilt_from_its_own_data_and_can_be_compared_and_repeated(cli, url):
    cli("ingest", "jhu", jhu_folder("a", days=40))
    cli("fit", *MODELS, "--region", "Italy", "--set", "suir.window=20", "--out", "then")
    cli(
        "ingest",
        "jhu",
        jhu_folder("b", days=40, change=lambda values: np.append(values[:-1], values[-1] + 500)),
    )
    cli("fit", *MODELS, "--region", "Italy", "--out", "now")
    cli("report", "--run", 1, "--out", "again")
    [table] = [path.relative_to("then") for path in Path("then/csv").glob("regions*cases*")]
    assert (
        Path("then", table).read_text()
        == Path("again", table).read_text()
        != Path("now", table).read_text()
    )
    assert "Latest revisions" in Path("now/regions/jhu_IT.html").read_text()

    compared = cli("report", "--compare", 1, 2).out
    for text in ("jhu: 3 values revised", "suir.window: 20 → 15", "the same", "Italy"):
        assert text in compared
    cli(*shlex.split(cli.value("SELECT command FROM v_runs WHERE run_id = 2"))[1:])
    assert "different" not in cli("report", "--compare", 2, 3).out.partition("Largest")[0]


def test_a_count_beside_a_share_is_shown_without_decimals(cli, page):
    counts = np.arange(1000, 4000, 100)
    cli("ingest", "table", write_table(flu_admissions=counts, flu_percent=counts / 8000))
    for origin in ("2024-06-01", "2024-06-08"):
        cli("fit", "--origin", origin, "--model", "baseline")
    cli("report", "--compare", 1, 2)
    for link in ("report/index.html", "report/compare.html"):
        open_link(page, link)
        table = page.locator("table", has_text=re.compile("forecast then", re.IGNORECASE))
        assert table.locator("td:nth-child(5)").all_inner_texts() == ["3,200", "0.4"]


def test_pages_say_what_to_do_next_and_replace_only_their_own_files(cli):
    cli("report")
    assert "epidb ingest" in Path("report/index.html").read_text()
    cli("ingest", "jhu", jhu_folder())
    cli("fit", "--model", "baseline", "--out", "report")
    assert "epidb backtest" in Path("report/models.html").read_text()
    Path("report/regions/notes.txt").write_text("mine")
    cli("fit", "--model", "baseline", "--region", "IT", "--out", "report")
    assert sorted(p.name for p in Path("report/regions").iterdir()) == ["jhu_IT.html", "notes.txt"]
    Path("index.html").write_text("mine")
    assert "not written by epidb" in cli.error("report", "--out", ".")
    assert Path("index.html").read_text() == "mine"
