"""The Compose file's services, run as processes on loopback."""

import os
import re
import shutil
import subprocess
import tempfile
from contextlib import ExitStack, suppress
from pathlib import Path

import psutil
import psycopg
import pytest
import requests
import yaml

from tests.processes import BIN, free_port, service, until
from tests.samples import jhu_folder

ROOT = Path(__file__).parents[3]
COMPOSE = ROOT / "docker-compose.yml"


def test_the_compose_file_is_valid_and_closed_to_the_outside():
    subprocess.run(
        [BIN / "check-jsonschema", "--builtin-schema", "vendor.compose-spec", COMPOSE], check=True
    )
    for one in yaml.safe_load(COMPOSE.read_text())["services"].values():
        assert one["user"] in ("epidb", "postgres")
        assert one["healthcheck"]["test"]
        assert all(port.startswith("127.0.0.1:") for port in one.get("ports", []))
    assert yaml.safe_load(COMPOSE.read_text())["services"]["postgres"]["shm_size"]
    assert set(re.findall(r"\$\{\w*PASSWORD(..)", COMPOSE.read_text())) == {":?"}


@pytest.fixture
def full_postgres():
    """The port of a new server that asks for passwords and, for Prefect's sake, has pg_trgm."""
    if not (found := sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"))):
        pytest.skip("needs Debian's postgresql package")
    port, user = free_port(), "postgres" if os.getuid() == 0 else None
    with tempfile.TemporaryDirectory() as folder:

        def run(program, *args):
            command = [found[-1].with_name(program), "-D", "data", *args]
            subprocess.run(command, cwd=folder, user=user, check=True, capture_output=True)

        Path(folder, "password").write_text("secret")
        shutil.chown(folder, user or os.getuid())
        run(
            "initdb",
            "-U",
            "postgres",
            "-E",
            "UTF8",
            "-A",
            "scram-sha-256",
            "--pwfile=password",
            "-N",
        )
        run("pg_ctl", "-l", "log", "-o", f"-h 127.0.0.1 -p {port} -k {folder}", "start")
        yield port
        run("pg_ctl", "-m", "immediate", "stop")


def test_a_cron_run_finishes_on_a_prefect_server_and_postgres(cli, full_postgres, server, tmp_path):
    prefect, site = free_port(), free_port()
    ports = {"4200": prefect, "8080": site, "5432": full_postgres}
    jhu_folder()
    chosen = {"EPIDB_CRON": "* * * * * */10", "EPIDB_WEBHOOK_URL": server.url}
    text = re.sub(
        r"\$\{(\w+):([-?])(.*?)\}",
        lambda m: chosen.get(m[1], m[3] if m[2] == "-" else "secret"),
        COMPOSE.read_text(),
    )
    for theirs, ours in (
        ("@postgres:", "@127.0.0.1:"),
        (r"0\.0\.0\.0|(?<=//)prefect(?=:4200)", "127.0.0.1"),
        (r"\b(4200|8080|5432)\b", lambda m: str(ports[m[1]])),
        (r" /(report|cache)", rf" {tmp_path}/\1"),
    ):
        text = re.sub(theirs, ours, text)
    services = yaml.safe_load(text)["services"]
    Path("report").mkdir()

    path = f"{BIN}:{os.environ['PATH']}"
    environment = {**services["postgres"]["environment"], "PATH": path, "PGPASSWORD": "secret"}
    environment |= {"PGHOST": "127.0.0.1", "PGPORT": str(full_postgres)}
    subprocess.run([ROOT / "deploy/create-databases.sh"], env=environment, check=True)

    def healthy(name):
        check = services[name]["healthcheck"]["test"][1:]
        return subprocess.run(check, env={"PATH": path}, capture_output=True).returncode == 0

    def api(route):
        return requests.post(f"http://127.0.0.1:{prefect}/api/{route}/filter", timeout=60).json()

    assert healthy("postgres")
    with ExitStack() as stack:
        for name, more in (("prefect", []), ("report", []), ("scheduler", ["--from", "jhu"])):
            settings = {**services[name].get("environment", {}), "EPIDB_MODELS": "baseline,suir"}
            process = stack.enter_context(service(*services[name]["command"], *more, **settings))
            until(lambda name=name: healthy(name))
        ended = ("COMPLETED", "FAILED", "CRASHED")
        done = until(lambda: [run for run in api("flow_runs") if run["state_type"] in ended])[0]
        assert (done["state_type"], done["auto_scheduled"]) == ("COMPLETED", True), done["state"]
        assert any("Run 1: jhu at 2020-04-29" in one["data"] for one in api("artifacts"))
        assert "Italy" in requests.get(f"http://127.0.0.1:{site}", timeout=60).text
        assert server.posts == []

        analyst = f"postgresql://analyst:secret@127.0.0.1:{full_postgres}/epidb"
        assert cli("status", "--db", analyst).out.endswith("OK\n")

        def kill_a_night():
            for child in psutil.Process(process.pid).children():
                with suppress(psutil.Error):
                    if re.search(r"spawn_main|prefect\.engine", " ".join(child.cmdline())):
                        child.kill()
            return server.posts

        assert until(kill_a_night, 120)[0]["status"] == "crashed"

    assert cli.value("SELECT count(DISTINCT region) FROM v_forecasts", "--db", analyst) == 5
    assert "crashed" in cli("status", "--db", analyst, code=1).out
    with (
        psycopg.connect(analyst) as connection,
        pytest.raises(psycopg.errors.InsufficientPrivilege),
    ):
        connection.execute("DELETE FROM runs")


def test_schedule_starts_a_server_of_its_own_and_stops_it(tmp_path):
    def deployment():
        try:
            answer = requests.get(f"{api}/deployments/name/epidb-nightly/nightly", timeout=60)
        except requests.ConnectionError:
            return None
        return answer.json() if answer.ok else None

    port = free_port()
    api = f"http://127.0.0.1:{port}/api"
    command = ("epidb", "schedule", "--from", jhu_folder(), "--timezone", "Europe/Rome")
    with service(*command, "--port", port, PREFECT_HOME=str(tmp_path / "home")) as process:
        found = until(deployment)
        assert found["schedules"][0]["schedule"]["timezone"] == "Europe/Rome"
        assert found["global_concurrency_limit"] is None  # a reboot would leave its slot taken
        process.terminate()
        process.wait(60)
        until(lambda: deployment() is None, 60)
    assert "Traceback" not in Path("services.log").read_text()


def test_a_bad_schedule_is_refused(cli):
    assert "not a cron expression" in cli.error("schedule", "--cron", "at night")
    assert "not a time zone" in cli.error("schedule", "--timezone", "Mars/Olympus")


def test_a_failed_night_calls_the_webhook(cli, server, monkeypatch):
    monkeypatch.setenv("EPIDB_WEBHOOK_URL", server.url)
    cli.error("nightly", "--from", jhu_folder(), "--region", "Atlantis")
    [post] = server.posts
    assert (post["status"], "Atlantis" in post["text"]) == ("failed", True)
