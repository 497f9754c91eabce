"""A whole run of one source: the fits, refits at earlier origins, the ensemble and the quantiles.

Past errors come from refitting on the run's own data cut earlier, never from stored runs. So the
first night is as good as any other, and a run's numbers depend on its data alone.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from estimators.calibration import quantiles
from estimators.models.ensemble import combine, weigh
from estimators.prepare import period_counts
from estimators.protocol import (
    MEDIAN,
    Context,
    Ensemble,
    Fit,
    Floats,
    Forecast,
    Model,
    ModelSettings,
    Parameter,
    PooledModel,
    RegionData,
)
from estimators.record import Record, build_record
from estimators.registry import load_model
from estimators.runner import Outcome, judge, run_model

BACKS = {1: (3, 7, 10, 14, 21, 28, 35, 42), 7: (1, 2, 3, 4, 5, 6, 7, 8)}
"""By period: the earlier origins, in periods before the run's."""
BATCH_REGIONS = 12
SAMPLED_REGIONS = 16
"""Models that are not pooled are refitted on this many regions."""

Models = Mapping[str, ModelSettings]


@dataclass(frozen=True)
class Batch:
    """A unit of work that can be sent to another process."""

    models: Models
    regions: Sequence[RegionData]
    context: Context
    back: int = 0
    """Periods before the run's origin."""


def plan(models: Models, regions: Sequence[RegionData], context: Context) -> list[Batch]:
    """The longest batches come first."""
    loaded = {name: load_model(name) for name in models}

    def pick(kind: type, past: bool) -> dict[str, ModelSettings]:
        return {
            n: s
            for n, s in models.items()
            if isinstance(loaded[n], kind) and (not past or getattr(loaded[n], "calibrate", False))
        }

    backs = BACKS[regions[0].period]
    batches = [Batch(pick(PooledModel, back > 0), regions, context, back) for back in (0, *backs)]
    sample = _sample(regions)
    batches += [Batch(pick(Model, True), sample, context, back) for back in backs]
    batches += [
        Batch(pick(Model, False), regions[i : i + BATCH_REGIONS], context)
        for i in range(0, len(regions), BATCH_REGIONS)
    ]
    return [batch for batch in batches if batch.models and batch.regions]


def _sample(regions: Sequence[RegionData]) -> list[RegionData]:
    """Regions spread evenly over the range of recent activity."""

    def activity(data: RegionData) -> float:
        return sum(np.nansum(period_counts(data, s)[-56 // data.period :]) for s in data.targets)

    active = sorted(
        (size, data.code, i) for i, data in enumerate(regions) if (size := activity(data)) > 0
    )
    picks = np.unique(np.linspace(0, len(active) - 1, SAMPLED_REGIONS + 1)[1:].round().astype(int))
    chosen = active if len(active) <= SAMPLED_REGIONS else [active[pick] for pick in picks]
    return [regions[i] for *_, i in chosen]


def run_batch(batch: Batch) -> list[Outcome]:
    origin = batch.regions[0].date_before(batch.back)
    regions = [data.until(origin) if batch.back else replace(data) for data in batch.regions]
    references = {c: d.until(min(origin, d.origin)) for c, d in batch.context.references.items()}
    outcomes = []
    for name, settings in batch.models.items():
        model = load_model(name)
        assert not isinstance(model, Ensemble)
        outcomes += run_model(
            model, regions, settings, replace(batch.context, references=references)
        )
    if batch.back:
        return [replace(o, fit=Fit(o.fit.forecasts)) for o in outcomes if o.fit]
    return outcomes


def finish(
    models: Models,
    regions: Sequence[RegionData],
    context: Context,
    results: Iterable[tuple[Batch, list[Outcome]]],
) -> list[Outcome]:
    """An outcome for every model and region, whose forecasts all have quantiles."""
    backs = (0, *BACKS[regions[0].period])
    found = {(o.model, batch.back, o.region): o for batch, outcomes in results for o in outcomes}
    ensembles = {n: s for n, s in models.items() if isinstance(load_model(n), Ensemble)}
    forecasts: dict[tuple[str, str], dict[str, Forecast]] = defaultdict(dict)
    shares: dict[tuple[str, str], list[Parameter]] = defaultdict(list)

    for signal in sorted({name for data in regions for name in data.targets}):
        having = sorted((data for data in regions if signal in data.targets), key=lambda d: d.code)
        record = build_record(having, signal, backs, context.horizon)
        counts = {
            name: _counts(found, name, signal, having, record)
            for name in models
            if name not in ensembles
        }
        counts = {name: values for name, values in counts.items() if np.isfinite(values[0]).any()}
        for name, settings in ensembles.items():
            chosen: Any = settings
            if members := {m: counts[m] for m in chosen.members if m in counts}:
                weights = weigh(members, record, chosen.sharpness)
                counts[name] = combine(members, weights)
                for row, data in enumerate(having):
                    own = {
                        m: w.mean()
                        for m, w in weights.items()
                        if np.isfinite(members[m][0, row, 0])
                    }
                    shares[name, data.code] += [
                        Parameter(f"{signal}.weight_{m}", w / sum(own.values()))
                        for m, w in own.items()
                    ]
        for name, values in counts.items():
            for data, calibrated in zip(having, _calibrated(values, signal, record), strict=True):
                forecasts[name, data.code] |= calibrated

    outcomes = []
    for name in models:
        for data in regions:
            outcome = found.get((name, 0, data.code)) or _ensemble_outcome(
                name, models[name], data, found, shares
            )
            if outcome.fit:
                own = {s: f for s, f in outcome.fit.forecasts.items() if f.quantiles is not None}
                merged = {**outcome.fit.forecasts, **forecasts.pop((name, data.code), {}), **own}
                rounded = {
                    signal: _whole(data, signal, forecast) for signal, forecast in merged.items()
                }
                outcome = judge(name, data, replace(outcome.fit, forecasts=rounded), context)
            outcomes.append(outcome)
    return outcomes


Found = Mapping[tuple[str, int, str], Outcome]


def _counts(
    found: Found, model: str, signal: str, regions: Sequence[RegionData], record: Record
) -> Floats:
    """A model's point forecasts as counts per period; NaN where it made none."""
    values = np.full(record.counts.shape, np.nan)
    for i, back in enumerate(record.backs.tolist()):
        for row, data in enumerate(regions):
            outcome = found.get((model, back, data.code))
            if outcome and outcome.fit and signal in outcome.fit.forecasts:
                values[i, row] = outcome.fit.forecasts[signal].value
    if record.totals is not None:
        values = np.maximum(np.diff(values, axis=2, prepend=np.nan_to_num(record.totals)), 0)
    return values


def _calibrated(counts: Floats, signal: str, record: Record) -> list[dict[str, Forecast]]:
    """For each region, the signal's forecast and, if it is cumulative, that of its counts."""
    of_counts = quantiles(counts, record, summed=False)
    both = {signal: of_counts}
    if record.totals is not None:
        sums = quantiles(np.cumsum(counts, axis=2), record, summed=True)
        both = {
            signal: np.nan_to_num(record.totals[0])[..., None] + sums,
            f"new_{signal}": of_counts,
        }
    return [
        {name: Forecast(q[row, :, MEDIAN], q[row]) for name, q in both.items()} if made else {}
        for row, made in enumerate(np.isfinite(counts[0, :, 0]))
    ]


def _whole(data: RegionData, signal: str, forecast: Forecast) -> Forecast:
    """Forecasts of whole numbers are whole numbers."""
    values = data.series[signal if signal in data.series else signal.removeprefix("new_")].values
    if forecast.quantiles is None or np.nansum(values[-60:] % 1):
        return forecast
    return Forecast(np.round(forecast.value), np.round(forecast.quantiles))


def _ensemble_outcome(
    name: str,
    settings: Any,
    data: RegionData,
    found: Found,
    shares: Mapping[tuple[str, str], list[Parameter]],
) -> Outcome:
    if weights := shares.get((name, data.code)):
        return Outcome(name, data.code, "ok", fit=Fit(parameters=weights))
    first = found[settings.members[0], 0, data.code]
    return Outcome(
        name,
        data.code,
        "skipped",
        f"no member has a forecast ({first.model}: {first.reason or 'it makes none'})",
    )


def run_models(models: Models, regions: Sequence[RegionData], context: Context) -> list[Outcome]:
    """All of it, in this process."""
    results = [(batch, run_batch(batch)) for batch in plan(models, regions, context)]
    return finish(models, regions, context, results)
