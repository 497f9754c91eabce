"""Summaries of the scores, kept for the whole history so that nothing needs to read every error.

They are sums over regions for each source, purpose, origin and horizon, and are redone when one of
those is scored. They outlive the runs that `db prune` removes. A user's group is left out, since
its members are counted.

Other teams' forecasts have a record of their own, under the purpose `OUTSIDE`. They also stand in
the record of each purpose of runs, on just the tasks that those runs have.
"""

from collections.abc import Collection, Mapping
from datetime import date
from typing import Any

import numpy as np
import pandas as pd
import sqlalchemy as sa

from epidb.domain.region import GROUP
from epidb.store import bulk, schema
from epidb.store.data.outside import outside_models
from epidb.store.frames import read_frame
from epidb.store.results.outside_truth import OUTSIDE_ERRORS
from epidb.store.results.ranking import skill_table
from epidb.store.results.runs import RUN_SOURCES, RUNS
from epidb.store.results.truth import ERRORS, OUTCOMES, SCORES

OUTSIDE = "outside"
TASK = ["horizon", "signal", "region"]
"""What tells one task from another, within a source and an origin."""
IS_MARKED = """EXISTS (
    SELECT 1 FROM marked_periods m
    WHERE m.series_id = e.series_id AND e.origin < m.made_before
      AND e.target_date BETWEEN m.first_date AND m.last_date)"""
"""SQL for whether an event marks the error `e`."""


def _is_outside() -> sa.Column[bool]:
    return sa.Column("outside", sa.Boolean, nullable=False, server_default=sa.false())


def _summary_key(*more: str) -> list[sa.Column[Any]]:
    return [
        sa.Column("source", sa.Text, primary_key=True),
        sa.Column("purpose", sa.Text, primary_key=True),
        sa.Column("origin", sa.Date, primary_key=True),
        sa.Column("horizon", sa.Integer, primary_key=True),
        *(sa.Column(name, sa.Text, primary_key=True) for name in ("signal", "model", *more)),
    ]


SCORE_SUMS = sa.Table(
    "score_sums",
    schema.metadata,
    *_summary_key(),
    *(
        sa.Column(name, sa.Integer, nullable=False)
        for name in ("forecasts", "with_error", "with_log")
    ),
    *(sa.Column(name, sa.Double) for name in (*SCORES, "wis_beside_baseline")),
    sa.Column("hindsight", sa.Boolean, nullable=False),
    sa.Column("retracted", sa.Boolean, nullable=False, server_default=sa.false()),
    _is_outside(),
    sqlite_with_rowid=False,
)

PAIR_SUMS = sa.Table(
    "pair_sums",
    schema.metadata,
    *_summary_key("other"),
    sa.Column("wis", sa.Double, nullable=False),
    sa.Column("other_wis", sa.Double, nullable=False),
    _is_outside(),  # either of the two is
    sqlite_with_rowid=False,
)

# The rows of `pair_sums` added up over origins and horizons. `parts` is their number.
PAIR_TOTALS = sa.Table(
    "pair_totals",
    schema.metadata,
    *(
        sa.Column(name, sa.Text, primary_key=True)
        for name in ("source", "purpose", "signal", "model", "other")
    ),
    sa.Column("parts", sa.Integer, nullable=False),
    *(sa.Column(name, sa.Double, nullable=False) for name in ("wis", "other_wis")),
    sqlite_with_rowid=False,
)

SKILL = sa.Table(
    "skill",
    schema.metadata,
    *(
        sa.Column(name, sa.Text, primary_key=True)
        for name in ("source", "purpose", "signal", "model")
    ),
    sa.Column("relative_skill", sa.Double),
    sa.Column("scaled_relative_skill", sa.Double),
    sa.Column("forecasts", sa.Integer, nullable=False),
    *(sa.Column(name, sa.Double) for name in ("wis", "coverage_50", "coverage_95")),
    sa.Column("first_origin", sa.Date, nullable=False),
    sa.Column("last_origin", sa.Date, nullable=False),
    sa.Column("hindsight", sa.Boolean, nullable=False),
    sa.Column("retracted", sa.Boolean, nullable=False, server_default=sa.false()),
    _is_outside(),
    sa.Column("share_of_tasks", sa.Double),
    sa.Column("relative_to_ensemble", sa.Double),
)


def summarise(
    connection: sa.Connection,
    source: str,
    purpose: str,
    origin: date,
    horizons: Collection[int],
    *,
    only_outside: bool = False,
) -> None:
    """Redo the sums for these horizons. Call `rank_models` after the last.

    With `only_outside`, the sums of epidb's own models stay, as some may be of pruned runs.
    """
    bulk.update_statistics(connection, OUTCOMES, ERRORS, OUTSIDE_ERRORS)
    key = {"source": source, "purpose": purpose, "origin": origin}
    if only_outside and purpose != OUTSIDE and not _runs_at(connection, source, purpose, origin):
        return  # if there were any, they have been pruned, and their comparisons are final
    errors = read_errors(connection, source, purpose, origin, horizons)
    for table in (SCORE_SUMS, PAIR_SUMS):
        same = (table.c[name] == value for name, value in key.items())
        outdated = sa.delete(table).where(*same, bulk.among(table.c.horizon, horizons))
        connection.execute(outdated.where(table.c.outside) if only_outside else outdated)
    if errors.empty:
        return
    for table, sums in ((SCORE_SUMS, _score_sums(errors)), (PAIR_SUMS, pair_sums(errors))):
        _insert(connection, table, sums[sums["outside"]] if only_outside else sums, key)


def forget_outside(
    connection: sa.Connection, source: str, origin: date, withdrawn: Collection[tuple[str, int]]
) -> None:
    """Remove the sums of these models and horizons, even beside runs that have been pruned."""
    if not withdrawn:
        return
    for table in (SCORE_SUMS, PAIR_SUMS):
        names = (table.c[name] for name in ("model", "other") if name in table.c)
        is_withdrawn = sa.or_(*(sa.tuple_(name, table.c.horizon).in_(withdrawn) for name in names))
        same = (table.c.source == source, table.c.origin == origin, table.c.outside)
        connection.execute(sa.delete(table).where(*same, is_withdrawn))


def _runs_at(connection: sa.Connection, source: str, purpose: str, origin: date) -> list[int]:
    runs, used = RUNS.c, RUN_SOURCES.c
    alike = sa.select(runs.id).join(RUN_SOURCES).where(runs.status == "finished")
    alike = alike.where(used.source == source, used.origin == origin, runs.purpose == purpose)
    return list(connection.scalars(alike))


def read_errors(
    connection: sa.Connection,
    source: str,
    purpose: str,
    origin: date,
    horizons: Collection[int],
    *,
    unmarked: bool = False,
) -> pd.DataFrame:
    """Those of the purpose's runs, and other teams' on the same tasks."""
    without_marked = f"AND NOT {IS_MARKED}" if unmarked else ""
    run_ids = _runs_at(connection, source, purpose, origin)
    of_runs = read_frame(
        connection,
        f"""
        SELECT CASE WHEN e.differenced = 1 THEN 'new_' || s.signal ELSE s.signal END AS signal,
               e.horizon, f.model, f.region, f.hindsight, f.retracted, {", ".join(SCORES)}
        FROM counted_fits f JOIN error_rows e ON e.fit_id = f.fit_id
        JOIN series s ON s.id = e.series_id
        WHERE f.run_id IN ({bulk.listed(run_ids)}) AND f.source = :source
          AND e.horizon IN ({bulk.listed(horizons)})
          AND f.region NOT IN (SELECT code FROM regions WHERE level = :group) {without_marked}
        """,
        source=source,
        group=GROUP,
    )
    errors = of_runs.assign(comparable_wis=of_runs["wis"], outside=False)
    if outside_models(connection, source):
        of_teams = read_frame(
            connection,
            f"""
            SELECT signal, horizon, model, region, hindsight, comparable_wis, {", ".join(SCORES)}
            FROM outside_scores e
            WHERE source = :source AND purpose = :purpose AND origin = '{origin}'
              AND horizon IN ({bulk.listed(horizons)}) {without_marked}
            """,
            source=source,
            purpose=purpose,
        ).assign(retracted=False, outside=True)
        of_teams = of_teams[~of_teams["model"].isin(errors["model"])]  # a later plug-in's name
        parts = [_with_floats(part) for part in (errors, of_teams) if len(part)]
        errors = pd.concat(parts or [errors], ignore_index=True)
    return _with_floats(errors)


def _with_floats(errors: pd.DataFrame) -> pd.DataFrame:
    """A score that is null in every row is not read as a number."""
    scores = (*SCORES, "comparable_wis")
    return errors.astype({name: float for name in scores if errors[name].dtype != float})


def _score_sums(errors: pd.DataFrame) -> pd.DataFrame:
    beside_baseline = errors["comparable_wis"].where(errors["baseline_wis"].notna())
    errors = errors.assign(wis_beside_baseline=beside_baseline)
    groups = errors.groupby(["horizon", "signal", "model"])
    sums = groups[[*SCORES, "wis_beside_baseline"]].sum(min_count=1)
    return sums.assign(
        forecasts=groups.size(),
        with_error=groups["relative_error"].count(),
        with_log=groups["log_wis"].count(),
        hindsight=groups["hindsight"].any(),
        retracted=groups["retracted"].any(),
        outside=groups["outside"].any(),
    ).reset_index()


def pair_sums(errors: pd.DataFrame) -> pd.DataFrame:
    """For each two models, each one's summed WIS over the regions that both forecast."""
    table = errors.pivot(index=TASK, columns="model", values="comparable_wis")
    models = table.columns.tolist()
    rows = []
    for (horizon, signal), part in table.groupby(level=["horizon", "signal"]):
        wis = part.to_numpy()
        has_forecast = np.isfinite(wis).astype(float)
        shared_regions = has_forecast.T @ has_forecast
        sums = np.nan_to_num(wis).T @ has_forecast
        rows += [
            (horizon, signal, models[model], models[other], sums[model, other], sums[other, model])
            for model, other in np.argwhere(np.triu(shared_regions, 1))
        ]
    pairs = pd.DataFrame(rows, columns=["horizon", "signal", "model", "other", "wis", "other_wis"])
    teams = errors["model"][errors["outside"]].unique()
    return pairs.assign(outside=pairs["model"].isin(teams) | pairs["other"].isin(teams))


def rank_models(connection: sa.Connection, source: str, purpose: str) -> None:
    """Bring `v_skill` and the pairs' totals up to date with the sums."""
    key = {"source": source, "purpose": purpose}
    same_key = "source = :source AND purpose = :purpose"
    for table in (SKILL, PAIR_TOTALS):
        connection.execute(sa.text(f"DELETE FROM {table.name} WHERE {same_key}"), key)
    pairs = read_frame(
        connection,
        "SELECT signal, model, other, count(*) AS parts, sum(wis) AS wis, "
        "sum(other_wis) AS other_wis "
        f"FROM pair_sums WHERE {same_key} GROUP BY signal, model, other",
        **key,
    )
    totals = read_frame(
        connection,
        f"""
        SELECT signal, model, sum(forecasts) AS forecasts, sum(wis) / sum(forecasts) AS wis,
               sum(covered_50) / sum(CASE WHEN covered_50 >= 0 THEN forecasts END) AS coverage_50,
               sum(covered_95) / sum(CASE WHEN covered_95 >= 0 THEN forecasts END) AS coverage_95,
               min(origin) AS first_origin, max(origin) AS last_origin,
               max(CASE WHEN hindsight THEN 1 ELSE 0 END) AS hindsight,
               max(CASE WHEN retracted THEN 1 ELSE 0 END) AS retracted,
               max(CASE WHEN outside THEN 1 ELSE 0 END) AS outside
        FROM score_sums WHERE {same_key} GROUP BY signal, model
        """,
        **key,
    )
    if len(pairs):
        _insert(connection, PAIR_TOTALS, pairs, key)
    if len(totals):
        _insert(connection, SKILL, skill_table(totals, pairs), key)


def label_retracted(connection: sa.Connection, source: str) -> None:
    """Mark the sums that count a forecast of a run that rests on a retracted release."""
    label = sa.text(
        """
        UPDATE score_sums SET retracted = TRUE
        WHERE source = :source AND (purpose, origin, model) IN (
            SELECT purpose, origin, model FROM counted_fits WHERE source = :source AND retracted
        )
        RETURNING purpose
        """
    )
    for purpose in set(connection.scalars(label, {"source": source})):
        rank_models(connection, source, purpose)


def summarise_all(connection: sa.Connection) -> None:
    """Redo the sums and the ranks for every origin that has stored errors."""
    query = sa.text(
        "SELECT DISTINCT u.source, r.purpose, u.origin, t.horizon FROM run_sources u "
        "JOIN runs r ON r.id = u.run_id "
        "JOIN targets t ON t.run_id = u.run_id AND t.source = u.source"
    ).columns(origin=sa.Date)
    origins: dict[tuple[str, str, date], list[int]] = {}
    for source, purpose, origin, horizon in connection.execute(query):
        origins.setdefault((source, purpose, origin), []).append(horizon)
    for (source, purpose, origin), horizons in origins.items():
        summarise(connection, source, purpose, origin, horizons)
    for source, purpose in {key[:2] for key in origins}:
        rank_models(connection, source, purpose)


def _insert(
    connection: sa.Connection, table: sa.Table, rows: pd.DataFrame, key: Mapping[str, object]
) -> None:
    columns = {str(name): cells.to_numpy() for name, cells in rows.items()}
    bulk.insert(connection, table, {**columns, **key})
