"""How one model's forecasts of one signal have scored."""

from typing import NamedTuple

import numpy as np
import sqlalchemy as sa

from epidb.store.frames import read_frame
from epidb.store.results.nowcasts import incomplete_from
from epidb_reports.queries.results import Source

SCORES = """
    SELECT purpose, origin, horizon, forecasts, covered_95, wis_beside_baseline AS wis,
           baseline_wis, hindsight, retracted
    FROM score_sums WHERE source = :source AND signal = :signal AND model = :model
    UNION ALL
    SELECT 'replay', origin, horizon, forecasts, forecasts * coverage_95, forecasts * wis,
           forecasts * baseline_wis, hindsight, retracted
    FROM v_replays WHERE source = :source AND signal = :signal AND model = :model AND NOT retracted
"""


class TrackRecord(NamedTuple):
    forecasts: int
    origins: int
    covered_95: float
    """The number of forecasts whose 95% interval held the outcome."""
    wis: float
    """Summed over the forecasts that the baseline made too, as `baseline_wis` is."""
    baseline_wis: float
    hindsight: bool
    retracted_origins: int
    """Those with a forecast that rests on a retracted release."""


def track_records(
    connection: sa.Connection, source: Source, signal: str, model: str
) -> dict[str, TrackRecord]:
    """By purpose, or "replay". Forecasts of periods that are still incomplete do not count yet."""
    scores = read_frame(connection, SCORES, source=source.name, signal=signal, model=model)
    first_incomplete = incomplete_from(connection, source.fitted_in, source.name).get(signal)
    if first_incomplete and len(scores):
        origins = scores["origin"].to_numpy("datetime64[D]")
        target_dates = source.panel.period.shift(origins, scores["horizon"])
        scores = scores[target_dates < np.datetime64(first_incomplete)]
    records = {}
    for purpose, rows in scores[scores["forecasts"] > 0].groupby("purpose"):
        sums = rows[["forecasts", "covered_95", "wis", "baseline_wis"]].astype(float).sum()
        records[str(purpose)] = TrackRecord(
            forecasts=int(sums["forecasts"]),
            origins=rows["origin"].nunique(),
            covered_95=sums["covered_95"],
            wis=sums["wis"],
            baseline_wis=sums["baseline_wis"],
            hindsight=bool(rows["hindsight"].any()),
            retracted_origins=rows["origin"][rows["retracted"].astype(bool)].nunique(),
        )
    return records
