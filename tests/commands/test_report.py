from pathlib import Path

import pandas as pd

from tests.samples import jhu_folder


def test_a_region_page_draws_its_forecasts(cli, page):
    cli("ingest", "jhu", jhu_folder())
    cli("fit", "--origin", "2020-04-09")
    cli("report")
    page.goto(Path("report/index.html").absolute().as_uri())
    page.get_by_role("link", name="Italy").first.click()
    page.wait_for_selector(".chart .scatterlayer path")
    assert {"suir", "reported"} <= set(page.locator(".legendtext").all_text_contents())
    assert "hindsight" in page.inner_text("main")


def test_csv_files_hold_what_the_views_do(cli, url):
    cli("ingest", "jhu", jhu_folder())
    cli("fit", "--origin", "2020-04-09", "--region", "IT")
    cli("report", "--out", "site")
    for name in ("forecasts", "errors", "parameters", "fits"):
        assert (
            len(pd.read_csv(f"site/csv/{name}.csv"))
            == cli.value(f"SELECT count(*) FROM v_{name}")
            > 0
        )


def test_a_report_replaces_only_its_own_files(cli):
    cli("ingest", "jhu", jhu_folder())
    cli("report")
    assert "epidb fit" in Path("report/index.html").read_text()
    cli("fit", "--model", "baseline")
    cli("report")
    Path("report/regions/notes.txt").write_text("mine")
    cli("fit", "--model", "baseline", "--region", "IT")
    cli("report")
    assert sorted(p.name for p in Path("report/regions").iterdir()) == ["jhu_IT.html", "notes.txt"]
    Path("index.html").write_text("mine")
    assert "not written by epidb" in cli.error("report", "--out", ".")
    assert Path("index.html").read_text() == "mine"
