"""Work out which of a table's columns hold its places, signals, strata and values."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import compress

import numpy as np

from epidb.ingest.reading.sheet import Sheet
from epidb.ingest.reading.trimming import is_few
from epidb.ingest.tables import names, place_names, time_names
from epidb.ingest.tables.applying.tabulating import Headings
from epidb.ingest.tables.applying.times import TimeColumns
from epidb.ingest.tables.content import SAMPLED, content, content_of_cell, named, variety
from epidb.ingest.tables.names import stratum_kind
from epidb.ingest.tables.suppressed import SUPPRESSED
from epidb.ingest.tables.vocabulary import CHANGE, is_measure, names_a_signal, words_of
from epidb.ingest.tables.weeks import LAST_WEEK, ONE_YEAR, week_number

FEWEST_ROW_NUMBERS = 4
"""Fewer values may run 1, 2, 3, or stay the same, by chance."""


@dataclass(frozen=True)
class Triangle:
    """It has a column for each delay, or a row for each, with its length or its date."""

    across: list[int]
    delay: int | None = None
    report: int | None = None

    @property
    def used(self) -> list[int]:
        return [i for i in (self.delay, self.report) if i is not None]


@dataclass(frozen=True)
class Roles:
    when: TimeColumns | None
    """None where the columns of values are named for dates."""
    places: list[int]
    signals: list[int]
    strata: list[int]
    triangle: Triangle | None
    unused: list[int]
    as_of: int | None = None
    population: int | None = None
    values: list[int] = field(default_factory=list)
    headings: Headings = field(default_factory=lambda: [(None, None)])
    descriptions: list[int] = field(default_factory=list)

    @property
    def releases(self) -> list[int]:
        if self.triangle:
            return self.triangle.used
        return [] if self.as_of is None else [self.as_of]

    @property
    def keys(self) -> list[int]:
        """What tells rows apart, besides the strata."""
        times = self.when.used if self.when else []
        return [*times, *self.signals, *self.places, *self.releases]

    def without(self, column: int) -> "Roles":
        """So that the column can be given another role."""
        if column not in self.values:
            return replace(self, unused=[i for i in self.unused if i != column])
        is_kept = [i != column for i in self.values]
        values, headings = compress(self.values, is_kept), compress(self.headings, is_kept)
        return replace(self, values=list(values), headings=list(headings))


@dataclass
class Columns:
    """Hands each of a sheet's columns out once."""

    sheet: Sheet
    free: list[int]

    @classmethod
    def of(cls, sheet: Sheet) -> "Columns":
        """Those that flags name are kept for them."""
        kept = {sheet.column(name) for name in sheet.options.table.named_columns}
        return cls(sheet, [i for i in range(len(sheet.header)) if i not in kept])

    def take(self, columns: Sequence[int]) -> list[int]:
        self.free = [i for i in self.free if i not in columns]
        return list(columns)

    def take_one(self, given: str | None, usual: Sequence[str]) -> int | None:
        """The column that a flag names, or else the first with a usual name."""
        if given:
            return self.sheet.column(given)
        free_keys = [self.sheet.keys[i] for i in self.free]
        column = self.sheet.find(*(name for name in usual if name in free_keys))
        return None if column is None else self.take([column])[0]

    def holding(self, kind: str) -> list[int]:
        return [i for i in self.free if content(self.sheet, i) == kind]

    def take_signals(self) -> list[int]:
        """The main one, and any other that tells rows apart, as a pathogen beside a measure."""
        sheet = self.sheet
        if given := sheet.options.table.signal_column:
            return [sheet.column(given)]
        usual = [
            column
            for name in dict.fromkeys((*names.SIGNALS, *names.DISEASES, *names.MEASURES))
            for column in self.free
            if sheet.keys[column] == name
            and (content(sheet, column) != "number" or variety(sheet, column) > 1)
        ]
        signals = [column for column in usual if sheet.keys[column] in names.SIGNALS][:1]
        for column in usual:
            if variety(sheet, *signals, column) > variety(sheet, *signals):
                signals.append(column)
        return self.take(sorted(signals, key=lambda i: sheet.keys[i] not in names.DISEASES))

    def take_strata(self, keys: Sequence[int]) -> list[int]:
        """Columns of ages, sexes and the like, and any that `--by` names."""
        sheet = self.sheet
        strata = [sheet.column(name) for name in sheet.options.table.by]
        repeats = variety(sheet, *keys) < len(sheet.cells)
        for column in self.free:
            heading = sheet.header[column]
            if not stratum_kind(heading) or variety(sheet, column) == 1 or names_a_signal(heading):
                continue
            if content(sheet, column) != "number" or (repeats and _may_be_codes(sheet, column)):
                strata.append(column)
        return self.take(strata)

    def numbers(self, places: Sequence[int] = ()) -> list[int]:
        """The free columns that may hold values. The only one of numbers may, whatever its name."""
        sheet = self.sheet
        numeric = [i for i in self.holding("number") if not is_label(sheet, i)]
        named_so = [i for i in numeric if may_hold_values(sheet, i)]
        changing = [i for i in named_so if not is_fact(sheet, i, places)]
        if not numeric:  # values may happen to run 1, 2, 3
            numeric = [i for i in self.holding("number") if not is_named_as_label(sheet, i)]
        return changing or named_so or (numeric if len(numeric) == 1 else [])


def _may_be_codes(sheet: Sheet, column: int) -> bool:
    """Of ages or sexes, as opposed to a count such as age_65, or a mean age."""
    return not re.search(r"\d", sheet.header[column]) and not has_fractions(sheet, column)


def has_fractions(sheet: Sheet, column: int) -> bool:
    return any(re.search(r"[.,]\d*[1-9]", cell) for cell in sheet.distinct(column)[1])


def has_words_among_numbers(sheet: Sheet, column: int) -> bool:
    """Whether more of its cells are words than a few slips would explain."""
    cells = [cell for cell in sheet.sample(column, SAMPLED) if not SUPPRESSED.fullmatch(cell)]
    words = sum(content_of_cell(cell) == "text" for cell in cells)
    return not is_few(words, len(cells))


def is_yes_or_no(sheet: Sheet, column: int) -> bool:
    return set(sheet.distinct(column)[1]) <= {"0", "1", "", "NA"}


def is_named_as_label(sheet: Sheet, column: int) -> bool:
    words = words_of(sheet.header[column])
    return not words or bool(names.IDENTIFIER.search(words) or names.PERSONAL.search(words))


def is_label(sheet: Sheet, column: int) -> bool:
    """Whether a column's numbers only count the rows, or stand for a row, a place or a week."""
    heading, size = sheet.header[column], len(sheet.cells)
    if is_named_as_label(sheet, column):
        return True
    is_case_number = bool(names.CASE_NUMBER.search(words_of(heading)))
    if sheet.keys[column] in names.VALUES or (names_a_signal(heading) and not is_case_number):
        return False
    cells = sheet.distinct(column)[1]
    if not all(map(str.isdecimal, cells)):
        return False
    weeks = ((week_number(cell, bare=True) or 0) % ONE_YEAR for cell in cells)
    if all(1 <= week <= LAST_WEEK for week in weeks):
        return True
    if len(cells) < size:
        return False
    runs_on = size >= FEWEST_ROW_NUMBERS and bool((np.diff(cells.astype(float)) == 1).all())
    if is_case_number:
        return runs_on or bool(named(sheet, names.EVENTS[0]))
    return runs_on and cells[0] in ("0", "1")


def is_fact(sheet: Sheet, column: int, places: Sequence[int]) -> bool:
    """Whether a column has one number for each place, as a population or a version does."""
    heading, place_count = sheet.header[column], variety(sheet, *places)
    if names_a_signal(heading) or words_of(heading) in sheet.options.signals:
        return False
    if len(sheet.cells) < FEWEST_ROW_NUMBERS * place_count:
        return False
    has_only_zeros = set(sheet.distinct(column)[1]) <= {"", "0"}  # as a rare event may
    return variety(sheet, *places, column) == place_count and not has_only_zeros


def may_hold_values(sheet: Sheet, column: int) -> bool:
    words = words_of(sheet.header[column])
    if is_measure(words):
        return not CHANGE.search(words)
    marks = (names.INCOMPLETE, names.COMPLETE, names.PROVISIONAL, names.FINAL, names.UNOBSERVED)
    if any(mark.search(words) for mark in marks) and is_yes_or_no(sheet, column):
        return False
    is_usual = sheet.keys[column] in (*time_names.DATES, *place_names.PLACES)
    return not (names.NOT_VALUES.search(words) or is_usual or names_only_a_time(words))


def is_time_part(words: str) -> bool:
    """NNDSS's "current week" is that week's count."""
    patterns = (time_names.TIME_PART, time_names.YEAR, time_names.WEEK, time_names.MONTH)
    is_count = words == "current_week" or names_a_signal(words)
    return not is_count and any(pattern.fullmatch(words) for pattern in patterns)


def names_only_a_time(words: str) -> bool:
    """As 'week' and 'epi week' do. A longer heading, such as 'sick this week', may be a count's."""
    return is_time_part(words) and ("_" not in words or bool(time_names.TIME_PART.fullmatch(words)))
