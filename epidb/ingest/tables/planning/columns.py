"""Work out which of a table's columns hold its places, signals, strata and values."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from epidb.ingest.reading.sheet import Sheet
from epidb.ingest.tables import names, place_names, time_names
from epidb.ingest.tables.content import content, named, variety
from epidb.ingest.tables.names import stratum_kind
from epidb.ingest.tables.vocabulary import CHANGE, is_measure, names_a_signal, words_of
from epidb.ingest.tables.weeks import LAST_WEEK, week_number

FEWEST_ROW_NUMBERS = 4


@dataclass
class Columns:
    """Hands each of a sheet's columns out once."""

    sheet: Sheet
    free: list[int]

    @classmethod
    def of(cls, sheet: Sheet) -> "Columns":
        """Those that flags name are kept for them."""
        layout = sheet.options.table
        given = [v for name, v in vars(layout).items() if name.endswith("_column") and v]
        kept = {sheet.column(name) for name in (*given, *layout.by)}
        return cls(sheet, [i for i in range(len(sheet.header)) if i not in kept])

    def take(self, columns: Sequence[int]) -> list[int]:
        self.free = [i for i in self.free if i not in columns]
        return list(columns)

    def take_one(self, given: str | None, usual: Sequence[str]) -> int | None:
        """The column that a flag names, or else the first with a usual name."""
        if given:
            return self.sheet.column(given)
        found = self.sheet.find(*(n for n in usual if n in (self.sheet.keys[i] for i in self.free)))
        return None if found is None else self.take([found])[0]

    def holding(self, kind: str) -> list[int]:
        return [i for i in self.free if content(self.sheet, i) == kind]

    def take_signals(self) -> list[int]:
        """The main one, and any other that tells rows apart, as a pathogen beside a measure."""
        sheet = self.sheet
        given = sheet.options.table.signal_column
        usual = [
            i
            for n in (*names.SIGNALS, *names.DISEASES, *names.MEASURES)
            for i in self.free
            if sheet.keys[i] == n
        ]
        usual = [
            i
            for i in dict.fromkeys(usual)
            if content(sheet, i) != "number" or variety(sheet, i) > 1
        ]
        found = (
            [sheet.column(given)]
            if given
            else [i for i in usual if sheet.keys[i] in names.SIGNALS][:1]
        )
        for column in () if given else usual:
            if variety(sheet, *found, column) > variety(sheet, *found):
                found.append(column)
        self.take([i for i in self.free if sheet.keys[i] in names.SIGNALS])
        return self.take(sorted(found, key=lambda i: sheet.keys[i] not in names.DISEASES))

    def take_strata(self, keys: Sequence[int]) -> list[int]:
        """Columns of ages, sexes and the like, and any that `--by` names."""
        sheet, layout = self.sheet, self.sheet.options.table
        found = [sheet.column(name) for name in layout.by]
        repeats = variety(sheet, *keys) < len(sheet.cells)
        for column in self.free:
            heading = sheet.header[column]
            if stratum_kind(heading) and variety(sheet, column) > 1 and not names_a_signal(heading):
                is_number = content(sheet, column) == "number"
                if not is_number or (
                    repeats and not re.search(r"\d", heading) and not _has_fractions(sheet, column)
                ):
                    found.append(column)
        return self.take(found)

    def numbers(self, places: Sequence[int] = ()) -> list[int]:
        """The free columns that may hold values. The only one of numbers may, whatever its name."""
        sheet = self.sheet
        found = [i for i in self.holding("number") if not is_label(sheet, i)]
        named_so = [i for i in found if _may_hold_values(sheet, i)]
        changing = [i for i in named_so if not _is_fact(sheet, i, places)]
        return changing or named_so or (found if len(found) == 1 else [])


def _has_fractions(sheet: Sheet, column: int) -> bool:
    return any(re.search(r"[.,]\d*[1-9]", cell) for cell in sheet.distinct(column)[1])


def is_label(sheet: Sheet, column: int) -> bool:
    """Whether a column's numbers only count the rows, or stand for a row, a place or a week."""
    heading, size = sheet.header[column], len(sheet.cells)
    if not heading or column in (*named(sheet, names.IDENTIFIER), *named(sheet, names.PERSONAL)):
        return True
    is_case_number = column in named(sheet, names.CASE_NUMBER)
    if names_a_signal(heading) and not is_case_number:
        return False
    cells = sheet.distinct(column)[1]
    if not all(map(str.isdecimal, cells)):
        return False
    if all(0 < (week_number(cell, bare=True) or 0) % 100 <= LAST_WEEK for cell in cells):
        return True
    if len(cells) < size:
        return False
    runs_on = bool((np.diff(cells.astype(float)) == 1).all())
    if is_case_number:
        return bool(named(sheet, names.EVENTS[0])) or (runs_on and size >= FEWEST_ROW_NUMBERS)
    return runs_on and size >= FEWEST_ROW_NUMBERS and cells[0] in ("0", "1")


def _is_fact(sheet: Sheet, column: int, places: Sequence[int]) -> bool:
    """Whether a column has one number for each of several places, as a population does."""
    count = variety(sheet, *places)
    is_steady = variety(sheet, column) == variety(sheet, *places, column) == count
    has_periods = len(sheet.cells) >= FEWEST_ROW_NUMBERS * count
    return count > 1 and is_steady and has_periods and not names_a_signal(sheet.header[column])


def _may_hold_values(sheet: Sheet, column: int) -> bool:
    said = words_of(sheet.header[column])
    if is_measure(said):
        return not CHANGE.search(said)
    is_usual = sheet.keys[column] in (*time_names.DATES, *place_names.PLACES)
    return not (names.NOT_VALUES.search(said) or is_usual or is_time_part(said))


def is_time_part(said: str) -> bool:
    """NNDSS's "current week" is that week's count."""
    patterns = (time_names.TIME_PART, time_names.YEAR, time_names.WEEK, time_names.MONTH)
    return said != "current_week" and any(pattern.fullmatch(said) for pattern in patterns)
