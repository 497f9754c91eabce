"""Answer one question about a capacity from a stored run."""

import json
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import sqlalchemy as sa
from pydantic import ValidationError

from epidb.arrays import Floats
from epidb.domain.period import Period
from epidb.errors import InputError
from epidb.store.results.beds import StoredCapacity, load_capacities, load_stays
from epidb.store.results.nowcasts import load_unreported
from epidb.store.results.runs import RUNS
from epidb_flows.steps.fit.beds import stored_capacity
from epidb_flows.steps.plan.capacities import check_capacity
from epidb_flows.studies.headline import (
    ENSEMBLE,
    RunRegion,
    RunSeries,
    recall_region,
    recall_regions,
    recall_series,
    series_of,
)
from epidb_reports.beds import describe_capacity
from estimators import MONTH, Skip
from estimators.beds.capacity import Capacity
from estimators.beds.describing import (
    MONTHS_REFUSED,
    STAY_IN_SETTINGS,
    Account,
    describe_admissions,
    with_stated_stay,
)
from estimators.beds.need import NO_ASSUMPTIONS, Answer, Need, last_count, need_of
from estimators.beds.occupancy import Census, occupancy_paths
from estimators.beds.pairing import main_signal, patients_of
from estimators.reconciliation.scores import values_at
from estimators.whatif.anchoring import Anchor, anchored_chance


@dataclass(frozen=True)
class BedsAnswer:
    """What `epidb beds` prints."""

    run_id: int
    summary: str
    """The chance of passing the capacity and the peak need, in sentences, and what they rest on."""
    chance: float
    """Of passing the capacity by the last date."""
    table: pd.DataFrame
    """A row for the origin and each date ahead, with the columns of `v_beds`."""

    def __str__(self) -> str:
        return self.summary


def ask_beds(
    connection: sa.Connection,
    run_id: int | None,
    region: str | None,
    signal: str | None,
    source: str | None,
    **question: Any,
) -> BedsAnswer:
    """`question` holds `beds` and any of `stay`, `occupied` and `occupied_on`.

    The paths are drawn again from the stored forecast. The answer is then kept in step with any
    that the run stored for the same patients and assumptions.
    """
    if signal is None:
        signal = main_signal(recall_regions(connection, run_id, region, source, None)[0].data)
    series = recall_series(connection, run_id, region, signal, source)
    place = with_nowcasts(connection, series.region)
    data = place.data
    capacity = _read(signal=series.signal.name, region=data.code, source=place.source, **question)
    members = _members(connection, series) if isinstance(capacity.beds, str) else []
    check_capacity(capacity, [key for region in (place, *members) for key in region.keys])
    settled = settled_capacities(connection, series)
    try:
        if data.period == MONTH:
            raise Skip(MONTHS_REFUSED)
        series = series_of(connection, place, patients_of(data, capacity, settled))
        asked = with_settled_assumptions(capacity, series, settled)
        need, alike = _need(connection, series, asked, members)
    except Skip as skip:
        reason = in_terms_of_flags(skip)
        raise InputError(f"There is no answer for {place.name}: {reason}.") from None
    answer = Answer(capacity, data.code, need)
    stored = stored_capacity(place.source, data.origin, Period(data.period), answer)
    if alike:
        stored = _with_stored_patients(stored, alike[0])
    lines = [describe_capacity(stored), *(stored.notes or "").splitlines()]
    if series.stored.model != ENSEMBLE:
        lines.append(f"This rests on {series.stored.model} alone, and not on the ensemble.")
    hindsight = ", made with hindsight" if place.hindsight else ""
    lines.append(
        f"From run {place.run_id}'s forecast for {place.name} at {data.origin}{hindsight}."
    )
    table = pd.DataFrame(stored.dates).rename(columns={"date": "target_date"})
    table["target_date"] = pd.to_datetime(table["target_date"])
    return BedsAnswer(place.run_id, "\n".join(lines), stored.dates[-1].chance_passed, table)


def _members(connection: sa.Connection, series: RunSeries) -> list[RunRegion]:
    """Of a user's group, which has no signal of beds itself. Any other region has none."""
    place = series.region
    if not place.data.is_group:
        return []
    codes = sorted({part.region for part in place.key_of(series.signal.name).parts})
    return [recall_region(connection, place.run_id, place.source, code) for code in codes]


def in_terms_of_flags(skip: Skip) -> str:
    """Its reason, with a fix that names the command's flag and not the settings' key."""
    return str(skip).replace(STAY_IN_SETTINGS, "with --stay")


def with_nowcasts(connection: sa.Connection, place: RunRegion) -> RunRegion:
    """As the run's models saw it. Reports that are still filling up would leave beds empty."""
    data, filled = place.data, {}
    for key in place.keys:
        series = data.series[key.signal.name]
        added = np.zeros(len(series.values))
        for day, unreported in load_unreported(connection, place.fitted_in, key.id).items():
            added[-1 - data.periods_since(day)] = unreported
        values = series.values + (added.cumsum() if series.cumulative else added)
        filled[key.signal.name] = replace(series, values=values)
    return replace(place, data=replace(data, series={**data.series, **filled}))


def of_same_ward(
    capacities: Sequence[StoredCapacity], signal: str, assumptions: str
) -> list[StoredCapacity]:
    """Those of a region's capacities that are on this signal, with the same stay and start."""
    return [
        stored
        for stored in capacities
        if (stored.signal, stored.assumptions) == (signal, assumptions)
    ]


def with_assumptions(
    connection: sa.Connection, series: RunSeries, capacities: Sequence[StoredCapacity]
) -> list[StoredCapacity]:
    """An earlier epidb stored no assumptions, so they are worked out from the run's settings."""
    completed = []
    for stored in capacities:
        is_answered = stored.signal == series.signal.name and stored.reason is None
        if is_answered and stored.assumptions is None:
            with suppress(Skip):  # then the question has no stored answer to keep in step with
                stored = replace(stored, assumptions=_assumptions_of(connection, series, stored))
        completed.append(stored)
    return completed


def _assumptions_of(
    connection: sa.Connection, series: RunSeries, stored: StoredCapacity
) -> str | None:
    """None if several capacities of the settings could be this one, and they disagree."""
    place, signal = series.region, series.signal
    if place.data.series[signal.name].kind == "occupancy":
        stays = load_stays(connection, place.run_id, place.source, place.data.code)
        stay = next((stay for stay in stays if stay.occupancy == signal.name), None)
        return Census.from_json(stay.census).assumptions if stay else NO_ASSUMPTIONS
    assumptions = {
        uncounted_account(connection, series, capacity).census.assumptions
        for capacity in settled_capacities(connection, series)
        if capacity.signal in (signal.name, signal.increments_name)
        and capacity.title == stored.name
        and (capacity.beds == stored.beds or isinstance(capacity.beds, str))
    }
    return assumptions.pop() if len(assumptions) == 1 else None


def _with_stored_patients(redrawn: StoredCapacity, stored: StoredCapacity) -> StoredCapacity:
    """The patients and their peak do not depend on the number of beds."""
    dates = [
        replace(stored_day, chance_above=day.chance_above, chance_passed=day.chance_passed)
        for stored_day, day in zip(stored.dates, redrawn.dates, strict=True)
    ]
    return replace(stored, name=redrawn.name, beds=redrawn.beds, notes=redrawn.notes, dates=dates)


def _read(**values: Any) -> Capacity:
    try:
        return Capacity(**values)
    except ValidationError as error:
        fault = error.errors()[0]
        name = str(fault["loc"][0]) if fault["loc"] else "occupied_on"
        flag = "capacity" if name == "beds" else name.replace("_", "-")
        problem = fault["msg"].removeprefix("Value error, ")
        raise InputError(f"--{flag} is wrong: {problem[0].lower()}{problem[1:]}.") from None


def settled_capacities(connection: sa.Connection, series: RunSeries) -> list[Capacity]:
    """Those of the run's settings that are about this region."""
    place = series.region
    recorded = connection.scalar(sa.select(RUNS.c.settings).where(RUNS.c.id == place.fitted_in))
    capacities = [Capacity(**table) for table in json.loads(recorded).get("capacities", [])]
    return [
        capacity
        for capacity in capacities
        if capacity.source == place.source and capacity.covers(place.data.code)
    ]


def with_settled_assumptions(
    capacity: Capacity, series: RunSeries, settled: list[Capacity]
) -> Capacity:
    """What the question leaves out is as the run's own capacities on these patients have it."""
    names = (series.signal.name, series.signal.increments_name)
    alike = next((other for other in settled if other.signal in names), None)
    if alike is None:
        return capacity
    changes: dict[str, Any] = {"stay": capacity.stay or alike.stay}
    if capacity.occupied is None:
        changes |= {"occupied": alike.occupied, "occupied_on": alike.occupied_on}
    return capacity.model_copy(update=changes)


def _need(
    connection: sa.Connection, series: RunSeries, capacity: Capacity, members: Sequence[RunRegion]
) -> tuple[Need, list[StoredCapacity]]:
    """With the run's capacities on the same patients and assumptions."""
    place, data, signal = series.region, series.region.data, series.signal.name
    paths, account, quantiles = _patients(connection, series, capacity)
    need = need_of(data, signal, paths, capacity, account, [member.data for member in members])
    if quantiles is not None:
        need = replace(need, quantiles=np.vstack([need.quantiles[:1], quantiles]))
    of_region = [
        stored
        for stored in load_capacities(connection, place.run_id, place.source)
        if stored.region == data.code
    ]
    of_region = with_assumptions(connection, series, of_region)
    alike = of_same_ward(of_region, signal, need.assumptions)
    return _anchored(need, paths, alike), alike


def _patients(
    connection: sa.Connection, series: RunSeries, capacity: Capacity
) -> tuple[Floats, Account | None, Floats | None]:
    """Their paths from the origin, where those come from, and any stored forecast's quantiles."""
    place, data, signal = series.region, series.region.data, series.signal.name
    if series.stored.flag:
        raise Skip(f"the forecast of {signal} failed a check ({series.stored.flag})")
    if data.series[signal].kind != "occupancy":
        account = uncounted_account(connection, series, capacity)
        return occupancy_paths(series.paths(), account.census), account, None
    quantiles = np.asarray(series.per_period_forecast().quantiles)
    stays = load_stays(connection, place.run_id, place.source, data.code)
    stay = next((stay for stay in stays if stay.occupancy == signal), None)
    if stay is None:
        ahead = series.paths()
        today = np.full(len(ahead), last_count(data, signal))
        return np.column_stack([today, ahead]), None, quantiles
    census = Census.from_json(stay.census)
    followed = Account(data.code, stay.admissions, signal, census, stay.note)
    admissions = series_of(connection, place, stay.admissions).paths()
    if stay.basis != "learned" and capacity.stay not in (None, stay.days):
        restated = with_stated_stay(followed, capacity.stay or stay.days)
        return occupancy_paths(admissions, restated.census), restated, None
    paths = occupancy_paths(admissions, census)
    paths[:, 1:] = with_quantiles(paths[:, 1:], quantiles, series)
    return paths, followed, quantiles


def uncounted_account(connection: sa.Connection, series: RunSeries, capacity: Capacity) -> Account:
    """A whole keeps the run's sum of its parts' wards, unless its own stay or count is stated."""
    place, data, signal = series.region, series.region.data, series.signal.name
    if not capacity.states_ward:
        for stay in load_stays(connection, place.run_id, place.source, data.code):
            census = Census.from_json(stay.census)
            if stay.signal == signal and census.parts:
                return Account(data.code, signal, None, census, stay.note)
    return describe_admissions(data, signal, series.context, capacity)


def _anchored(need: Need, paths: Floats, alike: Sequence[StoredCapacity]) -> Need:
    """On each date, its chances lie between the stored ones for fewer beds and for more."""
    peaks = np.maximum.accumulate(paths, axis=1)
    above, passed = [], []
    for period in range(paths.shape[1]):
        of_above, of_passed = [], []
        for stored in alike:
            assert stored.beds is not None
            beds, day = stored.beds, stored.dates[period]
            of_above.append(Anchor(beds, float(np.mean(paths[:, period] > beds)), day.chance_above))
            of_passed.append(
                Anchor(beds, float(np.mean(peaks[:, period] > beds)), day.chance_passed)
            )
        above.append(anchored_chance(need.chance_above[period], need.beds, of_above))
        passed.append(anchored_chance(need.chance_passed[period], need.beds, of_passed))
    never_falling = np.minimum.accumulate(passed[::-1])[::-1]
    return replace(need, chance_above=np.minimum(above, never_falling), chance_passed=never_falling)


def with_quantiles(paths: Floats, quantiles: Floats, series: RunSeries) -> Floats:
    """Each path keeps its rank on each date, and takes its value from the stored forecast."""
    tie_breaks = series.context.rng("beds", "ties").random((len(paths), 1))
    return values_at(quantiles, paths + tie_breaks).round()
