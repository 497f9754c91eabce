"""Find the wards that a what-if's admissions fill, with their stays and capacities."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np
import sqlalchemy as sa

from epidb.arrays import Floats
from epidb.domain.signal import WARDS
from epidb.errors import InputError
from epidb.store.results.beds import StoredCapacity, load_capacities, load_stays
from epidb_flows.studies.beds import (
    in_terms_of_flags,
    of_same_ward,
    settled_capacities,
    uncounted_account,
    with_assumptions,
    with_quantiles,
    with_settled_assumptions,
)
from epidb_flows.studies.headline import RunSeries, series_of
from estimators import MONTH, Skip
from estimators.beds.capacity import Capacity
from estimators.beds.describing import MONTHS_REFUSED, Account, describe_pairs
from estimators.beds.need import need_of
from estimators.beds.occupancy import Census, occupancy_paths
from estimators.beds.pairing import pairs_of, ward_of
from estimators.whatif.answers import stored_band
from estimators.whatif.request import WhatIf
from estimators.whatif.wards import Ward

UNCOUNTED_PATIENTS = "patients_present"
"""The name of the patients whom no series counts."""


def find_wards(
    connection: sa.Connection, series: RunSeries, admissions: Floats, request: WhatIf
) -> tuple[list[Ward], list[str]]:
    """With notes on what was left out. `admissions` are the forecast's paths."""
    place, data, signal = series.region, series.region.data, series.signal.name
    settled = settled_capacities(connection, series)
    capacities = [
        capacity
        for capacity in load_capacities(connection, place.run_id, place.source)
        if capacity.region == data.code and capacity.reason is None
    ]
    pairs = pairs_of(data, settled)
    main_ward = ward_of(data, signal, pairs)
    is_admissions = (
        series.signal.outcome in {ward.admissions for ward in WARDS}
        or signal in pairs.values()
        or any(capacity.signal == signal for capacity in capacities)
        or request.stay is not None
    )
    if not (is_admissions and series.signal.kind.is_count):
        if request.asks_of_beds:
            raise InputError(
                f"{signal} is not known to count admissions, so it gives no beds. Choose the "
                "admissions with --signal or, if these are they, give their --stay."
            )
        return [], []

    wards, notes = [], []
    for account in _counted_accounts(connection, series, settled):
        try:
            wards.append(_counted_ward(connection, series, admissions, account, capacities))
        except InputError:
            notes.append(f"{account.signal} is left out, since the run has no forecast of it.")
    if main_ward is None:
        try:
            ward = _uncounted_ward(connection, series, admissions, request, settled, capacities)
            wards.insert(0, ward)
        except Skip as skip:
            notes.append(f"No beds are given, since {in_terms_of_flags(skip)}.")
    elif request.stay is not None or request.occupied is not None:
        notes.append(f"The stated stay or patients are not used, since {main_ward} counts them.")
    if request.capacity is not None:
        wards = _with_capacity(wards, main_ward or UNCOUNTED_PATIENTS, request.capacity, notes)
    return wards, notes


def _with_capacity(wards: Sequence[Ward], name: str, beds: float, notes: list[str]) -> list[Ward]:
    if not any(ward.name == name for ward in wards):
        reason = " ".join(notes) or f"{name} does not follow from these admissions."
        raise InputError(f"The capacity has no answer. {reason}")
    return [
        replace(ward, capacities={beds: None, **ward.capacities}) if ward.name == name else ward
        for ward in wards
    ]


def _counted_accounts(
    connection: sa.Connection, series: RunSeries, settled: Sequence[Capacity]
) -> list[Account]:
    """The stays that the run used. One without the ensemble kept none, so they are learned now."""
    place, data = series.region, series.region.data
    accounts = [
        Account(data.code, stay.admissions, stay.signal, Census.from_json(stay.census), stay.note)
        for stay in load_stays(connection, place.run_id, place.source, data.code)
        if stay.occupancy
    ]
    accounts = accounts or describe_pairs([data], series.context, settled)[0]
    return [account for account in accounts if account.admissions == series.signal.name]


def _counted_ward(
    connection: sa.Connection,
    series: RunSeries,
    admissions: Floats,
    account: Account,
    capacities: Sequence[StoredCapacity],
) -> Ward:
    patients = series_of(connection, series.region, account.signal)
    forecast = patients.per_period_forecast()
    paths = occupancy_paths(admissions, account.census)
    paths[:, 1:] = with_quantiles(paths[:, 1:], np.asarray(forecast.quantiles), patients)
    ward = Ward(account.signal, account.census, account.note, paths, stored_band(forecast))
    return _with_stored(ward, [stored for stored in capacities if stored.signal == account.signal])


def _uncounted_ward(
    connection: sa.Connection,
    series: RunSeries,
    admissions: Floats,
    request: WhatIf,
    settled: list[Capacity],
    capacities: Sequence[StoredCapacity],
) -> Ward:
    data, signal = series.region.data, series.signal.name
    if data.period == MONTH:
        raise Skip(MONTHS_REFUSED)
    stated = Capacity(signal=signal, beds=0, stay=request.stay, occupied=request.occupied)
    assumed = with_settled_assumptions(stated, series, settled)
    account = uncounted_account(connection, series, assumed)
    paths = occupancy_paths(admissions, account.census)
    ward = Ward(UNCOUNTED_PATIENTS, account.census, account.note, paths)
    capacities = with_assumptions(connection, series, capacities)
    if alike := of_same_ward(capacities, signal, account.census.assumptions):
        band = [(day.patients, day.lower, day.upper) for day in alike[0].dates[1:]]
        return _with_stored(replace(ward, stored_band=np.transpose(band)), alike)
    # The run's answers rest on other assumptions, so its capacities are answered afresh.
    beds = []
    for capacity in settled:
        if capacity.signal in (signal, series.signal.increments_name):
            with suppress(Skip):  # the run has already said that these beds are not counted
                beds.append(need_of(data, signal, paths, capacity, account).beds)
    return replace(ward, capacities=dict.fromkeys(beds))


def _with_stored(ward: Ward, capacities: Sequence[StoredCapacity]) -> Ward:
    if not capacities:
        return ward
    first = capacities[0]
    return replace(
        ward,
        stored_peak=np.array([first.peak, first.peak_lower, first.peak_upper]),
        capacities={
            stored.beds: stored.dates[-1].chance_passed
            for stored in capacities
            if stored.beds is not None
        },
    )
