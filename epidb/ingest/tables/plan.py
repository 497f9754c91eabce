"""How a table is to be read. `planning` makes a plan, and `applying` follows it."""

from collections import Counter
from dataclasses import dataclass, field, replace
from typing import Any, Literal

from epidb.domain.signal import Signal
from epidb.errors import InputError
from epidb.ingest.reading.sheet import Sheet, key
from epidb.ingest.tables.weeks import Calendar

Role = Literal[
    "date",
    "start",  # the first day of a period whose last day is the date
    "year",
    "season",
    "month",
    "week",
    "day",
    "place",  # several such columns run from the largest places to the smallest
    "place code",  # a code for the smallest place, beside its name
    "disease",  # its cells name the signal, and also the signal's disease
    "signal",
    "description",  # its cells give the signal's disease, unit or metric, but not its name
    "stratum",
    "incomplete",  # it marks the values that are still filling up, which are left out
    "published",  # a period that had not ended by this date is left out
    "as of",
    "report date",
    "delay",
    "population",
    "value",  # the heading names the signal, unless `split` parts it into a signal and a place
    "value of a place",  # the heading names the place
    "value after a delay",  # the heading gives the delay
    "unused",
    "empty",  # unused only because the file had nothing in it
]
Form = Literal["values", "cases", "delays"]
"""A cell is a period's value, one case of a line list, or one delay of a reporting triangle."""
DateForm = Literal["dates", "numbered weeks", "numbered months", "ranges", "parts"]


class Misfit(InputError):
    """A file is not as its plan says."""


@dataclass(frozen=True)
class Plan:
    """A choice that is None or empty is still open, or the file has not needed it."""

    reader: str | None = None
    """The publisher whose own reader takes the file. Nothing else is then planned."""
    encoding: str | None = None
    sheet: str | None = None
    header_line: int | None = None
    second_line: Literal["units", "header"] | None = None
    """The line under the header holds units, or the rest of the header."""
    where: list[str] = field(default_factory=list)
    """COLUMN=VALUE conditions that rows must meet."""
    layout: str | None = None
    """A publisher's layout, which is rewritten before the columns get their roles."""
    fill_down: list[str] = field(default_factory=list)
    """Columns in which an empty cell repeats the one above, as merged cells do."""
    across: Literal["dates", "weeks", "months", "years", "seasons", "ages"] | None = None
    """What the table has a column for each of. `columns` does not list those columns."""
    form: Form | None = None
    decimal: Literal["point", "comma"] | None = None
    missing_codes: list[float] = field(default_factory=list)
    """Numbers that stand for no value, such as -99."""
    seen_delimiter: str | None = None
    """Of the file that showed `decimal`. A later file with another must show its own mark."""
    seen_disease: str | None = None
    """In the file's title. A later file whose title names another gets a plan of its own."""

    date_form: DateForm | None = None
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    period: Literal["day", "week", "month"] | None = None
    yearless: Literal["dates", "weeks", "months", "seasons"] | None = None
    """What is written without a year. A season such as FY2024 lacks one of its two."""
    yearless_column: str | None = None
    """Where, unless it is in the headings."""
    year: int | None = None
    """Of the earliest of those."""
    years_from: str | None = None
    """A column that has the year of each such date."""
    weeks: Calendar | None = None
    """How numbered weeks run: `iso`, `mmwr`, or the name of the weekday on which they begin."""
    week_start: bool | None = None
    """Whether a week is dated by its first day. None where days are added up into `weeks`."""

    region: str | None = None
    """The one place of a table that has no column for it."""
    country: str | None = None
    level: Literal["country", "state", "custom"] | None = None
    place_scheme: str | None = None
    """The list that the places' names or codes are from."""

    signal: str | None = None
    """What the values count, where no column or heading is to say so."""
    duplicates: Literal["sum", "first", "last", "drop"] | None = None
    absent: Literal["zero", "missing"] | None = None
    triangle: Literal["increments", "totals"] | None = None
    impute_from: str | None = None
    """The column of dates by which a case with no date is given one."""
    keep_stray_dates: bool | None = None

    columns: dict[str, Role] = field(default_factory=dict)
    split: dict[str, tuple[str, str]] = field(default_factory=dict)
    """The signal and the place in a heading such as Cases_Ghana."""
    place_codes: dict[str, str] = field(default_factory=dict)
    """The region of any name that the scheme would not give, such as a second spelling."""
    totals: dict[str, list[str]] = field(default_factory=dict)
    """For each column of strata, its labels for everyone."""
    signals: dict[str, Signal] = field(default_factory=dict)
    """By the file's name for each. Their strata add suffixes to the stored names."""
    left_out: list[str] = field(default_factory=list)
    """The file's signals that are not stored."""

    evidence: dict[str, str] = field(default_factory=dict, compare=False)
    """Why each choice was made, under keys such as `period`, `columns.Week` and `signals.cases`."""

    @property
    def adds_up(self) -> bool:
        """Whether several rows may make one period's value."""
        return self.form == "cases" or bool(self.duplicates)

    @property
    def has_numbered_periods(self) -> bool:
        return self.date_form in ("numbered weeks", "numbered months")

    def choosing(self, reason: str, **choices: Any) -> "Plan":
        reasons = {name: reason for name, choice in choices.items() if choice not in (None, [])}
        return replace(self, **choices, evidence=self.evidence | reasons)

    def because(self, reasons: dict[str, str]) -> "Plan":
        return replace(self, evidence=self.evidence | reasons)

    def explained(self, text: str, choice: str) -> str:
        return f"{text}, because {self.evidence.get(choice, 'the plan says so')}"

    def columns_for(self, sheet: Sheet, *roles: Role) -> list[int]:
        """The sheet's columns that have any of these roles, in the plan's order."""
        return [require_column(sheet, name) for name, role in self.columns.items() if role in roles]

    def column_for(self, sheet: Sheet, role: Role) -> int | None:
        columns = self.columns_for(sheet, role)
        if len(columns) > 1:
            raise InputError(f"The plan gives the role '{role}' to several columns. Keep one.")
        return columns[0] if columns else None


def column_names(sheet: Sheet) -> list[str]:
    """The headings, with a number for any that is empty or repeated."""
    uses = Counter[str]()
    names = []
    for number, heading in enumerate(sheet.header, 1):
        uses[heading] += 1
        if not heading:
            names.append(f"(column {number})")
        else:
            names.append(heading if uses[heading] == 1 else f"{heading} ({uses[heading]})")
    return names


def find_column(sheet: Sheet, name: str) -> int | None:
    """Its case, spaces and punctuation may have changed since the plan was made."""
    names = column_names(sheet)
    if name in names:
        return names.index(name)
    is_alike = key(name) and sheet.keys.count(key(name)) == 1
    return sheet.keys.index(key(name)) if is_alike else None


def require_column(sheet: Sheet, name: str) -> int:
    column = find_column(sheet, name)
    if column is None:
        raise misfit(sheet, f"it has no column '{name}'")
    return column


def misfit(sheet: Sheet, how: str) -> Misfit:
    return Misfit(str(sheet.file.error(f"{how}.")))
