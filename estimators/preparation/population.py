"""Keep forecasts of counts within the people who are not yet counted."""

from collections.abc import Mapping

import numpy as np

from epidb.arrays import Floats
from estimators.protocol import MEDIAN, Forecast, RegionData

COUNTED_ONCE_DAYS = 182
"""A person is taken to be counted at most once in this many days, and may then fall ill again."""


def not_yet_counted(data: RegionData, signal: str) -> float:
    """The population less the recent counts, or infinity if the population is no limit.

    It is no limit to a rate, nor to a count that has passed it already, as visits or tests may.
    """
    if ("not yet counted", signal) not in data.memo:
        data.memo["not yet counted", signal] = _not_yet_counted(data, signal)
    return float(data.memo["not yet counted", signal])


def _not_yet_counted(data: RegionData, signal: str) -> float:
    series = data.series[signal]
    if series.kind != "count" or not data.population:
        return np.inf
    recent = slice(-COUNTED_ONCE_DAYS // data.period, None)
    counts, reported = series.per_period, np.flatnonzero(np.isfinite(series.values))
    if series.cumulative and len(reported):  # its first total is of people too
        counts[reported[0]] = series.values[reported[0]]
    counted = np.nansum(counts[recent])
    return float(data.population - counted) if counted <= data.population else np.inf


def within_population(
    data: RegionData, signal: str, forecasts: Mapping[str, Forecast]
) -> dict[str, Forecast]:
    """One signal's forecasts, which have quantiles, cut down to those not yet counted."""
    series, people = data.series[signal], not_yet_counted(data, signal)
    limited = dict(forecasts)
    if people == np.inf:
        return limited
    for name, forecast in forecasts.items():
        quantiles = np.asarray(forecast.quantiles)
        if name == signal and series.cumulative:
            last_total = series.values[np.isfinite(series.values)][-1]
            quantiles = np.minimum(quantiles, last_total + people)
        elif quantiles[:, -1].sum() > people:
            quantiles = _periods_within(quantiles, people)
        sums = None if forecast.sums is None else np.minimum(forecast.sums, people)
        limited[name] = Forecast(quantiles[:, MEDIAN], quantiles, sums)
    return limited


def paths_within_population(data: RegionData, signal: str, paths: Floats) -> Floats:
    """Draws by periods. A path that runs out of people not yet counted ends in zeros."""
    people = np.floor(not_yet_counted(data, signal))
    if people == np.inf or paths.sum(axis=1).max() <= people:
        return paths
    return np.diff(np.minimum(paths.cumsum(axis=1), people), axis=1, prepend=0)


def _periods_within(quantiles: Floats, people: float) -> Floats:
    """Horizons by levels. A period can only be high if those before it were low.

    So each level is held to the people who are left after the earlier periods' opposite level. The
    medians then add up to no more than `people`.
    """
    limited, left = quantiles.copy(), np.full(quantiles.shape[1], people)
    for row in limited:
        np.minimum(row, left, out=row)
        left = np.maximum(left - row[::-1], 0)
    return limited
