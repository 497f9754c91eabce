"""Read observations as they stood.

Two clocks apply. `as_of` is the publisher's: releases issued later are not seen. `version` is the
database's: releases ingested later are not seen, even ones that were issued earlier.
"""

from datetime import date

import numpy as np
import sqlalchemy as sa

from epidb import bulk, schema
from epidb.bulk import Days, Floats, Ints


def data_version(connection: sa.Connection) -> int:
    return connection.scalar(sa.select(sa.func.max(schema.releases.c.id))) or 0


def read_values(
    connection: sa.Connection,
    ids: Ints,
    days: Days,
    as_of: date | None = None,
    version: int | None = None,
    *,
    first_within: int | None = None,
) -> Floats:
    """Series `ids` (rows) on `days` (columns, ascending). NaN where there is no value.

    With `first_within`, each value as first issued, if that was within so many days of its date.
    """
    values = np.full((len(ids), len(days)), np.nan)
    if not values.size:
        return values
    o = schema.observations.c
    query = sa.select(
        o.series_id, bulk.day_number(connection, o.date), o.release_id, o.value
    ).where(bulk.among(o.series_id, ids), o.date.between(days[0].item(), days[-1].item()))
    if as_of is not None:
        query = query.where(o.issued <= as_of)
    if first_within is not None:
        delay = bulk.day_number(connection, o.issued) - bulk.day_number(connection, o.date)
        query = query.where(delay <= first_within)
    if version is None:
        query = query.where(o.retired.is_(None))
    else:
        query = query.where(o.added <= version, sa.or_(o.retired.is_(None), o.retired > version))
    rows = bulk.fetch_numbers(connection, query)
    if len(rows):
        r = schema.releases.c
        in_order = np.array(connection.scalars(sa.select(r.id).order_by(r.issued, r.id)).all())
        ranks = positions(in_order, rows[:, 2])
        rows = rows[np.argsort(ranks if first_within is None else -ranks, kind="stable")]
        # Where a cell is assigned more than once, NumPy keeps the last value: the newest release's.
        values[positions(ids, rows[:, 0]), positions(days.astype(np.int64), rows[:, 1])] = rows[
            :, 3
        ]
    return values


def positions(among: Ints, wanted: Floats | Ints) -> Ints:
    """Where each of `wanted` stands in `among`."""
    lowest = among.min()
    table = np.zeros(among.max() - lowest + 1, dtype=np.int64)
    table[among - lowest] = np.arange(len(among))
    return table[wanted.astype(np.int64) - lowest]
