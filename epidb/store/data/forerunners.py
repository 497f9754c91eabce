"""Find the earlier file that a file is the next release of. A source may have several."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from itertools import islice
from typing import Any

import sqlalchemy as sa

from epidb.arrays import Ints
from epidb.ingest.parsed import Block
from epidb.ingest.reading.files import File, is_url
from epidb.store import bulk, schema
from epidb.store.data.history import stands
from epidb.store.data.releases import covered_cells, digest_of
from epidb.store.data.snapshots import checksum

CANDIDATE_FILES = 50
"""How many earlier files are searched."""
SHARED_SERIES = 0.25
"""A file under a new name follows one if they share over this part of all their series."""
LATELY = timedelta(days=100)
"""For so long after a series left a file, a new one in that file may be it under another name."""


@dataclass(frozen=True)
class Forerunner:
    ingest: int
    origin: str
    sha256: str
    issued: date
    scopes: Ints
    """Rows of series' ids, first days and last days: the stretches that it spoke for."""

    @property
    def series_ids(self) -> set[int]:
        return set(self.scopes[0].tolist())


def find_forerunner(
    connection: sa.Connection,
    source: str,
    file: File,
    family: str,
    series_ids: set[int],
    as_of: date,
    *,
    is_dated: bool,
) -> Forerunner | None:
    """The last file from the same address, or else of a like name, or with the same series.

    `is_dated` says that the user gave its issue date. Otherwise it follows whatever came from its
    address last, even if it looks older, as a file that is cut short does.
    """
    releases, snapshots = schema.releases.c, schema.snapshots.c
    issued = sa.func.max(releases.issued).label("issued")
    query = (
        sa.select(releases.ingest, snapshots.origin, snapshots.sha256, issued)
        .join_from(schema.releases, schema.snapshots)
        .where(releases.source == source, releases.family == family, stands(schema.releases))
        .group_by(releases.ingest, snapshots.origin, snapshots.sha256)
        .order_by(issued.desc(), releases.ingest.desc())
    )
    files = connection.execute(query).all()
    earlier = [row for row in files if row.issued <= as_of]
    same_origin = [row for row in (earlier if is_dated else files) if row.origin == file.origin]
    pattern = _without_digits(file.origin)
    like_named = (row for row in earlier if _without_digits(row.origin) == pattern)
    others = (row for row in earlier if not (is_url(row.origin) and is_url(file.origin)))
    searches = ((same_origin, 0.0), (like_named, 0.0), (others, SHARED_SERIES))
    for candidates, least_share in searches if series_ids else ():
        for row in islice(candidates, CANDIDATE_FILES):
            forerunner = _load(connection, source, row)
            former_ids = forerunner.series_ids
            if len(series_ids & former_ids) > least_share * len(series_ids | former_ids):
                return forerunner
    # All its series are new. If its bytes are not, other columns or rows of it are being read.
    if same_origin and same_origin[0].sha256 != checksum(file):
        return _load(connection, source, same_origin[0])
    return None


def is_repeat(
    connection: sa.Connection,
    source: str,
    forerunner: Forerunner,
    file: File,
    blocks: Sequence[Block],
) -> bool:
    """Whether it is the same file again, read in the same way, and was stored whole."""
    if forerunner.sha256 != checksum(file):
        return False
    releases = schema.releases.c
    query = sa.select(releases.signal, releases.digest).where(
        releases.source == source, releases.ingest == forerunner.ingest
    )
    stored = {(row.signal, row.digest) for row in connection.execute(query)}
    newest = {block.signal.name: block for block in blocks}
    return all(
        (name, digest_of(block, covered_cells(block))) in stored for name, block in newest.items()
    )


def lately_listed(connection: sa.Connection, source: str, forerunner: Forerunner) -> set[int]:
    """The series that have come from its address."""
    releases, scopes = schema.releases.c, schema.scopes.c
    from_address = (
        sa.select(releases.id)
        .join_from(schema.releases, schema.snapshots)
        .where(releases.source == source, schema.snapshots.c.origin == forerunner.origin)
        .where(releases.issued.between(forerunner.issued - LATELY, forerunner.issued))
        .where(stands(schema.releases))
    )
    query = sa.select(scopes.series_id).where(scopes.release_id.in_(from_address)).distinct()
    return set(connection.scalars(query))


def _without_digits(origin: str) -> str:
    return re.sub(r"\d+", "", origin)


def _load(connection: sa.Connection, source: str, file: Any) -> Forerunner:
    releases, scopes = schema.releases.c, schema.scopes.c
    of_file = sa.select(releases.id).where(
        releases.source == source, releases.issued == file.issued, releases.ingest == file.ingest
    )
    ends = (
        sa.cast(bulk.day_number(connection, end), sa.Integer).label(end.name)
        for end in (scopes.first_date, scopes.last_date)
    )
    query = sa.select(scopes.series_id, *ends).where(scopes.release_id.in_(of_file))
    return Forerunner(
        file.ingest, file.origin, file.sha256, file.issued, bulk.fetch_integers(connection, query)
    )
