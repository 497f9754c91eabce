"""Read forecasts with their 50% and 95% intervals.

They are what the view `forecast_rows` gives. Packed ones are unpacked here, twice as fast.
"""

from collections.abc import Iterable

import numpy as np
import sqlalchemy as sa

from epidb.arrays import Floats, Ints
from epidb.store import bulk, schema
from epidb.store.results.forecasts import MEDIAN, OUTWARDS, PER_WORD

FAN = ("value", "q025", "q250", "q750", "q975")
NO_ROWS = -(2**31)
"""Stands for the first row of a path from the first release, which packed nothing."""
Fans = dict[tuple[int, int, int], Floats]
"""By fit, series and whether differenced: a row per horizon, with the columns of `FAN`."""


def load_fans(connection: sa.Connection, fit_ids: Iterable[int]) -> Fans:
    p, f, t = schema.paths.c, schema.fits.c, schema.targets.c
    horizon = sa.select(sa.func.max(t.horizon)).where(t.run_id == f.run_id, t.source == f.source)
    key, wanted = (p.fit_id, p.series_id, p.differenced), bulk.among(p.fit_id, fit_ids)
    query = sa.select(*key, sa.func.coalesce(p.first_row, NO_ROWS), horizon.scalar_subquery())
    paths = bulk.fetch_rows(connection, query.where(f.id == p.fit_id, wanted).order_by(*key))
    if not paths:
        return {}
    first, lengths = np.array([path[len(key) :] for path in paths]).T
    ids, rows = _unpacked(connection, wanted, int(lengths.max()))
    starts, ends = np.searchsorted(ids, [first + 1, first + lengths + 1])
    fans = {path[: len(key)]: rows[a:b] for path, a, b in zip(paths, starts, ends, strict=True)}
    unpackable = {paths[i][0] for i in np.flatnonzero(ends - starts < lengths).tolist()}
    return fans | _from_view(connection, unpackable) if unpackable else fans


def _unpacked(
    connection: sa.Connection, paths: sa.ColumnElement[bool], horizon: int
) -> tuple[Ints, Floats]:
    """The ids in order, and the fans, of the packed rows so far after those paths' starts."""
    p, k = schema.paths.c, schema.packed_forecasts.c
    levels = [schema.QUANTILES.index(name) for name in FAN[1:]]
    thirds, words = np.divmod([OUTWARDS.index(level) for level in levels], len(schema.WORDS) - 1)
    query = sa.select(k.id, k.median, k.bits, *(k[schema.WORDS[word]] for word in words))
    within = k.id.between(p.first_row + 1, p.first_row + horizon)
    cells = bulk.fetch_integers(connection, query.where(paths, within))
    ids, order = np.unique(cells[0], return_index=True)
    median, bits, packed = cells[1, order], cells[2, order], cells[3:, order]
    distances = (packed >> (PER_WORD - 1 - thirds[:, None]) * bits) & ((1 << bits) - 1)
    quantiles = median + np.sign(np.subtract(levels, MEDIAN))[:, None] * distances
    return ids, np.vstack([median, quantiles]).T.astype(float, order="C")


def _from_view(connection: sa.Connection, fit_ids: Iterable[int]) -> Fans:
    f = schema.forecast_rows.c
    key = (f.fit_id, f.series_id, f.differenced)
    query = sa.select(*key, *(f[name] for name in FAN)).where(bulk.among(f.fit_id, fit_ids))
    rows = bulk.fetch_numbers(connection, query.order_by(*key, f.horizon))
    starts = np.flatnonzero(np.diff(rows[:, :3], axis=0, prepend=-1).any(axis=1))
    keys = map(tuple, rows[starts, :3].astype(int).tolist())
    return dict(zip(keys, np.split(rows[:, 3:], starts[1:]), strict=False))
