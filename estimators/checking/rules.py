"""The rules for one signal's forecasts. Each gives the reason why it is broken, or None."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from epidb.arrays import Floats
from epidb.domain.period import Period
from estimators.checking.start import Start, starts_of, with_holidays
from estimators.preparation.cleaning import is_whole, prepare
from estimators.preparation.population import not_yet_counted
from estimators.protocol import MEDIAN, Forecast, RegionData, Skip

ROUNDING = 1e-6
"""A limit may be passed by this share of itself, which is the arithmetic's own error."""


@dataclass(frozen=True)
class Limits:
    """What one signal's forecasts in one region must keep to, whichever model makes them."""

    starts: list[Start]
    people: float
    """Those not yet counted, or infinity."""
    last_total: float | None
    """For a cumulative signal."""


def broken_rules(data: RegionData, forecasts: Mapping[str, Forecast]) -> dict[str, str]:
    """By signal, the first rule that a model's forecasts break. A total's counts go with it."""
    reasons = {signal: broken_rule(data, signal, forecasts) for signal in data.targets}
    return {signal: reason for signal, reason in reasons.items() if reason}


def broken_rule(data: RegionData, signal: str, forecasts: Mapping[str, Forecast]) -> str | None:
    per_period = forecasts.get(data.per_period_name(signal))
    total = forecasts.get(signal) if data.series[signal].cumulative else None
    if per_period is None and total is None:
        return None
    limits = limits_of(data, signal)
    return (
        _total_falls(total, limits)
        or _passes_ceiling(per_period, data.series[signal].ceiling)
        or _starts_elsewhere(data, per_period, total, limits)
        or _passes_population(per_period, total, limits)
    )


def limits_of(data: RegionData, signal: str) -> Limits:
    """A series that cannot be prepared has no level for a forecast to start from."""
    if ("limits", signal) not in data.memo:
        series = data.series[signal]
        try:
            starts = starts_of(data, signal, prepare(data, signal))
        except Skip:
            starts = []
        last_total = None
        if series.cumulative and (series.values >= 0).any():
            last_total = float(series.values[series.values >= 0][-1])
        if is_whole(series):
            starts = [start.in_whole_numbers() for start in starts]
        data.memo["limits", signal] = Limits(starts, not_yet_counted(data, signal), last_total)
    return data.memo["limits", signal]


def _values(forecast: Forecast) -> Floats:
    return np.asarray(forecast.value if forecast.quantiles is None else forecast.quantiles)


def _total_falls(total: Forecast | None, limits: Limits) -> str | None:
    """Under the last report. A fall between horizons is left to `forecasts.validity`."""
    if total is None or limits.last_total is None:
        return None
    lowest = min(_values(total).min(), np.min(total.value))
    if lowest < limits.last_total * (1 - ROUNDING):
        return (
            f"its total goes down to {_number(lowest)}, "
            f"under the {_number(limits.last_total)} last reported"
        )
    return None


def _passes_ceiling(per_period: Forecast | None, ceiling: float) -> str | None:
    if per_period is None or ceiling == np.inf:
        return None
    if (highest := _values(per_period).max()) > ceiling * (1 + ROUNDING):
        return f"it reaches {_number(highest)}, and a share cannot pass {_number(ceiling)}"
    return None


def _passes_population(
    per_period: Forecast | None, total: Forecast | None, limits: Limits
) -> str | None:
    """No period's highest quantile may pass it, nor the medians' sum, nor what a total adds."""
    if limits.people == np.inf:
        return None
    counts = []
    if per_period is not None:
        counts += [_values(per_period).max(), np.sum(per_period.value)]
    if total is not None and limits.last_total is not None:
        counts.append(_values(total).max() - limits.last_total)
    highest = max(counts, default=0)
    if highest > limits.people * (1 + ROUNDING) + 1:  # rounding to whole cases may add one
        return (
            f"it reaches {_number(highest)} new cases, "
            f"and only {_number(limits.people)} people are not yet counted"
        )
    return None


def _starts_elsewhere(
    data: RegionData, per_period: Forecast | None, total: Forecast | None, limits: Limits
) -> str | None:
    """The calendar of holidays is slow to load, so it is read only for a forecast that needs it."""
    horizon = max(len(forecast.value) for forecast in (per_period, total) if forecast)
    for start in limits.starts:
        if start.periods > horizon:
            continue
        means = [amount / start.periods for amount in _sums(per_period, total, limits, start)]
        if start.allows(means):
            continue
        widened = with_holidays(data, start)
        if widened.allows(means):
            continue
        when = f"in its first {Period(data.period).noun}"
        if start.periods > 1:
            when = "a day in its first week"
        return (
            f"it forecasts {_number(means[0])} {when}, where the series is at about "
            f"{_number(start.level)} and {_number(widened.lowest)} to {_number(widened.highest)} "
            "would follow from it"
        )
    return None


def _sums(
    per_period: Forecast | None, total: Forecast | None, limits: Limits, start: Start
) -> list[float]:
    """The forecast of the first periods' sum, in each way that it can be read."""
    sums, last = [], start.periods - 1
    if per_period is not None:
        sums.append(float(np.sum(per_period.value[: start.periods])))
        if per_period.sums is not None:
            sums.append(float(per_period.sums[last, MEDIAN]))
    if total is not None and limits.last_total is not None:
        added = total.value[last] - limits.last_total
        sums.append(max(float(added) - start.unreported, 0))
    return sums


def _number(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"
