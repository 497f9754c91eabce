"""Turn forecasts of the marked series into forecasts of its reports, and say what was done."""

from dataclasses import replace

import numpy as np

from epidb.arrays import Floats
from estimators.forecasts.collection import Forecasts
from estimators.forecasts.outcome import Outcome
from estimators.forecasts.running_totals import starting_total
from estimators.numerics.normal import NORMAL
from estimators.preparation.blank_endings import share_of_first_period
from estimators.preparation.marked import holiday_errors, holiday_factors
from estimators.protocol import MEDIAN, Forecast, RegionData
from estimators.scale import scale_of


def with_holidays_and_notes(forecasts: Forecasts) -> Forecasts:
    """Every model's forecast dips on the marked holidays. The forecasts must have quantiles."""
    changed = []
    for data in forecasts.regions:
        marks = {name: marks for name in data.targets if (marks := data.series[name].marks)}
        for model in forecasts.models if marks else ():
            outcome = forecasts.outcome(model=model, region=data.code)
            if not outcome.fit:
                continue
            notes = [f"{signal}: {note}" for signal in marks for note in marks[signal].notes]
            outcome = replace(outcome, fit=replace(outcome.fit, notes=[*notes, *outcome.fit.notes]))
            for signal in marks:
                if marks[signal].dips and signal in outcome.forecasts:
                    outcome = _dipping(outcome, data, signal, forecasts.context.horizon)
            changed.append(outcome)
    return forecasts.with_outcomes(changed) if changed else forecasts


def _dipping(outcome: Outcome, data: RegionData, signal: str, horizon: int) -> Outcome:
    factors = holiday_factors(data, signal, horizon)[:, None]
    errors = holiday_errors(data, signal, horizon)[:, None]
    series, name, scale = data.series[signal], data.per_period_name(signal), scale_of(data, signal)
    ordinary = outcome.forecasts[name]
    given = np.asarray(ordinary.quantiles)
    working = scale.to_working(given)
    median = working[:, MEDIAN, None]
    distances = np.hypot(factors * (working - median), errors * median * NORMAL)
    dipped = scale.to_reported((factors * median + np.sign(NORMAL) * distances).clip(0))
    quantiles = np.where((factors == 1) & (errors == 0), given, np.sort(dipped))
    sums = None if ordinary.sums is None else _scaled_gains(ordinary.sums, 0, factors)
    by_name = {name: Forecast(quantiles[:, MEDIAN], quantiles, sums)}
    if series.cumulative:
        totals = np.asarray(outcome.forecasts[signal].quantiles)
        of_gains = factors.copy()  # the first gain also holds any blank periods before the origin
        share = share_of_first_period(data, signal)
        of_gains[0] = share * factors[0] + (1 - share)
        totals = _scaled_gains(totals, starting_total(series, totals), of_gains)
        by_name[signal] = Forecast(totals[:, MEDIAN], totals)
    return outcome.with_forecasts(by_name)


def _scaled_gains(running: Floats, start: float, factors: Floats) -> Floats:
    """Running sums, as periods by levels, with what each period adds multiplied by its factor."""
    gains = np.diff(running, axis=0, prepend=start).clip(0)
    return np.sort(start + np.cumsum(gains * factors, axis=0))
