"""Compare paths of the patients present with a capacity."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from epidb.arrays import Floats
from epidb.domain.signal import WARDS
from estimators.beds.capacity import Capacity
from estimators.beds.describing import Account
from estimators.beds.pairing import periods_since_count
from estimators.protocol import WEEK, RegionData, Skip
from estimators.reconciliation.paths import quantiles_of

NO_ASSUMPTIONS = "{}"
"""Of patients who are forecast directly, and not from admissions."""


@dataclass(frozen=True)
class Need:
    """Each array over time begins with the origin."""

    signal: str
    """The series of the patients present or, where there is none, the admissions."""
    beds: float
    quantiles: Floats
    """Of the patients present: periods by levels."""
    chance_above: Floats
    """That there are more patients than beds on that date."""
    chance_passed: Floats
    """That there have been on any date so far."""
    peak: Floats
    """The quantiles of the most patients on any date."""
    peak_period: int
    """The peak is as likely to come before this period as after it."""
    notes: Sequence[str]
    assumptions: str
    """Those of its census, as JSON."""


@dataclass(frozen=True)
class Answer:
    """What became of one capacity in one region. It has either a need or a reason."""

    capacity: Capacity
    region: str
    need: Need | None = None
    reason: str | None = None


def need_of(
    data: RegionData,
    signal: str,
    paths: Floats,
    capacity: Capacity,
    account: Account | None,
    members: Sequence[RegionData] = (),
) -> Need:
    """`paths` are draws by 1 + periods, from the origin. Raises `Skip` if the beds are unknown.

    A group has no signal of beds, so those of its `members` are added up.
    """
    today = float(np.median(paths[:, 0]))
    beds, notes = _beds(members or [data], signal, capacity, today)
    notes.insert(0, account.note if account else f"It rests on the forecast of {signal} alone.")
    if capacity.stay and not (account and account.census.stay.mean == capacity.stay):
        notes.append(f"The stated stay of {capacity.stay:g} days is therefore not used.")
    if capacity.occupied is not None and data.series[signal].kind == "occupancy":
        notes.append(f"The stated number of patients is not used, since {signal} counts them.")
    if data.period == WEEK:
        notes.append("There is one count a week, and the days between may be higher.")
    is_above = paths > beds
    return Need(
        signal,
        beds,
        quantiles_of(paths),
        chance_above=is_above.mean(axis=0),
        chance_passed=np.logical_or.accumulate(is_above, axis=1).mean(axis=0),
        peak=quantiles_of(paths.max(axis=1, keepdims=True))[0],
        peak_period=int(np.median(paths.argmax(axis=1))),
        notes=notes,
        assumptions=account.census.assumptions if account else NO_ASSUMPTIONS,
    )


def last_count(data: RegionData, signal: str) -> float:
    age = periods_since_count(data, signal) if signal in data.series else None
    if age is None:
        raise Skip(f"{signal} has no recent value in {data.code}")
    return float(data.series[signal].values[-1 - age])


def _beds(
    places: Sequence[RegionData], signal: str, capacity: Capacity, today: float
) -> tuple[float, list[str]]:
    """A signal's beds are for patients of any disease, so those that others fill are taken off."""
    if not isinstance(capacity.beds, str):
        return capacity.beds, []
    beds = sum(last_count(place, capacity.beds) for place in places)
    counted, patients = places[0].series[capacity.beds], places[0].series[signal]
    text = f"The capacity is the {beds:,.0f} beds of {capacity.beds}"
    if len(places) > 1:
        text += f" in its {len(places)} members"
    outcomes = [ward.patients for ward in WARDS if ward.beds == counted.outcome]
    all_causes = [
        name
        for place in places
        for name, series in place.series.items()
        if series.outcome in outcomes
        and (series.disease, series.stratum) == (counted.disease, counted.stratum)
    ]
    if signal in all_causes:
        return beds, [f"{text}."]
    if not all_causes:
        is_for_these = (patients.disease, patients.stratum) == (counted.disease, counted.stratum)
        caveat = "" if is_for_these else ", as if no other patients needed any"
        return beds, [f"{text}{caveat}."]
    all_patients = sum(last_count(place, all_causes[0]) for place in places)
    others = max(round(all_patients - today), 0)
    text += f", less the {others:,} that other patients fill now and are taken to keep."
    return max(beds - others, 0), [text]
