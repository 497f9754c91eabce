"""When a season will peak, and how high."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass

import sqlalchemy as sa

from epidb.store import bulk
from epidb.store.results.outlooks import AMOUNTS, CHANCES


@dataclass(frozen=True)
class Peak:
    chances: Mapping[int, float]
    """By horizon, which is 0 or less for a peak that has been."""
    size: tuple[float, float, float]
    """The median and its 95% interval."""
    last: int
    """The horizon at which the season ends."""
    first: int = 0
    """That at which it began."""


def load_peaks(connection: sa.Connection, fit_ids: Collection[int]) -> dict[int, Peak]:
    """By series."""
    chances, amounts = CHANCES.c, AMOUNTS.c
    timings = (
        sa.select(chances.series_id, chances.horizon, chances.probability)
        .where(bulk.among(chances.fit_id, fit_ids), chances.event == "peak")
        .where(chances.probability > 0)
        .order_by(chances.horizon)
    )
    by_horizon: dict[int, dict[int, float]] = defaultdict(dict)
    for series, horizon, probability in connection.execute(timings):
        by_horizon[series][horizon] = probability
    sizes = (
        sa.select(amounts.series_id, amounts.first_horizon, amounts.last_horizon)
        .add_columns(amounts.q500, amounts.q025, amounts.q975)
        .where(bulk.among(amounts.fit_id, fit_ids), amounts.target == "peak")
    )
    return {
        series: Peak(by_horizon[series], (median, lower, upper), last_horizon, first_horizon)
        for series, first_horizon, last_horizon, median, lower, upper in connection.execute(sizes)
    }
