"""Notice dates, weeks or months that have no year, and find the year in which they begin."""

import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from itertools import pairwise

import numpy as np

from epidb.clock import now
from epidb.ingest.reading.dates import is_month, yearless_readings
from epidb.ingest.reading.months import DAYS_IN_YEAR, MONTHS_IN_YEAR, month_number
from epidb.ingest.reading.sheet import Sheet
from epidb.ingest.tables import place_names, time_names
from epidb.ingest.tables.applying.seasons import start_of_season
from epidb.ingest.tables.applying.times import (
    first_year_of_season,
    is_filled,
    read_small_number,
    read_year,
)
from epidb.ingest.tables.applying.years import new_years_passed, shares_of_year, yearless_cells
from epidb.ingest.tables.content import SAMPLED, content, named, row_groups
from epidb.ingest.tables.plan import Plan, column_names
from epidb.ingest.tables.planning.times import (
    month_column,
    season_column,
    time_columns,
    week_column,
    year_column,
)
from epidb.ingest.tables.time_names import FEWEST_ACROSS
from epidb.ingest.tables.weeks import LAST_WEEK

_FULL_DATE = re.compile(r"\d{4}([-_./]?)\d\d\1\d\d(?!\d)|\d\d?([-_./])\d\d?\2\d{4}")
"""A file's name may have the day on which it was saved, which says nothing of its rows' year."""
_YEARS = re.compile(r"(?<!\d)((?:19|20)\d\d)(?: ?[-/–_] ?(?:19|20)?\d\d)?(?!\d)")


def has_yearless_headings(sheet: Sheet) -> bool:
    dates = [name for name in sheet.header if yearless_readings(name) and not _may_be_ages(name)]
    return len(dates) >= FEWEST_ACROSS and _are_yearless(dates)


def _may_be_ages(cell: str) -> bool:
    return bool(re.fullmatch(r"\d+ ?- ?\d+", cell))


def _are_yearless(cells: Sequence[str]) -> bool:
    """Jan-20, Feb-20 and Mar-20 are months, and Jan-20, Jan-21 and Jan-22 are days."""
    if 2 * sum(map(bool, map(yearless_readings, cells))) <= len(cells):
        return False
    numbers = [cell[-2:] for cell in cells]
    # Months repeat their year. 01 may instead be the first day of each month.
    repeats = sum(earlier == later and later != "01" for earlier, later in pairwise(numbers))
    return not (all(map(is_month, cells[:2])) and 2 * repeats >= len(cells) - 1)


def find_yearless(sheet: Sheet, plan: Plan) -> Plan:
    if plan.across == "dates":
        return replace(plan, yearless="dates") if has_yearless_headings(sheet) else plan
    samples = {
        column: list(filter(is_filled, sheet.sample(column, SAMPLED)))
        for column in range(len(sheet.header))
    }
    dates = [
        column
        for column, cells in samples.items()
        if _are_yearless(cells)
        and (column in named(sheet, time_names.DATE) or not _may_be_ages(cells[0]))
    ]
    if set(time_columns(sheet)) - set(dates) or season_column(sheet) is not None:
        return plan
    if (years := year_column(sheet)) is not None:
        return _beside_years(sheet, plan, years, dates)
    candidates = {"dates": next(iter(dates), None), "weeks": week_column(sheet)}
    candidates["months"] = month_column(sheet)
    for unit, column in candidates.items():
        if column is not None:
            name = column_names(sheet)[column]
            return plan.choosing("no column has years", yearless=unit, yearless_column=name)
    return plan


def _beside_years(sheet: Sheet, plan: Plan, years: int, dates: Sequence[int]) -> Plan:
    names = column_names(sheet)
    if _are_fiscal(sheet, years):
        reason = "each year's rows pass New Year"
        return plan.choosing(reason, yearless="seasons", yearless_column=names[years])
    if dates and week_column(sheet) is None and month_column(sheet) is None:
        return plan.choosing(
            "the dates' years have a column",
            yearless="dates",
            yearless_column=names[dates[0]],
            years_from=names[years],
        )
    return plan


def _are_fiscal(sheet: Sheet, years: int) -> bool:
    """Whether a series' rows of one year run on past December, by more than a week."""
    weeks = week_column(sheet)
    column = month_column(sheet) if weeks is None else weeks
    if column is None:
        return False
    read = month_number if weeks is None else read_small_number
    last = MONTHS_IN_YEAR if weeks is None else LAST_WEEK - 1
    index, distinct = sheet.distinct(column)
    numbers = np.array([read(cell) or 0 for cell in distinct])[index]
    labels = [i for i in range(len(sheet.header)) if i != column and _is_label(sheet, i)]
    series = row_groups(sheet, [years, *labels])
    for number in range(min(series.max() + 1, SAMPLED)):
        given = numbers[(series == number) & (numbers > 0)]
        start = start_of_season(given)
        if start and given.min() == 1 and given.max() >= last:
            is_later = np.unique(given) < start
            if weeks is None or min(is_later.sum(), (~is_later).sum()) > 1:
                return True
    return False


def _is_label(sheet: Sheet, column: int) -> bool:
    return content(sheet, column) == "text" or sheet.keys[column] in place_names.PLACES


def plan_year(sheet: Sheet, plan: Plan) -> Plan:
    if plan.yearless is None:
        return plan
    _, times = yearless_cells(sheet, plan)
    if plan.yearless == "dates" and plan.date_order is None:
        plan = _plan_order(sheet, times, plan)
    if plan.year or plan.years_from:
        return plan
    if plan.yearless == "seasons":
        first = min(filter(None, map(read_year, times)))
        raise sheet.file.error(
            f"the rows of a year in '{plan.yearless_column}' pass New Year, so {first} may begin "
            f"in {first} or end in it. Say in which year the earliest begins with --year {first} "
            f"or --year {first - 1}. If they are calendar years, sort the rows from January.",
            year=first,
        )
    passed = new_years_passed(sheet, times, plan)
    for words, where in ((sheet.title, "the title"), (sheet.file.name, "the file's name")):
        if year := _year_in(words, has_new_year=bool(passed.any())):
            return plan.choosing(f"{where} says so", year=year)
    today = now().date()
    share_gone = (today - date(today.year - 1, 12, 31)).days / DAYS_IN_YEAR
    years_to_last = np.nanmax(passed + shares_of_year(times, plan))
    latest = int(today.year + share_gone - years_to_last)
    raise sheet.file.error(
        f"its {plan.yearless} have no year. Add a column of years, or say in which they begin "
        f"with --year; {latest} is the latest that they could.",
        year=latest,
    )


def _year_in(words: str, *, has_new_year: bool) -> int | None:
    """The only year that the words name or, for times that pass New Year, the only season."""
    years = {written[0] for written in _YEARS.finditer(_FULL_DATE.sub(" ", words))}
    if len(years) != 1:
        return None
    (year,) = years
    if has_new_year:
        return first_year_of_season(year)
    return int(year) if year.isdecimal() else None


def _plan_order(sheet: Sheet, times: list[str], plan: Plan) -> Plan:
    dates = {cell: orders for cell in times if (orders := yearless_readings(cell))}
    unclear = [cell for cell, orders in dates.items() if orders.get("dmy") != orders.get("mdy")]
    if not unclear:
        return plan
    possible = [o for o in ("dmy", "mdy") if all(o in by_order for by_order in dates.values())]
    if len(possible) == 1:
        return plan.choosing("only that suits all the dates", date_order=possible[0])

    def months_spanned(order: str) -> int:
        return len({by_order[order][0] for by_order in dates.values() if order in by_order})

    likely, other = sorted(("dmy", "mdy"), key=months_spanned)
    raise sheet.file.error(
        f"'{unclear[0]}' could have its day or its month first. Say which with --date-order "
        f"{likely} or --date-order {other}.",
        date_order=likely,
    )
