"""Part a table's cells by signal and stratum."""

import re
import zlib
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from epidb.arrays import Days, Floats, Ints
from epidb.domain.period import Period
from epidb.domain.signal import Kind, Signal
from epidb.errors import BrokenFile
from epidb.ingest.parsed import Block
from epidb.ingest.reading.listing import LONGEST_QUOTE
from epidb.ingest.reading.sheet import Sheet
from epidb.ingest.reading.typed import ShownAsPercent
from epidb.ingest.rows import Rows
from epidb.ingest.tables import vocabulary as words
from epidb.ingest.tables.applying.cells import Cells, Stratum, Subject
from epidb.ingest.tables.plan import Plan

LONGEST_NAME = 60
"""Characters of a signal's name, before any suffix for its stratum."""


@dataclass(frozen=True)
class Draft:
    """One signal's values in one stratum, before it has a type."""

    name: str
    subject: Subject
    stratum: Stratum
    rows: Rows
    values: Floats
    """Of all releases."""
    newest: Block | None
    """As they last stood. None where the values were added up, and so are per period."""
    has_percent_sign: bool = False
    is_shown_as_percent: bool = False
    """By a workbook's format. The values are the fractions beneath it."""

    @cached_property
    def titles(self) -> list[str]:
        """Everything that the file and the flags call it, each as `words_of` has it."""
        subject = self.subject
        titles = [self.name, subject.heading, subject.value_heading, subject.description]
        if self.has_percent_sign:
            titles.append("%")
        return [words.words_of(title) for title in titles if title]

    @property
    def wording(self) -> str:
        return "_".join(self.titles)

    def is_called(self, pattern: re.Pattern[str]) -> bool:
        return any(map(pattern.search, self.titles))


Drafted = tuple[Draft, list[Block]]
"""With its releases, oldest first, under a provisional signal."""


def name_signal(sheet: Sheet, heading: str) -> str:
    name = re.sub(r"\W+", "_", heading.casefold()).strip("_") or words.words_of(heading)
    if not name:
        problem = f"'{heading[:LONGEST_QUOTE]}' cannot name a signal."
        raise sheet.file.error(f"{problem} Give a name with --signal.")
    if len(name) > LONGEST_NAME:  # the checksum keeps apart names that differ only later
        checksum = f"_{zlib.crc32(name.encode()) & 0xFFFF:04x}"
        name = name[: LONGEST_NAME - len(checksum)].rstrip("_") + checksum
    return words.HUB_TARGETS.get(name) or words.SYNONYMS.get(name, name)


def provisional(name: str, stratum: Stratum) -> Signal:
    return Signal(name + stratum.suffix, Kind.COUNT, name)


def positions_of(numbers: Ints) -> list[Ints]:
    """Where each number stands, from the lowest."""
    order = np.argsort(numbers, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(numbers[order])) + 1) if len(order) else []


@dataclass
class Drafting:
    rows: Rows
    """Of all the cells."""
    cells: Cells
    period: Period
    plan: Plan
    notes: list[str] = field(default_factory=list)

    def parts(self, keep: np.ndarray) -> Iterator[tuple[str, Ints]]:
        """Each signal's name with its cells, stratum by stratum."""
        cells, kept = self.cells, np.flatnonzero(keep)
        index, names = pd.factorize(np.array(self.signal_names(), dtype=object))
        signals = index[cells.subjects.index[kept]]
        for part in positions_of(signals * len(cells.strata.distinct) + cells.strata.index[kept]):
            name = names[signals[part[0]]]
            if name in self.plan.left_out:
                continue
            if np.isfinite(cells.values[kept[part]]).any():
                yield name, kept[part]
            else:
                stratum = cells.strata.distinct[cells.strata.index[kept[part[0]]]]
                self.notes.append(f"{name}{stratum.suffix} has no values, and was left out")

    def signal_names(self) -> list[str]:
        """One for each subject. Headings such as Cases and Cases % must not get the same."""
        headings = [subject.heading for subject in self.cells.subjects.distinct]
        names = [name_signal(self.rows.sheet, heading) for heading in headings]
        uses = Counter(names)
        for position, heading in enumerate(headings):
            may_differ_by_sign = self.cells.width > 1 or "%" in heading
            if uses[names[position]] > 1 and may_differ_by_sign and not self.plan.split:
                names[position] = words.label_words(heading)
        return names

    def draft(
        self, name: str, part: Ints, newest: Block | None, stratum: Stratum | None = None
    ) -> Draft:
        cells = self.cells
        return Draft(
            name,
            cells.subjects.distinct[cells.subjects.index[part[0]]],
            stratum or cells.strata.distinct[cells.strata.index[part[0]]],
            self.rows.where(part),
            cells.values[part],
            newest,
            "%" in "".join(cells.texts[part]),
            ShownAsPercent in map(type, cells.texts[part]),
        )

    def is_over(self, limit: Days | np.datetime64, given: np.ndarray) -> np.ndarray:
        """Whether each cell's period had ended by then. A part of one would pass for a fall."""
        days = self.rows.days
        if (future := given & (self.period.shift(days, -1) >= limit)).any():
            which = int(np.argmax(future))
            after = f"its as-of date, {np.asarray(limit)[which]}" if np.ndim(limit) else "today"
            error = self.rows.error(which, f"{days[which]} is after {after}. Correct or remove it.")
            raise BrokenFile(str(error), "future")
        return np.asarray(days <= limit)

    def leave_out(self, lost: np.ndarray, why: str) -> None:
        if lost.any():
            what = "cases" if self.cells.form == "cases" else "values"
            self.notes.append(f"{what} left out, as {why}: {lost.sum():,}")
