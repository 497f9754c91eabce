"""Work out how a table's times are written."""

import re
from datetime import date

import numpy as np

from epidb.arrays import Ints
from epidb.domain.period import Period
from epidb.ingest.reading.dates import find_date_order, readings
from epidb.ingest.reading.months import MONTHS_IN_YEAR
from epidb.ingest.reading.sheet import Sheet
from epidb.ingest.tables.applying.times import (
    TimeColumns,
    is_filled,
)
from epidb.ingest.tables.applying.unfolding import columns_across
from epidb.ingest.tables.content import split_range
from epidb.ingest.tables.layout import reason_for_flag
from epidb.ingest.tables.plan import DateForm, Plan
from epidb.ingest.tables.time_names import named_period
from epidb.ingest.tables.weeks import ONE_YEAR, week_number

_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d")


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
        order, reason = find_date_order(cells)
        plan = plan.choosing(reason, date_order=order)
    if when and plan.date_form == "dates":
        _check_for_swaps(sheet, when.main)
    return plan


def _check_for_swaps(sheet: Sheet, column: int) -> None:
    """A spreadsheet that expects 03/13 turns 02/03 into 3 February, and leaves 13/03 as text."""
    dates = {cell: orders for cell in sheet.distinct(column)[1] if (orders := readings(cell))}
    converted = [orders["ymd"] for cell, orders in dates.items() if _ISO_DATE.match(cell)]
    as_text = [
        next(iter(orders.values()))
        for cell, orders in dates.items()
        if ("dmy" in orders) != ("mdy" in orders)
    ]
    is_whole = len(converted) + len(as_text) == len(dates)
    if not (is_whole and converted and as_text) or any(d.day > MONTHS_IN_YEAR for d in converted):
        return
    swapped = [day.replace(month=day.day, day=day.month) for day in converted]

    def distance(days: list[date]) -> int:
        return sum(min(abs(day - other).days for other in as_text) for day in days)

    if distance(swapped) < distance(converted):
        raise sheet.file.error(
            f"in '{sheet.header[column]}', a spreadsheet seems to have swapped the day and the "
            "month of each date up to the 12th, and left the later ones as text. Import the "
            "original again with the right order of day and month."
        )


def _find_date_form(
    sheet: Sheet, when: TimeColumns | None, cells: list[str], heading: str
) -> tuple[DateForm, str]:
    if when and when.unit != "date":
        return "parts", "they have a column each"
    if when and (when.start is not None or (cells and split_range(cells[0]))):
        return "ranges", "each has a first and a last day"
    numbers = [week_number(cell, bare=True) for cell in cells]
    numbered = len(numbers) - numbers.count(None)
    other = numbers.count(None)
    if not cells or other > numbered or (other == numbered and numbers[0] is None):
        return "dates", "they are written so"
    first = next(cell for cell, number in zip(cells, numbers, strict=True) if number)
    unit, reason = _numbered_unit(sheet, first, np.array(list(filter(None, numbers))), heading)
    return ("numbered months" if unit is Period.MONTH else "numbered weeks"), reason


def _numbered_unit(sheet: Sheet, first: str, numbers: Ints, heading: str) -> tuple[Period, str]:
    """Whether cells such as 202403 are weeks or months."""
    options = sheet.options
    years, parts = np.divmod(numbers, ONE_YEAR)
    if week_number(first):
        return Period.WEEK, "they are written so"
    if parts.max() > MONTHS_IN_YEAR or parts.min() < 1:
        return Period.WEEK, "no month has such a number"
    next_januaries = (years[parts == MONTHS_IN_YEAR] + 1) * ONE_YEAR + 1
    if np.isin(next_januaries, numbers).any():
        return Period.MONTH, "number 1 follows number 12"
    is_bare = first.removesuffix(".0").isdecimal()
    if is_bare and options.table.period:
        return Period[options.table.period.upper()], reason_for_flag(sheet, "period")
    if unit := named_period(heading):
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
