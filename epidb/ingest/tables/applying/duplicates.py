"""Rows that give two values for one period of one series."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from epidb.arrays import Floats, Ints, Mask
from epidb.ingest.rows import Rows
from epidb.ingest.tables.applying.cells import Cells


@dataclass
class Resolver:
    """Applies the plan's `duplicates`, up to the adding or picking that `Rows.block` does."""

    rows: Rows
    cells: Cells
    values: Floats
    """The cells', less any that turn out not to be known."""
    rule: str | None
    dropped: int = 0
    repeated: int = 0

    def resolve(self, part: Ints, slots: Ints, signal: str) -> Ints:
        """The cells to keep. Those in one slot are for the same place, period and release."""
        rule = self.rule
        if slots.max() + 1 == len(part):
            return part
        if self.cells.seconds is not None:
            latest = ~_find_overruled(slots, self.cells.seconds[part])
            part, slots = part[latest], slots[latest]
        clashes = _find_clashes(slots, self.values[part])
        if rule is None and clashes.any():
            raise _refuse_clash(self.rows.where(part), slots, self.values[part], clashes, signal)
        if rule is None:
            self.repeated += len(slots) - len(np.unique(slots))
        if rule == "sum":  # a sum is not known if one of its parts is not
            self.values[part[np.isin(slots, slots[self.cells.is_suppressed[part]])]] = np.nan
        if rule != "drop":
            return part
        self.dropped += int(clashes.sum())
        return part[~clashes]

    @property
    def notes(self) -> list[str]:
        counts = {
            "values left out, as another row gives a different one": self.dropped,
            "values that repeat another row's, counted once": self.repeated,
        }
        return [f"{what}: {count:,}" for what, count in counts.items() if count]


def _find_overruled(slots: Ints, seconds: Ints) -> Mask:
    """The cells that a later release of the same day gives again."""
    return np.asarray(seconds < pd.Series(seconds).groupby(slots).transform("max").to_numpy())


def _find_clashes(slots: Ints, values: Floats) -> Mask:
    grouped = pd.Series(values).groupby(slots)
    return np.asarray(grouped.transform("min").to_numpy() < grouped.transform("max").to_numpy())


def _refuse_clash(rows: Rows, slots: Ints, values: Floats, clashes: Mask, signal: str) -> Exception:
    """`slots` and `values` are those of `rows`."""
    one = int(np.argmax(clashes & np.isfinite(values)))
    other = np.flatnonzero((slots == slots[one]) & np.isfinite(values) & (values != values[one]))[0]
    problem = (
        f"{rows.regions[one]} has two values of {signal} for {rows.days[one]}: {values[other]:g} "
        f"here and {values[one]:g} on line {rows.sheet.lines[rows.index[one] // rows.width]}."
    )
    if 2 * len(np.unique(slots[clashes])) > len(np.unique(slots)):
        return rows.error(
            other,
            f"{problem} No column says how they differ. Add one or, only if they are parts of one "
            "count with no total among them, pass --duplicates sum.",
        )
    return rows.error(
        other,
        f"{problem} Leave such periods out with --duplicates drop, or remove the wrong row.",
        duplicates="drop",
    )
