"""Each track record's models in order, with or without the periods that events mark."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import sqlalchemy as sa

from epidb.domain.quantiles import QUANTILES
from epidb.errors import unknown
from epidb.store.frames import read_frame
from epidb.store.results.complete_scores import RECORD, sums_by_horizon, sums_of_pairs
from epidb.store.results.incomplete import Incomplete, incomplete_periods, is_waiting
from epidb.store.results.latest import PURPOSES
from epidb.store.results.ranking import is_late, is_partial, skill_table, with_one_comparison
from epidb.store.results.track_record import OUTSIDE, SCORE_SUMS, pair_sums, read_errors

COLUMNS = [
    *(*RECORD, "model", "outside", "forecasts", "share_of_tasks", "relative_skill"),
    *("scaled_relative_skill", "relative_to_ensemble", "wis", "coverage_50", "coverage_95"),
    *("hindsight", "relative_to_baseline", "levels", "ranked", "waiting"),
]
NUMBERS = [
    *("share_of_tasks", "relative_skill", "scaled_relative_skill", "relative_to_ensemble"),
    *("relative_to_baseline", "wis", "coverage_50", "coverage_95", "levels"),
]
TOTALLED = [
    *("forecasts", "wis", "covered_50", "covered_95", "with_50", "with_95"),
    *("wis_beside_baseline", "baseline_wis"),
]


def read_leaderboard(
    connection: sa.Connection,
    sources: Sequence[str] = (),
    signals: Sequence[str] = (),
    purposes: Sequence[str] = (),
    *,
    unmarked: bool = False,
) -> pd.DataFrame:
    """The best come first, and after them those that are not `ranked`.

    Forecasts of incomplete periods are counted in `waiting`, and in no other column.
    """
    incomplete = incomplete_periods(connection)
    sums = sums_by_horizon(connection, incomplete)
    choices = {
        "source": (sources, sorted(set(sums["source"]))),
        "signal": (signals, sorted(set(sums["signal"]))),
        "purpose": (purposes, [*PURPOSES, OUTSIDE]),
    }
    for column, (wanted, known) in choices.items():
        unscored = set(wanted) - set(known)
        if known and unscored:
            raise unknown(f"{column} with scores:", min(unscored), known)
        sums = sums[sums[column].isin(wanted or known)]
    if unmarked and len(sums):
        return _in_order(connection, sums, *_without_marked(connection, sums, incomplete))
    return rank_sums(connection, sums, incomplete)


def rank_sums(
    connection: sa.Connection, sums: pd.DataFrame, incomplete: Sequence[Incomplete]
) -> pd.DataFrame:
    """The leaderboard of these rows of `sums_by_horizon`."""
    counted = sums[sums["forecasts"] > 0]
    pairs = sums_of_pairs(connection, incomplete, max(sums["horizon"], default=0))
    return _in_order(connection, sums, counted, pairs)


def _in_order(
    connection: sa.Connection, sums: pd.DataFrame, counted: pd.DataFrame, pairs: pd.DataFrame
) -> pd.DataFrame:
    board = with_one_comparison(_board(connection, sums, counted, pairs))
    has_scores = board["forecasts"] > 0
    board["ranked"] = has_scores & ~is_partial(board) & ~is_late(board)
    return _sorted(board)[COLUMNS]


def _board(
    connection: sa.Connection, sums: pd.DataFrame, counted: pd.DataFrame, pairs: pd.DataFrame
) -> pd.DataFrame:
    """`counted` and `pairs` are compared. `sums` adds the models whose forecasts all wait."""
    key = [*RECORD, "model"]
    board = sums.groupby(key, as_index=False).agg({"outside": "any", "waiting": "sum"})
    if len(counted):
        board = board.merge(_compared(counted, pairs).drop(columns="outside"), "left", on=key)
    board = board.merge(_levels_of_teams(connection), "left", on=["source", "signal", "model"])
    board = _with_types(board.reindex(columns=COLUMNS))
    board = board[board["forecasts"] + board["waiting"] > 0]
    return board.assign(levels=board["levels"].where(board["outside"]))


def _with_types(board: pd.DataFrame) -> pd.DataFrame:
    """A model whose forecasts all wait has nulls, which need a float until they are filled."""
    board = board.astype(dict.fromkeys((*NUMBERS, "forecasts", "hindsight"), float))
    board = board.fillna({"forecasts": 0, "hindsight": 0})
    return board.astype({"forecasts": int, "waiting": int, "outside": bool, "hindsight": bool})


def _sorted(board: pd.DataFrame) -> pd.DataFrame:
    """Within each track record, the ranked come first, and the best first among them."""
    board = board.assign(is_unranked=~board["ranked"], is_partial=is_partial(board))
    order = [*RECORD, "is_unranked", "is_partial", "relative_skill", "wis", "model"]
    return board.sort_values(order, ignore_index=True)


def _compared(counted: pd.DataFrame, pairs: pd.DataFrame) -> pd.DataFrame:
    """A row for each track record and model, with its means and its comparisons."""
    models = counted.groupby([*RECORD, "model"])
    sums = models[TOTALLED].sum(min_count=1)
    totals = models[["hindsight", "outside"]].any()
    totals = totals.assign(
        forecasts=sums["forecasts"],
        wis=sums["wis"] / sums["forecasts"],
        coverage_50=sums["covered_50"] / sums["with_50"],
        coverage_95=sums["covered_95"] / sums["with_95"],
        relative_to_baseline=sums["wis_beside_baseline"] / sums["baseline_wis"].replace(0, np.nan),
    ).reset_index()
    return pd.concat(
        skill_table(rows, pairs[(pairs["source"] == source) & (pairs["purpose"] == purpose)])
        for (source, purpose), rows in totals.groupby(["source", "purpose"])
    )


def _levels_of_teams(connection: sa.Connection) -> pd.DataFrame:
    """The fewest quantile levels in any of each team's forecasts of a signal."""
    levels = " + ".join(f"CASE WHEN {name} IS NULL THEN 0 ELSE 1 END" for name in QUANTILES)
    return read_frame(
        connection,
        f"SELECT source, signal, model, min({levels}) AS levels FROM outside_rows "
        "WHERE is_current = 1 GROUP BY 1, 2, 3",
    )


def _without_marked(
    connection: sa.Connection, sums: pd.DataFrame, incomplete: Sequence[Incomplete]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Returns the forecasts that count, and the sums of their pairs.

    They are read from the stored errors, so they leave out the runs that were pruned.
    """
    stored = SCORE_SUMS.c
    key = ["source", "purpose", "origin"]
    query = sa.select(*(stored[name] for name in (*key, "signal", "horizon"))).distinct()
    complete = read_frame(connection, query.where(~is_waiting(connection, SCORE_SUMS, incomplete)))
    complete = complete.merge(sums[RECORD].drop_duplicates())
    counted = []
    pairs = []
    for _, tasks in complete.groupby(key):
        source, purpose, origin = tasks[key].iloc[0]
        day = pd.Timestamp(origin).date()
        errors = read_errors(connection, source, purpose, day, set(tasks["horizon"]), unmarked=True)
        if errors.empty:
            continue
        errors = errors.merge(tasks)
        if len(errors):
            counted.append(errors)
            pairs.append(pair_sums(errors).assign(source=source, purpose=purpose))
    if not counted:
        return pd.DataFrame(), pd.DataFrame()
    errors = pd.concat(counted, ignore_index=True)
    errors = errors.assign(
        forecasts=1,
        with_50=errors["covered_50"].notna(),
        with_95=errors["covered_95"].notna(),
        wis_beside_baseline=errors["comparable_wis"].where(errors["baseline_wis"].notna()),
    )
    by_pair = pd.concat(pairs).groupby([*RECORD, "model", "other"], as_index=False)
    return errors, by_pair[["wis", "other_wis"]].sum()
