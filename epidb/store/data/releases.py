"""Add a release to history: only what it changes, in its proper place whenever it arrives."""

import hashlib
from dataclasses import dataclass, replace
from datetime import date
from typing import Any

import numpy as np
import sqlalchemy as sa

from epidb.arrays import Floats, Ints, Mask
from epidb.clock import now
from epidb.domain.period import Period
from epidb.errors import InputError
from epidb.ingest.parsed import Block
from epidb.store import bulk, schema
from epidb.store.data.cache import CachedValues, update_cache
from epidb.store.data.changes import Grid, append_changes, differ, keep_later_releases, spans
from epidb.store.data.checks import store_large_revisions
from epidb.store.data.history import read_values, stands


@dataclass(frozen=True)
class Changes:
    new: int = 0
    revised: int = 0
    withdrawn: int = 0
    releases: int = 0

    @classmethod
    def of_release(cls, before: Floats, after: Floats) -> "Changes":
        """From the cells that it changed."""
        was = np.isfinite(before)
        is_now = np.isfinite(after)
        return cls(
            int((is_now & ~was).sum()), int((is_now & was).sum()), int((was & ~is_now).sum()), 1
        )

    def __add__(self, other: "Changes") -> "Changes":
        return Changes(
            *(a + b for a, b in zip(vars(self).values(), vars(other).values(), strict=True))
        )


def store_release(
    connection: sa.Connection,
    snapshot_id: int,
    source: str,
    block: Block,
    issued: date,
    release: int,
    *,
    dated: bool = True,
    ingest: int | None = None,
) -> Changes:
    """`release` is the id that it gets, and the data version that it makes.

    `dated` is false where `issued` is just today, so that seeing a file again is no release.
    """
    check_calendar(connection, source, block)
    signal = block.signal.name
    about = describe_series(source, block)
    stored = stored_series(connection, source, block)
    if not block.complete:
        block = _without_partial_totals(connection, block, set(stored))
    if new := [code for code in block.regions if code not in stored]:
        add_series(connection, source, block, new)
        stored = stored_series(connection, source, block)

    listed = set(block.regions)
    if block.complete and (
        strays := [stored[c].id for c in listed if stored[c].family != block.family]
    ):
        adopt = sa.update(schema.series).where(bulk.among(schema.series.c.id, strays))
        connection.execute(adopt.values(family=block.family))
        stored = stored_series(connection, source, block)
    absent = [c for c, row in stored.items() if row.family == block.family and c not in listed]
    rows = [stored[code] for code in (*block.regions, *(absent if block.complete else ()))]
    grid = Grid(np.array([r.id for r in rows]), np.array([r.family for r in rows]), block.days)
    values = np.full((len(rows), len(grid.days)), np.nan)
    values[: len(listed)] = block.values
    covered = np.ones(values.shape, dtype=bool)
    if block.covered is not None:
        covered[: len(listed)] = block.covered

    digest = digest_of(block, covered[: len(listed)])
    if _already_stored(connection, source, signal, digest, issued, grid.ids, dated):
        return Changes()
    before = read_values(connection, grid.ids, grid.days, issued)
    changed = covered & differ(before, values)
    span = grid.days[changed.any(axis=0)].tolist() or [None]
    connection.execute(
        sa.insert(schema.releases)
        .values(id=release, snapshot_id=snapshot_id, **about)
        .values(issued=issued, digest=digest, ingest=ingest or release)
        .values(first_date=block.first, last_date=block.last, complete=block.complete)
        .values(first_change=span[0], last_change=span[-1], ingested_at=now())
    )
    _store_scopes(connection, release, grid, covered[: len(listed)])

    append_changes(connection, grid, changed, values, release, issued, release)
    keep_later_releases(
        connection, source, signal, grid, changed, before, values, release, (issued, release)
    )
    cached = CachedValues(release, grid.ids, grid.days, np.where(covered, values, before))
    update_cache(connection, source, signal, block.family, issued, cached)
    codes = [row.region for row in rows]
    store_large_revisions(
        connection,
        source,
        block.signal,
        release,
        codes,
        grid.days,
        np.where(changed, before, np.nan),
        values,
    )
    return Changes.of_release(before[changed], values[changed])


def check_calendar(connection: sa.Connection, source: str, block: Block) -> None:
    """All of a source's series share one grid of dates, so that models can read them together."""
    releases = schema.releases.c
    query = sa.select(releases.period, releases.last_date).where(
        releases.source == source, stands(schema.releases)
    )
    known = connection.execute(query.limit(1)).first()
    if known is None:
        return
    held = Period(known.period).describe(known.last_date)
    given = block.period.describe(block.last)
    if held != given:
        raise InputError(
            f"Source '{source}' holds {held}, and this file has {given}. "
            "Ingest it under another --name, or undo a wrong ingest with `epidb retract`."
        )


def describe_series(source: str, block: Block) -> dict[str, Any]:
    """What a block's series and its release have in common."""
    return {
        "source": source,
        "signal": block.signal.name,
        "period": block.period.value,
        "family": block.family,
    }


def add_series(connection: sa.Connection, source: str, block: Block, regions: list[str]) -> None:
    """One that was retracted whole starts afresh, under the id that past runs know it by."""
    series = schema.series.c
    about = describe_series(source, block)
    about["cumulative"] = block.signal.kind.is_cumulative
    void = sa.select(series.region, series.id).where(
        series.source == source, series.signal == block.signal.name
    )
    ids = {
        row.region: row.id for row in connection.execute(void.where(series.retracted.is_not(None)))
    }
    if revived := [ids[code] for code in regions if code in ids]:
        rows = sa.update(schema.series).where(bulk.among(series.id, revived))
        connection.execute(rows.values(retracted=None, **about))
    bulk.insert(
        connection, schema.series, {"region": [c for c in regions if c not in ids], **about}
    )


def stored_series(connection: sa.Connection, source: str, block: Block) -> dict[str, Any]:
    series = schema.series.c
    query = sa.select(series.region, series.id, series.family)
    rows = connection.execute(
        query.where(
            series.source == source, series.signal == block.signal.name, stands(schema.series)
        )
    )
    return {row.region: row for row in rows}


def _without_partial_totals(connection: sa.Connection, block: Block, stored: set[str]) -> Block:
    """Leave out a sum over some of a region's parts, where others are known to exist."""
    region_columns = schema.regions.c
    parts = connection.execute(
        sa.select(region_columns.code, region_columns.parent).where(
            region_columns.parent.in_(list(block.totals))
        )
    )
    short = {
        parent for code, parent in parts if code in stored and code not in block.totals[parent]
    }
    keep = np.array([code not in short for code in block.regions])
    return replace(
        block,
        regions=[code for code in block.regions if code not in short],
        values=block.values[keep],
        covered=None if block.covered is None else block.covered[keep],
    )


def covered_cells(block: Block) -> Mask:
    return np.ones(block.values.shape, bool) if block.covered is None else block.covered


def digest_of(block: Block, covered: Mask) -> str:
    order = np.argsort(np.array(block.regions))
    digest = hashlib.sha256(repr((sorted(block.regions), block.first, block.complete)).encode())
    digest.update(np.nan_to_num(block.values[order], nan=-np.inf).tobytes())
    digest.update(np.packbits(covered[order]).tobytes())
    return digest.hexdigest()


def _already_stored(
    connection: sa.Connection,
    source: str,
    signal: str,
    digest: str,
    issued: date,
    ids: Ints,
    dated: bool,
) -> bool:
    """Whether this is the last word already on its series, as of its issue date."""
    releases, scopes = schema.releases.c, schema.scopes.c
    overlaps = sa.exists().where(
        scopes.release_id == releases.id, bulk.among(scopes.series_id, ids)
    )
    when = releases.issued == issued if dated else releases.issued <= issued
    last = sa.select(releases.digest).where(
        releases.source == source, releases.signal == signal, when, overlaps
    )
    last = last.where(stands(schema.releases))
    return (
        connection.scalar(last.order_by(releases.issued.desc(), releases.id.desc()).limit(1))
        == digest
    )


def _store_scopes(connection: sa.Connection, release: int, grid: Grid, covered: Mask) -> None:
    rows, first, last = spans(covered)
    dates = {"first_date": grid.days[first], "last_date": grid.days[last]}
    bulk.insert(
        connection, schema.scopes, {"release_id": release, "series_id": grid.ids[rows], **dates}
    )
