"""Put a run's batches together: the ensemble, and every forecast's quantiles."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from estimators.models.ensemble import combine, mix, narrowing, weigh
from estimators.nowcasting.regions import nowcast
from estimators.outlook.outlook import look_ahead
from estimators.outlook.targets import Outlook
from estimators.pipeline.batches import EARLIER_ORIGINS, Batch, Models, plan, run_batch
from estimators.pipeline.calibration import quantiles
from estimators.pipeline.past_outcomes import PastOutcomes, gather_outcomes
from estimators.pipeline.runner import Outcome, judge
from estimators.preparation.cleaning import is_whole
from estimators.protocol import (
    DAY,
    MEDIAN,
    Context,
    Ensemble,
    Fit,
    Floats,
    Forecast,
    Parameter,
    RegionData,
    increments_name,
)
from estimators.registry import load_model

Found = Mapping[tuple[str, int, str], Outcome]
"""By model, periods before the origin, and region."""


@dataclass
class _Parts:
    """Each is by model and region."""

    forecasts: dict[tuple[str, str], dict[str, Forecast]] = field(
        default_factory=lambda: defaultdict(dict)
    )
    weights: dict[tuple[str, str], list[Parameter]] = field(
        default_factory=lambda: defaultdict(list)
    )
    widths: dict[tuple[str, str], dict[str, float]] = field(
        default_factory=lambda: defaultdict(dict)
    )


def finish(
    models: Models,
    regions: Sequence[RegionData],
    context: Context,
    results: Iterable[tuple[Batch, list[Outcome]]],
) -> list[Outcome]:
    """An outcome for every model and region, whose forecasts all have quantiles."""
    found = {
        (o.model, batch.periods_back, o.region): o for batch, outcomes in results for o in outcomes
    }
    ensembles: dict[str, Any] = {
        n: s for n, s in models.items() if isinstance(load_model(n), Ensemble)
    }
    parts = _Parts()
    for (name, back, code), outcome in found.items():
        if outcome.fit and not back:
            given = outcome.fit.forecasts.items()
            parts.forecasts[name, code] = {s: one for s, one in given if one.quantiles is not None}
    for signal in sorted({name for data in regions for name in data.targets}):
        having = sorted((data for data in regions if signal in data.targets), key=lambda d: d.code)
        past = gather_outcomes(
            having, signal, (0, *EARLIER_ORIGINS[having[0].period]), context.horizon
        )
        counts = {n: _counts(found, n, signal, having, past) for n in models if n not in ensembles}
        counts = {name: values for name, values in counts.items() if np.isfinite(values[0]).any()}
        codes = [data.code for data in having]
        points = [n for n in counts if _add_quantiles(parts, n, codes, signal, counts[n], past)]
        for name, settings in ensembles.items():
            if members := {m: counts[m] for m in settings.members_for(past.period) if m in counts}:
                weights = weigh(members, past, settings.sharpness, points)
                width = narrowing(members, past, weights)
                for code in codes:
                    _add_combination(parts, (name, code), signal, weights, width, past)

    outcomes = []
    for name in models:
        outlooks: Mapping[str, list[Outlook]] = {}
        if name in ensembles:
            combined = {data.code: parts.forecasts[name, data.code] for data in regions}
            with np.errstate(all="ignore"):
                outlooks = look_ahead(regions, combined, ensembles[name].thresholds, context)
        for data in regions:
            outcome = found.get((name, 0, data.code)) or _ensemble_outcome(
                name, models[name], data, found, parts
            )
            if outcome.fit:
                merged = {**outcome.fit.forecasts, **parts.forecasts.pop((name, data.code), {})}
                rounded = {signal: _whole(data, signal, one) for signal, one in merged.items()}
                outcome = judge(name, data, replace(outcome.fit, forecasts=rounded), context)
                found[name, 0, data.code] = outcome  # which frees the unrounded forecasts
            outcomes.append(
                replace(outcome, outlooks=outlooks.get(data.code, ())) if outcome.fit else outcome
            )
    return outcomes


def _add_quantiles(
    parts: _Parts, model: str, codes: Sequence[str], signal: str, counts: Floats, past: PastOutcomes
) -> bool:
    """Give quantiles to those of a model's forecasts that lack them. Returns whether any did."""
    made = [code for code, first in zip(codes, counts[0, :, 0], strict=True) if np.isfinite(first)]
    if all(name in parts.forecasts[model, code] for code in made for name in _names(signal, past)):
        return False
    for code, calibrated in zip(codes, _calibrated(counts, signal, past), strict=True):
        parts.forecasts[model, code] = calibrated | parts.forecasts[model, code]
    return True


def _add_combination(
    parts: _Parts,
    key: tuple[str, str],
    signal: str,
    weights: Mapping[str, float],
    width: float,
    past: PastOutcomes,
) -> None:
    members = {name: parts.forecasts[name, key[1]] for name in weights}
    own = {name: weight for name, weight in weights.items() if signal in members[name]}
    if not own:
        return
    for name in _names(signal, past):
        given = {member: np.asarray(members[member][name].quantiles) for member in own}
        is_total = past.totals is not None and name == signal
        if past.period == DAY:
            levels = mix(given, own)
        else:  # totals are combined as what they add to the least of them
            start = min(one.min() for one in given.values()) if is_total else 0.0
            levels = start + combine({m: one - start for m, one in given.items()}, own, width)
            parts.widths[key][f"{signal}.width"] = width
        levels = np.maximum.accumulate(levels, axis=0) if is_total else levels
        parts.forecasts[key][name] = Forecast(levels[:, MEDIAN], levels)
    total = sum(own.values())
    parts.weights[key] += [Parameter(f"{signal}.weight_{m}", w / total) for m, w in own.items()]


def _counts(
    found: Found, model: str, signal: str, regions: Sequence[RegionData], past: PastOutcomes
) -> Floats:
    """A model's point forecasts as counts per period; NaN where it made none."""
    values = np.full(past.counts.shape, np.nan)
    for i, earlier in enumerate(past.periods_back.tolist()):
        for row, data in enumerate(regions):
            outcome = found.get((model, earlier, data.code))
            if outcome and outcome.fit and signal in outcome.fit.forecasts:
                values[i, row] = past.scales[row].to_working(outcome.fit.forecasts[signal].value)
    if past.totals is not None:
        values = np.maximum(np.diff(values, axis=2, prepend=np.nan_to_num(past.totals)), 0)
    for row, data in enumerate(regions):
        outcome = found.get((model, 0, data.code))
        rehearsed = outcome.fit.rehearsals.get(signal, {}) if outcome and outcome.fit else {}
        for i, earlier in enumerate(past.periods_back.tolist()):
            if earlier in rehearsed:
                values[i, row] = past.scales[row].to_working(rehearsed[earlier])
    return values


def _names(signal: str, past: PastOutcomes) -> list[str]:
    """A cumulative signal's values per period are forecast too."""
    return [signal] if past.totals is None else [signal, increments_name(signal)]


def _calibrated(counts: Floats, signal: str, past: PastOutcomes) -> list[dict[str, Forecast]]:
    """For each region, the signal's forecast and, if it is cumulative, that of its counts."""
    of_counts = quantiles(counts, past, summed=False)
    both = {signal: of_counts}
    if past.totals is not None:
        sums = quantiles(np.cumsum(counts, axis=2), past, summed=True)
        both = {
            signal: np.nan_to_num(past.totals[0])[..., None] + sums,
            increments_name(signal): of_counts,
        }

    def reported(working: Floats, row: int) -> Forecast:
        levels = past.scales[row].to_reported(working[row])
        return Forecast(levels[:, MEDIAN], levels)

    return [
        {name: reported(working, row) for name, working in both.items()} if made else {}
        for row, made in enumerate(np.isfinite(counts[0, :, 0]))
    ]


def _whole(data: RegionData, signal: str, forecast: Forecast) -> Forecast:
    series = data.series_behind(signal)
    if forecast.quantiles is None or series is None or not is_whole(series):
        return forecast
    return Forecast(np.round(forecast.value), np.round(forecast.quantiles))


def _ensemble_outcome(
    name: str,
    settings: Any,
    data: RegionData,
    found: Found,
    parts: _Parts,
) -> Outcome:
    if weights := parts.weights.get((name, data.code)):
        fit = Fit(parameters=weights, diagnostics=parts.widths[name, data.code])
        return Outcome(name, data.code, "ok", fit=fit)
    first = found[settings.members_for(data.period)[0], 0, data.code]
    return Outcome(
        name,
        data.code,
        "skipped",
        f"no member has a forecast ({first.model}: {first.reason or 'it makes none'})",
    )


def run_models(models: Models, regions: Sequence[RegionData], context: Context) -> list[Outcome]:
    """All of it, in this process."""
    regions = nowcast(regions)[0]
    results = [(batch, run_batch(batch)) for batch in plan(models, regions, context)]
    return finish(models, regions, context, results)
