"""The calibrate stage: point forecasts get quantiles, from their model's errors at earlier origins.

A prior spread, which allows for the horizon, for each region's noise and for the chance in small
counts, is scaled by how large the model's errors have lately been against it: over all, then by
horizon, then by region.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from scipy.special import stdtrit

from epidb.arrays import Floats
from epidb.domain.signal import increments_name
from estimators.forecasts.collection import Forecasts
from estimators.forecasts.outcome import Outcome
from estimators.forecasts.past_outcomes import PastOutcomes
from estimators.numerics.widths import width_factor
from estimators.preparation.blank_endings import closing_blanks, first_period_of
from estimators.preparation.phases import Phase, phase_of
from estimators.preparation.population import not_yet_counted, within_population
from estimators.protocol import DAY, MEDIAN, QUANTILE_LEVELS, WEEK, Forecast

ERROR_ROOT = 5.0
"""Errors are measured on this root of the ratio of outcome to forecast: about log units."""
WEEKLY_SPREAD = 0.33
"""The prior's standard deviation one week ahead, in those units."""
NEW_OUTBREAK_SPREAD = 0.55
"""The same in a new outbreak, which grows or turns faster and has few errors to learn from."""
SHORTEST_WEEKS = 0.3
"""Even tomorrow is as uncertain as this many weeks ahead."""
CHAIN_VARIANCE = 6.0
"""Per week ahead, and over the cases in a week: the relative variance that chance adds. A trend in
few cases is partly noise, and each of their chains of infection may spread widely or die out."""
FEWEST_CHAINS = 10.0
"""Cases a week. It is added to those forecast, so that a forecast of none has finite chance."""
HALF_LIFE = 0.5
"""In weeks, of an error's say in the overall width, which changes fast as a wave turns."""
REGION_HALF_LIFE = 8.0
"""In weeks, of its say in one region's width, since a region stays as noisy as it was."""
PRIOR_ORIGINS = 6.0
"""So many origins' errors move the overall width halfway from the prior's. With fewer, a few calm
weeks would narrow the intervals just before a wave."""
HORIZON_ORIGINS = 5.0
"""So many origins' errors move a horizon's width halfway from the overall one."""
REGION_ERRORS = 20.0
"""So many weeks' errors move a region's width halfway from that of the rest."""
NEARBY_DAYS = 3
"""Horizons within so many days of each other, a week in all, share their errors."""
SIZE_POWER = 0.25
"""A region's say grows as this power of its forecast, so that no large one decides alone."""
MEAN_SIZE = 0.8
"""The mean absolute value of a standard normal error."""
LARGEST_ERROR = 2.5
"""No one error counts as more than this many times the usual."""
DEGREES = 5.5
"""Of Student's t, whose tails are as heavy as those of the errors."""
QUARTILE = 0.61
"""The upper quartile of the errors, as a multiple of the calibrated spread."""
SHAPE = QUARTILE * stdtrit(DEGREES, QUANTILE_LEVELS) / stdtrit(DEGREES, 0.75)
"""Every quantile of the errors, likewise."""
ROUNDING = 1e-3
"""People. A forecast that passes the population by less than this has only reached it."""


def calibrate(forecasts: Forecasts) -> Forecasts:
    """Every forecast gets quantiles, and that of a total gets one of its values per period too.

    Daily values get the quantiles of their running sums. Quantiles that a model gave are kept as
    they are.
    """
    for model in forecasts.models:
        if forecasts.outcomes(model=model):
            for signal in forecasts.past:
                forecasts = forecasts.with_outcomes(_calibrated(forecasts, model, signal))
    return forecasts


def _calibrated(forecasts: Forecasts, model: str, signal: str) -> Iterator[Outcome]:
    past = forecasts.past[signal]
    outcomes = [forecasts.outcome(model=model, region=code) for code in past.regions]
    rows = [row for row, outcome in enumerate(outcomes) if _lacking(outcome, past)]
    if not rows:
        return
    predicted = forecasts.predicted(model=model, signal=signal)
    regions = {data.code: data for data in forecasts.regions}
    phases = [phase_of(regions[code], signal) for code in past.regions]
    totals_with_blanks = {
        row: regions[past.regions[row]]
        for row in rows
        if past.totals is not None and closing_blanks(regions[past.regions[row]], signal)
    }
    since_origin = predicted.copy()
    for row, data in totals_with_blanks.items():
        since_origin[0, row, 0] = first_period_of(data, signal, predicted[0, row])
    per_period = quantiles(since_origin, past, phases, summed=False)
    sums_since_origin = quantiles(np.cumsum(since_origin, axis=2), past, phases, summed=True)
    sums_since_report = sums_since_origin
    if totals_with_blanks:
        sums_since_report = quantiles(np.cumsum(predicted, axis=2), past, phases, summed=True)
    for row in rows:
        data, scale = regions[past.regions[row]], past.scales[row]
        by_name = _as_reported(
            past, row, per_period[row], sums_since_origin[row], sums_since_report[row]
        )
        added = {name: by_name[name] for name in _lacking(outcomes[row], past)}
        # A point forecast that passes the population is left for the check stage to flag.
        expected = scale.to_reported(predicted[0, row]).sum()
        if expected <= not_yet_counted(data, signal) + ROUNDING:
            added = within_population(data, signal, added)
        outcome = outcomes[row].with_forecasts(added)
        yield replace(outcome, calibrated=outcome.calibrated | {signal})


def _as_reported(
    past: PastOutcomes, row: int, per_period: Floats, sums: Floats, sums_since_report: Floats
) -> dict[str, Forecast]:
    """One region's forecasts by name, from quantiles on the working scale, horizons by levels.

    `sums` run from the origin. A total's last report may be earlier than that.
    """
    scale = past.scales[row]
    values = scale.to_reported(per_period)
    running_sums = None
    if past.period == DAY:  # by way of the mean, since a share's ceiling does not hold for a sum
        days = np.arange(1, len(sums) + 1)[:, None]
        running_sums = np.maximum.accumulate(days * scale.to_reported(sums / days), axis=0)
    of_periods = Forecast(values[:, MEDIAN], values, running_sums)
    if past.totals is None:
        return {past.signal: of_periods}
    totals = scale.to_reported(np.nan_to_num(past.totals[0, row]) + sums_since_report)
    return {
        past.signal: Forecast(totals[:, MEDIAN], totals),
        increments_name(past.signal): of_periods,
    }


def _lacking(outcome: Outcome, past: PastOutcomes) -> list[str]:
    """If it forecasts the signal: which of the signal's forecasts have no quantiles yet."""
    given = outcome.forecasts
    if past.signal not in given:
        return []
    return [
        name for name in past.forecast_names if name not in given or given[name].quantiles is None
    ]


def quantiles(
    predicted: Floats, past: PastOutcomes, phases: Sequence[Phase], *, summed: bool
) -> Floats:
    """Regions by horizons by levels, at the run's origin.

    `predicted` is origins by regions by horizons. With `summed`, it holds running sums. `phases`
    has each region's. The error at a level is

        SHAPE * prior spread * the horizon's factor * the region's factor
    """
    prior = _prior_spread(predicted, past, phases, summed)
    sizes = np.abs(_error(_observed(past, summed), predicted)) / prior
    known = np.isfinite(sizes)
    sizes = np.minimum(np.nan_to_num(sizes) / MEAN_SIZE, LARGEST_ERROR)
    by_horizon = _horizon_factors(sizes, known, predicted, past)
    by_region = _region_factors(sizes, known, by_horizon, past)
    spread = prior[0] * by_horizon * by_region[:, None]
    result = _with_error(predicted[0][..., None], spread[..., None] * SHAPE)
    return np.maximum.accumulate(result, axis=1) if summed else result


def _observed(past: PastOutcomes, summed: bool) -> Floats:
    if not summed:
        return past.counts
    return np.cumsum(past.counts, axis=2) if past.totals is None else past.sums


def _prior_spread(
    predicted: Floats, past: PastOutcomes, phases: Sequence[Phase], summed: bool
) -> Floats:
    """The errors' standard deviation before any is seen, with the shape of `predicted`.

        variance = (weekly spread^2 + chains) * weeks ahead + counting + reporting noise + revisions
        chains = CHAIN_VARIANCE / (cases a week at the first horizon + FEWEST_CHAINS)
        counting = 1 / (predicted + 1)

    Only counts have the last two, and an outbreak that has ended has no chains.
    """
    is_new = np.array([[phase == Phase.NEW] for phase in phases])
    has_ended = np.array([[phase == Phase.ENDED] for phase in phases])
    periods_ahead = np.arange(1, predicted.shape[2] + 1)
    noise = past.noise
    if summed:  # a sum is on average half as far ahead, and its periods' noise averages out
        noise = noise / periods_ahead
        periods_ahead = (periods_ahead + 1) / 2
    weeks = np.maximum(periods_ahead * past.period / WEEK, SHORTEST_WEEKS)
    weekly_variance = np.where(is_new, NEW_OUTBREAK_SPREAD, WEEKLY_SPREAD) ** 2
    counting = np.zeros(predicted.shape)
    if past.counted:
        cases_a_week = predicted[..., :1] / past.step_weeks
        chains = np.where(has_ended, 0, CHAIN_VARIANCE / (cases_a_week + FEWEST_CHAINS))
        weekly_variance = weekly_variance + chains
        counting = 1 / (predicted + 1)
    return np.sqrt(weekly_variance * weeks + counting + noise + past.revision_variance)


def _horizon_factors(
    sizes: Floats, known: np.ndarray, predicted: Floats, past: PastOutcomes
) -> Floats:
    """Regions err together, so an origin is one piece of evidence for each week ahead."""
    regions = known.sum(axis=1, keepdims=True)
    evidence = 0.5 ** (past.age / HALF_LIFE) * regions / (regions + 1)
    by_size = np.where(known, (predicted + 1) ** SIZE_POWER, 0)
    weights = by_size / np.maximum(by_size.sum(axis=1, keepdims=True), 1e-9) * evidence
    weighted = weights * sizes
    overall = width_factor(
        past.step_weeks * weighted.sum(), past.step_weeks * weights.sum(), 1, PRIOR_ORIGINS
    )
    horizons = np.arange(sizes.shape[2])
    is_nearby = np.abs(horizons[:, None] - horizons) * past.period <= NEARBY_DAYS
    return width_factor(
        is_nearby @ weighted.sum(axis=(0, 1)),
        is_nearby @ weights.sum(axis=(0, 1)),
        overall,
        HORIZON_ORIGINS,
    )


def _region_factors(
    sizes: Floats, known: np.ndarray, by_horizon: Floats, past: PastOutcomes
) -> Floats:
    weeks_back = past.periods_back[:, None, None] * past.step_weeks
    weights = np.where(known, past.step_weeks * 0.5 ** (weeks_back / REGION_HALF_LIFE), 0)
    weighted = weights * sizes / by_horizon
    return width_factor(weighted.sum(axis=(0, 2)), weights.sum(axis=(0, 2)), 1, REGION_ERRORS)


def _error(observed: Floats, predicted: Floats) -> Floats:
    """Like the log ratio, but gentler above and firmer below, as errors in counts are."""
    return ERROR_ROOT * (((observed + 1) / (predicted + 1)) ** (1 / ERROR_ROOT) - 1)


def _with_error(predicted: Floats, errors: Floats) -> Floats:
    """The outcome that would have these errors."""
    ratio = np.maximum(1 + errors / ERROR_ROOT, 0) ** ERROR_ROOT
    return np.maximum((predicted + 1) * ratio - 1, 0)
