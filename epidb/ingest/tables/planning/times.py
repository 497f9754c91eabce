"""Find the columns that say when, and how they say it."""

import re
from collections.abc import Callable, Collection

import numpy as np

from epidb.arrays import Ints
from epidb.domain.period import Period
from epidb.ingest.reading.dates import find_date_order, month_number, readings
from epidb.ingest.reading.sheet import Sheet, preview
from epidb.ingest.tables import names, time_names
from epidb.ingest.tables.applying.times import (
    TimeColumns,
    first_year_of_season,
    is_filled,
    read_small_number,
    read_year,
)
from epidb.ingest.tables.applying.unfolding import columns_across
from epidb.ingest.tables.content import (
    content,
    named,
    split_range,
    variety,
)
from epidb.ingest.tables.plan import (
    DateForm,
    Plan,
)
from epidb.ingest.tables.planning.columns import is_time_part
from epidb.ingest.tables.vocabulary import (
    names_a_signal,
    words_of,
)
from epidb.ingest.tables.weeks import week_number

MONTHS = 12


def _holds_time(sheet: Sheet, column: int) -> bool:
    """Bare numbers, such as 20240106 or 202451, do only under a name that says so."""
    kind, said = content(sheet, column), words_of(sheet.header[column])
    if sheet.keys[column] == "date" or time_names.SEASON.search(said):
        return sheet.keys[column] == "date"
    first = next(filter(None, sheet.sample(column, 2)), "")
    is_named = sheet.keys[column] in time_names.DATES or "date" in said.split("_")
    if week_number(first, bare=True) and (is_named or _unit(said)):
        return True
    return kind == "time" or (kind == "number" and is_named and bool(readings(first)))


def _unit(said: str) -> Period | None:
    if time_names.WEEK.search(said):
        return Period.WEEK
    return Period.MONTH if time_names.MONTH.search(said) else None


def time_columns(sheet: Sheet) -> list[int]:
    return [i for i in range(len(sheet.header)) if _holds_time(sheet, i)]


def _part(sheet: Sheet, pattern: re.Pattern[str], read: Callable[[str], object]) -> int | None:
    """A column with such a name, nearly all of whose cells can be read so."""
    for column in sorted(
        named(sheet, pattern), key=lambda i: not is_time_part(words_of(sheet.header[i]))
    ):
        index, distinct = sheet.distinct(column)
        is_plain = not names_a_signal(sheet.header[column])
        if is_plain and np.array([bool(read(cell)) for cell in distinct])[index].mean() > 0.5:
            return column
    return None


def year_column(sheet: Sheet) -> int | None:
    return _part(sheet, time_names.YEAR, read_year)


def week_column(sheet: Sheet) -> int | None:
    return _part(sheet, time_names.WEEK, read_small_number)


def find_time_columns(sheet: Sheet, taken: Collection[int]) -> TimeColumns:
    dated = [i for i in time_columns(sheet) if i not in taken]
    year, week = year_column(sheet), week_column(sheet)
    month = _part(sheet, time_names.MONTH, month_number)
    in_parts = None
    if year is not None and month is not None:
        day = _part(sheet, time_names.DAY, read_small_number)
        in_parts = TimeColumns(month, year, day, unit="month")
    if (
        year is not None
        and week not in (None, year)
        and not (in_parts and in_parts.day is not None)
    ):
        in_parts = TimeColumns(week or 0, year, unit="week")

    if year is None and week is not None and not dated:
        in_parts = _in_seasons(sheet, week)

    if given := sheet.options.table.date_column:
        main = sheet.column(given)
        if in_parts and main in in_parts.used and main in (week, month, year):
            return in_parts
        if in_parts and main in (week, month):
            return TimeColumns(main, year, unit="week" if main == week else "month")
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
        main = _best(sheet, dated, week is not None)
    starts, ends = (
        [i for i in named(sheet, edge) if i in dated] for edge in (time_names.START, time_names.END)
    )
    if not given and len(starts) == len(ends) == 1 and starts != ends and main in (*starts, *ends):
        return TimeColumns(ends[0], start=starts[0])
    labels = (i for i in named(sheet, time_names.WEEK) if i != main and _is_week_label(sheet, i))
    return TimeColumns(main, week=next(labels, week))


def _is_week_label(sheet: Sheet, column: int) -> bool:
    return bool(week_number(sheet.cells[0, column], bare=True))


def _best(sheet: Sheet, dated: list[int], has_weeks: bool) -> int:
    if not dated:
        advice = "Add a column of years" if has_weeks else "Name it with --date-column"
        raise sheet.file.error(
            f"it is not clear which of {preview(sheet.header)} holds the dates. {advice}.",
            sheet.header_line,
        )
    events = [i for i in dated if i not in named(sheet, names.REPORTED)] or dated
    events = [i for i in events if not _is_week_label(sheet, i)] or events
    usual = [i for name in time_names.DATES for i in events if sheet.keys[i] == name]
    edges = [
        i for edge in (time_names.END, time_names.START) for i in named(sheet, edge) if i in events
    ]
    if usual or edges or len(events) == 1:
        return (usual or edges or events)[0]
    first = sheet.header[events[0]]
    raise sheet.file.error(
        f"{preview([sheet.header[i] for i in events])} all hold dates. Say which the values "
        f"are for with --date-column '{first}' or another of them.",
        sheet.header_line,
        date_column=first,
    )


def _in_seasons(sheet: Sheet, week: int) -> TimeColumns | None:
    """Weeks of a season such as 2023-24."""
    for season in named(sheet, time_names.SEASON)[:1]:
        if all(map(first_year_of_season, sheet.distinct(season)[1])):
            return TimeColumns(week, season=season, unit="week")
    return None


def plan_dates(sheet: Sheet, plan: Plan) -> Plan:
    """How the times are written."""
    when = TimeColumns.of(sheet, plan)
    if when is None:
        cells = [sheet.header[i] for i in columns_across(sheet, "dates")]
        heading = ""
    else:
        cells = [cell for cell in sheet.distinct(when.main)[1] if is_filled(cell)]
        heading = when.heading(sheet)
    if plan.date_form is None:
        form, reason = _find_date_form(sheet, when, cells, heading)
        plan = plan.choosing(reason, date_form=form)
    if plan.date_order is None:
        others = plan.columns_for(sheet, "start", "as of", "report date")
        cells = [part for cell in cells for part in split_range(cell) or [cell]]
        cells += [cell for column in others for cell in sheet.distinct(column)[1]]
        plan = plan.choosing("only that suits all the dates", date_order=find_date_order(cells))
    return plan


def _find_date_form(
    sheet: Sheet, when: TimeColumns | None, cells: list[str], heading: str
) -> tuple[DateForm, str]:
    if when and when.unit != "date":
        return "parts", "they have a column each"
    if when and (when.start is not None or (cells and split_range(cells[0]))):
        return "ranges", "each has a first and a last day"
    numbers = [week_number(cell, bare=True) for cell in cells]
    if not cells or 2 * numbers.count(None) > len(numbers) - (numbers[0] is None):
        return "dates", "they are written so"
    first = next(cell for cell, number in zip(cells, numbers, strict=True) if number)
    unit, reason = _numbered_unit(sheet, first, np.array(list(filter(None, numbers))), heading)
    return ("numbered months" if unit is Period.MONTH else "numbered weeks"), reason


def _numbered_unit(sheet: Sheet, first: str, numbers: Ints, heading: str) -> tuple[Period, str]:
    """Whether cells such as 202403 are weeks or months."""
    options = sheet.options
    parts = numbers % 100
    if week_number(first):
        return Period.WEEK, "they are written so"
    if parts.max() > MONTHS or parts.min() < 1:
        return Period.WEEK, "no month has such a number"
    next_januaries = (numbers[parts == MONTHS] // 100 + 1) * 100 + 1
    if np.isin(next_januaries, numbers).any():
        return Period.MONTH, "number 1 follows number 12"
    is_bare = first.removesuffix(".0").isdecimal()
    if is_bare and options.table.period:
        return Period[options.table.period.upper()], "the flag says so"
    if unit := _unit(heading):
        return unit, "the column's name says so"
    if not is_bare:
        return Period.MONTH, "they are written so"
    if options.period:
        return options.period, "the source has such periods"
    raise sheet.error(
        0,
        f"'{first}' could be a month or a week. Say which with --period month or --period week.",
        period="month",
    )
