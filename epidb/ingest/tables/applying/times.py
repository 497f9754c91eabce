"""Read the columns that say when, as days, numbered weeks, months or ranges."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from epidb.arrays import Days, Ints, Mask
from epidb.domain.period import Period
from epidb.errors import InputError
from epidb.ingest.reading.dates import UNIX_ZERO, Refuse, dates_in, header_dates, is_month
from epidb.ingest.reading.listing import LONGEST_QUOTE
from epidb.ingest.reading.months import MONTHS_IN_YEAR, month_number
from epidb.ingest.reading.numbers import MISSING
from epidb.ingest.reading.sheet import Sheet
from epidb.ingest.tables.applying.seasons import years_in_seasons
from epidb.ingest.tables.content import split_range
from epidb.ingest.tables.plan import Plan, Role, misfit
from epidb.ingest.tables.vocabulary import words_of
from epidb.ingest.tables.weeks import ONE_YEAR, WORD, mend_new_years, week_number

_SEASON = re.compile(r"((?:19|20)\d\d) ?[-/–_] ?(?:19|20)?(\d\d)")
_NO_DATE = re.compile(r"(0{2,4}|9{2,4})([-/.](0{2,4}|9{2,4})){2}( 00:00:00)?")
"""What databases write for none, such as 9999-99-99."""
_SMALL_NUMBER = re.compile(rf"{WORD}?[ ._-]*([0-5]?\d)([.,]0+|[周週주日]|주차)?")


@dataclass(frozen=True)
class TimeColumns:
    main: int
    """Dates or, beside a `year`, the weeks or months of it."""
    year: int | None = None
    day: int | None = None
    """Of the month, where the year and the month have columns too."""
    start: int | None = None
    """Of ranges whose last days are in `main`."""
    week: int | None = None
    """Week numbers beside dates, which show the day of its week that each date is."""
    season: int | None = None
    """In place of a year."""
    unit: Literal["date", "week", "month"] = "date"
    """What `main` holds."""

    @classmethod
    def of(cls, sheet: Sheet, plan: Plan) -> "TimeColumns | None":
        """None for a table with a column for each date."""
        if plan.across == "dates":
            return None
        roles: tuple[Role, ...] = ("date", "start", "year", "season", "month", "week", "day")
        date, start, year, season, month, week, day = (plan.column_for(sheet, r) for r in roles)
        if date is not None:
            return cls(date, start=start, week=week)
        if week is not None and (year is not None or season is not None):
            return cls(week, year, season=season, unit="week")
        if month is not None and (year is not None or season is not None):
            return cls(month, year, day, season=season, unit="month")
        raise InputError("The plan names no column of dates, and no year with a week or a month.")

    @property
    def roles(self) -> dict[int, Role]:
        columns: list[tuple[int | None, Role]] = [
            (self.year, "year"),
            (self.season, "season"),
            (self.start, "start"),
            (self.main, self.unit),
            (self.day, "day"),
            (self.week, "week"),
        ]
        return {column: role for column, role in columns if column is not None}

    @property
    def used(self) -> list[int]:
        return [column for column in self.roles if column != self.week]

    def heading(self, sheet: Sheet) -> str:
        return words_of(" ".join(sheet.header[i] for i in self.used))


@dataclass(frozen=True)
class Times:
    """One for each row or, in a table with a column per date, for each of those."""

    heading: str
    """The words of the columns' names."""
    days: Days | None = None
    weeks: Ints | None = None
    """Without days, as 202451. Beside them, the week of the year alone, or 0."""
    period: Period | None = None
    """If the spelling shows it. The days are then the periods' last."""
    spelling: str = ""
    """The first time, as it is written."""
    notes: tuple[str, ...] = ()


def read_year(cell: str) -> int | None:
    written = re.fullmatch(r"(1[89]|2[01])[,. ]?(\d\d)([.,]0+|[年년*])?", cell)
    return int(written[1] + written[2]) if written else None


def read_small_number(cell: str) -> int | None:
    """Of a week or a day."""
    written = _SMALL_NUMBER.fullmatch(cell.lower())
    return int(written[1]) if written else None


def first_year_of_season(cell: str) -> int | None:
    season = _SEASON.fullmatch(cell)
    return int(season[1]) if season and (int(season[1]) + 1) % 100 == int(season[2]) else None


def is_filled(cell: str) -> bool:
    return cell.lower() not in (*MISSING, "unknown") and not _NO_DATE.fullmatch(cell)


def read_times(sheet: Sheet, columns: TimeColumns, plan: Plan) -> Times:
    heading = columns.heading(sheet)
    index, distinct = sheet.distinct(columns.main)
    if columns.unit != "date":
        return _from_parts(sheet, columns, heading)
    if columns.start is not None or plan.date_form == "ranges":
        return _from_ranges(sheet, heading, range_ends(sheet, columns))

    def refuse(which: int, problem: str, **answer: object) -> InputError:
        return sheet.error(int(np.argmax(index == which)), problem, **answer)

    if plan.has_numbered_periods:
        return select(_from_labels(distinct.tolist(), heading, plan, refuse), index)
    if week_number(distinct[0]):
        raise misfit(sheet, f"'{sheet.header[columns.main]}' holds numbered weeks, not dates")
    times = _from_days(dates_in(sheet, distinct[index]), heading, distinct[0])
    if columns.week is None:
        return times
    index, distinct = sheet.distinct(columns.week)
    weeks = [
        (week_number(cell, bare=True) or read_small_number(cell) or 0) % ONE_YEAR
        for cell in distinct
    ]
    return replace(times, weeks=np.array(weeks)[index])


def header_times(sheet: Sheet, columns: Sequence[int], plan: Plan) -> Times:
    def refuse(_: int, problem: str, **answer: object) -> InputError:
        return sheet.file.error(problem, sheet.header_line, **answer)

    cells = [sheet.header[i] for i in columns]
    if plan.has_numbered_periods:
        return _from_labels(cells, "", plan, refuse)
    return _from_days(header_dates(sheet, columns), "", cells[0])


def select(times: Times, index: Ints) -> Times:
    days = None if times.days is None else times.days[index]
    weeks = None if times.weeks is None else times.weeks[index]
    return replace(times, days=days, weeks=weeks)


def _from_days(days: Days, heading: str, first: str) -> Times:
    return Times(heading, days, period=Period.MONTH if is_month(first) else None, spelling=first)


def _months(years: Ints, months: Ints) -> Days:
    since_1970 = (years - UNIX_ZERO.year) * MONTHS_IN_YEAR + months - 1
    return Period.MONTH.shift(since_1970.astype("datetime64[M]"), 0)


def _from_labels(cells: list[str], heading: str, plan: Plan, refuse: Refuse) -> Times:
    """Cells such as 2024-W51 or 202451."""
    numbers = np.array([week_number(cell, bare=True) or 0 for cell in cells], np.int64)
    years, parts = np.divmod(numbers, ONE_YEAR)
    is_monthly = plan.date_form == "numbered months"
    is_wrong = (numbers == 0) | (is_monthly & ((parts < 1) | (parts > MONTHS_IN_YEAR)))
    if is_wrong.any():
        which = int(np.argmax(is_wrong))
        problem = (
            f"'{cells[which][:LONGEST_QUOTE]}' is not a week or a month"
            if cells[which]
            else "no date"
        )
        raise refuse(which, f"{problem}. Write it as the others are, or remove the row.")
    if is_monthly:
        return Times(heading, _months(years, parts), period=Period.MONTH, spelling=cells[0])
    return Times(heading, weeks=numbers, period=Period.WEEK, spelling=cells[0])


def _from_parts(sheet: Sheet, columns: TimeColumns, heading: str) -> Times:
    def read(column: int | None, number: Callable[[str], int | None], what: str) -> Ints:
        assert column is not None
        index, distinct = sheet.distinct(column)
        parts = np.array([number(cell) or 0 for cell in distinct])[index]
        if not parts.all():
            row = int(np.argmin(parts))
            cell = distinct[index[row]][:LONGEST_QUOTE]
            raise sheet.error(
                row,
                f"'{cell}' in column '{sheet.header[column]}' is not a {what}. "
                "Correct it, or remove the row.",
            )
        return parts

    is_weekly = columns.unit == "week"
    numbers = read(columns.main, read_small_number if is_weekly else month_number, columns.unit)
    if columns.season is None:
        years = read(columns.year, read_year, "year")
    else:
        first_years = read(columns.season, first_year_of_season, "season")
        years = years_in_seasons(sheet, first_years, numbers, columns.unit)
    if is_weekly:
        given = years * ONE_YEAR + numbers
        weeks = mend_new_years(given)
        mended = (weeks != given).sum()
        note = f"rows at New Year that were given their week's own year: {mended:,}"
        return Times(heading, None, weeks, Period.WEEK, notes=(note,) if mended else ())
    if columns.day is None:
        return Times(heading, _months(years, numbers), period=Period.MONTH)
    compact = (years * 100 + numbers) * 100 + read(columns.day, read_small_number, "day")
    return Times("date", dates_in(sheet, compact.astype(str).astype(object)))


def fit_ranges(first: Days, last: Days) -> tuple[Period, Days, Mask]:
    """The period that most ranges are, their last days, and which of them are one."""
    fits = [
        (period, end, (period.shift(end, -1) + 1 == first) & (period.shift(end, 0) == end))
        for end in (last, last - 1)  # some give the day after the last
        for period in Period
    ]
    period, ends, is_whole = max(fits, key=lambda fit: fit[2].sum())
    if period is Period.WEEK:  # an agency that moves its weeks by a day has one of 6 or 8 days
        is_near = np.abs((ends - first).astype(int) + 1 - period) == 1
        is_whole |= is_near & (first > first.min()) & (ends < ends.max())
    return period, ends, is_whole


def range_ends(sheet: Sheet, columns: TimeColumns) -> np.ndarray:
    """Each row's first day as it is written, and then each row's last."""
    if columns.start is not None:
        return np.concatenate([sheet.text(columns.start), sheet.text(columns.main)])
    index, distinct = sheet.distinct(columns.main)
    ends = np.array([split_range(cell) or (cell, cell) for cell in distinct], dtype=object)
    return ends[index].T.ravel()


def _from_ranges(sheet: Sheet, heading: str, cells: np.ndarray) -> Times:
    first, last = np.split(dates_in(sheet, cells), 2)
    period, ends, fits = fit_ranges(first, last)
    if fits.all():
        return Times(heading, ends, period=period)
    row = int(np.argmin(fits))
    raise sheet.error(
        row,
        f"{first[row]} to {last[row]} is not one {period.noun}. The rows must all be days, "
        "weeks or months. Correct it, or pick rows of one length with --where COLUMN=VALUE.",
    )


def is_given(sheet: Sheet, column: int) -> Mask:
    return sheet.matches(column, is_filled)


def read_report_dates(sheet: Sheet, column: int) -> Days:
    """NaT where a case has none."""
    given, days = is_given(sheet, column), np.full(len(sheet.cells), "NaT", "datetime64[D]")
    if given.any():
        part = sheet if given.all() else sheet.where(given)
        days[given] = dates_in(part, part.text(column))
    return days
