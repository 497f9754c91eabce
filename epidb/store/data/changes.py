"""History holds only what each release changed, so one that comes or goes affects later ones."""

from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
import sqlalchemy as sa

from epidb.arrays import Days, Floats, Ints, Mask
from epidb.store import bulk, schema
from epidb.store.data.history import positions, stands


@dataclass(frozen=True)
class Grid:
    """The cells that a release can touch."""

    ids: Ints
    families: np.ndarray
    days: Days


def differ(a: Floats, b: Floats) -> Mask:
    return np.asarray((a != b) & ~(np.isnan(a) & np.isnan(b)))


def append_changes(
    connection: sa.Connection,
    grid: Grid,
    cells: Mask,
    values: Floats,
    release: int,
    issued: date,
    version: int,
) -> None:
    rows, columns = np.nonzero(cells)
    bulk.insert(
        connection,
        schema.observations,
        {
            "series_id": grid.ids[rows],
            "date": grid.days[columns],
            "value": values[cells],
            "release_id": release,
            "issued": issued,
            "added": version,
        },
    )


def keep_later_releases(
    connection: sa.Connection,
    source: str,
    signal: str,
    grid: Grid,
    changed: Mask,
    before: Floats,
    values: Floats,
    version: int,
    place: tuple[date, int],
) -> None:
    """Make history what it would be had the releases arrived in order.

    The first later release to speak for a changed cell was stored as a change from `before`, and
    must now be a change from `values`: it gains a row if it had none, or loses a needless one.
    `place` is the issue date and the id of the release that made the change.
    """
    releases, observations = schema.releases.c, schema.observations.c
    later = sa.select(schema.releases).where(
        releases.source == source, releases.signal == signal, stands(schema.releases)
    )
    is_later = sa.or_(
        releases.issued > place[0], sa.and_(releases.issued == place[0], releases.id > place[1])
    )
    pending = changed.copy()
    for release in connection.execute(
        later.where(is_later).order_by(releases.issued, releases.id)
    ).all():
        cells = pending & spoken_for(connection, release, grid)
        if not cells.any():
            continue
        pending &= ~cells
        rows = cells.any(axis=1)
        theirs = before.copy()
        of_release = sa.and_(observations.release_id == release.id, observations.retired.is_(None))
        stored = bulk.fetch_numbers(
            connection,
            sa.select(
                observations.series_id,
                bulk.day_number(connection, observations.date),
                observations.value,
            ).where(
                of_release,
                bulk.among(observations.series_id, grid.ids[rows]),
                observations.date.between(grid.days[0].item(), grid.days[-1].item()),
            ),
        )
        at = positions(grid.ids, stored[:, 0]), positions(grid.days.astype(np.int64), stored[:, 1])
        theirs[at] = stored[:, 2]
        had_row = np.zeros_like(cells)
        had_row[at] = True
        append_changes(
            connection, grid, cells & ~had_row, before, release.id, release.issued, version
        )

        needless = cells & had_row & ~differ(theirs, values)
        stretches = [
            {
                "series": int(grid.ids[row]),
                "first": grid.days[first].item(),
                "last": grid.days[last].item(),
            }
            for row, first, last in zip(*spans(needless), strict=True)
        ]
        if stretches:
            within = observations.date.between(sa.bindparam("first"), sa.bindparam("last"))
            retire = sa.update(schema.observations).values(retired=version)
            connection.execute(
                retire.where(of_release, observations.series_id == sa.bindparam("series"), within),
                stretches,
            )


def spans(cells: Mask) -> tuple[Ints, Ints, Ints]:
    """The row, first column and last column of each unbroken stretch of true cells."""
    edges = np.diff(cells.astype(np.int8), axis=1, prepend=0, append=0)
    rows, first = np.nonzero(edges == 1)
    return rows, first, np.nonzero(edges == -1)[1] - 1


def spoken_for(connection: sa.Connection, release: Any, grid: Grid) -> Mask:
    """The cells that a stored release gave or withdrew."""
    scope_columns = schema.scopes.c
    days = grid.days.astype(np.int64)
    cells = np.zeros((len(grid.ids), len(days)), dtype=bool)
    if release.complete:
        span = (grid.days >= release.first_date) & (grid.days <= release.last_date)
        cells[grid.families == release.family] = span
    query = sa.select(
        scope_columns.series_id,
        *(
            bulk.day_number(connection, end)
            for end in (scope_columns.first_date, scope_columns.last_date)
        ),
    ).where(scope_columns.release_id == release.id, bulk.among(scope_columns.series_id, grid.ids))
    scopes = bulk.fetch_numbers(connection, query)
    rows = positions(grid.ids, scopes[:, 0])
    cells[rows] = False
    for row, (_, first, last) in zip(rows, scopes, strict=True):
        cells[row, np.searchsorted(days, first) : np.searchsorted(days, last, "right")] = True
    return cells
