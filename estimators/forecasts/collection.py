"""A source's forecasts, as they pass from one stage to the next."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from types import MappingProxyType

import numpy as np

from epidb.arrays import Floats
from estimators.forecasts.outcome import Outcome
from estimators.forecasts.past_outcomes import PastOutcomes
from estimators.forecasts.shelf import Shelf, shelved
from estimators.protocol import Context, Models, RegionData


@dataclass(frozen=True)
class Forecasts:
    """The axes are model, region, signal, horizon and quantile level.

    `outcome(model=..., region=...)` picks on the first two, its `forecasts[signal]` on the third,
    and that forecast's `quantiles` are horizons by levels. A stage never changes a collection, but
    returns a new one that shares whatever is the same.
    """

    models: Models
    regions: Sequence[RegionData]
    context: Context
    past: Mapping[str, PastOutcomes]
    """By signal, in order: what was reported after each earlier origin."""
    _by_model: Mapping[str, Mapping[str, Outcome]] = field(default_factory=dict)
    shelf: Shelf | None = None
    """Where a large run keeps its arrays. Give `with_outcomes` a generator, so that each outcome
    goes there before the next is made."""

    def __iter__(self) -> Iterator[Outcome]:
        """In the order of the models, and within a model in that of the regions."""
        for model in self.models:
            yield from self.outcomes(model=model)

    def outcome(self, *, model: str, region: str) -> Outcome:
        return self._by_model[model][region]

    def outcomes(self, *, model: str) -> list[Outcome]:
        """In the order of the regions. An ensemble has none until it is combined."""
        by_region = self._by_model.get(model)
        return [by_region[data.code] for data in self.regions] if by_region else []

    def with_outcomes(self, outcomes: Iterable[Outcome]) -> "Forecasts":
        """A copy in which these take the place of those of the same model and region."""
        by_model = {model: dict(by_region) for model, by_region in self._by_model.items()}
        for outcome in outcomes:
            by_model.setdefault(outcome.model, {})[outcome.region] = shelved(outcome, self.shelf)
        frozen = {model: MappingProxyType(by_region) for model, by_region in by_model.items()}
        return replace(self, _by_model=MappingProxyType(frozen))

    def joined(self, other: "Forecasts") -> "Forecasts":
        """With the same models' outcomes in other regions, which add to `past` only new signals."""
        regions, past = [*self.regions, *other.regions], {**other.past, **self.past}
        return replace(self, regions=regions, past=past).with_outcomes(other)

    def predicted(self, *, model: str, signal: str) -> Floats:
        """A model's point forecasts per period, from the run's origin and from each earlier one.

        The shape is origins by regions by horizons, and the scale is the working scale, both as in
        `past[signal]`. NaN is where the model made no forecast. The earlier ones are its refits,
        which the run made, or its rehearsals, which it made itself within one fit.
        """
        past = self.past[signal]
        outcomes = [self.outcome(model=model, region=code) for code in past.regions]
        origins = list(enumerate(past.periods_back.tolist()))
        values = np.full(past.counts.shape, np.nan)
        for row, outcome in enumerate(outcomes):
            by_origin = {0: outcome.forecasts, **outcome.refits}
            for origin, periods_back in origins:
                if forecast := by_origin.get(periods_back, {}).get(signal):
                    values[origin, row] = past.scales[row].to_working(forecast.value)
        if past.totals is not None:  # from totals to what each period adds
            values = np.maximum(np.diff(values, axis=2, prepend=np.nan_to_num(past.totals)), 0)
        for row, outcome in enumerate(outcomes):  # rehearsals are per period already
            rehearsals = outcome.fit.rehearsals.get(signal, {}) if outcome.fit else {}
            for origin, periods_back in origins:
                if periods_back in rehearsals:
                    values[origin, row] = past.scales[row].to_working(rehearsals[periods_back])
        return values
