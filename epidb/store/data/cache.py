"""A large release's resulting values, kept as one array so that they need not be read row by row.

The cache only ever saves time: history alone says what is true. There is an entry for each source,
signal and family, from its newest large release.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

import numpy as np
import sqlalchemy as sa

from epidb.arrays import Days, Floats, Ints
from epidb.domain.period import Period
from epidb.store import schema

FEWEST_CELLS = 1_000
"""A release with fewer values reads fast enough by rows."""
MOST_CELLS = 20_000_000
"""A release with more values would strain memory."""
LEAST_SHARE = 1 / 20
"""For fewer of an entry's series than this, reading rows is faster than loading it."""


@dataclass(frozen=True)
class CachedValues:
    release_id: int
    ids: Ints
    days: Days
    values: Floats
    followed: bool = False
    """Releases of its signal have been stored since."""


def update_cache(
    connection: sa.Connection,
    source: str,
    signal: str,
    family: str,
    issued: date,
    cached: CachedValues,
) -> None:
    """Call this for every release. One that arrives out of order makes its signal's cache wrong."""
    caches, releases = schema.release_cache.c, schema.releases.c
    theirs = sa.select(releases.id).where(releases.source == source, releases.signal == signal)
    if connection.scalar(theirs.where(releases.issued > issued).limit(1)):
        connection.execute(
            sa.delete(schema.release_cache).where(
                caches.release_id.in_(theirs.where(releases.issued > issued))
            )
        )
    elif FEWEST_CELLS <= cached.values.size <= MOST_CELLS:
        connection.execute(
            sa.delete(schema.release_cache).where(
                caches.release_id.in_(theirs.where(releases.family == family))
            )
        )
        ids = cached.ids.astype("<i8").tobytes()
        content = cached.values.astype("<f8").tobytes()
        connection.execute(
            sa.insert(schema.release_cache).values(
                release_id=cached.release_id, ids=ids, content=content
            )
        )


def usable_caches(
    connection: sa.Connection, ids: Ints, as_of: date | None, version: int | None
) -> Iterator[CachedValues]:
    """Those that are worth loading for these series and lie within the limits, newest first."""
    caches, releases = schema.release_cache.c, schema.releases.c
    later = schema.releases.alias().c
    followed = (
        sa.exists()
        .where(
            later.source == releases.source, later.signal == releases.signal, later.id > releases.id
        )
        .label("followed")
    )
    query = sa.select(
        releases.id,
        caches.ids,
        releases.first_date,
        releases.last_date,
        releases.period,
        releases.issued,
        followed,
    ).join(schema.release_cache)
    for row in connection.execute(query.order_by(releases.id.desc())).all():
        held = np.frombuffer(row.ids, "<i8")
        if (
            row.issued <= (as_of or date.max)
            and (version is None or row.id <= version)
            and np.isin(ids, held).sum() > LEAST_SHARE * len(held)
        ):
            content = connection.execute(
                sa.select(caches.content).where(caches.release_id == row.id)
            ).scalar_one()
            days = Period(row.period).span(row.first_date, row.last_date)
            yield CachedValues(
                row.id,
                held,
                days,
                np.frombuffer(content, "<f8").reshape(len(held), -1),
                row.followed,
            )
