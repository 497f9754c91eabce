"""Series whose newest periods have no report. A blank is not a report of no cases."""

import numpy as np

from epidb.arrays import Floats
from estimators.preparation.cleaning import prepare, reported_values
from estimators.protocol import Forecast, RegionData, Skip


def closing_blanks(data: RegionData, signal: str) -> int:
    """The periods since the last report, unless none of them was a day for reports."""
    try:
        _, blanks = reported_values(data, signal)
        if not blanks:
            return 0
        cleaned = prepare(data, signal)
    except Skip:
        return 0
    was_due = cleaned.on_report_days(np.ones(cleaned.lag))[-blanks:] > 0
    if cleaned.schedule and not was_due.any():
        return 0
    return blanks


def share_of_first_period(data: RegionData, signal: str) -> float:
    """Its share of all that a total gains from its last report to then, at a steady level."""
    if not closing_blanks(data, signal):
        return 1.0
    cleaned = prepare(data, signal)
    weekday_factors = cleaned.on_report_days(np.ones(cleaned.lag + 1))
    if not weekday_factors.any():  # nothing is ever reported on these weekdays
        return 0.0
    return float(weekday_factors[-1] / weekday_factors.sum())


def first_period_of(data: RegionData, signal: str, rises: Floats) -> float:
    """The first period's own count, from a total's forecast rises, whose first holds the blanks'.

    It lies on a line from the mean of the periods in that first rise, to the second period.
    """
    cleaned = prepare(data, signal)
    at_mean_level = rises[0] * share_of_first_period(data, signal)
    first_factor, second_factor = cleaned.on_report_days(np.ones(cleaned.lag + 2))[-2:]
    if len(rises) < 2 or not second_factor:
        return float(at_mean_level)
    at_second_level = rises[1] * first_factor / second_factor
    periods_from_first = [-cleaned.lag / 2, 1]
    return float(np.interp(0, periods_from_first, [at_mean_level, at_second_level]))


def without_first(forecast: Forecast, periods: int) -> Forecast:
    """A forecast from so many periods before the origin, as one from the origin.

    Running sums lose what they had at the same level by then, which leaves them a little narrow.
    """
    if not periods:
        return forecast
    quantiles = None if forecast.quantiles is None else forecast.quantiles[periods:]
    sums = forecast.sums
    if sums is not None:
        sums = np.sort(sums[periods:] - sums[periods - 1])
    return Forecast(forecast.value[periods:], quantiles, sums)
