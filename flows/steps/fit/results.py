"""Gather all that is stored of the pipeline's results, in the database's shapes."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from epidb.store.results.curves import StoredCurve
from epidb.store.results.finishing import FitResult, RunResults
from epidb.store.results.fits import FLAGGED, GAVE_WAY, StoredFit, StoredFlag, StoredParameter
from epidb.store.results.forecasts import StoredForecast
from epidb.store.results.nowcasts import StoredNowcast
from epidb.store.results.outlooks import StoredOutlook
from epidb.store.results.run_events import StoredFinding
from epidb.store.results.situations import THRESHOLDS, StoredSituation
from epidb_flows.steps.fit.alerts import (
    detection,
    stored_alerts,
    stored_cluster,
    stored_expectations,
)
from epidb_flows.steps.fit.beds import stored_capacity, stored_stay
from epidb_flows.steps.fit.drivers import stored_driver
from epidb_flows.steps.fit.gaps import describe_gaps
from epidb_flows.steps.fit.place import Place, places_of
from epidb_flows.steps.plan.work import Work
from estimators import QUANTILE_LEVELS, Fit, Parameter
from estimators.forecasts.outcome import Outcome, Outlook
from estimators.nowcasting.regions import Nowcast
from estimators.pipeline import SourceResults
from estimators.protocol import MEDIAN_AND_INTERVAL
from estimators.situation.assessment import Situation

PARTS = ("value", "lower", "upper")
"""Of an estimate: the median and the 95% interval."""


def stored_results(work: Work, results: SourceResults, history: int) -> RunResults:
    """`history` is the days of each curve to keep; 0 means all."""
    places = places_of(work, results.regions)
    outcomes = sorted(results.outcomes, key=lambda outcome: (outcome.region, outcome.model))
    gaps = describe_gaps(work.knowledge)
    situations = [
        (places[situation.region], _with_gap(situation, gaps)) for situation in results.situations
    ]
    alerts = [alert for place, situation in situations for alert in stored_alerts(place, situation)]
    panel = work.knowledge.panel
    return RunResults(
        fits=[_fit_result(places[outcome.region], outcome, work, history) for outcome in outcomes],
        nowcasts=[_nowcast(places[nowcast.region], nowcast) for nowcast in results.nowcasts],
        situations=[_situation(place, situation) for place, situation in situations],
        expectations=[
            steps
            for place, situation in situations
            for steps in stored_expectations(place, situation)
        ],
        detections=[detection(work, results.situations)],
        alerts=[*alerts, *(stored_cluster(places, cluster) for cluster in results.clusters)],
        drivers=[stored_driver(work.source, panel.period, use) for use in results.drivers],
        stays=[stored_stay(work.source, account) for account in results.beds.accounts],
        capacities=[
            stored_capacity(work.source, panel.cut.origin, panel.period, answer)
            for answer in results.beds.answers
        ],
        findings=[
            StoredFinding(place.series_ids[situation.signal], event)
            for place, situation in situations
            for event in situation.findings
        ],
    )


def _with_gap(situation: Situation, gaps: Mapping[tuple[str, str], str]) -> Situation:
    gap = gaps.get((situation.region, situation.signal))
    return replace(situation, notes=[gap, *situation.notes]) if gap else situation


def _fit_result(place: Place, outcome: Outcome, work: Work, history: int) -> FitResult:
    fit = outcome.fit or Fit()
    stored = StoredFit(
        source=place.source,
        region=outcome.region,
        model=outcome.model,
        origin=place.data.origin,
        status=outcome.status,
        reason=outcome.reason,
        population=place.data.population,
        signal=fit.signal,
        trained_until=work.trained_until.get(outcome.model),
        notes=[*fit.notes, *work.notes.get(outcome.region, ())],
        diagnostics=fit.diagnostics,
        state=fit.state,
        parameters=[_parameter(parameter) for parameter in fit.parameters],
        flags=[
            *(StoredFlag(signal, FLAGGED, reason) for signal, reason in outcome.flags.items()),
            *(StoredFlag(signal, GAVE_WAY, note) for signal, note in outcome.gave_way.items()),
        ],
    )
    return FitResult(
        stored,
        forecasts=partial(_forecasts, place, fit),
        curves=partial(_curves, place, fit, history),
        outlooks=[_outlook(place, outlook) for outlook in outcome.outlooks],
    )


def _parameter(parameter: Parameter) -> StoredParameter:
    return StoredParameter(
        parameter.name,
        float(parameter.value),
        None if parameter.lower is None else float(parameter.lower),
        None if parameter.upper is None else float(parameter.upper),
        parameter.flag,
        parameter.day.isoformat() if parameter.day else None,
    )


def _forecasts(place: Place, fit: Fit) -> Iterator[StoredForecast]:
    for signal, forecast in fit.forecasts.items():
        days = place.period.shift(place.data.origin, np.arange(1, len(forecast.value) + 1))
        quantiles = np.full((len(days), len(QUANTILE_LEVELS)), np.nan)
        if forecast.quantiles is not None:
            quantiles[:] = forecast.quantiles
        values = np.asarray(forecast.value, float)
        yield StoredForecast(*place.series_of(signal), days, values, quantiles)


def _curves(place: Place, fit: Fit, history: int) -> Iterator[StoredCurve]:
    """The last `history` days that have values; with 0, all of them."""
    periods = math.ceil(history / place.period)
    for curve in fit.curves:
        kept = np.flatnonzero(np.isfinite(curve.values))
        if periods:
            kept = kept[-periods:]
        if not len(kept):
            continue
        parts = (curve.values, curve.lower, curve.upper)
        lines = np.full((len(parts), kept[-1] + 1 - kept[0]), np.nan)
        for line, part in zip(lines, parts, strict=True):
            if part is not None:
                line[kept - kept[0]] = part[kept]
        start = place.period.after(curve.end, kept[0] + 1 - len(curve.values))
        yield StoredCurve(curve.name, start, place.period, lines)


def _outlook(place: Place, outlook: Outlook) -> StoredOutlook:
    amounts = [
        (amount.target, amount.first, amount.last, *amount.quantiles.tolist())
        for amount in outlook.amounts
    ]
    series = place.series_of(outlook.signal)
    return StoredOutlook(*series, place.period, outlook.samples, outlook.chances, amounts)


def _nowcast(place: Place, nowcast: Nowcast) -> StoredNowcast:
    return StoredNowcast(
        place.series_ids[nowcast.signal],
        differenced=place.data.series[nowcast.signal].cumulative,
        days=place.period.shift(place.data.origin, -nowcast.periods_back),
        reported=nowcast.reported,
        quantiles=nowcast.quantiles,
    )


def _situation(place: Place, situation: Situation) -> StoredSituation:
    unchecked = [f"{rule}: {reason}" for rule, reason in situation.unchecked.items()]
    columns: dict[str, Any] = {
        "period": place.step.value,
        "reported": situation.reported,
        "direction": situation.direction.name,
        "chance_growing": situation.direction.chance,
        "intensity": situation.intensity,
        "trend_from": situation.direction.basis,
        "cleaned": situation.cleaned,
        "notes": "\n".join(situation.notes) or None,
        "asides": "\n".join(situation.asides) or None,
        "unchecked": "\n".join(unchecked) or None,
        "why_no_expectation": situation.why_no_expectation,
        "why_no_thresholds": situation.why_no_thresholds,
    }
    if expectation := situation.expectation:
        columns["expected_basis"] = expectation.basis
        columns["expected_years"] = round(float(expectation.years), 1)
        columns["expected_note"] = expectation.note
    if thresholds := situation.prospect.thresholds:
        columns |= {"method": thresholds.method, "years": thresholds.years}
        columns |= dict(zip(THRESHOLDS, thresholds.values[0].tolist(), strict=True))
    newest, *ahead = situation.prospect.quantiles[:, MEDIAN_AND_INTERVAL].tolist()
    estimates = {"": newest, "change_": situation.direction.change or ()}
    if ahead:
        columns |= {"model": situation.model, "chance_higher": situation.chance_higher}
        columns["last_date"] = place.step.after(place.data.origin, len(ahead))
        estimates |= {"next_": ahead[0], "last_": ahead[-1]}
    for prefix, values in estimates.items():
        columns |= {prefix + part: value for part, value in zip(PARTS, values, strict=False)}
    known = {name: value for name, value in columns.items() if not _is_unknown(value)}
    return StoredSituation(place.series_ids[situation.signal], known)


def _is_unknown(value: object) -> bool:
    return isinstance(value, float) and not math.isfinite(value)
