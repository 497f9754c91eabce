"""Rows that give two values for one period of one series."""

from collections import Counter
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from epidb.arrays import Floats, Ints, Mask
from epidb.errors import InputError
from epidb.ingest.rows import Rows
from epidb.ingest.tables.plan import Plan

RULES = {
    None: "values that repeat another row's, counted once",
    "drop": "values left out, as another row gives a different one",
    "sum": "values added to another row's for the same place and period",
    "first": "values left out, as an earlier row is for the same place and period",
    "last": "values left out, as a later row is for the same place and period",
}
"""What the plan's `duplicates` does."""


class Clash(InputError):
    """Two rows give different values, and the plan has no rule for that."""

    def __init__(self, message: str, lines: list[int], plan: Plan, *, is_common: bool) -> None:
        super().__init__(message)
        self.lines = lines
        self.plan = plan
        self.is_common = is_common
        """Most of the series' periods have such rows."""


@dataclass
class Resolver:
    """Applies the plan's `duplicates`, up to the adding or picking that `Rows.block` does."""

    rows: Rows
    values: Floats
    """The cells', less any that turn out not to be known."""
    is_unknown: Mask
    seconds: Ints | None
    """The time of day of each cell's release."""
    plan: Plan
    affected: Counter[str] = field(default_factory=Counter)

    def resolve(self, part: Ints, slots: Ints, signal: str) -> Ints:
        """The cells to keep. Those in one slot are for the same place, period and release."""
        rule = self.plan.duplicates
        if slots.max() + 1 == len(part):
            return part
        if self.seconds is not None:
            is_overruled = _find_overruled(slots, self.seconds[part])
            self.affected["values that a later release of the day replaces"] += is_overruled.sum()
            part, slots = part[~is_overruled], slots[~is_overruled]
        clashes = _find_clashes(slots, self.values[part])
        if rule == "drop":
            self.affected[RULES["drop"]] += clashes.sum()
            return part[~clashes]
        if rule is None and clashes.any():
            raise self._first_clash(part, slots, clashes, signal)
        if rule == "sum":  # a sum is not known if one of its parts is not
            self.values[part[np.isin(slots, slots[self.is_unknown[part]])]] = np.nan
        self.affected[RULES[rule]] += len(slots) - len(np.unique(slots))
        return part

    def _first_clash(self, part: Ints, slots: Ints, clashes: Mask, signal: str) -> Clash:
        rows, values = self.rows.where(part), self.values[part]
        is_given = np.isfinite(values)
        first = int(np.argmax(clashes & is_given))
        second = int(np.argmax((slots == slots[first]) & is_given & (values != values[first])))
        lines = rows.sheet.lines[rows.index[[first, second]] // rows.width].tolist()
        problem = (
            f"{rows.regions[first]} has two values of {signal} for {rows.days[first]}: "
            f"{values[second]:g} here and {values[first]:g} on line {lines[0]}."
        )
        is_common = 2 * len(np.unique(slots[clashes])) > len(np.unique(slots))
        return Clash(str(rows.error(second, problem)), lines, self.plan, is_common=is_common)

    @property
    def notes(self) -> list[str]:
        return [f"{what}: {count:,}" for what, count in self.affected.items() if count]


def _find_overruled(slots: Ints, seconds: Ints) -> Mask:
    """The cells that a later release of the same day gives again."""
    return np.asarray(seconds < pd.Series(seconds).groupby(slots).transform("max").to_numpy())


def _find_clashes(slots: Ints, values: Floats) -> Mask:
    grouped = pd.Series(values).groupby(slots)
    return np.asarray(grouped.transform("min").to_numpy() < grouped.transform("max").to_numpy())
