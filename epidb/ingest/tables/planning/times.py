"""Find the columns that say when."""

import re
from collections.abc import Callable, Collection, Iterable
from dataclasses import replace
from itertools import pairwise, permutations
from typing import NoReturn

import numpy as np

from epidb.arrays import Days
from epidb.domain.period import Period
from epidb.ingest.reading.dates import LAST_DAY_OF_MONTH, find_date_order, readings
from epidb.ingest.reading.files import File
from epidb.ingest.reading.months import MONTHS_IN_YEAR, month_number
from epidb.ingest.reading.sheet import Sheet, preview
from epidb.ingest.tables import names, time_names
from epidb.ingest.tables.applying.times import (
    TimeColumns,
    first_year_of_season,
    fit_ranges,
    is_filled,
    is_given,
    read_small_number,
    read_year,
)
from epidb.ingest.tables.content import SAMPLED, content, named, variety
from epidb.ingest.tables.planning.columns import is_time_part
from epidb.ingest.tables.time_names import FEWEST_ACROSS
from epidb.ingest.tables.vocabulary import names_a_signal, words_of
from epidb.ingest.tables.weeks import LAST_WEEK, week_number

FEWEST_COMPACT = 4
"""So many numbers such as 20240106, with no other among them, are dates under any name."""
NEARLY_ALL = 0.9
"""Of the rows, for two columns of dates to be the two ends of a period, or the same."""


def _holds_time(sheet: Sheet, column: int) -> bool:
    """Other bare numbers, such as 45297 or 202451, do only under a name that says so."""
    kind, words = content(sheet, column), words_of(sheet.header[column])
    cells = list(filter(is_filled, sheet.sample(column, SAMPLED)))
    if sheet.keys[column] == "date":  # unless it is the day of the month
        return not (cells and all(map(read_small_number, cells)))
    are_seasons = time_names.YEAR.search(words) and all(map(first_year_of_season, cells))
    if (
        not cells
        or time_names.SEASON.search(words)
        or (are_seasons and not time_names.named_period(words))
    ):
        return False
    is_named = sheet.keys[column] in time_names.DATES or bool(time_names.DATE.search(words))
    if week_number(cells[0], bare=True) and (is_named or time_names.named_period(words)):
        return True
    if kind != "number":
        return kind == "time"
    is_compact = all(len(cell) == len("20240106") for cell in cells)
    if is_compact and len(cells) >= FEWEST_COMPACT and not names_a_signal(sheet.header[column]):
        return all(map(readings, cells))
    return is_named and 2 * sum(map(bool, map(readings, cells))) > len(cells)


def time_columns(sheet: Sheet) -> list[int]:
    return [i for i in range(len(sheet.header)) if _holds_time(sheet, i)]


def _part(sheet: Sheet, pattern: re.Pattern[str], read: Callable[[str], object]) -> int | None:
    """A column with such a name, most of whose cells can be read so.

    Beside dates, one with other words in its name, such as "Seen this week", must count up.
    """
    columns = [i for i in named(sheet, pattern) if sheet.matches(i, read).mean() > 1 / 2]
    columns = [i for i in columns if not names_a_signal(sheet.header[i])]
    plain = [i for i in columns if is_time_part(words_of(sheet.header[i]))]
    counting = [i for i in columns if _counts_up(sheet, i, read)]
    others = [] if plain or counting or not columns or time_columns(sheet) else columns
    return next(iter(plain + counting + others), None)


def _counts_up(sheet: Sheet, column: int, read: Callable[[str], object]) -> bool:
    """Whether its numbers, as they first come, mostly follow each other, as no count's do."""
    numbers = [number for number in map(read, sheet.distinct(column)[1]) if isinstance(number, int)]
    steps = np.diff(numbers)
    return 2 * max((steps == 1).sum(), (steps == -1).sum()) >= len(steps)


def _unnamed_part(sheet: Sheet, read: Callable[[str], object], fewest: int) -> int | None:
    """In a table with no whole dates, a column of at least so many such numbers, under any name."""
    if any(content(sheet, column) != "text" for column in time_columns(sheet)):
        return None
    for column in range(len(sheet.header)):
        cells = sheet.sample(column, SAMPLED)
        is_such = len(cells) >= fewest and all(map(read, cells)) and len(cells) < len(sheet.cells)
        if is_such and not names_a_signal(sheet.header[column]) and _counts_up(sheet, column, read):
            return column
    return None


def year_column(sheet: Sheet) -> int | None:
    year = _part(sheet, time_names.YEAR, read_year)
    return _unnamed_part(sheet, read_year, 1) if year is None else year


def season_column(sheet: Sheet) -> int | None:
    season = _part(sheet, time_names.SEASON, first_year_of_season)
    return _part(sheet, time_names.YEAR, first_year_of_season) if season is None else season


def week_column(sheet: Sheet) -> int | None:
    """Beside dates, it must have one number for each date. Otherwise it is a count."""
    week = _part(sheet, time_names.WEEK, read_small_number)
    if week is None and not named(sheet, time_names.DAY):
        return _unnamed_part(sheet, read_small_number, LAST_DAY_OF_MONTH + 1)
    if week is None or not (dated := time_columns(sheet)):
        return week
    goes_with_dates = variety(sheet, week, *dated) <= variety(sheet, *dated)
    return week if goes_with_dates or year_column(sheet) is not None else None


def month_column(sheet: Sheet) -> int | None:
    """Months' names show what they are under any heading."""
    for column in range(len(sheet.header)):
        cells = sheet.sample(column, 2 * MONTHS_IN_YEAR)
        months = [cell for cell in cells if cell.isalpha() and month_number(cell)]
        if len(months) >= max(FEWEST_ACROSS, len(cells) - 1):
            return column
    return _part(sheet, time_names.MONTH, month_number)


def _in_parts(sheet: Sheet) -> TimeColumns | None:
    """A year or a season, beside a week, a month, or a month and a day."""
    year, week, month = year_column(sheet), week_column(sheet), month_column(sheet)
    day = _part(sheet, time_names.DAY, read_small_number)
    season = None if year is not None else season_column(sheet)
    if year is None and season is None:
        return None
    if week is not None and week != year and (month is None or day is None):
        return TimeColumns(week, year, season=season, unit="week")
    return None if month is None else TimeColumns(month, year, day, season=season, unit="month")


def find_time_columns(sheet: Sheet, taken: Collection[int]) -> TimeColumns:
    dated = [i for i in time_columns(sheet) if i not in taken]
    in_parts, week = _in_parts(sheet), week_column(sheet)
    if given := sheet.options.table.date_column:
        main = sheet.column(given)
        if in_parts and main in in_parts.used and main != in_parts.day:
            return in_parts
        if in_parts and main in (week, month_column(sheet)):
            return replace(in_parts, main=main, day=None, unit="week" if main == week else "month")
    else:
        # A column with few dates, such as the day of export, is not what the rows are about.
        counts = [variety(sheet, i) for i in dated]
        most = max([*counts, variety(sheet, *in_parts.used) if in_parts else 0])
        dated = [
            i
            for i, count in zip(dated, counts, strict=True)
            if 2 * count > most or (sheet.keys[i] == "date" and count > 1)
        ]
        if not dated and in_parts:
            return in_parts
        if ends := _ends_of_periods(sheet, dated):
            return ends
        main = _main_dates(sheet, dated)
    labels = (i for i in named(sheet, time_names.WEEK) if i != main and _is_week_label(sheet, i))
    return TimeColumns(main, week=next(labels, week))


def likely_days(sheet: Sheet, column: int) -> Days:
    """As far as they can be read before the dates have a plan. Any other is NaT."""
    index, cells = sheet.distinct(column)
    order = sheet.options.date_order or find_date_order(list(cells))[0] or "dmy"
    return np.array([readings(cell).get(order) for cell in cells], "datetime64[D]")[index]


def _ends_of_periods(sheet: Sheet, dated: list[int]) -> TimeColumns | None:
    """Two columns that are named as a start and an end, or that lie a week or a month apart."""
    starts = [i for i in named(sheet, time_names.START) if i in dated]
    ends = [i for i in named(sheet, time_names.END) if i in dated]
    others = [i for i in dated if i not in (*starts, *ends) and sheet.keys[i] in time_names.DATES]
    has_days = any(not _is_week_label(sheet, i) for i in others)
    if len(starts) == len(ends) == 1 and starts != ends and not has_days:
        return TimeColumns(ends[0], start=starts[0])
    for start, end in permutations(_of_events(sheet, dated), 2):
        last = likely_days(sheet, end)
        period, last_days, fits = fit_ranges(likely_days(sheet, start), last)
        is_whole = fits & (last_days == last)
        has_other_date = any(sheet.keys[i] == "date" for i in dated if i not in (start, end))
        if period is not Period.DAY and is_whole.mean() >= NEARLY_ALL and not has_other_date:
            return TimeColumns(end, start=start)
    return None


def _of_events(sheet: Sheet, dated: list[int]) -> list[int]:
    """Dates come before numbered weeks that are no fuller, and events before their reports."""
    events = [i for i in dated if i not in named(sheet, names.REPORTED)] or dated
    labels = [i for i in events if _is_week_label(sheet, i)]
    fullest = max((is_given(sheet, i).sum() for i in labels), default=0)
    return [i for i in events if i not in labels and is_given(sheet, i).sum() >= fullest] or labels


def _is_week_label(sheet: Sheet, column: int) -> bool:
    return bool(week_number(sheet.cells[0, column], bare=True))


def refuse_numbered_headings(file: File, cells: Iterable[str], line: int) -> None:
    """For a table that cannot be read: raises if the cause is a line of headings like 51, 52, 1."""
    headings = [cell for cell in cells if cell.isdecimal() and read_small_number(cell)]
    last_of_year = (MONTHS_IN_YEAR, LAST_WEEK - 1, LAST_WEEK)
    are_consecutive = all(
        later == earlier + 1 or (later == 1 and earlier in last_of_year)
        for earlier, later in pairwise(map(int, headings))
    )
    if len(headings) >= FEWEST_ACROSS and are_consecutive:
        raise file.error(
            f"{preview(headings, FEWEST_ACROSS)} may number weeks, months or days, and do not say "
            "which. Give each column a whole heading on one line, such as 2023-W50 for a week, "
            "2023-12 for a month or 2023-12-16 for a day.",
            line,
        )


def _refuse_undated(sheet: Sheet) -> NoReturn:
    refuse_numbered_headings(sheet.file, sheet.header, sheet.header_line)
    if any(map(read_year, sheet.header)):
        refuse_numbered_headings(sheet.file, sheet.cells[0], int(sheet.lines[0]))
    if (year := year_column(sheet)) is not None:
        raise sheet.file.error(
            f"'{sheet.header[year]}' gives years, and no column gives days, weeks or months, which "
            "are what epidb forecasts. If one does, call it date, week or month.",
            sheet.header_line,
        )
    raise sheet.file.error(
        f"none of {preview(sheet.header)} holds days, weeks or months that can be read. "
        "Name the column with --date-column, or write the dates as YYYY-MM-DD.",
        sheet.header_line,
    )


def _main_dates(sheet: Sheet, dated: list[int]) -> int:
    """Of several columns of dates, the one that the values are for."""
    if not dated:
        _refuse_undated(sheet)
    events = _of_events(sheet, dated)
    usual = [i for name in time_names.DATES for i in events if sheet.keys[i] == name]
    edges = [
        i for edge in (time_names.END, time_names.START) for i in named(sheet, edge) if i in events
    ]
    if usual or edges or len(events) == 1:
        return (usual or edges or events)[0]
    if all((likely_days(sheet, i) == likely_days(sheet, events[0])).all() for i in events[1:]):
        return events[0]
    first = sheet.header[events[0]]
    raise sheet.file.error(
        f"{preview([sheet.header[i] for i in events])} all hold dates. Say which the values "
        f"are for with --date-column '{first}' or another of them.",
        sheet.header_line,
        date_column=first,
    )
