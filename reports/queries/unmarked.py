"""The track records without the forecasts of marked periods."""

from collections.abc import Sequence

import pandas as pd
import sqlalchemy as sa

from epidb.domain.region import GROUP
from epidb.store import bulk
from epidb.store.frames import read_frame
from epidb.store.results.incomplete import Incomplete
from epidb.store.results.track_record import IS_MARKED
from epidb.store.results.truth import SCORES

KEY = ["source", "signal", "purpose", "model"]
"""A track record, and then a model."""


def unmarked_sums(
    connection: sa.Connection, sums: pd.DataFrame, incomplete: Sequence[Incomplete] = ()
) -> pd.DataFrame:
    """`sums` has the columns of `sums_by_horizon`. The result has its sums for each of `KEY`.

    Only the track records that have a marked forecast are kept. Those forecasts are few, so their
    sums are taken from the whole, and the other errors are never read.
    """
    marked = _marked_sums(connection, incomplete)
    totals = sums.groupby(KEY)[list(marked.columns)].sum(min_count=1)
    with_marks = {key[:-1] for key in marked.index}
    totals = totals.loc[[key[:-1] in with_marks for key in totals.index]]
    unmarked = totals - marked.reindex(totals.index).fillna(0)
    return unmarked[unmarked["forecasts"] > 0].reset_index()


def _marked_sums(connection: sa.Connection, incomplete: Sequence[Incomplete]) -> pd.DataFrame:
    runs_with_marks = connection.scalars(
        sa.text(
            """
            SELECT DISTINCT u.run_id
            FROM (SELECT DISTINCT s.source, m.first_date, m.last_date, m.made_before
                  FROM marked_periods m JOIN series s ON s.id = m.series_id) m
            JOIN run_sources u ON u.source = m.source AND u.origin < m.made_before
                              AND u.origin < m.last_date AND u.last_target >= m.first_date
            """
        )
    )
    marked = read_frame(
        connection,
        f"""
        SELECT f.source, s.signal, f.purpose, f.model, e.target_date, count(*) AS forecasts,
               count(e.relative_error) AS with_error, count(e.log_wis) AS with_log,
               count(e.covered_50) AS with_50, count(e.covered_95) AS with_95,
               {", ".join(f"sum(e.{name}) AS {name}" for name in SCORES)},
               sum(CASE WHEN e.baseline_wis IS NOT NULL THEN e.wis END) AS wis_beside_baseline
        FROM counted_fits f JOIN error_rows e ON e.fit_id = f.fit_id
        JOIN series s ON s.id = e.series_id
        WHERE f.run_id IN ({bulk.listed(runs_with_marks)}) AND e.differenced = 0
          AND f.region IN (
              SELECT n.region FROM marked_periods m JOIN series n ON n.id = m.series_id)
          AND f.region NOT IN (SELECT code FROM regions WHERE level = :group)
          AND {IS_MARKED}
        GROUP BY 1, 2, 3, 4, 5
        """,
        group=GROUP,
    )
    for reports in incomplete:
        of_signal = (marked["source"] == reports.source) & (marked["signal"] == reports.signal)
        marked = marked[~(of_signal & (marked["target_date"] >= str(reports.first_date)))]
    by_date = marked.drop(columns="target_date").set_index(KEY).astype(float)
    return by_date.groupby(KEY).sum(min_count=1)
