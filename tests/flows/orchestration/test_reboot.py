"""The schedule, on a real Prefect server that goes down with it."""

import os
import signal
from contextlib import contextmanager, suppress
from datetime import timedelta
from pathlib import Path

import psutil
import requests

from epidb.clock import now
from epidb.store import nights
from epidb.store.database import Database
from epidb_flows.settings import load_settings
from tests.processes import free_port, service, until
from tests.samples import jhu_folder

NEVER_SOON = "0 0 29 2 *"
EAGER = {"PREFECT_RUNNER_POLL_FREQUENCY": "1"}
STATUSES = "SELECT status FROM v_nights ORDER BY night_id"


def set_due(url, due):
    with Database(url) as database, database.write() as connection:
        nights.set_next_due(connection, due)


def test_after_a_reboot_the_lost_nights_are_reported_and_made_up(cli, url, plugins, server):
    port = free_port()

    def api(route, **body):
        with suppress(requests.ConnectionError):
            method = "POST" if body else "GET"
            answer = requests.request(
                method, f"http://127.0.0.1:{port}/api/{route}", json=body, timeout=60
            )
            return answer.json() if answer.ok else None

    @contextmanager
    def machine(models):
        """Everything is killed at once on the way out, as by a power cut."""
        command = ("epidb", "schedule", "--from", "jhu", "--cron", NEVER_SOON, "--port", port)
        home = str(Path("home").absolute())
        with service(
            *command, PREFECT_HOME=home, EPIDB_MODELS=models, EPIDB_WEBHOOK_URL=server.url, **EAGER
        ) as process:
            try:
                yield until(lambda: api("deployments/name/epidb-nightly/nightly"))["id"]
            finally:
                family = [psutil.Process(process.pid), *psutil.Process(process.pid).children(True)]
                for how in (signal.SIGSTOP, signal.SIGKILL):
                    for one in family:
                        with suppress(ProcessLookupError):
                            os.kill(one.pid, how)

    def start_a_night(deployment):
        until(lambda: api(f"deployments/{deployment}")["status"] == "READY")
        # A busy server refuses, and expects the client to ask again.
        until(lambda: api(f"deployments/{deployment}/create_flow_run", state={"type": "SCHEDULED"}))

    def states():
        return sorted(
            run["state_type"]
            for run in api("flow_runs/filter", limit=50)
            if not run["auto_scheduled"]
        )

    cli("ingest", "jhu", jhu_folder())
    with machine("waits") as deployment:
        until(lambda: api(f"deployments/{deployment}")["status"] == "READY")
        # The first release set this limit, whose slot the night now takes and never frees.
        limit = {
            "concurrency_limit": 1,
            "concurrency_options": {"collision_strategy": "CANCEL_NEW"},
        }
        address = f"http://127.0.0.1:{port}/api/deployments/{deployment}"
        requests.patch(address, json=limit, timeout=60).raise_for_status()
        start_a_night(deployment)
        until(Path("waiting.pid").exists)
    assert server.posts == []
    until(lambda: "crashed" in cli("status", code=1).out, 20)

    with machine("baseline") as deployment:
        until(lambda: states() == ["COMPLETED", "CRASHED"])
        assert [post["status"] for post in server.posts] == ["crashed"]
        start_a_night(deployment)
        until(lambda: states() == ["COMPLETED", "COMPLETED", "CRASHED"])
    assert cli.rows(STATUSES) == [("crashed",), ("finished",), ("finished",)]
    assert cli("status").out.endswith("OK\n")

    set_due(url, now())  # a night comes and goes while the machine is off
    with machine("baseline"):
        until(lambda: states().count("COMPLETED") == 3)
    assert [post["status"] for post in server.posts] == ["crashed", "missed"]
    assert cli.rows(STATUSES)[3:] == [("missed",), ("finished",)]
    assert "Traceback" not in Path("services.log").read_text()


def test_a_night_that_does_not_start_is_reported_once(cli, url, server, monkeypatch):
    # Prefect must not be imported before the tests have given it a home of its own.
    from epidb_flows.orchestration.watchdog import Watchdog

    made_up = []
    monkeypatch.setenv("EPIDB_WEBHOOK_URL", server.url)
    monkeypatch.setattr(Watchdog, "_make_up", lambda _: made_up.append(1))
    cli("ingest", "jhu", jhu_folder())
    cli("fit", "--model", "baseline")
    watchdog = Watchdog(load_settings(), None, NEVER_SOON, "Europe/Rome")

    set_due(url, now() - timedelta(minutes=5))
    watchdog.patrol()
    assert (cli("status").out[-3:], server.posts) == ("OK\n", [])

    set_due(url, now() - timedelta(hours=1))
    assert "Is `epidb schedule` running?" in cli("status", code=1).out
    watchdog.patrol()
    watchdog.patrol()
    assert ([post["status"] for post in server.posts], made_up) == (["missed"], [1])
    assert "missed" in cli("status", code=1).out
    with Database(url) as database, database.read() as connection:
        assert f"{nights.next_due(connection):%m-%d %H:%M}" == "02-28 23:00"
