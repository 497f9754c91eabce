"""Rewrite tables that spread their weeks, months, years or age groups out into a long form."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from epidb.ingest.reading.dates import date_columns
from epidb.ingest.reading.months import month_number
from epidb.ingest.reading.sheet import Sheet, preview
from epidb.ingest.tables.applying.times import first_year_of_season, read_small_number, read_year
from epidb.ingest.tables.applying.years import with_years
from epidb.ingest.tables.plan import Plan, misfit, require_column
from epidb.ingest.tables.vocabulary import is_total, is_unknown
from epidb.ingest.tables.weeks import LAST_WEEK, week_number

_AGES = re.compile(
    r"(ages? ?)?(\d\d? ?(-|–|to) ?\d\d?|\d\d? ?\+|[<>≥]=? ?\d\d?)( ?(y|yrs?|years?))?", re.I
)


def columns_across(sheet: Sheet, across: str) -> list[int]:
    """Those that are named for dates, for a part of one, or for ages."""
    if across == "dates":
        weeks = [i for i, name in enumerate(sheet.header) if week_number(name, bare=True)]
        return sorted({*date_columns(sheet), *(weeks if len(weeks) > 1 else ())})
    if across == "weeks":
        weeks = [i for i, name in enumerate(sheet.header) if read_small_number(name)]
        is_whole_year = LAST_WEEK - 1 <= len(weeks) <= LAST_WEEK
        return [i for i in weeks if is_whole_year or not sheet.keys[i].isdecimal()]
    tests: dict[str, Callable[[str], object]] = {
        "months": lambda name: not name.isdecimal() and month_number(name),
        "years": read_year,
        "seasons": first_year_of_season,
        "ages": _AGES.fullmatch,
    }
    return [i for i, name in enumerate(sheet.header) if tests[across](name)]


def unfold(sheet: Sheet, plan: Plan) -> Sheet:
    """The table with a whole date for every value."""
    sheet = with_years(to_long_form(fill_down(sheet, plan), plan), plan)
    if plan.across == "dates" and not columns_across(sheet, "dates"):
        raise misfit(sheet, "its columns are not named for dates")
    return sheet


def fill_down(sheet: Sheet, plan: Plan) -> Sheet:
    if not plan.fill_down:
        return sheet
    cells, rows = sheet.cells.copy(), np.arange(len(sheet.cells))
    for column in (require_column(sheet, name) for name in plan.fill_down):
        last_filled = np.maximum.accumulate(np.where(sheet.text(column) == "", 0, rows))
        cells[:, column] = cells[last_filled, column]
    return replace(sheet, cells=cells)


def to_long_form(sheet: Sheet, plan: Plan) -> Sheet:
    """The columns become one called `value`, beside one called `week`, `year`, `age` or the like.

    A table with a column for each date is large, and is read as it is.
    """
    if plan.across in (None, "dates"):
        return sheet
    assert plan.across
    across = columns_across(sheet, plan.across)
    if not across:
        raise misfit(sheet, f"its columns are not named for {plan.across}")
    totals = [i for i, name in enumerate(sheet.header) if is_total(name)]
    if plan.across == "ages":
        unknown_ages = [i for i, name in enumerate(sheet.header) if name and is_unknown(name)]
        return _melted(sheet, across + sorted(totals + unknown_ages), "age")
    if totals:
        names = preview([sheet.header[i] for i in totals])
        sheet = sheet.noting(f"{names} adds up the {plan.across}, and was left out")
    long = _melted(sheet, across, plan.across.removesuffix("s"), dropped=totals)
    return long.where(long.text(-1) != "")  # those still to come are empty


def _melted(sheet: Sheet, across: Sequence[int], unit: str, dropped: Sequence[int] = ()) -> Sheet:
    """A row for each cell of some columns, with their names in a column of its own."""
    kept = [i for i in range(len(sheet.header)) if i not in (*across, *dropped)]
    rows, columns = np.indices((len(sheet.cells), len(across))).reshape(2, -1)
    if unit in ("year", "season"):  # so that the rows run in the order of time
        columns, rows = np.indices((len(across), len(sheet.cells))).reshape(2, -1)
    labels = np.array([sheet.header[i] for i in across], dtype=object)
    cells = [sheet.cells[:, kept][rows], labels[columns], sheet.cells[:, across][rows, columns]]
    header = [*(sheet.header[i] for i in kept), unit, "value"]
    return replace(sheet, header=header, cells=np.column_stack(cells), lines=sheet.lines[rows])
