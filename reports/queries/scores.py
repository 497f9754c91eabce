"""Past errors, averaged for pages and summaries. Each purpose's are kept apart."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd
import sqlalchemy as sa

from epidb.domain.period import Period
from epidb.domain.signal import Signal
from epidb.store import bulk
from epidb.store.data.signals import source_period
from epidb.store.data.wholes import load_signals_and_sums
from epidb.store.frames import read_frame
from epidb.store.results.complete_scores import sums_by_horizon
from epidb.store.results.incomplete import Incomplete, incomplete_periods
from epidb.store.results.leaderboard import rank_sums
from epidb.store.results.regional_errors import regional_errors
from epidb_reports.formats import HORIZONS
from epidb_reports.queries.results import Results
from epidb_reports.queries.unmarked import unmarked_sums

PURPOSE_TITLES = {
    "operational": "real time",
    "backtest": "backtests",
    "experiment": "experiments",
    "outside": "other teams alone",
}
"""In the order of how far they can be trusted."""


REGIONS_SHOWN = 7
"""So many of the largest have their own errors shown."""
COMPARED = ("ensemble", "sir", "suir")
"""In the largest regions, as in the SUIR paper's tables."""


class Replay(NamedTuple):
    """One model's replayed forecasts of one signal, with sums where `v_replays` has means."""

    source: str
    signal: Signal
    model: str
    forecasts: int
    wis: float
    baseline_wis: float
    covered_50: float
    covered_95: float
    first_origin: str
    last_origin: str
    hindsight: bool


class ScoredSource(NamedTuple):
    name: str
    period: Period
    signals: Mapping[str, Signal]
    regional_errors: pd.DataFrame
    """Mean e(t,T) in its largest regions. The columns are signal, purpose, region (by name), model,
    horizon and error."""


@dataclass(frozen=True)
class Scores:
    """No figure here counts a forecast that waits for complete data, but for `waiting` itself."""

    sums: pd.DataFrame
    """The rows of `sums_by_horizon` that count any forecast."""
    sources: Mapping[str, ScoredSource]
    replays: list[Replay]
    unmarked: pd.DataFrame
    """For the track records with marked periods, each model's sums without those."""
    ranked: pd.DataFrame
    """What `epidb leaderboard` gives."""
    incomplete: Sequence[Incomplete]


def load_scores(connection: sa.Connection, results: Results) -> Scores:
    incomplete = incomplete_periods(connection)
    sums = sums_by_horizon(connection, incomplete)
    sources = {
        name: ScoredSource(
            name=name,
            period=source_period(connection, name) or Period.DAY,
            signals=load_signals_and_sums(connection, name),
            regional_errors=_regional_errors(connection, results, name, incomplete),
        )
        for name in sorted(set(sums["source"]))
    }
    counted = sums[sums["forecasts"] > 0]
    return Scores(
        sums=counted,
        sources=sources,
        replays=_replays(connection),
        unmarked=unmarked_sums(connection, counted[~counted["outside"]], incomplete),
        ranked=rank_sums(connection, sums, incomplete),
        incomplete=incomplete,
    )


def errors_of_runs(connection: sa.Connection, run_ids: Sequence[int]) -> pd.DataFrame:
    """Mean e(t,T) of these runs alone. The columns are source, signal, model, horizon and error."""
    return read_frame(
        connection,
        f"""
        SELECT e.source, s.signal, e.model, e.horizon, avg(e.relative_error) AS error
        FROM error_rows e JOIN series s ON s.id = e.series_id
        WHERE e.differenced = 0 AND (e.run_id, e.source) IN (
            SELECT fitted_in, source FROM run_sources WHERE run_id IN ({bulk.listed(run_ids)})
        )
        GROUP BY 1, 2, 3, 4 ORDER BY 1, 2, 3, 4
        """,
    ).astype({"error": float})


def _regional_errors(
    connection: sa.Connection, results: Results, name: str, incomplete: Sequence[Incomplete]
) -> pd.DataFrame:
    largest = [
        code
        for source in results.sources
        if source.name == name
        for code in source.largest(REGIONS_SHOWN)
    ]
    errors = regional_errors(connection, incomplete, name, largest, COMPARED)
    errors = errors[errors["horizon"].isin(HORIZONS)]
    return errors.assign(region=errors["region"].map(results.name))


def _replays(connection: sa.Connection) -> list[Replay]:
    totals = read_frame(
        connection,
        """
        SELECT source, signal, model, sum(forecasts) AS forecasts, sum(forecasts * wis) AS wis,
               sum(forecasts * baseline_wis) AS baseline_wis,
               sum(forecasts * coverage_50) AS covered_50,
               sum(forecasts * coverage_95) AS covered_95,
               min(origin) AS first_origin, max(origin) AS last_origin,
               max(CASE WHEN hindsight THEN 1 ELSE 0 END) AS hindsight
        FROM v_replays WHERE NOT retracted GROUP BY 1, 2, 3 ORDER BY 1, 2, 3
        """,
    ).astype({"forecasts": int, "wis": float, "baseline_wis": float})
    return [
        Replay(source, signal, *cells)
        for source, name, *cells in totals.itertuples(index=False)
        if (signal := load_signals_and_sums(connection, source).get(name))
    ]
