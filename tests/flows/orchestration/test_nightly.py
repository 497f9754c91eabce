import os
import subprocess
import sys
from pathlib import Path

from estimators.registry import model_names
from tests.samples import jhu_folder

QUICK = ("--model", "baseline", "--model", "suir")


def test_the_flow_refits_only_when_something_changed(cli, url):
    def runs_after(*args):
        result = cli("nightly", "--from", "jhu", *QUICK, *args)
        assert result.out.endswith(f"Report: {Path('report/index.html').absolute()}\n")
        return cli.value("SELECT count(*) FROM v_runs"), "not refitting" in result.out

    jhu_folder(days=40)
    assert runs_after() == (1, False)
    assert runs_after() == (1, True)
    assert runs_after("--workers", 1) == (1, True)
    assert runs_after("--force") == (2, False)
    assert runs_after("--set", "suir.window=20") == (3, False)
    jhu_folder(days=45)
    assert runs_after() == (4, False)
    assert cli.value("SELECT max(horizon) FROM v_errors WHERE run_id = 1") == 5


def test_changed_code_is_refitted_and_prefect_records_the_flow(cli, monkeypatch):
    from prefect.client.orchestration import get_client

    cli("nightly", "--from", jhu_folder(), *QUICK)
    monkeypatch.setattr("epidb_flows.steps.plan.run.code_version", lambda *_: "edited")
    assert "Run 2" in cli("nightly", "--from", "jhu", *QUICK).out
    with get_client(sync_client=True) as client:
        newest = max(client.read_flow_runs(), key=lambda run: run.created)
        assert client.read_flow(newest.flow_id).name == "epidb-nightly"
    assert newest.state.is_completed()


def test_bad_input_leaves_the_database_as_it_was(cli, url):
    cli("ingest", "jhu", jhu_folder(days=40))
    before = cli.state()
    jhu_folder()
    assert "Atlantis" in cli.error("nightly", "--from", "jhu", "--region", "Atlantis")
    assert "no data for the origin" in cli.error(
        "nightly", "--from", "jhu", "--origin", "2030-01-01"
    )
    assert "not a folder" in cli.error("nightly", "--from", "nowhere")
    Path("jhu/time_series_covid19_recovered_global.csv").write_text("<html>Bad gateway</html>")
    assert "web page" in cli.error("nightly", "--from", "jhu")
    assert cli.state() == before


def test_the_real_files_run_cleanly(cli, url, data):
    # A process of its own, since Prefect's noise comes at exit.
    command = [
        sys.executable,
        "-m",
        "epidb",
        "nightly",
        "--from",
        data / "jhu",
        "--origin",
        "2020-04-15",
    ]
    environment = {
        k: v for k, v in os.environ.items() if not k.startswith("PREFECT_") or k == "PREFECT_HOME"
    }
    result = subprocess.run(command, capture_output=True, text=True, env=environment)
    assert result.returncode == 0, result.stderr
    ours = ("Starting a temporary", "Compiling", "Reading", "Storing", "Fitting", "Writing", "  ")
    others = [line for line in result.stderr.splitlines() if not line.startswith(ours)]
    assert others
    assert all(line.startswith("Recent dates of jhu are replayed, once") for line in others)
    cli("nightly", "--from", data / "jhu")

    assert cli.rows(
        "SELECT signal, value FROM v_observations WHERE region = 'US' AND date = '2023-03-09' "
        "ORDER BY 1"
    ) == [("cases", 103_802_702), ("deaths", 1_123_836)]
    assert (
        cli.value("SELECT count(*) FROM v_observations WHERE region = 'NA' AND signal = 'cases'")
        == 1143
    )
    last_recovered = "SELECT max(date) FROM v_observations WHERE signal = 'recovered'"
    assert cli.value(last_recovered) == "2021-08-04"
    assert cli.value(f"{last_recovered} AND region = 'US'") == "2020-12-13"

    runs = cli.rows(
        "SELECT count(*) AS fits, count(DISTINCT region) AS regions, "
        "count(*) FILTER (WHERE status = 'failed') AS failed FROM v_fits GROUP BY run_id"
    )
    assert len(runs) == 2
    for fits, regions, failed in runs:
        assert regions > 280
        assert fits == regions * len(model_names())
        assert failed < fits / 100
    assert cli.value("SELECT count(*) FROM v_forecasts WHERE NOT value BETWEEN 0 AND 1e10") == 0
    assert not cli.rows(
        "SELECT * FROM (SELECT value - lag(value) OVER (PARTITION BY run_id, model, region, signal "
        "ORDER BY horizon) AS rise FROM v_forecasts "
        "WHERE signal IN ('cases', 'deaths')) r WHERE rise < 0"
    )
