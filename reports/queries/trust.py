"""One model's scores by origin, from runs and from replays."""

from collections.abc import Sequence
from typing import NamedTuple

import sqlalchemy as sa

from epidb.store.results.complete_scores import sums_by_origin
from epidb.store.results.incomplete import Incomplete
from epidb_reports.queries.results import Source
from epidb_reports.queries.rows import as_rows, read_rows

REPLAY = "replay"
"""Stands beside the purposes of runs, as one more sample of forecasts."""
REPLAYED = f"""
    SELECT '{REPLAY}' AS purpose, signal, origin, sum(forecasts) AS forecasts,
           sum(forecasts * coverage_50) AS covered_50, sum(forecasts * coverage_95) AS covered_95,
           sum(forecasts) AS with_50, sum(forecasts) AS with_95,
           sum(forecasts * wis) AS wis_beside_baseline,
           sum(forecasts * baseline_wis) AS baseline_wis,
           max(CASE WHEN hindsight THEN 1 ELSE 0 END) AS hindsight, 0 AS retracted
    FROM v_replays WHERE source = :source AND model = :model AND NOT retracted
    GROUP BY signal, origin ORDER BY signal, origin
"""


class OriginScores(NamedTuple):
    """Sums over the regions and the horizons whose data are complete."""

    purpose: str
    signal: str
    origin: str
    forecasts: float
    covered_50: float | None
    covered_95: float | None
    """The number whose 95% interval held the outcome. None if they had no intervals."""
    with_50: float | None
    with_95: float | None
    """The number that had a 95% interval."""
    wis_beside_baseline: float | None
    """Of the forecasts that the baseline made too."""
    baseline_wis: float | None
    hindsight: bool
    retracted: bool


def scores_by_origin(
    connection: sa.Connection, incomplete: Sequence[Incomplete], source: str, model: str
) -> list[OriginScores]:
    """Within each purpose and signal, the earliest come first."""
    of_runs = as_rows(sums_by_origin(connection, incomplete, source, model), OriginScores)
    return [*of_runs, *read_rows(connection, OriginScores, REPLAYED, source=source, model=model)]


def is_counted_alone(connection: sa.Connection, source: Source, model: str) -> bool:
    """Whether the model's scores from this origin and purpose are all of the run that is shown."""
    query = sa.text(
        "SELECT DISTINCT run_id FROM counted_fits "
        "WHERE source = :source AND model = :model AND purpose = :purpose AND run_id IN ("
        "    SELECT run_id FROM run_sources "
        f"   WHERE source = :source AND origin = '{source.panel.cut.origin}')"
    )
    about = {"source": source.name, "model": model, "purpose": source.run.purpose}
    return connection.scalars(query, about).all() == [source.fitted_in]
