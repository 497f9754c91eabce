"""A run that rests on a retracted release is marked, and stops being the latest."""

from pathlib import Path

import pytest

import epidb
from epidb.store.database import Database, _rebuild_summaries
from epidb_flows.settings import load_settings
from epidb_flows.steps.fit.run import fit
from epidb_flows.steps.plan.request import Request
from tests.samples import CASE_FILES, write_table

COUNTS = [50, 59, 54, 58, 53] * 4
MARKS = "SELECT run_id, retracted FROM v_runs ORDER BY 1"
LATEST = "SELECT DISTINCT source, run_id FROM v_latest_forecasts ORDER BY 1"


def ingest(cli, counts, issued, *flags, region="Alder", signal="flu_admissions", **more):
    table = write_table(region=region, **{signal: counts}, **more)
    cli("ingest", "table", table, "--issued", issued, *flags)


def baseline(cli, *flags):
    cli("fit", "--model", "baseline", *flags)


def night(url):
    settings = load_settings(url=url, models=["baseline"])
    with Database(url) as database:
        return fit(database, settings, Request("nightly"), reuse=True)


def with_a_wrong_run(cli):
    """Run 2 rests on ingest 2."""
    ingest(cli, COUNTS, "2024-05-20")
    baseline(cli)
    ingest(cli, [*COUNTS, 5500], "2024-05-27")
    baseline(cli)


@pytest.mark.slow
def test_the_briefing_shows_the_last_fit_and_not_the_run_on_the_retracted_file(cli, url):
    for name, issued in (("a", "2026-11-30"), ("b", "2026-12-07")):
        cli("ingest", "table", CASE_FILES / f"releases/retract-{name}.csv", "--issued", issued)
        baseline(cli)
    assert "none is the latest: run 2." in cli("retract", 2).out
    cli("report", "--out", "before")
    before = Path("before/briefing.md").read_text()
    assert "Run 2 of table rests on a retracted release" in before
    assert "36,900" not in before
    assert "rests on a retracted release" in cli("status", code=1).out

    baseline(cli)
    cli("report", "--out", "after")
    after = Path("after/briefing.md").read_text()
    assert "397" in after
    assert "36,900" not in after
    assert "retracted" not in after + cli("status", code=None).out
    assert cli.rows(LATEST) == [("table", 3)]
    assert cli.rows(MARKS) == [(1, 0), (2, 1), (3, 0)]

    cli("report", "--run", 2, "--out", "wrong")
    pages = [*Path("wrong").rglob("*.html"), Path("wrong/briefing.md")]
    assert all("rest on a retracted release" in page.read_text() for page in pages)


def test_the_earlier_run_is_the_latest_and_the_scores_are_labelled(cli, url):
    with_a_wrong_run(cli)
    ingest(cli, [*COUNTS, 55, 56], "2024-06-03")
    assert "latest forecast is that of run 1" in cli("retract", 2).out
    assert cli.rows(LATEST) == [("table", 1)]
    with epidb.connect(url) as db, pytest.warns(UserWarning, match="retracted"):
        assert set(db.fits()["run_id"]) == {1}
    errors = "SELECT DISTINCT run_id, retracted FROM v_errors ORDER BY 1"
    assert cli.rows(errors) == [(1, 0), (2, 1)]
    scores = "SELECT DISTINCT origin, retracted FROM v_scores ORDER BY 1"
    assert cli.rows(scores) == [("2024-05-18", 0), ("2024-05-25", 1)]
    by_horizon = "SELECT horizon, retracted FROM v_leaderboard ORDER BY 1"
    assert cli.rows(by_horizon) == [(1, 1), (2, 0)]
    assert cli.value("SELECT retracted FROM v_skill")


def test_the_briefing_says_when_no_run_is_left(cli, url):
    ingest(cli, COUNTS, "2024-05-20")
    ingest(cli, [*COUNTS, 5500], "2024-05-27")
    baseline(cli)
    assert "there is no other forecast of it" in cli("retract").out
    cli("report", "--out", "report")
    for page in ("index.html", "briefing.md"):
        assert "rests on a retracted release" in Path("report", page).read_text()
    assert "rests on a retracted release" in cli.error("export", "hubverse", "--out", "hub")


@pytest.mark.parametrize(
    ("flags", "is_marked"),
    [
        (("--as-of", "2024-05-26"), False),
        (("--data-version", 2), False),
        (("--region", "Birch"), False),
        (("--region", "Alder"), True),
        (("--origin", "2024-05-11"), True),
    ],
)
def test_only_a_run_that_could_read_it_is_marked(cli, url, flags, is_marked):
    ingest(cli, COUNTS, "2024-05-20")
    ingest(cli, COUNTS, "2024-05-20", region="Birch")
    ingest(cli, [100 * count for count in COUNTS], "2024-05-27")
    baseline(cli, *flags)
    cli("retract", 3)
    baseline(cli, "--data-version", 3)
    assert cli.rows(MARKS) == [(1, is_marked), (2, True)]


def test_each_source_is_judged_alone_and_carried_fits_share_the_mark(cli, url):
    ingest(cli, COUNTS, "2024-05-20")
    ingest(cli, [*COUNTS, 5500], "2024-05-27")
    ingest(cli, COUNTS, "2024-05-20", "--name", "other")
    night(url)
    ingest(cli, [*COUNTS, 55], "2024-05-27", "--name", "other")
    night(url)
    cli("retract", 2)
    fits = "SELECT run_id, source, fitted_in, retracted FROM v_fits ORDER BY 1, 2"
    assert [row for row in cli.rows(fits) if row[-1]] == [(1, "table", 1, 1), (2, "table", 1, 1)]
    assert cli.rows(LATEST) == [("other", 2)]
    night(url)
    assert cli.rows(fits)[-2:] == [(3, "other", 2, 0), (3, "table", 3, 0)]


def test_a_night_fits_again_even_if_the_retraction_changed_no_value(cli, url):
    ingest(cli, COUNTS, "2024-05-20")
    ingest(cli, COUNTS[:-1], "2024-05-20")
    night(url)
    cli("retract", 2)
    assert not night(url).reused
    assert night(url).reused
    assert cli.rows(LATEST) == [("table", 2)]


@pytest.mark.parametrize(("signal", "is_marked"), [("flu_visits", True), ("rsv_visits", False)])
def test_a_leading_signal_marks_the_source_that_it_led(cli, url, signal, is_marked):
    ingest(cli, COUNTS, "2024-05-20")
    ingest(cli, COUNTS, "2024-05-20", "--name", "clinics", signal=signal)
    ingest(cli, COUNTS, "2024-05-20", "--name", "clinics", signal="flu_tests", region="Birch")
    cli("fit", "--model", "learned", "--source", "table")
    baseline(cli, "--source", "table")
    cli("retract", 2)
    assert cli.rows(MARKS) == [(1, is_marked), (2, False)]


def test_a_population_from_another_source_marks_the_run(cli, url):
    ingest(cli, COUNTS, "2024-05-20")
    baseline(cli)
    ingest(cli, COUNTS, "2024-05-20", "--name", "other", signal="calls", population=90)
    baseline(cli, "--source", "table")
    cli("retract", 2)
    assert cli.rows(MARKS) == [(1, 0), (2, 1)]


def test_an_alert_does_not_date_from_a_marked_run(cli, url):
    Path("epidb.toml").write_text('[[alerts]]\nsignal = "flu_admissions"\nthreshold = 500\n')
    with_a_wrong_run(cli)
    cli("retract", 2)
    ingest(cli, [*COUNTS, 55, 900], "2024-06-03")
    baseline(cli)
    alerts = "SELECT DISTINCT began_in, since, is_new FROM v_alerts WHERE run_id = 3"
    assert cli.rows(alerts) == [(3, "2024-06-01", 1)]


def test_an_upgrade_marks_the_runs_of_earlier_retractions(cli, url, monkeypatch):
    with_a_wrong_run(cli)
    with monkeypatch.context() as earlier_release:
        earlier_release.setattr("epidb.store.retraction.mark_retracted_runs", lambda _: [])
        cli("retract", 2)
    assert cli.rows(LATEST) == [("table", 2)]
    with Database(url) as database, database.write() as connection:
        _rebuild_summaries(connection)
    assert cli.rows(MARKS) == [(1, 0), (2, 1)]
    assert cli.rows(LATEST) == [("table", 1)]
