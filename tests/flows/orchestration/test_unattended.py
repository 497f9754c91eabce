"""Night after night, with sources that end, vanish, fall behind or fail for a moment."""

from datetime import datetime
from pathlib import Path

import pandas as pd
import pytest

from epidb.sources.jhu import DOWNLOADS
from tests.portal import FINAL, PRELIMINARY, dataset, weeks
from tests.processes import until
from tests.samples import jhu_folder, write_table
from tests.server import status

DAILY, WEEKLY, DOSES, VISITS = (
    f"/resource/{name}.json" for name in ("9mfq-cb36", "pwn4-m3yp", "rh2h-3yt2", "rdmq-nq56")
)


def clock(monkeypatch, day):
    monkeypatch.setattr("epidb.store.data.freshness.now", lambda: datetime.fromisoformat(day))


@pytest.fixture
def publishers(server, monkeypatch):
    """The default sources, but for CDC's daily cases. NHSN's data end on 2024-05-18."""
    folder = Path(jhu_folder())
    server.files = {f"/{path}": (folder / Path(path).name).read_bytes() for path in DOWNLOADS}
    days = pd.date_range("2023-03-01", periods=10, freq="7D").strftime("%Y-%m-%dT00:00:00.000")
    cases = [
        {"state": "OH", "end_date": day, "tot_cases": str(900 + 50 * i), "tot_deaths": str(i)}
        for i, day in enumerate(days)
    ]
    doses = [{"date": days[0], "location": "OH", "admin_dose_1_cumulative": "70"}]
    server.files |= {WEEKLY: dataset(cases), DOSES: dataset(doses)}
    server.files |= {FINAL: dataset(weeks(11)), PRELIMINARY: dataset(weeks(12))}
    shares = {f"percent_visits_{name}": "1.5" for name in ("covid", "influenza", "rsv")}
    place = {"geography": "Georgia", "county": "All"}
    visits = [{"week_end": week["weekendingdate"], **place, **shares} for week in weeks(11)[::3]]
    server.files[VISITS] = dataset(visits)
    for name in ("JHU_URL", "CDC_URL", "WEBHOOK_URL"):
        monkeypatch.setenv(f"EPIDB_{name}", server.url)
    monkeypatch.setenv("EPIDB_RETRIES", "0")
    monkeypatch.setenv("EPIDB_MODELS", "baseline,rt")
    clock(monkeypatch, "2024-05-24")
    return server


def asked(server):
    paths = {path.partition("?")[0] for path, _ in server.requests}
    server.requests.clear()
    return paths


def test_ended_sources_are_downloaded_and_fitted_once(cli, url, publishers):
    assert cli("nightly").out.count("9mfq-cb36.json is no longer published") == 1
    assert {DAILY, WEEKLY, DOSES} <= asked(publishers)
    assert cli.value("SELECT value FROM v_observations WHERE signal = 'vaccinated'") == 70
    assert cli.value("SELECT max(value) FROM v_observations WHERE source = 'cdc-weekly'") == 1350
    stored = "SELECT count(*) FROM fits WHERE source <> 'nhsn'"
    before = cli.value(stored)

    publishers.files[PRELIMINARY] = dataset(weeks(13))
    printed = cli("nightly").out
    assert "jhu at 2020-04-29 (unchanged since run 1)" in printed
    assert "9mfq" not in printed
    assert asked(publishers) == {FINAL, PRELIMINARY, VISITS}
    assert cli.value(stored) == before
    assert (cli("status").out[-3:], publishers.posts) == ("OK\n", [])

    # The second run still shows every source, and its report leads with the live one.
    query = "SELECT model, region, signal, horizon, value FROM v_forecasts WHERE source = 'jhu'"
    first, second = (set(cli.rows(f"{query} AND run_id = {run}")) for run in (1, 2))
    assert first == second != set()
    shown = pd.read_csv("report/csv/data.csv")["source"].tolist()
    assert shown == ["nhsn", "nssp", "cdc-weekly", "jhu"]
    cli("db", "prune", "--keep", 1)
    assert set(cli.rows(f"{query} AND run_id = 2")) == first
    cli("nightly", "--force")
    assert DAILY in asked(publishers)


def test_an_ended_source_is_not_put_first_even_if_its_data_run_later(cli):
    cli("ingest", "jhu", jhu_folder())
    cli("ingest", "table", write_table(start="2019-01-05", visits=[5, 9, 4, 8]))
    cli("fit", "--model", "baseline", "--out", "report")
    assert pd.read_csv("report/csv/data.csv")["source"].tolist() == ["table", "jhu"]


def test_one_dead_set_takes_no_other_with_it(cli, url, publishers):
    del publishers.files[PRELIMINARY]
    publishers.files[DAILY] = b"<html>Sign in</html>"
    assert "The rest was stored" in cli.error("ingest", "nhsn", code=1)
    printed = cli("nightly", code=1).out
    assert "nhsn: UNAVAILABLE" in printed
    assert "cdc: UNAVAILABLE" in printed
    assert cli.rows("SELECT DISTINCT source FROM v_observations ORDER BY 1") == [
        (name,) for name in ("cdc", "cdc-weekly", "jhu", "nhsn", "nssp")
    ]
    assert [post["status"] for post in publishers.posts] == ["incomplete"]


def test_a_live_source_that_falls_behind_is_called_late(cli, url, publishers, monkeypatch):
    cli("nightly")
    clock(monkeypatch, "2024-10-20")
    complaint = "nhsn is late: its data end on 2024-05-18, 155 days ago"
    assert complaint in cli("nightly").out
    printed = cli("status", code=1).out
    assert (complaint in printed, printed.count("PROBLEM")) == (True, 2)  # NSSP too
    page = Path("report/index.html").read_text()
    assert "CDC emergency visits are late: 5 months old." in page
    assert "Data from CDC hospital reports end on 18 May 2024, and are normally" in page
    [post] = publishers.posts
    assert (post["status"], complaint in post["text"]) == ("late", True)
    assert cli.rows("SELECT status FROM v_nights ORDER BY 1") == [("finished",), ("late",)]


def test_a_table_is_late_only_by_its_owners_word(cli):
    table = write_table(visits=[5, 9, 4, 8])
    cli("ingest", "table", table)
    cli("fit", "--model", "baseline")
    cli("status")
    cli("ingest", "table", table, "--late-after", 10)
    assert "table is late" in cli("status", code=1).out


def test_each_source_has_its_own_tasks_with_retries_and_logs(cli, publishers, monkeypatch):
    from prefect.client.orchestration import get_client

    monkeypatch.setenv("EPIDB_RETRIES", "1")
    publishers.faults = [None, status(503), status(503)]  # more than one request's retries
    cli("nightly")
    assert [path for path, _ in publishers.requests].count(f"/{DOWNLOADS[0]}") == 1
    with get_client(sync_client=True) as client:
        night = max(client.read_flow_runs(), key=lambda run: run.created).id

        def read(route):
            wanted = {"flow_run_id": {"any_": [str(night)]}}
            return client.request("POST", f"/{route}/filter", json={route: wanted}).json()

        def ended():
            tasks = {task["name"]: task for task in read("task_runs")}
            return (
                len(tasks) == 11
                and all(t["state_type"] == "COMPLETED" for t in tasks.values())
                and tasks
            )

        tasks = until(ended, 60)
        log = until(lambda: "Wrote " in (text := str(read("logs"))) and text, 60)
    assert set(tasks) == {
        *(f"ingest {source}" for source in ("jhu", "cdc", "nhsn", "nssp")),
        *(f"refit {source}" for source in ("jhu", "cdc-weekly", "nhsn", "nssp")),
        *("store releases", "score", "report"),
    }
    assert (tasks["ingest jhu"]["run_count"], tasks["ingest nhsn"]["run_count"]) == (2, 1)
    for line in ("the server answered 503", "Fits at 2024-05-18: 4 ok", "no longer published"):
        assert line in log
