"""Turn rows of region, date and value into blocks."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import pandas as pd

from epidb.bulk import Days, Floats, Ints
from epidb.parsed import Block
from epidb.reading.sheet import Sheet

MAX_CELLS = 50_000_000
"""Regions times periods in one signal of one release."""


@dataclass(frozen=True)
class Rows:
    """The place and date of some of a sheet's rows."""

    sheet: Sheet
    index: Ints
    """Which rows these are."""
    regions: np.ndarray
    days: Days

    @classmethod
    def of(cls, sheet: Sheet, regions: Sequence[str] | np.ndarray, days: Days) -> "Rows":
        return cls(sheet, np.arange(len(days)), np.asarray(regions, dtype=object), days)

    def where(self, keep: np.ndarray) -> "Rows":
        return replace(
            self, index=self.index[keep], regions=self.regions[keep], days=self.days[keep]
        )

    def block(
        self,
        signal: str,
        column: Floats,
        *,
        cumulative: bool,
        family: str,
        period: int = 1,
        issued: date | None = None,
    ) -> Block:
        """`column` has a value for every row of the sheet. The block speaks only for these rows."""
        values = column[self.index]
        row, codes = pd.factorize(self.regions)
        first = self.days.min()
        step, off_grid = np.divmod((self.days - first).astype(np.int64), period)
        if off_grid.any():
            odd = int(np.argmax(off_grid != np.bincount(off_grid).argmax()))
            raise self.sheet.error(
                self.index[odd],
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
        grid[row[given], step[given]] = values[given]
        covered[row, step] = True
        if (clash := given & (grid[row, step] != values)).any():
            one = int(np.argmax(clash))
            other = np.flatnonzero(given & (row == row[one]) & (step == step[one]))[-1]
            raise self.sheet.error(
                self.index[other],
                f"{codes[row[one]]} has two values of {signal} for {self.days[one]}: "
                f"{values[other]:g} here and {values[one]:g} on line "
                f"{self.sheet.lines[self.index[one]]}. Remove one.",
            )
        return Block(
            signal, cumulative, period, list(codes), first.item(), grid, family, issued, covered
        )
