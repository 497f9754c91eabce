"""Give the ensemble an outcome in every region."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial

import numpy as np

from epidb.arrays import Floats
from estimators.combination.pooling import average, average_logs, mix
from estimators.combination.weights import (
    narrowing,
    outbreak_weights,
    shares_of,
    weigh,
    with_first_year_share,
)
from estimators.forecasts.collection import Forecasts
from estimators.forecasts.outcome import Outcome
from estimators.forecasts.past_outcomes import PastOutcomes
from estimators.models.ensemble import Settings, ensembles_among
from estimators.models.statistical.far_ahead import share_kept
from estimators.models.statistical.problem import near_periods
from estimators.preparation.cleaning import prepare
from estimators.preparation.phases import Phase, phase_of
from estimators.protocol import DAY, MEDIAN, Fit, Forecast, Parameter, RegionData, Skip
from estimators.scale import scale_of

Pool = Callable[[Mapping[str, Floats]], Floats]
"""Makes one distribution of the members', which are each horizons by levels."""


@dataclass(frozen=True)
class Recipe:
    """How one signal's members are combined, in all regions."""

    past: PastOutcomes
    weights: Mapping[str, float]
    """For an established series."""
    outbreak_weights: Mapping[str, float]
    """For an outbreak that is new or has ended."""
    width: float


def combine(forecasts: Forecasts) -> Forecasts:
    """The members' forecasts must all have quantiles."""
    for ensemble, settings in ensembles_among(forecasts.models).items():
        members = settings.members_for(forecasts.regions[0].period)
        members = tuple(member for member in members if member in forecasts.models)
        recipes = [_recipe(forecasts, members, signal, settings) for signal in forecasts.past]
        usable = [recipe for recipe in recipes if recipe]
        forecasts = forecasts.with_outcomes(
            _outcome(forecasts, ensemble, members, data, usable) for data in forecasts.regions
        )
    return forecasts


def member_predictions(
    forecasts: Forecasts, members: Sequence[str], signal: str
) -> tuple[dict[str, Floats], list[str]]:
    """Of the members that forecast the signal anywhere, and which of them gave only points."""
    predicted, point_members = {}, []
    for member in members:
        outcomes = forecasts.outcomes(model=member)
        if any(signal in outcome.forecasts for outcome in outcomes):
            predicted[member] = forecasts.predicted(model=member, signal=signal)
        if any(signal in outcome.calibrated for outcome in outcomes):
            point_members.append(member)
    return predicted, point_members


def _recipe(
    forecasts: Forecasts, members: Sequence[str], signal: str, settings: Settings
) -> Recipe | None:
    """None if no member forecasts the signal anywhere."""
    predicted, point_members = member_predictions(forecasts, members, signal)
    if not predicted:
        return None
    past = forecasts.past[signal]
    weights = weigh(predicted, past, settings.sharpness, point_members)
    in_outbreaks = outbreak_weights(weights, past.period, forecasts.context)
    return Recipe(past, weights, in_outbreaks, narrowing(predicted, past, weights))


def _outcome(
    forecasts: Forecasts,
    ensemble: str,
    members: Sequence[str],
    data: RegionData,
    recipes: Sequence[Recipe],
) -> Outcome:
    given = {member: forecasts.outcome(model=member, region=data.code) for member in members}
    combined, parameters, widths, notes = {}, [], {}, []
    for recipe in recipes:
        signal = recipe.past.signal
        passing = [
            member
            for member in recipe.weights
            if signal in given[member].forecasts and signal not in given[member].flags
        ]
        if not passing or signal not in data.targets:
            continue
        weights = _weights(data, recipe, passing)
        pool = _pooling(data, recipe, weights)
        for name in recipe.past.forecast_names:
            by_member = {member: given[member].forecasts[name] for member in weights}
            if name == signal and data.series[signal].cumulative:
                combined[name] = _total(data, signal, by_member, pool)
            else:
                combined[name] = _per_period(by_member, pool)
        parameters += [
            Parameter(f"{signal}.weight_{member}", weight) for member, weight in weights.items()
        ]
        notes += _notes(data, signal)
        if data.period != DAY and phase_of(data, signal) is Phase.ESTABLISHED:
            widths[f"{signal}.width"] = recipe.width
    if not combined:
        # The model with the fewest needs has the reason that is most worth acting on.
        first = given.get("outbreak", given[members[0]])
        reason = f"no member has a forecast ({first.model}: {first.reason or 'it makes none'})"
        return Outcome(ensemble, data.code, "skipped", reason)
    fit = Fit(combined, parameters, notes=notes, diagnostics=widths)
    return Outcome(ensemble, data.code, "ok", fit=fit)


def _weights(data: RegionData, recipe: Recipe, passing: Sequence[str]) -> dict[str, float]:
    """Those of the members that passed their checks in this region. They add up to 1."""
    signal = recipe.past.signal
    if phase_of(data, signal) is not Phase.ESTABLISHED:
        return shares_of({member: recipe.outbreak_weights[member] for member in passing})
    weights = {member: recipe.weights[member] for member in passing}
    return shares_of(with_first_year_share(weights, data, signal))


def _notes(data: RegionData, signal: str) -> list[str]:
    notes: list[str] = []
    with suppress(Skip):  # a plug-in may forecast a series that cannot be prepared
        notes += prepare(data, signal).notices
    if (phase := phase_of(data, signal)) is not Phase.ESTABLISHED:
        notes.append(weights_note(signal, phase))
    return notes


def weights_note(signal: str, phase: Phase) -> str:
    return f"{signal}: the members have their weights for {phase}"


def _pooling(data: RegionData, recipe: Recipe, weights: Mapping[str, float]) -> Pool:
    if phase_of(data, recipe.past.signal) is not Phase.ESTABLISHED:
        one_case = scale_of(data, recipe.past.signal).unit
        return partial(average_logs, weights=weights, offset=one_case)
    if data.period == DAY:
        return partial(mix, weights=weights)
    # Far ahead the members follow one course, so their errors no longer cancel.
    kept = share_kept(near_periods(data.period), recipe.past.counts.shape[2])[:, None]
    return partial(average, weights=weights, width=recipe.width * kept + (1 - kept))


def _per_period(by_member: Mapping[str, Forecast], pool: Pool) -> Forecast:
    """The running sums are those of the members that give them."""
    pooled = pool({member: np.asarray(ahead.quantiles) for member, ahead in by_member.items()})
    sums = {member: ahead.sums for member, ahead in by_member.items() if ahead.sums is not None}
    pooled_sums = np.maximum.accumulate(pool(sums), axis=0) if sums else None
    return Forecast(pooled[:, MEDIAN], pooled, pooled_sums)


def _total(
    data: RegionData, signal: str, by_member: Mapping[str, Forecast], pool: Pool
) -> Forecast:
    """Totals are combined as what they add to the last one reported."""
    totals = {member: np.asarray(ahead.quantiles) for member, ahead in by_member.items()}
    reported = data.series[signal].values
    lowest_forecast = min(values.min() for values in totals.values())
    start = reported[np.isfinite(reported)][-1:].min(initial=lowest_forecast)
    added = pool({member: values - start for member, values in totals.items()})
    pooled = start + np.maximum.accumulate(added, axis=0)
    return Forecast(pooled[:, MEDIAN], pooled)
