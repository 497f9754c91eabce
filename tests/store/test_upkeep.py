import shutil
import sqlite3
from contextlib import closing
from datetime import timedelta
from pathlib import Path

import epidb_migrations as migrations
from epidb.clock import now
from epidb.store.database import Database
from epidb.store.query import public_views
from tests.processes import QUICK, numbers
from tests.samples import jhu_folder


def three_runs(cli):
    for days in (40, 50, 60):
        cli("ingest", "jhu", jhu_folder(days=days, change=lambda values, n=days: values + n))
        cli("fit", *QUICK)


def views(cli, url):
    with Database(url) as database, database.read() as connection:
        names = set(public_views(connection)) - {"v_leaderboard"}  # sums' order
    return {name: set(cli.rows(f"SELECT * FROM {name}", "--db", url)) for name in names}


def test_status_exits_1_when_something_needs_attention(cli, url, monkeypatch):
    cli("ingest", "jhu", jhu_folder())
    assert "no forecasts" in cli("status", code=1).out
    cli("fit", *QUICK)
    assert "2020-04-29" in cli("status").out
    assert "days old." in cli("status", "--max-data-age", 3, code=1).out
    later = now() + timedelta(days=2)
    monkeypatch.setattr("epidb.store.health.now", lambda: later)
    assert "for 48 hours" in cli("status", code=1).out


def test_prune_keeps_what_the_remaining_runs_need(cli, url):
    three_runs(cli)
    cli("report", "--run", 2, "--out", "before")
    state, latest = cli.state(), numbers(cli)
    history = set(cli.rows("SELECT * FROM v_observation_history"))
    planned = cli("db", "prune", "--keep", 2, "--dry-run").out
    assert (planned.startswith("Would remove 1 run,"), cli.state()) == (True, state)
    assert cli("db", "prune", "--keep", 2).out == planned.replace("Would remove", "Removed")
    assert cli.rows("SELECT run_id FROM v_runs ORDER BY 1") == [(2,), (3,)]
    assert set(cli.rows("SELECT * FROM v_observation_history")) == history
    cli("report", "--run", 2, "--out", "after")
    assert (
        Path("after/csv/forecasts.csv").read_text() == Path("before/csv/forecasts.csv").read_text()
    )
    cli("db", "prune", "--before", "2999-01-01")
    assert numbers(cli) == latest
    assert "--keep" in cli.error("db", "prune")


def test_copy_to_postgres_and_back(cli, new_postgres_url):
    three_runs(cli)
    there = new_postgres_url()
    cli("db", "copy", there)
    cli("db", "copy", there, "back.sqlite")
    assert views(cli, "back.sqlite") == views(cli, "epidb.sqlite")
    assert "holds data already" in cli.error("db", "copy", there)
    cli("ingest", "jhu", "jhu", "--issued", "2020-06-01", "--db", there)
    assert "Run 4" in cli("fit", *QUICK, "--db", there).out
    assert numbers(cli, "--db", there) == numbers(cli)


def test_upgrade_backs_up_first_and_an_older_epidb_refuses_the_result(cli, monkeypatch, tmp_path):
    cli("ingest", "jhu", jhu_folder())
    state = cli.state()
    assert "already up to date" in cli("db", "upgrade").out
    later = shutil.copytree(Path(migrations.__file__).parent, tmp_path / "later")
    (later / "versions/9999_later.py").write_text(
        "from alembic import op\nrevision, down_revision = '9999', "
        f"{migrations.revisions()[-1]!r}\n"
        "def upgrade(): op.execute('CREATE TABLE later (id INTEGER)')\n"
    )
    [path] = Path().glob("*.sqlite")
    with closing(sqlite3.connect(path, isolation_level=None)) as connection:
        connection.execute("CREATE TABLE dropped AS SELECT zeroblob(1000000)")
        connection.execute("DROP TABLE dropped")
    with monkeypatch.context() as patch:
        patch.setattr(migrations, "FOLDER", later)
        assert "Backed up to" in cli("db", "upgrade").out
        assert cli.state() == state
    assert "newer epidb" in cli.error("db", "upgrade")
    with closing(sqlite3.connect(path)) as connection:
        assert connection.execute("PRAGMA freelist_count").fetchone() == (0,)
    [backup] = Path().glob("*.backup")
    with closing(sqlite3.connect(backup)) as connection:
        assert connection.execute("SELECT count(*) FROM observations").fetchone() == (state[4],)
    cli("fit", *QUICK, "--db", backup)


def test_too_old_a_sqlite_is_refused_before_a_file_is_made(cli, monkeypatch):
    monkeypatch.setattr(sqlite3, "sqlite_version_info", (3, 34, 1))
    assert "needs SQLite 3.35" in cli.error("ingest", "jhu", jhu_folder(), "--db", "new.sqlite")
    assert not Path("new.sqlite").exists()
