"""Mark the runs that rest on a retracted release, source by source.

A run rests on one if it was stored, not yet retracted and issued in time for the run to read it,
and if it speaks for something that the run read: a region that it fitted, a leading signal, an
input, a reference region or a population. It is marked too if its ensemble was given another
team's forecasts that are retracted.
"""

import json
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

import sqlalchemy as sa

from epidb.domain.signal import Signal, disease_family
from epidb.store import schema
from epidb.store.data.facts import OF_REGIONS, load_facts
from epidb.store.data.history import stands
from epidb.store.data.panel import DRIVERS, FACTS, INPUTS, LEADING, LENDERS, list_series
from epidb.store.data.signals import load_signals
from epidb.store.knowledge import STALE, drivers_among
from epidb.store.results.fits import FITS
from epidb.store.results.outside_runs import read_retracted_submission
from epidb.store.results.region_sums import sum_afresh
from epidb.store.results.runs import RUN_SOURCES, RUNS, Reference, saw_retracted_signals
from epidb.store.results.track_record import label_retracted


@dataclass(frozen=True)
class RetractedSeries:
    """What one retracted ingest said of one series."""

    source: str
    region: str
    signal: str
    family: str
    versions: range
    """The data versions at which it stood."""
    issued: date
    """Of the first of its releases."""
    first_date: date


@dataclass(frozen=True)
class Reading:
    """What a run read for one of its sources."""

    source: str
    version: int
    origin: date
    as_of: Mapping[str, date]
    regions: Collection[str]
    references: Sequence[Reference]

    def could_read(self, series: RetractedSeries, family: str) -> bool:
        return series.region in self.regions and series.issued <= self.as_of.get(family, date.min)


def retracted_sources(connection: sa.Connection, run_id: int) -> list[str]:
    """The sources whose results in this run rest on a retracted release."""
    used = RUN_SOURCES.c
    marked = sa.select(used.source).where(used.run_id == run_id, used.retracted)
    return sorted(connection.scalars(marked))


def mark_retracted_runs(connection: sa.Connection, only_run: int | None = None) -> list[int]:
    """Returns the runs that it marked. A run that carries a marked run's fits is marked too."""
    runs, used, releases = RUNS.c, RUN_SOURCES.c, schema.releases.c
    saw_retracted_release = sa.exists().where(
        releases.id <= runs.data_version, releases.retracted > runs.data_version
    )
    saw_void_input = saw_retracted_signals() | read_retracted_submission(RUN_SOURCES)
    query = (
        sa.select(RUN_SOURCES, runs.data_version, saw_void_input.label("saw_void_input"))
        .join(RUNS)
        .where(runs.status == "finished", used.fitted_in == used.run_id, ~used.retracted)
        .where(saw_retracted_release | saw_void_input)
    )
    if only_run is not None:
        query = query.where(runs.id == only_run)
    suspects = connection.execute(query).all()
    retracted = list(_retracted_series(connection)) if suspects else []
    marked_runs: set[int] = set()
    marked_sources = set()
    for row in suspects:
        if row.saw_void_input or _rests_on(connection, _reading(connection, row), retracted):
            same_fits = (used.fitted_in == row.run_id, used.source == row.source)
            mark = sa.update(RUN_SOURCES).where(*same_fits).values(retracted=True)
            marked_runs.update(connection.scalars(mark.returning(used.run_id)))
            marked_sources.add(row.source)
    for source in sorted(marked_sources):
        label_retracted(connection, source)
    if marked_runs and only_run is None:  # a run that has just finished has no scores yet
        sum_afresh(connection)
    return sorted(marked_runs)


def _retracted_series(connection: sa.Connection) -> Iterator[RetractedSeries]:
    """A complete release also speaks for the series of its family that it leaves out."""
    releases, series, scopes = schema.releases.c, schema.series.c, schema.scopes.c
    is_listed = sa.exists().where(scopes.release_id == releases.id, scopes.series_id == series.id)
    key = (series.source, series.region, series.signal, series.family)
    versions = (releases.ingest, releases.retracted)
    issued = sa.func.min(releases.issued).label("issued")
    first_date = sa.func.min(releases.first_date).label("first_date")
    query = (
        sa.select(*key, *versions, issued, first_date)
        .where(series.source == releases.source, series.signal == releases.signal)
        .where(releases.retracted.is_not(None))
        .where(is_listed | (releases.complete & (series.family == releases.family)))
        .group_by(*key, *versions)
    )
    for row in connection.execute(query):
        yield RetractedSeries(
            source=row.source,
            region=row.region,
            signal=row.signal,
            family=row.family,
            versions=range(row.ingest, row.retracted),
            issued=row.issued,
            first_date=row.first_date,
        )


def _reading(connection: sa.Connection, row: Any) -> Reading:
    """`row` is of `run_sources`, with its run's data version."""
    fits = FITS.c
    regions = sa.select(fits.region).where(fits.run_id == row.run_id, fits.source == row.source)
    return Reading(
        source=row.source,
        version=row.data_version,
        origin=row.origin,
        as_of={family: date.fromisoformat(day) for family, day in json.loads(row.cuts).items()},
        regions=set(connection.scalars(regions.distinct())),
        references=[Reference(*cells) for cells in json.loads(row.reference_regions or "[]")],
    )


def _rests_on(
    connection: sa.Connection, reading: Reading, retracted: Sequence[RetractedSeries]
) -> bool:
    visible = [
        series
        for series in retracted
        if reading.version in series.versions and series.first_date <= reading.origin
    ]
    return (
        any(_was_read_directly(reading, series) for series in visible)
        or _was_led_by(connection, reading, visible)
        or _could_be_driven_by(connection, reading, retracted)
        or _used_retracted_facts(connection, reading)
    )


def _was_read_directly(reading: Reading, series: RetractedSeries) -> bool:
    """As one of the source's own series, as an input such as the weather, or for reference."""
    if series.signal in LENDERS.get(series.source, ()):
        return reading.could_read(series, INPUTS)
    if series.source == reading.source and reading.could_read(series, series.family):
        return True
    return any(
        (reference.source, reference.region) == (series.source, series.region)
        and series.issued <= date.fromisoformat(reference.as_of)
        for reference in reading.references
    )


def _was_led_by(
    connection: sa.Connection, reading: Reading, retracted: Sequence[RetractedSeries]
) -> bool:
    """Whether any is a leading signal, as `epidb.store.knowledge.leading` chooses them."""
    others = [
        series
        for series in retracted
        if series.source != reading.source and reading.could_read(series, LEADING)
    ]
    if not others:
        return False
    diseases = {
        (key.region, disease_family(key.signal.disease))
        for key in list_series(connection, reading.source, reading.version)
        if key.signal.disease
    }
    signals = {
        source: _signals_able_to_lead(connection, reading, source)
        for source in {series.source for series in others}
    }
    return any(
        (series.region, disease_family(signal.disease)) in diseases
        for series in others
        if (signal := signals[series.source].get(series.signal))
    )


def _could_be_driven_by(
    connection: sa.Connection, reading: Reading, retracted: Sequence[RetractedSeries]
) -> bool:
    """Whether any was tried as a driver. It may be a weather forecast, all after the origin."""
    others = [
        series
        for series in retracted
        if reading.version in series.versions and reading.could_read(series, DRIVERS)
    ]
    if not others:
        return False
    driven = load_signals(connection, reading.source, reading.version).values()
    drivers = {
        source: drivers_among(load_signals(connection, source, reading.version).values(), driven)
        for source in {series.source for series in others}
    }
    return any(series.signal in drivers[series.source] for series in others)


def _signals_able_to_lead(
    connection: sa.Connection, reading: Reading, source: str
) -> dict[str, Signal]:
    releases = schema.releases.c
    is_recent = sa.exists().where(
        releases.source == source,
        releases.id <= reading.version,
        stands(schema.releases, reading.version),
        releases.last_date >= reading.origin - STALE,
    )
    if not connection.scalar(sa.select(is_recent)):
        return {}
    signals = load_signals(connection, source, reading.version)
    return {name: signal for name, signal in signals.items() if not signal.is_input}


def _used_retracted_facts(connection: sa.Connection, reading: Reading) -> bool:
    """A population or a position, whichever source's file brought it."""
    facts = schema.facts.c
    retracted = connection.execute(
        sa.select(facts.region, facts.name, facts.value).where(
            facts.added <= reading.version,
            facts.retracted > reading.version,
            facts.name.in_(OF_REGIONS),
        )
    ).all()
    of_regions = [fact for fact in retracted if fact.region in reading.regions]
    if not of_regions:
        return False
    used = load_facts(connection, reading.version, reading.as_of.get(FACTS))
    return any(used.get((region, name)) == value for region, name, value in of_regions)
