"""Fitted curves, stored in strips of consecutive values, since a row for each would be mostly key.

A strip holds one of a curve's lines: its values, or its lower or upper bounds. `start` is the whole
curve's first date, and `part` counts strips from there. `v_series` spreads them into rows again.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from itertools import groupby
from operator import itemgetter

import numpy as np
import sqlalchemy as sa

from epidb.arrays import Floats
from epidb.domain.period import Period
from epidb.store import bulk, schema

WIDTH = len(schema.STRIP)
LINES = 3


@dataclass(frozen=True)
class StoredCurve:
    name: str
    start: date
    period: Period
    lines: Floats
    """Rows of the values, the lower bounds and the upper bounds. NaN is absent."""


def store_curves(connection: sa.Connection, curves: Sequence[tuple[int, StoredCurve]]) -> None:
    """Each comes with its fit's id."""
    keys, strips = [], []
    for fit_id, curve in sorted(curves, key=lambda one: (one[0], one[1].name)):
        length = curve.lines.shape[1]
        padded = np.full((LINES, length + -length % WIDTH), np.nan)
        padded[:, :length] = curve.lines
        by_part = padded.reshape(LINES, -1, WIDTH).swapaxes(0, 1)
        for part, line in np.argwhere(~np.isnan(by_part).all(axis=2)).tolist():
            keys.append((fit_id, curve.name, part, line, str(curve.start), curve.period.value))
            strips.append(by_part[part, line])
    if strips:
        names = ("fit_id", "name", "part", "line", "start", "period")
        columns = dict(zip(names, map(list, zip(*keys, strict=True)), strict=True))
        values = dict(zip(schema.STRIP, np.transpose(strips), strict=True))
        bulk.insert(connection, schema.curve_strips, {**columns, **values})


def load_curves(
    connection: sa.Connection, fit_ids: Sequence[int]
) -> Iterator[tuple[int, StoredCurve]]:
    strips = schema.curve_strips.c
    key = (strips.fit_id, strips.name, strips.start, strips.period)
    query = sa.select(*key, strips.line, strips.part, *(strips[name] for name in schema.STRIP))
    query = query.where(bulk.among(strips.fit_id, fit_ids))
    rows = bulk.fetch_rows(connection, query.order_by(strips.fit_id, strips.name, strips.part))
    cells = np.array([row[len(key) :] for row in rows], float).reshape(-1, 2 + WIDTH)
    (line, part), end = cells[:, :2].astype(int).T, 0
    for (fit_id, name, start, period), group in groupby(rows, itemgetter(slice(len(key)))):
        own = slice(end, end := end + len(list(group)))
        lines = np.full((LINES, part[end - 1] + 1, WIDTH), np.nan)
        lines[line[own], part[own]] = cells[own, 2:]
        flat = lines.reshape(LINES, -1)
        length = np.isfinite(flat[0]).nonzero()[0][-1] + 1
        first = date.fromisoformat(str(start))
        yield fit_id, StoredCurve(name, first, Period(period), flat[:, :length])
