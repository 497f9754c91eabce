"""The track records' sums over all origins, without the scores that wait for complete data."""

from collections.abc import Sequence

import pandas as pd
import sqlalchemy as sa

from epidb.store.frames import read_frame
from epidb.store.results.incomplete import Incomplete, is_waiting
from epidb.store.results.latest import PURPOSES
from epidb.store.results.region_sums import LARGEST_SUBTRACTED, ROUNDING
from epidb.store.results.track_record import OUTSIDE, PAIR_SUMS, PAIR_TOTALS, SCORE_SUMS
from epidb.store.results.truth import SCORES

RECORD = ["source", "purpose", "signal"]
"""What sets one track record apart from another."""
SUMS = ("forecasts", "with_error", "with_log", *SCORES, "wis_beside_baseline")
WITH_INTERVAL = ("with_50", "with_95")
"""The numbers of forecasts that have each interval."""
MARKS = ("hindsight", "retracted", "outside")
PAIR = [*RECORD, "model", "other"]
NEARLY_ALL = 1 - 1e-6
"""If more than this share of a total is taken from it, the rest has under ten good digits."""


def sums_by_horizon(connection: sa.Connection, incomplete: Sequence[Incomplete]) -> pd.DataFrame:
    """A row for each track record, model and horizon.

    It has those columns, `SUMS`, `WITH_INTERVAL`, `MARKS`, first_origin, last_origin, and the
    number of forecasts that are `waiting`, which no other column counts.
    """
    sums = SCORE_SUMS.c
    key = [*RECORD, "model", "horizon"]
    waits = is_waiting(connection, SCORE_SUMS, incomplete)
    counted = sa.select(
        *(sums[name] for name in key),
        *(sa.func.sum(sums[name]).label(name) for name in SUMS),
        *_with_intervals(),
        *(sa.func.max(sa.cast(sums[name], sa.Integer)).label(name) for name in MARKS),
        sa.func.min(sums.origin).label("first_origin"),
        sa.func.max(sums.origin).label("last_origin"),
    )
    waiting = sa.select(
        *(sums[name] for name in key), sums.outside, sa.func.sum(sums.forecasts).label("waiting")
    )
    complete_rows = read_frame(connection, counted.where(~waits).group_by(*key))
    waiting_rows = read_frame(connection, waiting.where(waits).group_by(*key, "outside"))
    types = {"horizon": int, "outside": bool}
    rows = complete_rows.astype(types).merge(waiting_rows.astype(types), "outer", sort=True)
    rows = rows.astype(dict.fromkeys((*SUMS, *WITH_INTERVAL, *MARKS, "waiting"), float))
    counts = ("forecasts", "waiting")
    rows = rows.fillna(dict.fromkeys((*counts, *MARKS), 0))
    return rows.astype({**dict.fromkeys(counts, int), **dict.fromkeys(MARKS, bool)})


def _with_intervals() -> list[sa.Label[int]]:
    """The columns of `WITH_INTERVAL`."""
    sums = SCORE_SUMS.c
    return [
        sa.func.sum(sa.case((sums.covered_50 >= 0, sums.forecasts))).label("with_50"),
        sa.func.sum(sa.case((sums.covered_95 >= 0, sums.forecasts))).label("with_95"),
    ]


def sums_of_pairs(
    connection: sa.Connection, incomplete: Sequence[Incomplete], last_horizon: int
) -> pd.DataFrame:
    """A row for each track record, model and other, with their `wis` and `other_wis`.

    The few that wait are taken from the stored totals. So the older origins are read only where a
    waiting forecast has exploded, and has swamped the rest of its total.
    """
    pairs = PAIR_SUMS.c
    totals = read_frame(connection, sa.select(PAIR_TOTALS)).set_index(PAIR).astype(float)
    complete = totals.copy()
    for source in {reports.source for reports in incomplete}:
        of_source = [reports for reports in incomplete if reports.source == source]
        first_date = min(reports.first_date for reports in of_source)
        waits = is_waiting(connection, PAIR_SUMS, of_source)
        is_recent = pairs.origin >= of_source[0].period.after(first_date, -last_horizon)
        waiting = _read_pairs(connection, source, is_recent & waits)
        waiting = waiting.reindex(totals.index).fillna(0)
        complete -= waiting
        complete = complete.mask(complete < ROUNDING * waiting, 0)
        is_swamped = (waiting > LARGEST_SUBTRACTED) & (waiting >= NEARLY_ALL * totals)
        if is_swamped[complete["parts"] > 0].any(axis=None):
            complete.update(_read_pairs(connection, source, ~waits))
    return complete[complete["parts"] > 0].reset_index()


def _read_pairs(
    connection: sa.Connection, source: str, rows: sa.ColumnElement[bool]
) -> pd.DataFrame:
    """Some rows of `pair_sums` added up, as all are in `pair_totals`. The index is `PAIR`."""
    pairs = PAIR_SUMS.c
    query = sa.select(
        *(pairs[name] for name in PAIR),
        sa.func.count().label("parts"),
        *(sa.func.sum(pairs[name]).label(name) for name in ("wis", "other_wis")),
    ).where(
        pairs.source == source,
        pairs.purpose.in_([*PURPOSES, OUTSIDE]),  # so that an origin is looked up in the key
        rows,
    )
    return read_frame(connection, query.group_by(*PAIR)).set_index(PAIR).astype(float)


def sums_by_origin(
    connection: sa.Connection, incomplete: Sequence[Incomplete], source: str, model: str
) -> pd.DataFrame:
    """One model's: a row for each purpose, signal and origin.

    It has those columns, `SUMS`, `WITH_INTERVAL` and `MARKS`.
    """
    sums = SCORE_SUMS.c
    key = ["purpose", "signal", "origin"]
    query = sa.select(
        *(sums[name] for name in key),
        *(sa.func.sum(sums[name]).label(name) for name in SUMS),
        *_with_intervals(),
        *(sa.func.max(sa.cast(sums[name], sa.Integer)).label(name) for name in MARKS),
    ).where(sums.source == source, sums.model == model)
    waits = is_waiting(connection, SCORE_SUMS, incomplete)
    rows = read_frame(connection, query.where(~waits).group_by(*key).order_by(*key))
    rows = rows.astype(dict.fromkeys((*SUMS, *WITH_INTERVAL), float))
    return rows.astype(dict.fromkeys(MARKS, bool))
