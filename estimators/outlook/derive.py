"""Give the ensemble an outlook for each signal."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from epidb.arrays import Floats
from epidb.domain.rates import PEOPLE
from estimators.forecasts.collection import Forecasts
from estimators.forecasts.outcome import Amount, Chance, Outcome, Outlook, Season
from estimators.models.ensemble import ensembles_among
from estimators.outlook import targets
from estimators.preparation.steps import joined, span_of
from estimators.protocol import DAY, WEEK, RegionData
from estimators.reconciliation.paths import PathDrawer, quantiles_of
from estimators.thresholds import Threshold

KEPT_PATHS = 200
"""The hubs take up to so many paths. Chances are counted from all that were drawn."""


def derive(forecasts: Forecasts) -> Forecasts:
    """The ensemble must have been reconciled, which plans its paths."""
    for ensemble, settings in ensembles_among(forecasts.models).items():
        thresholds = [Threshold.read(text) for text in settings.thresholds]
        for signal in forecasts.past:
            with np.errstate(all="ignore"):
                derived = list(_with_outlook(forecasts, ensemble, signal, thresholds))
            forecasts = forecasts.with_outcomes(derived)
    return forecasts


def _with_outlook(
    forecasts: Forecasts, ensemble: str, signal: str, thresholds: Sequence[Threshold]
) -> Iterator[Outcome]:
    outcomes = forecasts.outcomes(model=ensemble)
    drawer, horizon = PathDrawer(signal, forecasts.context), forecasts.context.horizon
    for data, outcome in zip(forecasts.regions, outcomes, strict=True):
        if plan := outcome.path_plans.get(signal):
            paths = drawer.draw(data, plan)
            outlook = _outlook(data, signal, paths, horizon, plan.season, thresholds)
            yield replace(outcome, outlooks=[*outcome.outlooks, outlook])


def _outlook(
    data: RegionData,
    signal: str,
    paths: Floats,
    horizon: int,
    season: Season | None,
    thresholds: Sequence[Threshold],
) -> Outlook:
    """`paths` are draws by steps, to the horizon or to the season's end."""
    series, name, span = data.series[signal], data.per_period_name(signal), span_of(data)
    history, to_horizon = series.per_period, paths[:, :horizon]
    chances: list[Chance] = []
    amounts: list[Amount] = []
    if len(history) >= span and np.isfinite(latest := history[-span:].sum()):
        chances += targets.rises(to_horizon, float(latest), span)
    for limit in _limits(data, name, thresholds):
        chances += targets.passes(to_horizon, limit, span)
    if series.ceiling == np.inf and not series.is_prevalence:  # the others have no total
        amounts.append(targets.total(to_horizon))
    if season:
        so_far = np.append(np.full(season.periods_past, np.nan), history)[len(history) :]
        size, timing = targets.peak(so_far, paths[:, : season.periods_left])
        chances += timing
        amounts.append(size)
    if data.period != DAY:
        return Outlook(name, to_horizon[:KEPT_PATHS].copy(), chances, amounts)
    # Daily paths are not kept, since they would take more room than all models' forecasts.
    weeks = quantiles_of(joined(series, to_horizon.T, WEEK).T)
    return Outlook(name, np.empty((0, horizon)), chances, amounts, weeks)


def _limits(data: RegionData, name: str, thresholds: Sequence[Threshold]) -> list[float]:
    """The thresholds as values in this region. A rate needs its population."""
    limits = set()
    for threshold in thresholds:
        if threshold.signal != name:
            continue
        if not threshold.per_capita:
            limits.add(threshold.value)
        elif data.population:
            limits.add(threshold.value * (data.population / PEOPLE))
    return sorted(limits)
