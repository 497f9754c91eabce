"""Choose the forecast that is shown for a series, and say if it is not the usual one."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from epidb.arrays import Floats
from estimators.forecasts.outcome import Outcome
from estimators.preparation.population import not_yet_counted
from estimators.preparation.steps import span_of, steps_ahead
from estimators.protocol import QUANTILE_LEVELS, Forecast, RegionData

MOST_PEOPLE = 0.9
"""A forecast that counts this share of the people left is held back by their number."""


@dataclass(frozen=True)
class Headline:
    model: str | None = None
    ahead: Floats = field(default_factory=lambda: np.empty((0, len(QUANTILE_LEVELS))))
    """Steps by quantile levels."""
    has_paths: bool = False
    chance_higher: float | None = None
    """If it has paths, their chance that the last step is above the newest."""
    notes: Sequence[str] = ()
    asides: Sequence[str] = ()
    """How it was made, where it is a whole's or follows from admissions."""


def choose_headline(data: RegionData, signal: str, outcomes: Sequence[Outcome]) -> Headline:
    """The first forecast that passes its checks or, if none does, the first of all."""
    name = data.per_period_name(signal)
    offered = [
        outcome
        for outcome in outcomes
        if name in outcome.forecasts and outcome.forecasts[name].quantiles is not None
    ]
    of_sums = next((o.sum_notes[signal] for o in outcomes if signal in o.sum_notes), ())
    if not offered:
        return Headline(asides=of_sums)
    chosen = next((outcome for outcome in offered if signal not in outcome.flags), offered[0])
    notes = _notes(signal, chosen, preferred=offered[0])
    ahead = _by_step(data, signal, chosen.forecasts[name])
    people = not_yet_counted(data, signal)
    if np.sum(chosen.forecasts[name].value) > MOST_PEOPLE * people:
        notes.append(f"the forecast is limited by the {people:,.0f} people who are not yet counted")
    for outlook in chosen.outlooks:
        if outlook.signal == name:
            rises = [chance.probability for chance in outlook.chances if chance.event == "rise"]
            ahead = ahead if outlook.weeks is None else outlook.weeks
            chance_higher = rises[-1] if rises else None
            return Headline(chosen.model, ahead, True, chance_higher, notes, of_sums)
    return Headline(chosen.model, ahead, notes=notes, asides=of_sums)


def _by_step(data: RegionData, signal: str, per_period: Forecast) -> Floats:
    """Of days, the first week's quantiles are those of its sum, where the model gives them."""
    ahead, span = steps_ahead(data, signal, per_period), span_of(data)
    if per_period.sums is not None and len(ahead) and data.series[signal].kind == "count":
        ahead[0] = per_period.sums[span - 1]
    return ahead


def _notes(signal: str, chosen: Outcome, preferred: Outcome) -> list[str]:
    notes = []
    if signal in chosen.gave_way:
        notes.append(f"the ensemble gave way: {chosen.gave_way[signal]}")
    if signal in chosen.far_warnings:
        notes.append(chosen.far_warnings[signal])
    if signal in chosen.flags:
        notes.append(
            f"no forecast passed its checks, and this one of {chosen.model} is not to be trusted: "
            f"{chosen.flags[signal]}"
        )
    elif chosen is not preferred:
        notes.append(
            f"the forecast of {preferred.model} failed a check ({preferred.flags[signal]}), "
            f"so this is that of {chosen.model}"
        )
    return notes
