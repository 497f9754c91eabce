"""Turn rows of region, date and value into blocks."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from epidb.arrays import Days, Floats, Ints
from epidb.domain.period import Period
from epidb.domain.region import Region
from epidb.domain.signal import Signal
from epidb.errors import InputError
from epidb.ingest.parsed import Block
from epidb.ingest.reading.sheet import Sheet
from epidb.ingest.reading.typed import MAX_CELLS


def find_places(
    sheet: Sheet, column: int, find: Callable[[str], Region | None], kind: str
) -> tuple[list[Region], np.ndarray]:
    """The distinct regions in a column, and each row's code. A blank cell gives ''."""
    index, names = pd.factorize(sheet.text(column))
    regions = [find(name) if name else None for name in names]
    for which, (name, region) in enumerate(zip(names, regions, strict=True)):
        if name and region is None:
            raise sheet.error(
                int(np.argmax(index == which)),
                f"'{name}' is not {kind}. Correct or remove the row.",
            )
    codes = np.array([region.code if region else "" for region in regions], dtype=object)
    return [region for region in regions if region], codes[index]


@dataclass(frozen=True)
class Rows:
    """The place and date of some of a sheet's rows."""

    sheet: Sheet
    index: Ints
    """Which rows these are."""
    regions: np.ndarray
    days: Days
    width: int = 1
    """Values on each row. `index` then counts cells, row by row."""

    @classmethod
    def of(cls, sheet: Sheet, regions: Sequence[str] | np.ndarray, days: Days) -> "Rows":
        return cls(sheet, np.arange(len(days)), np.asarray(regions, dtype=object), days)

    @classmethod
    def of_wide(cls, sheet: Sheet, regions: Sequence[str] | np.ndarray, days: Days) -> "Rows":
        """For a table with a column for each of `days`."""
        cells = cls.of(sheet, np.repeat(regions, len(days)), np.tile(days, len(regions)))
        return replace(cells, width=len(days))

    def error(self, which: int | np.intp, message: str, **answer: Any) -> InputError:
        return self.sheet.error(self.index[which] // self.width, message, **answer)

    def where(self, keep: np.ndarray) -> "Rows":
        return replace(
            self, index=self.index[keep], regions=self.regions[keep], days=self.days[keep]
        )

    @property
    def last(self) -> date:
        return self.days.max().item()

    def block(
        self,
        signal: Signal,
        column: Floats,
        *,
        family: str,
        period: Period = Period.DAY,
        issued: date | None = None,
        duplicates: str | None = None,
        advice: str = "Remove one.",
    ) -> Block:
        """`column` has a value for every row of the sheet. The block speaks only for these rows."""
        if not len(self.index):
            raise self.sheet.file.error(
                f"it has no rows of {signal.name}. Check that this is the right file."
            )
        if (nameless := self.regions == "").any():
            raise self.error(np.argmax(nameless), "the row names no region. Correct or remove it.")
        values = column.ravel()[self.index]
        row, codes = pd.factorize(self.regions)
        first = self.days.min()
        step = period.steps(first, self.days)
        off_grid = (self.days - period.shift(first, step)).astype(np.int64)
        if period is Period.MONTH and (early := self.days != period.shift(self.days, 0)).any():
            odd = int(np.argmax(early))
            raise self.error(odd, f"{self.days[odd]} is not the last day of a month. Correct it.")
        if off_grid.any():
            odd = int(np.argmax(off_grid != np.bincount(off_grid).argmax()))
            raise self.error(
                odd,
                f"{self.days[odd]} is not on the same weekday as the other weeks. Correct it.",
            )
        shape = (len(codes), int(step.max()) + 1)
        if shape[0] * shape[1] > MAX_CELLS:
            raise self.sheet.file.error(
                f"{shape[0]:,} regions by {shape[1]:,} periods is over the limit of {MAX_CELLS:,} "
                "values. Look for a mistyped year, or split the file."
            )
        grid, covered = np.full(shape, np.nan), np.zeros(shape, dtype=bool)
        given = np.isfinite(values)
        order = np.flatnonzero(given)
        if duplicates == "first":
            order = order[::-1].copy()
        at = row[order], step[order]
        grid[at] = 0 if duplicates == "sum" else values[order]  # the last assignment stands
        if duplicates == "sum":
            np.add.at(grid, at, values[given])
        covered[row, step] = True
        if not duplicates and (clash := given & (grid[row, step] != values)).any():
            earlier = int(np.argmax(clash))
            later = np.flatnonzero(given & (row == row[earlier]) & (step == step[earlier]))[-1]
            raise self.error(
                later,
                f"{codes[row[earlier]]} has two values of {signal.name} for {self.days[earlier]}: "
                f"{values[later]:g} here and {values[earlier]:g} on line "
                f"{self.sheet.lines[self.index[earlier] // self.width]}. {advice}",
            )
        return Block(signal, period, list(codes), first.item(), grid, family, issued, covered)
