"""Store a new signal's many releases at once, as `store_release` would one by one."""

from collections.abc import Sequence

import numpy as np
import sqlalchemy as sa

from epidb.clock import now
from epidb.ingest.parsed import Block
from epidb.store import bulk, schema
from epidb.store.data.changes import differ, spans
from epidb.store.data.checks import store_large_revisions
from epidb.store.data.releases import (
    Changes,
    add_series,
    check_calendar,
    covered_cells,
    describe_series,
    digest_of,
    stored_series,
)

FEWEST_RELEASES = 20
"""Fewer are stored fast enough one by one."""


def can_backfill(connection: sa.Connection, source: str, blocks: Sequence[Block]) -> bool:
    """The blocks are one signal's. They must be in order, and plain, and the first of it."""
    dates = [block.issued for block in blocks if block.issued and block.issued >= block.last]
    if len(blocks) < FEWEST_RELEASES or len(dates) < len(blocks) or dates != sorted(set(dates)):
        return False
    calendars = {(block.family, block.period.describe(block.last)) for block in blocks}
    if len(calendars) > 1 or any(block.complete or block.totals for block in blocks):
        return False
    return not stored_series(connection, source, blocks[0])


def backfill(
    connection: sa.Connection,
    snapshot_id: int,
    source: str,
    blocks: Sequence[Block],
    version: int,
    ingest: int,
) -> Changes:
    """The releases get the ids from `version` on."""
    check_calendar(connection, source, blocks[0])
    codes = list(dict.fromkeys(code for block in blocks for code in block.regions))
    add_series(connection, source, blocks[0], codes)
    stored = stored_series(connection, source, blocks[0])
    row_of = {c: i for i, c in enumerate(codes)}
    ids = np.array([stored[code].id for code in codes])
    period = blocks[0].period
    first = min(block.first for block in blocks)
    days = period.span(first, max(block.last for block in blocks))
    state = np.full((len(codes), len(days)), np.nan)
    shared = {**describe_series(source, blocks[0]), "snapshot_id": snapshot_id, "ingest": ingest}
    total = Changes()
    releases = []
    scopes = []
    cells = []
    for release, block in enumerate(blocks, version):
        rows = np.array([row_of[code] for code in block.regions])
        columns = period.between(first, block.first) + np.arange(block.values.shape[1])
        covered = covered_cells(block)
        before = state[np.ix_(rows, columns)]
        changed = covered & differ(before, block.values)
        state[np.ix_(rows, columns)] = np.where(covered, block.values, before)

        span = days[columns[changed.any(axis=0)]].tolist() or [None]
        releases.append(
            {"id": release, "issued": block.issued, "digest": digest_of(block, covered), **shared}
            | {"first_date": block.first, "last_date": block.last, "complete": False}
            | {"first_change": span[0], "last_change": span[-1], "ingested_at": now()}
        )
        row, start, end = spans(covered)
        scopes.append([np.full(len(row), release), ids[rows[row]], columns[start], columns[end]])
        row, column = np.nonzero(changed)
        cells.append(
            [ids[rows[row]], columns[column], np.full(len(row), release), block.values[changed]]
        )
        revised = np.where(changed, before, np.nan)
        store_large_revisions(
            connection,
            source,
            block.signal,
            release,
            block.regions,
            days[columns],
            revised,
            block.values,
        )
        total += Changes.of_release(before[changed], block.values[changed])

    connection.execute(sa.insert(schema.releases), releases)
    release_ids, series, start, end = map(np.concatenate, zip(*scopes, strict=True))
    dates = {"first_date": days[start], "last_date": days[end]}
    bulk.insert(
        connection, schema.scopes, {"release_id": release_ids, "series_id": series, **dates}
    )
    series, column, release_ids, values = map(np.concatenate, zip(*cells, strict=True))
    order = np.lexsort((release_ids, column, series))  # that of the table, which is fastest
    issued = np.array([block.issued for block in blocks], "datetime64[D]")[release_ids - version]
    observations = {"series_id": series, "date": days[column], "value": values, "issued": issued}
    observations |= {"release_id": release_ids, "added": release_ids}
    bulk.insert(
        connection,
        schema.observations,
        {name: entries[order] for name, entries in observations.items()},
    )
    return total
