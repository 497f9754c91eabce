"""Fitted curves, stored in strips of consecutive values, since a row for each would be mostly key.

A strip holds one of a curve's lines: its values, or its lower or upper bounds. Its label has the
curve's name and first date, and `part` counts strips from there. `v_series` makes rows of them.
"""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from itertools import chain
from typing import NamedTuple

import numpy as np
import sqlalchemy as sa

from epidb.arrays import Floats, Ints
from epidb.domain.period import Period
from epidb.store import bulk, schema
from epidb.store.results.fits import FITS
from epidb.store.results.labels import Labels, label_table

STRIP = tuple(f"v{slot}" for slot in range(30))

CURVE_LABELS = label_table(
    "curve_labels",
    sa.Column("name", sa.Text, nullable=False),
    sa.Column("start", sa.Date, nullable=False),
    sa.Column("period", sa.Integer, nullable=False),
)

CURVE_VALUES = sa.Table(
    "curve_values",
    schema.metadata,
    sa.Column("fit_id", sa.ForeignKey(FITS.c.id), primary_key=True),
    sa.Column("label_id", sa.Integer, primary_key=True),
    sa.Column("part", sa.Integer, primary_key=True),
    sa.Column("line", sa.Integer, primary_key=True),
    *(sa.Column(name, sa.Double) for name in STRIP),
    sqlite_with_rowid=False,
)


WIDTH = len(STRIP)
"""The values in one strip."""
LINES = 3
"""A curve has its values, its lower bounds and its upper bounds."""


@dataclass(frozen=True)
class StoredCurve:
    name: str
    start: date
    period: Period
    lines: Floats
    """Rows of the values, the lower bounds and the upper bounds. NaN is absent."""


def store_curves(
    connection: sa.Connection, labels: Labels, curves: Sequence[tuple[int, StoredCurve]]
) -> None:
    """Each curve comes with its fit's id. A strip that has no value gets no row."""
    if not curves:
        return
    fit_ids = np.array([fit_id for fit_id, _ in curves])
    label_ids = np.array(
        labels.ids_of([(curve.name, curve.start, curve.period.value) for _, curve in curves])
    )
    strips = _cut_into_strips([curve for _, curve in curves])
    columns = {
        "fit_id": fit_ids[strips.curve],
        "label_id": label_ids[strips.curve],
        "part": strips.part,
        "line": strips.line,
        **dict(zip(STRIP, strips.values.T, strict=True)),
    }
    # Rows are quicker to insert in the order of their key. `lexsort` takes its last column first.
    order = np.lexsort((strips.line, strips.part, columns["label_id"], columns["fit_id"]))
    bulk.insert(connection, CURVE_VALUES, {name: cells[order] for name, cells in columns.items()})


class Strips(NamedTuple):
    """Each array has an entry for each strip."""

    curve: Ints
    """Its curve's place among those that were cut."""
    part: Ints
    line: Ints
    values: Floats
    """Strips by `WIDTH`."""


def _cut_into_strips(curves: Sequence[StoredCurve]) -> Strips:
    """The curves are laid end to end, each padded to whole strips, so that one cut serves all."""
    part_counts = np.array([math.ceil(curve.lines.shape[1] / WIDTH) for curve in curves])
    first_places = np.cumsum(part_counts) - part_counts
    end_to_end = np.full((LINES, part_counts.sum() * WIDTH), np.nan)
    for start, curve in zip((first_places * WIDTH).tolist(), curves, strict=True):
        end_to_end[:, start : start + curve.lines.shape[1]] = curve.lines
    strips = end_to_end.reshape(LINES, -1, WIDTH)  # lines by places by values
    has_value = ~np.isnan(strips).all(axis=2)
    lines, places = np.nonzero(has_value)
    curve_at_place = np.repeat(np.arange(len(curves)), part_counts)
    curve_of_strip = curve_at_place[places]
    parts = places - first_places[curve_of_strip]
    return Strips(curve_of_strip, parts, lines, strips[lines, places])


def load_curves(
    connection: sa.Connection, fit_ids: Sequence[int]
) -> Iterator[tuple[int, StoredCurve]]:
    strips, labels = CURVE_VALUES.c, CURVE_LABELS.c
    key = (strips.fit_id, labels.name, labels.start, labels.period)
    query = sa.select(*key, strips.line, strips.part, *(strips[name] for name in STRIP))
    query = query.where(labels.id == strips.label_id, bulk.among(strips.fit_id, fit_ids))
    rows = bulk.fetch_rows(connection, query.order_by(strips.fit_id, labels.name, strips.part))
    if not rows:
        return
    numbers = chain.from_iterable(row[len(key) :] for row in rows)
    cells = np.fromiter(numbers, float).reshape(len(rows), -1)
    counts = Counter(row[: len(key)] for row in rows)
    lines, spans = _end_to_end(cells, np.array(list(counts.values())))
    for (fit_id, name, start, period), span in zip(counts, spans, strict=True):
        first = date.fromisoformat(str(start))
        yield fit_id, StoredCurve(name, first, Period(period), lines[:, span])


def _end_to_end(cells: Floats, counts: Ints) -> tuple[Floats, list[slice]]:
    """All curves' lines in one array, and where each curve lies in it, up to its last value.

    A row of `cells` has a strip's line, its part and its values. `counts` gives each curve's rows.
    """
    line, part = cells[:, :2].astype(int).T
    parts = part[np.cumsum(counts) - 1] + 1
    firsts = np.cumsum(parts) - parts
    strips = np.full((LINES, parts.sum(), WIDTH), np.nan)
    strips[line, np.repeat(firsts, counts) + part] = cells[:, 2:]
    lines = strips.reshape(LINES, -1)
    reached = np.where(np.isfinite(lines[0]), np.arange(lines.shape[1]) + 1, 0)
    starts = firsts * WIDTH
    return lines, list(map(slice, starts.tolist(), np.maximum.reduceat(reached, starts).tolist()))


def curve_names(connection: sa.Connection, fit_ids: Iterable[int]) -> list[tuple[int, str]]:
    """Each with its fit's id."""
    values = CURVE_VALUES.c
    query = (
        sa.select(values.fit_id, CURVE_LABELS.c.name)
        .join_from(CURVE_VALUES, CURVE_LABELS, CURVE_LABELS.c.id == values.label_id)
        .where(bulk.among(values.fit_id, fit_ids))
    )
    return [(fit_id, name) for fit_id, name in connection.execute(query.distinct())]
