"""Series whose newest periods have no report. A blank is not a report of no cases."""

import numpy as np

from estimators.preparation.cleaning import prepare, reported_values
from estimators.protocol import Forecast, RegionData, Skip


def closing_blanks(data: RegionData, signal: str) -> int:
    """The periods since the last report.

    There are none if reports come on fixed weekdays, as the next one will make up for the blanks.
    """
    try:
        _, blanks = reported_values(data, signal)
        return 0 if blanks and prepare(data, signal).schedule else blanks
    except Skip:
        return 0


def first_periods_share(data: RegionData, signal: str) -> float:
    """Of what a total gains from its last report to the first period ahead: that period's share."""
    if not closing_blanks(data, signal):
        return 1.0
    cleaned = prepare(data, signal)
    weekday_factors = cleaned.on_report_days(np.ones(cleaned.lag + 1))
    return float(weekday_factors[-1] / weekday_factors.sum()) if weekday_factors.any() else 0.0


def without_first(forecast: Forecast, periods: int) -> Forecast:
    """A forecast from so many periods before the origin, as one from the origin.

    Running sums lose what they had at the same level by then.
    """
    if not periods:
        return forecast
    quantiles = None if forecast.quantiles is None else forecast.quantiles[periods:]
    sums = forecast.sums
    if sums is not None:
        sums = np.sort(sums[periods:] - sums[periods - 1])
    return Forecast(forecast.value[periods:], quantiles, sums)
