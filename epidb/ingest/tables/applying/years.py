"""Give a year to dates, weeks or months that are written without one."""

from dataclasses import replace

import numpy as np

from epidb.arrays import Floats, Ints
from epidb.ingest.reading.dates import LAST_DAY_OF_MONTH, yearless_readings
from epidb.ingest.reading.months import MONTHS_IN_YEAR, month_number
from epidb.ingest.reading.sheet import Cells, Sheet
from epidb.ingest.tables.applying.times import read_small_number, read_year
from epidb.ingest.tables.plan import Plan, misfit, require_column
from epidb.ingest.tables.weeks import LAST_WEEK

HALF_YEAR = 0.5
"""A longer step against the order of the rows is one over New Year."""


def with_years(sheet: Sheet, plan: Plan) -> Sheet:
    """Dates are written out in full. Weeks and months get a column of years."""
    if plan.yearless is None:
        return sheet
    index, times = yearless_cells(sheet, plan)
    if plan.yearless == "seasons":
        return _with_column(sheet, plan, np.array(_seasons(times, plan), dtype=object)[index])
    if plan.years_from:
        pairs = zip(index, sheet.text(require_column(sheet, plan.years_from)), strict=True)
        dated = [_written_out(times[i], read_year(year) or 0, plan) for i, year in pairs]
        return _with_column(sheet, plan, np.array(dated, dtype=object))
    years = (plan.year or 0) + new_years_passed(sheet, times, plan)
    if plan.yearless != "dates":
        cells = np.column_stack([sheet.cells, years.astype(str).astype(object)[index]])
        return replace(sheet, header=[*sheet.header, "year"], cells=cells)
    dates = [_written_out(time, year, plan) for time, year in zip(times, years, strict=True)]
    if plan.yearless_column is None:
        return replace(sheet, header=dates)
    return _with_column(sheet, plan, np.array(dates, dtype=object)[index])


def _with_column(sheet: Sheet, plan: Plan, column: Cells) -> Sheet:
    cells = sheet.cells.copy()
    cells[:, require_column(sheet, plan.yearless_column or "")] = column
    return replace(sheet, cells=cells)


def _seasons(labels: list[str], plan: Plan) -> list[str]:
    """Each label, such as 2024, with both its years."""
    years = [read_year(label) for label in labels]
    shift = (plan.year or 0) - min(filter(None, years), default=0)
    return [
        f"{year + shift}-{year + shift + 1}" if year else label
        for year, label in zip(years, labels, strict=True)
    ]


def yearless_cells(sheet: Sheet, plan: Plan) -> tuple[Ints, list[str]]:
    """Which of the distinct cells each row has, and those cells as they first come."""
    if plan.yearless_column is None:
        return np.arange(len(sheet.header)), sheet.header
    index, distinct = sheet.distinct(require_column(sheet, plan.yearless_column))
    return index, list(distinct)


def _written_out(cell: str, year: int, plan: Plan) -> str:
    month_and_day = yearless_readings(cell).get(plan.date_order or "mdy")
    return "{}-{:02}-{:02}".format(year, *month_and_day) if month_and_day else cell


def _share_of_year(cell: str, plan: Plan) -> float:
    """NaN for a cell that is no such time."""
    if plan.yearless == "weeks":
        return (read_small_number(cell) or np.nan) / LAST_WEEK
    if plan.yearless == "months":
        return (month_number(cell) or np.nan) / MONTHS_IN_YEAR
    month, day = yearless_readings(cell).get(plan.date_order or "mdy", (np.nan, np.nan))
    return (month - 1 + day / LAST_DAY_OF_MONTH) / MONTHS_IN_YEAR


def shares_of_year(times: list[str], plan: Plan) -> Floats:
    return np.array([_share_of_year(cell, plan) for cell in times])


def new_years_passed(sheet: Sheet, times: list[str], plan: Plan) -> Ints:
    """For each time, 1 if the order of the rows shows it to be in the second year, and else 0."""
    shares = shares_of_year(times, plan)
    is_time = np.isfinite(shares)
    if not is_time.any():
        raise misfit(sheet, f"its {plan.yearless} are not written without a year")
    steps = np.diff(shares[is_time])
    is_backwards = steps % 1 > HALF_YEAR
    is_newest_first = is_backwards.sum() > (~is_backwards).sum()
    is_new_year = (steps if is_newest_first else -steps) > HALF_YEAR
    if is_new_year.sum() > 1:
        raise sheet.file.error(
            f"its {plan.yearless} have no year, and their order does not show where one ends. "
            "Sort the rows by date, or add the years."
        )
    passed = np.zeros(len(times), np.int64)
    passed[is_time] = np.append(0, np.cumsum(is_new_year))
    return passed.max() - passed if is_newest_first else passed
