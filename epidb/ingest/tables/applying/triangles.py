"""Reporting triangles: what came in for each period, after each delay."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from epidb.arrays import Floats, Ints, Mask
from epidb.ingest.reading.dates import read_dates
from epidb.ingest.reading.numbers import read_numbers
from epidb.ingest.reading.sheet import Sheet
from epidb.ingest.tables.applying.cells import Cells
from epidb.ingest.tables.plan import Plan, misfit

_DELAY = re.compile(
    r"(?:value|delay|lag|d|t)?[\s_.]*(?P<open>>=?|≥)?\s*(?P<delay>\d{1,3})\s*(?:[dwm]|days?|weeks?)?"
    r"(?P<plus>\+|_?plus)?"
)


def delay_of(heading: str) -> float | None:
    if not (match := _DELAY.fullmatch(heading.casefold())):
        return None
    return np.inf if match["open"] or match["plus"] else float(match["delay"])


def with_delays(sheet: Sheet, cells: Cells, plan: Plan) -> Cells:
    if (report := plan.column_for(sheet, "report date")) is not None:
        return replace(cells, issued=np.repeat(read_dates(sheet, report), cells.width))
    if (column := plan.column_for(sheet, "delay")) is None:
        across = plan.columns_for(sheet, "value after a delay")
        of_columns = np.array([delay_of(sheet.header[i]) for i in across], float)
        if not across or np.isnan(of_columns).any():
            raise misfit(sheet, "its headings do not give the delays")
        return replace(cells, delays=np.tile(of_columns, len(sheet.cells)))
    delays = read_numbers(sheet, [column], whole=True)[:, 0]
    if (wrong := ~(delays >= 0) | (delays % 1 != 0)).any():
        problem = f"'{sheet.header[column]}' is not a whole number of periods. Correct it."
        raise sheet.error(int(np.argmax(wrong)), problem)
    return replace(cells, delays=np.repeat(delays, cells.width))


@dataclass(frozen=True)
class Runs:
    """The cells of each period of each series, from its shortest delay to its longest."""

    cells: Cells
    groups: Ints
    order: Floats

    def changes(self) -> tuple[Ints, Floats]:
        """Each cell that follows another of its run, and how far it lies above that."""
        given = np.flatnonzero(np.isfinite(self.cells.values))
        given = given[np.lexsort((self.order[given], self.groups[given]))]
        is_next = np.diff(self.groups[given]) == 0
        return given[1:][is_next], np.diff(self.cells.values[given])[is_next]

    def repeats(self) -> int:
        """How many cells are for the same period and delay as another."""
        is_given = np.isfinite(self.cells.values)
        slots = pd.DataFrame({"run": self.groups[is_given], "delay": self.order[is_given]})
        return int(slots[np.isfinite(slots["delay"])].duplicated().sum())

    def gaps(self) -> Mask:
        """The empty cells that a longer delay follows."""
        is_given = np.isfinite(self.cells.values)
        latest = np.full(self.groups.max() + 1, -np.inf)
        np.maximum.at(latest, self.groups[is_given], self.order[is_given])
        return ~is_given & ~self.cells.is_suppressed & (self.order < latest[self.groups])


def as_increments(runs: Runs, plan: Plan) -> tuple[Floats, list[str]]:
    """What came in at each delay, and notes. A period with an unknown increment is left out."""
    values = runs.cells.values.copy()
    notes = []
    if repeats := runs.repeats():
        fate = "left out for a later row" if plan.triangle == "totals" else "added to another row's"
        notes.append(f"warning: values {fate} for the same period and delay: {repeats:,}")
    if plan.triangle == "totals":
        later, changes = runs.changes()
        values[later] = changes
        return values, notes
    is_unknown = runs.cells.is_suppressed | (runs.gaps() & (plan.absent != "zero"))
    unknown = np.unique(runs.groups[is_unknown])
    values[np.isin(runs.groups, unknown)] = np.nan
    if len(unknown):
        notes.append(f"periods left out, as a part is not known: {len(unknown):,}")
    return values, notes
