"""What a column holds, and which rows agree in some columns."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Generic, Literal, TypeVar

import numpy as np
import pandas as pd

from epidb.arrays import Floats, Ints
from epidb.ingest.reading.dates import readings
from epidb.ingest.reading.numbers import MISSING, is_number
from epidb.ingest.reading.sheet import Sheet
from epidb.ingest.tables.suppressed import SUPPRESSED
from epidb.ingest.tables.vocabulary import words_of
from epidb.ingest.tables.weeks import week_number

Content = Literal["empty", "number", "time", "text"]
T = TypeVar("T")

SAMPLED = 200
"""Distinct cells that say what a column holds."""
FEWEST_LABELS = 3
"""A total and two parts."""
FEWEST_SUMS = 3
"""So many periods must add up for one label to pass as the total of the rest."""
SUM_TOLERANCE = 0.001
"""As a share of the total, which may have been rounded."""
_RANGE = re.compile(r"\s+(?:to|bis|al?|[-–—/])\s+|\s*[–—]\s*|(?<=\d{4}-\d\d-\d\d)[/_]")


def split_range(cell: str) -> tuple[str, str] | None:
    """The first and last date of a cell such as 2024-01-01/2024-01-07."""
    parts = _RANGE.split(cell)
    return (parts[0], parts[1]) if len(parts) == 2 and all(map(readings, parts)) else None


def content_of_cell(cell: str) -> Content:
    if cell.strip().lower() in MISSING:
        return "empty"
    if is_number(cell):
        return "number"
    return "time" if readings(cell) or week_number(cell) or split_range(cell) else "text"


def content(sheet: Sheet, column: int) -> Content:
    """What most of its first distinct cells are. Suppressed ones say nothing."""
    cells = sheet.sample(column, SAMPLED)
    kinds = Counter(content_of_cell(cell) for cell in cells if not SUPPRESSED.fullmatch(cell))
    del kinds["empty"]
    if not kinds:
        return "text" if any(cell.lower() not in MISSING for cell in cells) else "empty"
    return kinds.most_common(1)[0][0]


def named(sheet: Sheet, pattern: re.Pattern[str]) -> list[int]:
    return [i for i, name in enumerate(sheet.header) if pattern.search(words_of(name))]


def variety(sheet: Sheet, *columns: int) -> int:
    """How many different rows there are, in these columns."""
    if len(columns) == 1:
        return len(sheet.distinct(columns[0])[1])
    return int(row_groups(sheet, columns).max()) + 1


def row_groups(sheet: Sheet, columns: Sequence[int]) -> Ints:
    return combine(len(sheet.cells), *(sheet.distinct(column)[0] for column in columns))


def combine(size: int, *indices: Ints) -> Ints:
    """A number for each combination, counted from 0 as they first come."""
    groups = np.zeros(size, np.int64)
    for index in indices:
        groups = pd.factorize(groups * (int(np.ptp(index)) + 1) + index - index.min())[0]
    return groups


def first_rows(groups: Ints) -> Ints:
    """Where each of `combine`'s numbers first comes."""
    return np.flatnonzero(np.diff(np.maximum.accumulate(groups), prepend=-1))


@dataclass(frozen=True)
class Labels(Generic[T]):
    """Something for each cell: `distinct[index]`."""

    index: Ints
    distinct: list[T]

    def first(self, which: int) -> int:
        return int(np.argmax(self.index == which))


def row_labels(sheet: Sheet, columns: Sequence[int], width: int) -> Labels[tuple[str, ...]]:
    """What each row has in these columns, for each of its `width` cells."""
    groups = row_groups(sheet, columns)
    firsts = first_rows(groups)
    parts = [distinct[index[firsts]] for index, distinct in map(sheet.distinct, columns)]
    return Labels(np.repeat(groups, width), list(zip(*parts, strict=True)) if parts else [()])


def find_sum(labels: Ints, groups: Ints, values: Floats) -> int | None:
    """The label whose value is, in every group that has it, the sum of two or more others'."""
    given = np.isfinite(values)
    labels, groups, values = labels[given], groups[given], values[given]
    if len(np.unique(labels)) < FEWEST_LABELS:
        return None
    largest = int(np.argmax(np.bincount(labels, values)))
    is_largest = labels == largest
    rest = np.bincount(groups, np.where(is_largest, 0, values))[groups[is_largest]]
    totals = np.bincount(groups, np.where(is_largest, values, 0))[groups[is_largest]]
    parts = np.bincount(groups, (values > 0) & ~is_largest)[groups[is_largest]]
    adds_up = np.allclose(totals, rest, rtol=SUM_TOLERANCE, atol=0)
    return largest if adds_up and (parts > 1).sum() >= FEWEST_SUMS else None
