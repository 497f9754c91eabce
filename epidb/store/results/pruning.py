"""Remove or thin old runs. Nothing here runs unless a user asks."""

from dataclasses import dataclass
from datetime import date

import sqlalchemy as sa

from epidb.domain.quantiles import QUANTILES
from epidb.store import bulk, schema
from epidb.store.database import Database
from epidb.store.results.curves import CURVE_LABELS, CURVE_VALUES
from epidb.store.results.fits import FIT_NOTES, FITS, PARAMETER_LABELS, PARAMETER_VALUES
from epidb.store.results.forecasts import FORECAST_ROWS, PACKED_FORECASTS, THINNED_FORECASTS
from epidb.store.results.labels import delete_unused
from epidb.store.results.latest import LATEST_FITS, PURPOSES, latest_by_source
from epidb.store.results.outbox import runs_with_owed_alerts
from epidb.store.results.region_sums import sum_afresh
from epidb.store.results.runs import RUN_SOURCES, RUNS
from epidb.store.results.studies import STUDIES
from epidb.store.results.truth import OUTCOMES
from epidb.store.tables import all_tables


@dataclass(frozen=True)
class Keep:
    """Which runs are left alone."""

    newest: int | None = None
    """This many are kept of each purpose, so that no backtest pushes a real forecast out."""
    since: date | None = None
    only_purpose: str | None = None
    """Runs of any other purpose are all kept."""


@dataclass(frozen=True)
class Pruned:
    runs: int
    rows: int


def prune(database: Database, keep: Keep, *, thin: bool, dry_run: bool) -> Pruned:
    """Remove the other runs and their results or, with `thin`, curves, paths and quantiles."""
    with database.write() as connection:
        old = _old_runs(connection, keep)
        with connection.begin_nested() as changes:
            pruned = _thin(connection, old) if thin else _remove(connection, old)
            delete_unused(connection, CURVE_LABELS, CURVE_VALUES.c.label_id)
            delete_unused(connection, PARAMETER_LABELS, PARAMETER_VALUES.c.label_id)
            delete_unused(connection, FIT_NOTES, FITS.c.notes_id)
            if dry_run:
                changes.rollback()
    if pruned.runs and not dry_run:
        database.shrink()
    return pruned


def _old_runs(connection: sa.Connection, keep: Keep) -> list[int]:
    """Each source's latest forecast is always kept, as is a run whose fits a kept one carries."""
    runs, used = RUNS.c, RUN_SOURCES.c
    newest_first = connection.execute(
        sa.select(runs.id, runs.status, runs.purpose, runs.started_at).order_by(runs.id.desc())
    ).all()
    kept = {latest.run_id for latest in latest_by_source(connection).values()}
    kept |= set(connection.scalars(sa.select(FITS.c.run_id).join(LATEST_FITS)))
    kept |= runs_with_owed_alerts(connection)
    for purpose in PURPOSES:
        finished = [
            run.id for run in newest_first if (run.status, run.purpose) == ("finished", purpose)
        ]
        kept |= set(finished[: keep.newest or 0])
    kept |= {
        run.id
        for run in newest_first
        if run.status == "running"
        or (keep.since and run.started_at.date() >= keep.since)
        or (keep.only_purpose and run.purpose != keep.only_purpose)
    }
    kept |= set(connection.scalars(sa.select(used.fitted_in).where(bulk.among(used.run_id, kept))))
    return [run.id for run in newest_first if run.id not in kept]


def _remove(connection: sa.Connection, gone: list[int]) -> Pruned:
    """All the data that a remaining run or an as-of read could need stay."""
    runs, forecast_rows = RUNS.c, FORECAST_ROWS.c
    fits = sa.select(FITS.c.id).where(bulk.among(FITS.c.run_id, gone))
    studies = sa.select(STUDIES.c.id).where(bulk.among(STUDIES.c.run_id, gone))
    forecasts = sa.select(forecast_rows.row_id).where(bulk.among(forecast_rows.run_id, gone))
    oldest = sa.select(sa.func.min(runs.data_version)).where(~bulk.among(runs.id, [*gone, 0]))
    conditions = {
        PACKED_FORECASTS: PACKED_FORECASTS.c.id.in_(forecasts),
        THINNED_FORECASTS: THINNED_FORECASTS.c.id.in_(forecasts),
        schema.observations: schema.observations.c.retired <= (connection.scalar(oldest) or 0),
    }
    for table in reversed(all_tables()):
        if "study_id" in table.c:
            conditions[table] = table.c.study_id.in_(studies)
        elif "fit_id" in table.c:
            conditions[table] = table.c.fit_id.in_(fits)
        elif "run_id" in table.c:
            conditions[table] = bulk.among(table.c.run_id, gone)
    rows = sum(
        connection.execute(sa.delete(table).where(condition)).rowcount
        for table, condition in conditions.items()
    )
    connection.execute(sa.delete(RUNS).where(bulk.among(runs.id, gone)))
    if gone:
        sum_afresh(connection)
    return Pruned(len(gone), rows)


def _thin(connection: sa.Connection, old: list[int]) -> Pruned:
    """A forecast that is not yet scored keeps its quantiles, so that it still can be."""
    emptied = ", ".join(f"{name} = NULL" for name in QUANTILES if name != "q500")
    steps = (
        """DELETE FROM packed_forecasts WHERE id IN (
               SELECT row_id FROM error_rows WHERE run_id = :run)""",
        f"""UPDATE forecasts SET {emptied} WHERE q010 IS NOT NULL AND fit_id IN (
                SELECT id FROM fits WHERE run_id = :run
            ) AND EXISTS (
                SELECT 1 FROM errors e
                WHERE e.fit_id = forecasts.fit_id AND e.series_id = forecasts.series_id
                  AND e.differenced = forecasts.differenced AND e.horizon = forecasts.horizon)""",
        "DELETE FROM samples WHERE fit_id IN (SELECT id FROM fits WHERE run_id = :run)",
        "DELETE FROM curve_values WHERE fit_id IN (SELECT id FROM fits WHERE run_id = :run)",
    )
    keep_scores = """
        INSERT INTO thinned_forecasts
        SELECT row_id, predicted, width, too_high, too_low, covered_50, covered_95, log_wis
        FROM error_rows WHERE run_id = :run AND is_packed
    """
    counts = []
    for run_id in sorted(old):
        connection.execute(sa.text(keep_scores), {"run": run_id})
        changes = (connection.execute(sa.text(step), {"run": run_id}) for step in steps)
        counts.append(sum(change.rowcount for change in changes))
    thinned = sa.update(OUTCOMES).where(bulk.among(OUTCOMES.c.run_id, old))
    connection.execute(thinned.values(thinned=True))
    return Pruned(runs=sum(1 for count in counts if count), rows=sum(counts))
