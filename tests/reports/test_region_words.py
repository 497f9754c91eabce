"""What a region's page says, from a stored run."""

import html
import re
from pathlib import Path

import pandas as pd

from epidb_reports.pages.studies import build_studies
from epidb_reports.sections import Section, Study
from tests.holds import export, ingest_at_night, scaled
from tests.samples import winters, write_states


def page_text(pattern):
    [page] = Path("report/regions").glob(pattern)
    without_scripts = re.sub(r"<script.*?</script>", "", page.read_text(), flags=re.DOTALL)
    return html.unescape(re.sub(r"<[^>]+>", "", without_scripts))


def test_pages_link_to_the_places_other_sources_its_parent_and_its_parts(cli):
    counts = winters(0, 30)
    cli("ingest", "table", write_states(Ohio=counts, United_States=counts * 20))
    cli("ingest", "table", write_states("ed.csv", "flu_percent", Ohio=counts / 200), "--name", "ed")
    cli("fit", "--model", "baseline", "--out", "report")
    links = {
        name: set(
            re.findall(r'"\.\./regions/(.*?)"', Path(f"report/regions/{name}.html").read_text())
        )
        for name in ("table_US-OH", "ed_US-OH", "table_US")
    }
    assert links == {
        "table_US-OH": {"ed_US-OH.html#flu_percent", "table_US.html#flu_admissions"},
        "ed_US-OH": {"table_US-OH.html#flu_admissions", "table_US.html#flu_admissions"},
        "table_US": {"table_US-OH.html#flu_admissions"},
    }


def test_an_event_is_named_as_a_cause_and_a_group_says_whose_it_is(cli, monkeypatch):
    monkeypatch.setenv("EPIDB_MODELS", "baseline")
    Path("epidb.toml").write_text('[groups]\nMidwest = ["Ohio", "Iowa"]\n')
    cli("ingest", "table", write_states(Ohio=[100] * 19 + [900], Iowa=[50, 55] * 10))
    cli("fit")
    Path("events.csv").write_text(
        "region,signal,start,end,kind\nOhio,,2018-12-09,2018-12-15,ignore\n"
    )
    cli("ingest", "events", "events.csv")
    cli("fit", "--out", "report")
    cause = "all because of the faulty reports marked for 9 Dec 2018 to 15 Dec 2018."
    assert cause in page_text("*US-OH.html")
    group = page_text("*MIDWEST.html")
    assert "9 Dec 2018 to 15 Dec 2018, ignore in Ohio" in group
    assert not re.search(r"US-OH|\d{4}-\d\d-\d\d|flu_admissions", group.partition("Fits")[0])


def test_a_held_region_is_not_said_to_have_no_data(cli):
    ingest_at_night(export(30))
    ingest_at_night(scaled(export(31), 100, "Ward C"))
    cli("fit", "--model", "baseline", "--out", "report")
    held, other = page_text("*Ward-C*"), page_text("*Ward-A*")
    assert "Its report is in a release that is held." in held
    assert "To decide, run: epidb held 1" in Path("report/run.html").read_text()
    assert ("No data" in held, "Held" in held, "Held" in other) == (False, True, False)


def test_a_share_of_one_test_says_so(cli):
    dates = pd.date_range("2024-01-06", periods=6, freq="7D")
    columns = {
        "flu_tests": [40, 50, 20, 10, 4, 1],
        "flu_percent_positive": [5, 10, 15, 20, 25, 100],
    }
    pd.DataFrame({"date": dates, "region": "Ohio", **columns}).to_csv("lab.csv", index=False)
    cli("ingest", "table", "lab.csv")
    cli("fit", "--model", "baseline", "--out", "report")
    assert "share is of only 1 test" in page_text("*US-OH.html")


def test_a_whole_lists_the_places_with_its_signal_and_warns_that_medians_do_not_add(cli):
    counts = winters(0, 30)
    cli("ingest", "table", write_states(Ohio=counts, Iowa=counts, United_States=counts * 2))
    rsv = write_states("rsv.csv", "rsv_admissions", Ohio=counts, United_States=counts)
    cli("ingest", "table", rsv)
    cli("fit", "--model", "baseline", "--out", "report")
    nation = page_text("*_US.html")
    assert re.findall(r"Places within it \((\d+)\)", nation) == ["2", "1"]
    assert nation.count("middle values need not") == 2
    assert "middle values need not" not in page_text("*US-OH.html")


def test_a_studys_table_has_plain_dates_and_models_and_its_csv_the_stored_ones(tmp_path):
    table = pd.DataFrame({"model": ["damped"], "peak": ["2025-01-18"]})
    build_studies(
        {"peaks": Study("analysis", "Peaks", [Section("Peaks", table)])}, tmp_path / "out"
    )
    page = (tmp_path / "out/peaks.html").read_text()
    assert re.findall(r"<td[^>]*>([^<\n]+)", page) == ["Damped trend", "18 Jan 2025"]
    assert "damped,2025-01-18" in (tmp_path / "out/csv/peaks-peaks.csv").read_text()
