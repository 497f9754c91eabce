"""Undo an ingest. Nothing is deleted: it is void from a new data version on, and whole before."""

from dataclasses import dataclass
from pathlib import PurePosixPath
from typing import Any

import numpy as np
import sqlalchemy as sa

from epidb.domain.period import Period
from epidb.errors import InputError
from epidb.store import bulk, schema
from epidb.store.data.changes import Grid, keep_later_releases
from epidb.store.data.facts import retract_facts
from epidb.store.data.history import data_version, positions, stands
from epidb.store.data.holds import reject_accepted
from epidb.store.results.latest import refresh_latest_fits, retraction_notices
from epidb.store.results.retracted_runs import mark_retracted_runs
from epidb.store.results.runs import RUN_SOURCES
from epidb.store.results.truth import SCORINGS

LISTING = 'epidb sql "SELECT DISTINCT ingest_id, source, file, retracted FROM v_releases"'


@dataclass(frozen=True)
class Retracted:
    id: int
    source: str
    file: str
    releases: int
    signals: list[str]
    runs: list[int]
    """The runs that rest on it, and were not marked before."""
    notices: list[str]
    """What has become of the latest forecasts."""


def retract(connection: sa.Connection, ingest: int | None) -> Retracted:
    """With None, the newest that stands."""
    releases, observations = schema.releases.c, schema.observations.c
    ingest = ingest or connection.scalar(
        sa.select(sa.func.max(releases.ingest)).where(stands(schema.releases))
    )
    query = sa.select(schema.releases).where(
        bulk.among(releases.ingest, [ingest or 0]), stands(schema.releases)
    )
    undone = connection.execute(query.order_by(releases.issued.desc(), releases.id.desc())).all()
    if not ingest or not undone:
        problem = f"There is no ingest {ingest}, or it is" if ingest else "Every ingest is"
        raise InputError(f"{problem} already retracted. List them with: {LISTING}")
    version = data_version(connection) + 1
    source = undone[0].source
    ids = [row.id for row in undone]
    signals = sorted({row.signal for row in undone})
    connection.execute(
        sa.update(schema.releases).where(bulk.among(releases.id, ids)).values(retracted=version)
    )

    standing = sa.select(releases.signal, sa.func.max(releases.issued)).where(
        releases.source == source, stands(schema.releases)
    )
    newest = {row.signal: row[1] for row in connection.execute(standing.group_by(releases.signal))}
    for release in undone:  # the latest first, since the next to stand was stored against that
        if release.signal in newest and newest[release.signal] >= release.issued:
            _hand_on(connection, release, version)
    series = sa.select(schema.scopes.c.series_id).where(bulk.among(schema.scopes.c.release_id, ids))
    of_source = sa.select(schema.series.c.id).where(schema.series.c.source == source)
    void = sa.update(schema.observations).where(
        observations.series_id.in_(of_source), bulk.among(observations.release_id, ids)
    )
    connection.execute(void.where(observations.retired.is_(None)).values(retired=version))

    _retract_series(connection, series, version)
    _retract_types(connection, source, ingest, set(newest), version)
    retract_facts(connection, ingest, version)
    reject_accepted(connection, undone[0].snapshot_id)
    _forget_what_followed(connection, source, ids, set(signals) - set(newest))
    origin = sa.select(schema.snapshots.c.origin).where(
        schema.snapshots.c.id == undone[0].snapshot_id
    )
    runs = mark_retracted_runs(connection)
    refresh_latest_fits(connection)
    notices = list(retraction_notices(connection).values())
    file = PurePosixPath(connection.execute(origin).scalar_one()).name
    return Retracted(ingest, source, file, len(ids), signals, runs, notices)


def _hand_on(connection: sa.Connection, release: Any, version: int) -> None:
    """A later release that agreed with this one stored nothing, and must now say so itself."""
    observations, series = schema.observations.c, schema.series.c
    of_signal = sa.select(series.id, series.family).where(
        series.source == release.source, series.signal == release.signal
    )
    ids, families = map(np.array, zip(*connection.execute(of_signal), strict=True))
    days = Period(release.period).span(release.first_date, release.last_date)
    stored = bulk.fetch_numbers(
        connection,
        sa.select(
            observations.series_id,
            bulk.day_number(connection, observations.date),
            observations.value,
        )
        .where(
            bulk.among(observations.series_id, ids),
            observations.date.between(release.first_date, release.last_date),
        )
        .where(observations.release_id == release.id, observations.retired.is_(None)),
    )
    changed = np.zeros((len(ids), len(days)), bool)
    values = np.full((len(ids), len(days)), np.nan)
    at = positions(ids, stored[:, 0]), positions(days.astype(np.int64), stored[:, 1])
    changed[at] = True
    values[at] = stored[:, 2]
    unlike_any = np.full(values.shape, np.inf)  # so that no later row counts as needless
    grid = Grid(ids, families, days)
    place = (release.issued, release.id)
    keep_later_releases(
        connection,
        release.source,
        release.signal,
        grid,
        changed,
        values,
        unlike_any,
        version,
        place,
    )


def _retract_series(connection: sa.Connection, touched: sa.Select[Any], version: int) -> None:
    series, scopes = schema.series.c, schema.scopes.c
    spoken_for = sa.select(scopes.series_id).join(schema.releases).where(stands(schema.releases))
    empty = sa.update(schema.series).where(series.id.in_(touched), series.id.not_in(spoken_for))
    connection.execute(empty.values(retracted=version))


def _retract_types(
    connection: sa.Connection, source: str, ingest: int, left: set[str], version: int
) -> None:
    """A signal with no release left goes. One that was retyped gets its earlier type back."""
    signals = schema.signals.c
    earlier = schema.signals.alias().c
    was_retyped = sa.exists().where(
        earlier.source == source,
        earlier.name == signals.name,
        earlier.added < ingest,
        earlier.retracted.is_(None),
    )
    void = sa.or_(signals.name.not_in(left), sa.and_(signals.added == ingest, was_retyped))
    rows = sa.update(schema.signals).where(signals.source == source, stands(schema.signals), void)
    connection.execute(rows.values(retracted=version))


def _forget_what_followed(
    connection: sa.Connection, source: str, ids: list[int], gone: set[str]
) -> None:
    """Caches, checks and the marks of runs as scored, which are all worked out again."""
    releases = schema.releases.c
    checks = schema.checks.c
    used = RUN_SOURCES.c
    of_source = sa.select(releases.id).where(releases.source == source)
    connection.execute(
        sa.delete(schema.release_cache).where(schema.release_cache.c.release_id.in_(of_source))
    )
    is_empty = ~sa.exists().where(releases.source == source, stands(schema.releases))
    void = sa.or_(bulk.among(checks.release_id, ids), checks.signal.in_(gone), is_empty)
    connection.execute(sa.delete(schema.checks).where(checks.source == source, void))
    runs = sa.select(used.run_id).where(used.source == source)
    connection.execute(sa.delete(SCORINGS).where(SCORINGS.c.run_id.in_(runs)))
