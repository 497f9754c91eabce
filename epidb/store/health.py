"""Whether the nightly job is doing its work."""

from dataclasses import dataclass
from datetime import timedelta

import sqlalchemy as sa

from epidb.clock import is_future, now
from epidb.store import nights, schema
from epidb.store.data.freshness import Freshness, source_freshness
from epidb.store.data.history import stands
from epidb.store.data.holds import waiting_holds
from epidb.store.database import Database
from epidb.store.locks import is_idle
from epidb.store.nights import NIGHTS
from epidb.store.results.latest import OPERATIONAL, retraction_notices
from epidb.store.results.outbox import undelivered
from epidb.store.results.runs import RUN_SOURCES, RUNS

MOST_FAILED = 0.01
"""Of a run's fits. A few odd regions are to be expected."""
GRACE = timedelta(minutes=15)
"""How long after its time a scheduled night may begin."""


@dataclass(frozen=True)
class Health:
    sources: list[Freshness]
    summary: str
    problems: list[str]


def check_health(database: Database, max_hours: float, max_data_days: int | None) -> Health:
    idle = is_idle(database)
    with database.read() as connection:
        sources = list(source_freshness(connection).values())
        outages = sa.text(
            "SELECT source, message FROM v_checks WHERE kind = 'unavailable' ORDER BY source, date"
        )
        problems = [f"{name} is unavailable: {why}" for name, why in connection.execute(outages)]
        problems += [hold.complaint for hold in waiting_holds(connection)]
        problems += _future_releases(connection)
        problems += [source.complaint for source in sources if source.complaint]
        newest = min((source.days_old for source in sources), default=0)
        if max_data_days is not None and newest > max_data_days:
            problems.append(f"Even the newest data are {newest:,} days old.")
        problems += _night_problems(connection, idle)
        if complaint := undelivered(connection):
            problems.append(complaint)
        summary, of_runs = _run_health(connection, max_hours)
    return Health(sources, summary, problems + of_runs)


def _future_releases(connection: sa.Connection) -> list[str]:
    """Such a date is refused, but a database from an earlier version of epidb may have one."""
    releases = schema.releases.c
    query = (
        sa.select(releases.ingest, releases.source, sa.func.max(releases.issued))
        .where(releases.issued > now().date(), stands(schema.releases))
        .group_by(releases.ingest, releases.source)
        .order_by(releases.ingest)
    )
    return [
        f"{source} has a release issued on {issued}, which hides every other until then. "
        f"Run `epidb retract {ingest}`, and ingest its file again."
        for ingest, source, issued in connection.execute(query)
        if is_future(issued)
    ]


def _night_problems(connection: sa.Connection, idle: bool) -> list[str]:
    problems = []
    last = connection.execute(sa.select(NIGHTS).order_by(NIGHTS.c.id.desc())).first()
    if last and last.status not in nights.FINE:
        problems.append(
            f"The night of {last.started_at} UTC ended as {last.status}: {last.message}"
        )
    elif last and last.status == "running" and idle:
        problems.append(f"The night of {last.started_at} UTC crashed: {nights.INTERRUPTED}.")
    if due := nights.owed_night(connection, now() - GRACE):
        problems.append(f"The night due at {due} UTC has not run. Is `epidb schedule` running?")
    return problems


def _run_health(connection: sa.Connection, max_hours: float) -> tuple[str, list[str]]:
    """Of the operational runs alone: a backtest is no sign that forecasts are being made."""
    runs, night_columns = RUNS.c, NIGHTS.c
    newest = sa.select(RUNS).where(runs.purpose == OPERATIONAL).order_by(runs.id.desc()).limit(1)
    last = connection.execute(newest).first()
    is_sound = sa.exists().where(RUN_SOURCES.c.run_id == runs.id, ~RUN_SOURCES.c.retracted)
    good = connection.execute(newest.where(runs.status == "finished", is_sound)).first()
    problems = [f"Run {last.id} failed: {last.message}"] if last and last.status == "failed" else []
    problems += retraction_notices(connection).values()
    if good is None:
        advice = "There are no forecasts from the latest data. Run `epidb nightly`."
        return "No operational run has finished.", [*problems, advice]

    tally = sa.text(
        "SELECT status, count(*) AS fits FROM v_fits WHERE run_id = :id GROUP BY status"
    )
    counts = {row.status: row.fits for row in connection.execute(tally, {"id": good.id})}
    if counts.get("failed", 0) > MOST_FAILED * sum(counts.values()):
        problems.append(
            f"{counts['failed']:,} fits failed in run {good.id}. Their reasons are in v_fits."
        )
    # A night with nothing new makes no run, and must still count as a sign of life.
    ended = connection.scalar(
        sa.select(sa.func.max(night_columns.finished_at)).where(
            night_columns.status.in_(nights.FINE)
        )
    )
    alive = max(good.finished_at, ended or good.finished_at)
    if (hours := (now() - alive) / timedelta(hours=1)) > max_hours:
        problems.append(f"Nothing has run to its end for {hours:,.0f} hours. Check the schedule.")
    fits = ", ".join(
        f"{counts.get(status, 0):,} {status}" for status in ("ok", "skipped", "failed")
    )
    summary = f"Run {good.id} finished at {good.finished_at} UTC. Fits: {fits}."
    if last and last.status == "running":
        summary += f" Run {last.id} began at {last.started_at} and has not ended."
    return summary, problems
