"""A night with a broken release, and the morning after."""

import json
import random
import signal
from pathlib import Path

from epidb.sources.jhu import DOWNLOADS
from tests.holds import HISTORY, export, ingest_at_night, publish, scaled, states
from tests.processes import forked
from tests.samples import jhu_folder

SETTINGS = 'sources = []\nmodels = ["baseline"]\nreplay = 0\n[[tables]]\npath = "wards.csv"\n'
FORECASTS = "SELECT region, target_date, value FROM v_latest_forecasts"


def test_everyone_is_told_and_the_forecasts_go_on(cli, url, server, monkeypatch):
    monkeypatch.setenv("EPIDB_WEBHOOK_URL", server.url)
    Path("epidb.toml").write_text(SETTINGS)
    publish(export(30))
    cli("nightly")
    good = set(cli.rows(FORECASTS))

    publish(scaled(export(31), 1000))
    printed = cli("nightly", code=1).out
    status, message = cli.rows("SELECT status, message FROM v_nights ORDER BY night_id")[-1]
    assert status == "held"
    assert set(cli.rows(FORECASTS)) == good
    reason = cli.rows("SELECT message FROM v_holds")[0][0][1:]
    briefing = Path("report/briefing.md").read_text().replace("\\", "")
    for account in (printed, message, cli("status", code=1).out):
        assert reason in account
    assert reason.replace("2024-06-15", "15 Jun 2024") in briefing
    assert server.posts[-1]["status"] == "held"
    assert reason in json.dumps(server.posts[-1], ensure_ascii=False)

    cli("nightly", code=1)  # for as long as nobody decides
    cli("accept")
    assert cli("status").out.endswith("OK\n")
    cli("nightly")
    assert min(value for *_, value in cli.rows(FORECASTS)) > 200_000
    assert "was held" not in Path("report/index.html").read_text()


def test_a_held_series_is_still_forecast_and_its_page_says_so(cli, url):
    Path("epidb.toml").write_text(SETTINGS)
    ingest_at_night(export(30))
    publish(scaled(export(31), 100, "Ward C"))
    cli("nightly", code=1)
    forecasts = cli.rows(f"{FORECASTS} WHERE horizon = 1")
    assert len(forecasts) == 12
    assert all(200 < value < 400 for *_, value in forecasts)
    warned = [page for page in Path("report").rglob("*.html") if "was held" in page.read_text()]
    assert len(warned) == 3  # the briefing, the run's page, and that ward's page


def test_a_held_file_of_an_ended_source_is_asked_for_again(cli, url, server, monkeypatch):
    folder = Path(jhu_folder())
    server.files = {f"/{path}": (folder / Path(path).name).read_bytes() for path in DOWNLOADS}
    for name, value in (("JHU_URL", server.url), ("SOURCES", "jhu"), ("MODELS", "baseline")):
        monkeypatch.setenv(f"EPIDB_{name}", value)
    cli("ingest", "jhu", jhu_folder("old", days=40))
    address = next(path for path in server.files if "confirmed_global" in path)
    whole = server.files[address]
    server.files[address] = whole[:-30]
    cli("nightly", code=1)
    server.files[address] = whole
    cli("nightly")
    assert states(cli) == ["replaced"]


def test_a_kill_between_hold_and_accept_loses_nothing(cli, url):
    recount = scaled(export(31), 1000)
    for db in (url, "calm.sqlite"):
        ingest_at_night(export(30), db=db)
        ingest_at_night(recount, db=db)
    Path("wards.csv").unlink()
    cli("accept", "--db", "calm.sqlite")
    held = (set(cli.rows(HISTORY)), ["waiting"])
    accepted = (set(cli.rows(HISTORY, "--db", "calm.sqlite")), ["accepted"])
    assert held[0] != accepted[0]

    chance, kills, delay = random.Random(3), 0, 0.0
    while (outcome := (set(cli.rows(HISTORY)), states(cli))) == held:
        process = forked("accept")
        process.join(delay)
        process.kill()
        process.join()
        assert process.exitcode in (0, -signal.SIGKILL), Path("stderr.txt").read_text()
        kills, delay = kills + 1, delay * 1.15 + chance.uniform(0.002, 0.01)
    assert outcome == accepted
    assert kills > 1
