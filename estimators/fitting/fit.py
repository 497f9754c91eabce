"""Fit a source's models, and gather what they return into a collection."""

from collections import defaultdict
from collections.abc import Generator, Sequence
from contextlib import closing
from dataclasses import replace

from estimators.fitting.batches import EARLIER_ORIGINS, Batch, Execute, Finished, plan
from estimators.forecasts.collection import Forecasts
from estimators.forecasts.outcome import Outcome
from estimators.forecasts.past_outcomes import PastOutcomes, gather_outcomes
from estimators.forecasts.shelf import Shelf, shelved
from estimators.models.ensemble import ensembles_among
from estimators.protocol import Context, Forecast, Model, Models, RegionData
from estimators.registry import load_model

MOST_IN_MEMORY = 200_000
"""Models times regions times horizons. So many take about 250 MB, and more go on a shelf."""


def fit(
    models: Models, regions: Sequence[RegionData], context: Context, execute: Execute
) -> Generator[Forecasts, None, None]:
    """Yields the ensemble's members first, and then the other models.

    Any workers go on with the second group while the first passes through the later stages.
    """
    members = {
        name
        for settings in ensembles_among(models).values()
        for name in settings.members_for(regions[0].period)
    }
    groups = _in_groups(models, members)
    is_large = len(models) * len(regions) * context.horizon > MOST_IN_MEMORY
    shelf = Shelf() if is_large else None
    batches = [batch for group in groups for batch in plan(group, regions, context, members, shelf)]
    past: dict[str, PastOutcomes] = {}
    finished: dict[int, list[Outcome]] = {}
    with closing(execute(batches)) as results:
        for group in groups:
            indices = [i for i, batch in enumerate(batches) if batch.models.keys() <= group.keys()]
            for index in indices:
                while index not in finished:
                    finished.update(_next_batch(results, shelf))
            if group is groups[0]:  # only now, so that no worker waits for it
                past = _past_outcomes(regions, context.horizon)
            # Nothing is kept here, so that the later stages can free what they replace.
            yield Forecasts(group, regions, context, past, shelf=shelf).with_outcomes(
                _with_refits([(batches[index], finished.pop(index)) for index in indices])
            )


def _next_batch(results: Finished, shelf: Shelf | None) -> dict[int, list[Outcome]]:
    index, outcomes = next(results)
    return {index: [shelved(outcome, shelf) for outcome in outcomes]}


def _in_groups(models: Models, members: set[str]) -> list[Models]:
    """Pooled models all go in the first group, since most of them share their inputs."""
    first = members | {name for name in models if not isinstance(load_model(name), Model)}
    groups: list[Models] = [
        {name: settings for name, settings in models.items() if name in first},
        {name: settings for name, settings in models.items() if name not in first},
    ]
    return [group for group in groups if group]


def _past_outcomes(regions: Sequence[RegionData], horizon: int) -> dict[str, PastOutcomes]:
    periods_back = (0, *EARLIER_ORIGINS[regions[0].period])
    by_signal = defaultdict(list)
    for data in sorted(regions, key=lambda data: data.code):
        for signal in data.targets:
            by_signal[signal].append(data)
    return {
        signal: gather_outcomes(by_signal[signal], signal, periods_back, horizon)
        for signal in sorted(by_signal)
    }


def _with_refits(results: Sequence[tuple[Batch, list[Outcome]]]) -> list[Outcome]:
    """The outcomes at the run's origin, each with its model's forecasts from the earlier ones."""
    at_origin = []
    refits: dict[tuple[str, str], dict[int, dict[str, Forecast]]] = defaultdict(dict)
    for batch, outcomes in results:
        if not batch.is_refit:
            at_origin += outcomes
            continue
        for outcome in outcomes:
            refits[outcome.model, outcome.region][batch.periods_back] = dict(outcome.forecasts)
    return [replace(outcome, refits=refits[outcome.model, outcome.region]) for outcome in at_origin]
