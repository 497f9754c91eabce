"""Some regions' mean errors over all origins, without those that wait for complete data."""

from collections.abc import Sequence

import pandas as pd
import sqlalchemy as sa

from epidb.store import bulk
from epidb.store.frames import read_frame
from epidb.store.results.incomplete import Incomplete, is_waiting
from epidb.store.results.latest import OPERATIONAL
from epidb.store.results.region_sums import LARGEST_SUBTRACTED, REGION_SUMS, is_summed
from epidb.store.results.runs import RUN_SOURCES, RUNS

KEY = ["signal", "purpose", "region", "model", "horizon"]
SUMS = ["forecasts", "with_error", "relative_error"]
COUNTED_ERRORS = (
    sa.text(
        "SELECT f.run_id, f.source, f.purpose, f.region, f.model, f.origin, s.signal, "
        "e.differenced, e.horizon, e.relative_error "
        "FROM counted_fits f JOIN error_rows e ON e.fit_id = f.fit_id "
        "JOIN series s ON s.id = e.series_id"
    )
    .columns(
        *(sa.column(name, sa.Text) for name in ("source", "purpose", "signal", "region", "model")),
        *map(sa.column, ("run_id", "origin", "differenced", "horizon", "relative_error")),
    )
    .subquery()
)


def regional_errors(
    connection: sa.Connection,
    incomplete: Sequence[Incomplete],
    source: str,
    regions: Sequence[str],
    models: Sequence[str],
) -> pd.DataFrame:
    """The mean e(t,T) as `error`, for each of `KEY`."""

    def wanted(table: sa.FromClause) -> sa.ColumnElement[bool]:
        of_source = (table.c.source == source) & (table.c.differenced == 0)
        return of_source & table.c.region.in_(regions) & table.c.model.in_(models)

    def read_errors(runs: sa.ColumnElement[bool], rows: sa.ColumnElement[bool]) -> pd.DataFrame:
        errors = COUNTED_ERRORS.c
        run_ids = sa.select(used.run_id).join(RUNS).where(used.source == source, runs)
        query = sa.select(
            *(errors[name] for name in KEY),
            sa.func.count().label("forecasts"),
            sa.func.count(errors.relative_error).label("with_error"),
            sa.func.sum(errors.relative_error).label("relative_error"),
        ).where(
            bulk.among(errors.run_id, connection.scalars(run_ids)), wanted(COUNTED_ERRORS), rows
        )
        return _indexed(read_frame(connection, query.group_by(*KEY)))

    used = RUN_SOURCES.c
    waits = is_waiting(connection, COUNTED_ERRORS, incomplete)
    if is_summed(connection, source):
        kept = sa.select(REGION_SUMS).where(wanted(REGION_SUMS))
        operational = _indexed(read_frame(connection, kept).assign(purpose=OPERATIONAL))
        is_operational = RUNS.c.purpose == OPERATIONAL
        first_dates = [reports.first_date for reports in incomplete if reports.source == source]
        if first_dates:
            waiting = read_errors(is_operational & (used.last_target >= min(first_dates)), waits)
            if (waiting["relative_error"] > LARGEST_SUBTRACTED).any():
                operational = read_errors(is_operational, ~waits)
            else:
                operational -= waiting.reindex(operational.index).fillna(0)
        sums = pd.concat([operational, read_errors(~is_operational, ~waits)])
    else:
        sums = read_errors(sa.true(), ~waits)
    sums = sums[sums["forecasts"] > 0].sort_index()
    means = sums["relative_error"] / sums["with_error"].where(sums["with_error"] > 0)
    return means.rename("error").reset_index()


def _indexed(sums: pd.DataFrame) -> pd.DataFrame:
    return sums.set_index(KEY)[SUMS].astype(float)
