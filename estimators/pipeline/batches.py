"""Divide a run into batches: the fits, and refits at earlier origins.

Past errors come from refitting on the run's own data cut earlier, never from stored runs. So the
first night is as good as any other, and a run's numbers depend on its data alone.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from estimators.models.ensemble import Settings as EnsembleSettings
from estimators.pipeline.runner import Outcome, run_model
from estimators.preparation.checks import is_all_zeros
from estimators.preparation.cleaning import period_counts
from estimators.protocol import (
    DAY,
    MONTH,
    WEEK,
    Context,
    Ensemble,
    Fit,
    Model,
    ModelSettings,
    PooledModel,
    RegionData,
)
from estimators.registry import load_model

EARLIER_ORIGINS = {
    DAY: (3, 7, 10, 14, 21, 28, 35, 42),
    WEEK: (1, 2, 3, 4, 5, 6, 7, 8),
    MONTH: (1, 2, 3, 4, 5, 6, 7, 8),
}
"""By period: the earlier origins, in periods before the run's."""
BATCH_REGIONS = 12
"""Enough work to be worth sending to a process, and little enough to spread evenly."""
ACTIVE_DAYS = 56
"""How far back a region's recent activity is measured."""
SAMPLED_REGIONS = 16
"""Models that are not pooled are refitted on this many regions."""
Models = Mapping[str, ModelSettings]


@dataclass(frozen=True)
class Batch:
    """A unit of work that can be sent to another process."""

    models: Models
    regions: Sequence[RegionData]
    context: Context
    periods_back: int = 0
    """Periods before the run's origin."""


def in_stages(models: Models, period: int) -> list[Models]:
    """The ensemble with all that it needs, then the rest, which can be fitted while the ensemble
    is put together. Pooled models go first too, since they share their inputs."""
    first = {name for name in models if not isinstance(load_model(name), Model)}
    for settings in models.values():
        if isinstance(settings, EnsembleSettings):
            first |= set(settings.members_for(period))
    stages = [{n: s for n, s in models.items() if (n in first) == early} for early in (True, False)]
    return [stage for stage in stages if stage]


def plan(models: Models, regions: Sequence[RegionData], context: Context) -> list[Batch]:
    """The longest batches come first."""
    loaded = {name: load_model(name) for name in models}

    def pick(kind: type, past: bool) -> dict[str, ModelSettings]:
        return {
            n: s
            for n, s in models.items()
            if isinstance(loaded[n], kind) and (not past or getattr(loaded[n], "calibrate", False))
        }

    earlier = EARLIER_ORIGINS[regions[0].period]
    batches = [
        Batch(pick(PooledModel, periods_back > 0), regions, context, periods_back)
        for periods_back in (0, *earlier)
    ]
    sample = _sample(regions)
    batches += [Batch(pick(Model, True), sample, context, periods_back) for periods_back in earlier]
    batches += [
        Batch(pick(Model, False), regions[i : i + BATCH_REGIONS], context)
        for i in range(0, len(regions), BATCH_REGIONS)
    ]
    return [batch for batch in batches if batch.models and batch.regions]


def _sample(regions: Sequence[RegionData]) -> list[RegionData]:
    """Regions spread evenly over the range of recent activity."""

    def activity(data: RegionData) -> float:
        return sum(
            np.nansum(period_counts(data, s)[-ACTIVE_DAYS // data.period :]) for s in data.targets
        )

    active = sorted(
        (size, data.code, i) for i, data in enumerate(regions) if (size := activity(data)) > 0
    )
    picks = np.unique(np.linspace(0, len(active) - 1, SAMPLED_REGIONS + 1)[1:].round().astype(int))
    chosen = active if len(active) <= SAMPLED_REGIONS else [active[pick] for pick in picks]
    return [regions[i] for *_, i in chosen]


def inputs_of(batch: Batch) -> tuple[list[RegionData], Context]:
    """What its models are given."""
    origin = batch.regions[0].date_before(batch.periods_back)
    regions = list(batch.regions)
    if batch.periods_back:  # a place that was all zeros only then counts, with its errors
        regions = [data.until(origin) for data in regions if not is_all_zeros(data)]
    elif regions[0].period == DAY and isinstance(load_model(next(iter(batch.models))), PooledModel):
        regions = [replace(data) for data in regions]  # their memo is large, and not needed again
    references = {c: d.until(min(origin, d.origin)) for c, d in batch.context.references.items()}
    is_refit = batch.periods_back > 0
    return regions, replace(batch.context, references=references, forecasts_only=is_refit)


def run_batch(batch: Batch) -> list[Outcome]:
    regions, context = inputs_of(batch)
    outcomes = []
    for name, settings in batch.models.items():
        model = load_model(name)
        assert not isinstance(model, Ensemble)
        outcomes += run_model(model, regions, settings, context)
    if batch.periods_back:
        return [replace(o, fit=Fit(o.fit.forecasts)) for o in outcomes if o.fit]
    return outcomes
