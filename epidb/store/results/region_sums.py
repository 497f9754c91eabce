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
LARGEST_SUBTRACTED = 1e8
"""A score above this has exploded. The others in its sum are lost to rounding, so they are read
again when it leaves."""
ADD = 1
TAKE_OUT = -1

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
        _add(connection, source, _scored_runs(connection, source), ADD)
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
    of_tasks = _of_tasks(tasks)
    outgoing = _scored_runs(connection, source, runs)
    exploded = _exploded_regions(connection, source, outgoing, of_tasks)
    _add(connection, source, outgoing, TAKE_OUT, of_tasks, except_regions=exploded)
    yield
    incoming = _scored_runs(connection, source, runs)
    _add(connection, source, incoming, ADD, of_tasks, except_regions=exploded)
    if exploded:
        sums = REGION_SUMS.c
        outdated = sa.delete(REGION_SUMS).where(sums.source == source, sums.region.in_(exploded))
        connection.execute(outdated)
        _add(connection, source, _scored_runs(connection, source), ADD, only_regions=exploded)


def _scored_runs(
    connection: sa.Connection, source: str, *conditions: sa.ColumnElement[bool]
) -> list[int]:
    used = RUN_SOURCES.c
    query = sa.select(used.run_id).join(RUNS).order_by(used.run_id)
    query = query.where(used.source == source, RUNS.c.purpose == OPERATIONAL, *conditions)
    is_scored = sa.exists().where(OUTCOMES.c.run_id == used.run_id)
    return list(connection.scalars(query.where(is_scored)))


def _exploded_regions(
    connection: sa.Connection, source: str, run_ids: Collection[int], of_tasks: str
) -> list[str]:
    """Those with a score that is too large to be subtracted."""
    is_exploded = " OR ".join(f"{score} > {LARGEST_SUBTRACTED}" for score in SCORES)
    query = sa.text(
        f"{_with_scores(connection, of_tasks)} "
        f"SELECT DISTINCT region FROM scores WHERE {is_exploded}"
    )
    regions: set[str] = set()
    for run_id in run_ids:
        regions.update(connection.scalars(query, {"run": run_id, "source": source}))
    return sorted(regions)


def _add(
    connection: sa.Connection,
    source: str,
    run_ids: Collection[int],
    sign: int,
    of_tasks: str = "TRUE",
    *,
    only_regions: Collection[str] = (),
    except_regions: Collection[str] = (),
) -> None:
    """`sign` is `ADD` or `TAKE_OUT`. A run at a time, as a statement may change a row only once."""
    conditions = [of_tasks]
    region_lists: list[sa.BindParameter[list[str]]] = []
    if only_regions:
        conditions.append("f.region IN :only")
        region_lists.append(sa.bindparam("only", list(only_regions), expanding=True))
    if except_regions:
        conditions.append("f.region NOT IN :others")
        region_lists.append(sa.bindparam("others", list(except_regions), expanding=True))
    terms = COUNTS | SUMS
    key = ", ".join(KEY)
    signed_terms = ", ".join(f"{sign} * {term}" for term in terms.values())
    updates = [f"{name} = t.{name} + excluded.{name}" for name in COUNTS]
    updates += [f"{name} = {_new_sum(name)}" for name in SUMS]
    # SQLite needs a WHERE before ON CONFLICT.
    statement = sa.text(
        f"""
        INSERT INTO region_sums AS t ({key}, {", ".join(terms)})
        {_with_scores(connection, " AND ".join(conditions))}
        SELECT {key}, {signed_terms} FROM scores WHERE TRUE
        ON CONFLICT ({key}) DO UPDATE SET {", ".join(updates)}
        """
    ).bindparams(*region_lists)
    for run_id in run_ids:
        connection.execute(statement, {"run": run_id, "source": source})


def _new_sum(column: str) -> str:
    """SQL for the stored sum `t` with its change. What rounding alone leaves over is 0."""
    total = f"t.{column} + excluded.{column}"
    return f"CASE WHEN abs({total}) < {ROUNDING} * t.{column} THEN 0 ELSE {total} END"


def _with_scores(connection: sa.Connection, condition: str) -> str:
    """A WITH clause, whose `scores` has a row for each counted forecast of :run and :source.

    `condition` is SQL about the fit `f` and the error `e`. A packed forecast's WIS is added up from
    its parts, so that it is unpacked only once.
    """
    # SQLite joins the tables of a CROSS JOIN in the order in which they are written.
    join = "JOIN" if connection.dialect.name == "postgresql" else "CROSS JOIN"
    other_scores = ", ".join(f"e.{name}" for name in SCORES if name != "wis")
    return f"""
        WITH parts AS MATERIALIZED (
            SELECT f.region, f.source, s.signal, e.differenced, e.horizon, f.model, f.hindsight,
                   f.retracted, {other_scores},
                   CASE WHEN NOT e.is_packed THEN e.wis END AS stored_wis
            FROM counted_fits f {join} error_rows e ON e.fit_id = f.fit_id
            {join} series s ON s.id = e.series_id
            WHERE f.run_id = :run AND f.source = :source AND {condition}
        ), scores AS (
            SELECT *, coalesce(stored_wis, dispersion + overprediction + underprediction) AS wis
            FROM parts
        )"""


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
