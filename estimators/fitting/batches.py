"""Divide a run into batches: the fits, and refits at earlier origins.

Past errors come from refitting on the run's own data cut earlier, never from stored runs. So the
first night is as good as any other, and a run's numbers depend on its data alone.
"""

from collections.abc import Callable, Collection, Generator, Sequence
from contextlib import suppress
from copy import copy
from dataclasses import dataclass, replace
from datetime import date
from typing import Any

import numpy as np

from estimators.fitting.runner import run_model
from estimators.forecasts.outcome import Outcome
from estimators.forecasts.shelf import Shelf, shelved
from estimators.preparation.checks import is_all_zeros
from estimators.preparation.cleaning import period_counts, prepare
from estimators.protocol import (
    DAY,
    MONTH,
    WEEK,
    Context,
    Ensemble,
    Fit,
    Model,
    Models,
    PooledModel,
    RegionData,
    Skip,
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
FEW_REGIONS = 8
"""Where the errors only set intervals, this many regions are refitted, as regions err together."""
FEW_ORIGINS = 5
"""They are refitted at this many of the latest origins, or at horizon + 1 if that is more."""


@dataclass(frozen=True)
class Batch:
    """A unit of work that can be sent to another process."""

    models: Models
    regions: Sequence[RegionData]
    context: Context
    periods_back: int = 0
    """Periods before the run's origin."""
    shelf: Shelf | None = None
    """Where each model's results go before the next model is fitted."""

    def __getstate__(self) -> dict[str, Any]:
        """The shelf stays in its own process."""
        return {**vars(self), "shelf": None}

    @property
    def is_refit(self) -> bool:
        return self.periods_back > 0

    @property
    def origin(self) -> date:
        return self.regions[0].date_before(self.periods_back)


Finished = Generator[tuple[int, list[Outcome]], None, None]
"""Each batch's index and outcomes, in the order in which they finish."""
Execute = Callable[[Sequence[Batch]], Finished]
"""Runs batches, wherever it likes."""


def plan(
    models: Models,
    regions: Sequence[RegionData],
    context: Context,
    members: Collection[str] = (),
    shelf: Shelf | None = None,
) -> list[Batch]:
    """The trained models share their inputs, and so a batch. `members` are the ensemble's.

    The refits come first, since they can start while the run's own series are being prepared.
    After them, the longest batches lead.
    """
    pooled = {name: models[name] for name in models if isinstance(load_model(name), PooledModel)}
    single = {name: models[name] for name in models if isinstance(load_model(name), Model)}
    trained = {name: pooled[name] for name in pooled if load_model(name).is_trained}
    earlier = EARLIER_ORIGINS[regions[0].period]
    batches = [
        *(Batch(_refitted(pooled), regions, context, periods_back) for periods_back in earlier),
        *_sampled_refits(_refitted(single), regions, context, members),
        *(Batch({name: pooled[name]}, regions, context) for name in pooled if name not in trained),
        Batch(trained, regions, context),
        *(
            Batch(single, regions[first : first + BATCH_REGIONS], context)
            for first in range(0, len(regions), BATCH_REGIONS)
        ),
    ]
    return [replace(batch, shelf=shelf) for batch in batches if batch.models and batch.regions]


def _refitted(models: Models) -> Models:
    return {name: settings for name, settings in models.items() if load_model(name).calibrate}


def _sampled_refits(
    models: Models, regions: Sequence[RegionData], context: Context, members: Collection[str]
) -> list[Batch]:
    """The refits of models that are not pooled, which can cost most of a run's time.

    A member's errors earn its weight, and daily errors are noisy, so those get every refit. Other
    errors only set intervals, in which an error weighs a quarter as much as one a period newer. So
    `FEW_REGIONS` are refitted, at the last max(`FEW_ORIGINS`, horizon + 1) origins. That leaves
    the farthest horizon two origins whose outcomes are known.
    """
    period = regions[0].period
    if period == DAY or any(name in members for name in models):
        size, earliest = SAMPLED_REGIONS, max(EARLIER_ORIGINS[period])
    else:
        size, earliest = FEW_REGIONS, max(FEW_ORIGINS, context.horizon + 1)
    sample = _sample(regions, size)
    return [
        Batch(models, sample, context, periods_back)
        for periods_back in EARLIER_ORIGINS[period]
        if periods_back <= earliest
    ]


def _sample(regions: Sequence[RegionData], size: int) -> list[RegionData]:
    """Regions spread evenly over the range of recent activity."""
    activity = {data.code: _activity(data) for data in regions}
    active = [data for data in regions if activity[data.code] > 0]
    active.sort(key=lambda data: (activity[data.code], data.code))
    if len(active) <= size:
        return active
    ranks = np.linspace(0, len(active) - 1, size + 1)[1:].round().astype(int)
    return [active[rank] for rank in np.unique(ranks)]


def _activity(data: RegionData) -> float:
    recent = slice(-ACTIVE_DAYS // data.period, None)
    counted = [name for name in data.targets if data.is_group or not data.series[name].is_whole]
    return sum(np.nansum(period_counts(data, signal)[recent]) for signal in counted)


def inputs_of(batch: Batch) -> tuple[list[RegionData], Context]:
    """The regions and the context that the batch's models are given, cut at its origin."""
    origin = batch.origin
    regions = list(batch.regions)
    is_pooled = isinstance(load_model(next(iter(batch.models))), PooledModel)
    if batch.is_refit:
        # A region is left out only if it is still all zeros. If it has had cases since, the errors
        # of forecasting from its zeros count.
        regions = [data.until(origin) for data in regions if not is_all_zeros(data)]
    elif is_pooled and regions[0].period == DAY:
        # Copies get a memo of their own, which is large, and so is freed when the batch ends.
        regions = [_prepared_copy(data) for data in regions]
    references = {
        name: data.until(min(origin, data.origin))
        for name, data in batch.context.references.items()
    }
    return regions, replace(batch.context, references=references, forecasts_only=batch.is_refit)


def _prepared_copy(data: RegionData) -> RegionData:
    """The series are prepared first, so that the original has them too, for all other batches."""
    for signal in data.targets:
        with suppress(Skip), np.errstate(all="ignore"):
            prepare(data, signal)
    return copy(data)


def run_batch(batch: Batch) -> list[Outcome]:
    """Of a refit, only the forecasts are returned."""
    regions, context = inputs_of(batch)
    shelf = None if batch.is_refit else batch.shelf
    outcomes = []
    for name, settings in batch.models.items():
        model = load_model(name)
        assert not isinstance(model, Ensemble)
        outcomes += [
            shelved(outcome, shelf) for outcome in run_model(model, regions, settings, context)
        ]
    if batch.is_refit:
        return [replace(outcome, fit=Fit(outcome.forecasts)) for outcome in outcomes if outcome.fit]
    return outcomes


def run_here(batches: Sequence[Batch]) -> Finished:
    """The plainest `Execute`: one after another, in this process."""
    yield from enumerate(map(run_batch, batches))
