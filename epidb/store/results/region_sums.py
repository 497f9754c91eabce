"""Each region's sums of its operational scores, so that `v_leaderboard` need not read every night.

They have a row for each forecast of one run, however many nights there have been. A source gets
them only once it has enough origins for that to pay. From then on, whatever changes which scores
count, or their values, must do so within `resumming`, or call `sum_afresh` after it.
"""

from collections.abc import Collection, Iterator
from contextlib import contextmanager

import numpy as np
import sqlalchemy as sa

from epidb.arrays import Ints
from epidb.store import bulk, schema
from epidb.store.results.latest import OPERATIONAL
from epidb.store.results.runs import RUN_SOURCES, RUNS
from epidb.store.results.truth import OUTCOMES, SCORES, TASK

FEWEST_ORIGINS = 8
"""With fewer, a region's scores are read about as fast as its sums would be."""
ROUNDING = 1e-12
"""What is left of a sum is taken to be 0 if it is under this share of what was taken away."""

KEY = ("region", "source", "signal", "differenced", "horizon", "model")
HAVING = {
    "with_error": "relative_error",
    "with_wis": "wis",
    "with_parts": "dispersion",
    "with_log": "log_wis",
    "with_50": "covered_50",
    "with_95": "covered_95",
    "with_baseline": "baseline_wis",
}
"""Each of these columns counts the forecasts for which a score is not null."""
COUNTS = {
    "forecasts": "1",
    **{name: f"CASE WHEN {score} IS NULL THEN 0 ELSE 1 END" for name, score in HAVING.items()},
    "with_hindsight": "CASE WHEN hindsight THEN 1 ELSE 0 END",
    "retracted": "CASE WHEN retracted THEN 1 ELSE 0 END",
}
SUMS = {
    **{score: f"coalesce({score}, 0)" for score in SCORES},
    "wis_beside_baseline": "CASE WHEN baseline_wis IS NULL THEN 0 ELSE coalesce(wis, 0) END",
}
"""These two give, in SQL, what one forecast adds to each column."""

SUMMED_SOURCES = sa.Table(
    "summed_sources", schema.metadata, sa.Column("source", sa.Text, primary_key=True)
)

REGION_SUMS = sa.Table(
    "region_sums",
    schema.metadata,
    *(sa.Column(name, sa.Text, primary_key=True) for name in ("region", "source", "signal")),
    *(sa.Column(name, sa.Integer, primary_key=True) for name in ("differenced", "horizon")),
    sa.Column("model", sa.Text, primary_key=True),
    *(sa.Column(name, sa.Integer, nullable=False) for name in COUNTS),
    *(sa.Column(name, sa.Double, nullable=False) for name in SUMS),
    sqlite_with_rowid=False,
)


def is_summed(connection: sa.Connection, source: str) -> bool:
    return bool(connection.scalar(sa.select(sa.exists().where(SUMMED_SOURCES.c.source == source))))


def start_summing(connection: sa.Connection) -> None:
    """Make the sums of each source that has none, and now has enough origins."""
    used = RUN_SOURCES.c
    due = (
        sa.select(used.source)
        .join(RUNS)
        .where(RUNS.c.purpose == OPERATIONAL, RUNS.c.status == "finished")
        .where(used.source.not_in(sa.select(SUMMED_SOURCES.c.source)))
        .group_by(used.source)
        .having(sa.func.count(used.origin.distinct()) >= FEWEST_ORIGINS)
    )
    for source in connection.scalars(due).all():
        connection.execute(sa.insert(SUMMED_SOURCES).values(source=source))
        _add(connection, source, _scored_runs(connection, source), sign=1)
        bulk.update_statistics(connection, REGION_SUMS)


def sum_afresh(connection: sa.Connection) -> None:
    for table in (SUMMED_SOURCES, REGION_SUMS):
        connection.execute(sa.delete(table))
    start_summing(connection)


@contextmanager
def resumming(
    connection: sa.Connection, source: str, runs: sa.ColumnElement[bool], tasks: Ints | None = None
) -> Iterator[None]:
    """Take some runs' scores out of the sums, and after the block add them as they then are.

    `runs` is a condition on `RUNS` or `RUN_SOURCES`. `tasks`, which has the columns `TASK`, may
    name the only tasks whose scores change.
    """
    if not is_summed(connection, source):
        yield
        return
    _add(connection, source, _scored_runs(connection, source, runs), sign=-1, tasks=tasks)
    yield
    _add(connection, source, _scored_runs(connection, source, runs), sign=1, tasks=tasks)


def _scored_runs(
    connection: sa.Connection, source: str, *conditions: sa.ColumnElement[bool]
) -> list[int]:
    used = RUN_SOURCES.c
    query = sa.select(used.run_id).join(RUNS).order_by(used.run_id)
    query = query.where(used.source == source, RUNS.c.purpose == OPERATIONAL, *conditions)
    is_scored = sa.exists().where(OUTCOMES.c.run_id == used.run_id)
    return list(connection.scalars(query.where(is_scored)))


def _add(
    connection: sa.Connection,
    source: str,
    run_ids: Collection[int],
    *,
    sign: int,
    tasks: Ints | None = None,
) -> None:
    """A run at a time, since one statement may change each row only once.

    A packed forecast's WIS is added up from its parts, so that it is unpacked only once.
    """
    columns = COUNTS | SUMS
    counted = [f"{name} = t.{name} + excluded.{name}" for name in COUNTS]
    summed = [
        f"{name} = CASE WHEN abs(t.{name} + excluded.{name}) < {ROUNDING} * t.{name} THEN 0 "
        f"ELSE t.{name} + excluded.{name} END"
        for name in SUMS
    ]
    # SQLite keeps the order of a CROSS JOIN, and needs a WHERE before ON CONFLICT.
    then = "JOIN" if connection.dialect.name == "postgresql" else "CROSS JOIN"
    statement = sa.text(
        f"""
        INSERT INTO region_sums AS t ({", ".join([*KEY, *columns])})
        WITH parts AS MATERIALIZED (
            SELECT f.region, f.source, s.signal, e.differenced, e.horizon, f.model, f.hindsight,
                   f.retracted, {", ".join(f"e.{name}" for name in SCORES if name != "wis")},
                   CASE WHEN NOT e.is_packed THEN e.wis END AS stored_wis
            FROM counted_fits f {then} error_rows e ON e.fit_id = f.fit_id
            {then} series s ON s.id = e.series_id
            WHERE f.run_id = :run AND f.source = :source AND {_of_tasks(tasks)}
        ), scores AS (
            SELECT *, coalesce(stored_wis, dispersion + overprediction + underprediction) AS wis
            FROM parts
        )
        SELECT {", ".join(KEY)}, {", ".join(f"{sign} * {term}" for term in columns.values())}
        FROM scores WHERE TRUE
        ON CONFLICT ({", ".join(KEY)}) DO UPDATE SET {", ".join([*counted, *summed])}
        """
    )
    for run_id in run_ids:
        connection.execute(statement, {"run": run_id, "source": source})


def _of_tasks(tasks: Ints | None) -> str:
    """SQL for whether the error `e` is of one of these series at one of its horizons."""
    if tasks is None:
        return "TRUE"
    series_ids = tasks[:, TASK.index("series_id")]
    horizons = tasks[:, TASK.index("horizon")]
    # The + 0 keeps SQLite from looking every series up in every fit.
    by_horizon = [
        f"(e.horizon = {horizon} AND e.series_id + 0 IN "
        f"({bulk.listed(series_ids[horizons == horizon])}))"
        for horizon in np.unique(horizons).tolist()
    ]
    return f"e.horizon IN ({bulk.listed(horizons)}) AND ({' OR '.join(by_horizon)})"
