"""Rewrite tables that spread their weeks, months or age groups out into a long form."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from epidb.ingest.reading.dates import date_columns, month_number
from epidb.ingest.reading.sheet import Sheet
from epidb.ingest.tables.plan import (
    Plan,
    misfit,
)
from epidb.ingest.tables.vocabulary import (
    is_total,
    is_unknown,
)
from epidb.ingest.tables.weeks import week_number

_AGES = re.compile(
    r"(ages? ?)?(\d\d? ?(-|–|to) ?\d\d?|\d\d? ?\+|[<>≥]=? ?\d\d?)( ?(y|yrs?|years?))?", re.I
)


def columns_across(sheet: Sheet, across: str) -> list[int]:
    """Those that are named for dates, for weeks or months of the year, or for ages."""
    if across == "dates":
        weeks = [i for i, name in enumerate(sheet.header) if week_number(name, bare=True)]
        return sorted({*date_columns(sheet), *(weeks if len(weeks) > 1 else ())})
    if across == "weeks":
        return [i for i, k in enumerate(sheet.keys) if re.fullmatch(r"(w|wk|week|kw|se)\d\d?", k)]
    if across == "months":
        return [i for i, k in enumerate(sheet.keys) if k.isalpha() and month_number(k)]
    return [i for i, name in enumerate(sheet.header) if _AGES.fullmatch(name)]


def unfold(sheet: Sheet, plan: Plan) -> Sheet:
    """The columns become one called `value`, beside one called `week`, `month` or `age`.

    A table with a column for each date is large, and is read as it is.
    """
    if plan.across is None:
        return sheet
    across = columns_across(sheet, plan.across)
    if not across:
        raise misfit(sheet, f"its columns are not named for {plan.across}")
    if plan.across == "dates":
        return sheet
    totals = [i for i, name in enumerate(sheet.header) if is_total(name)]
    if plan.across == "ages":
        unknown_ages = [i for i, name in enumerate(sheet.header) if name and is_unknown(name)]
        return _melted(sheet, across + sorted(totals + unknown_ages), "age")
    long = _melted(sheet, across, plan.across.removesuffix("s"), dropped=totals)
    return long.where(long.text(-1) != "")  # those still to come are empty


def _melted(sheet: Sheet, across: Sequence[int], unit: str, dropped: Sequence[int] = ()) -> Sheet:
    """A row for each cell of some columns, with their names in a column of its own."""
    kept = [i for i in range(len(sheet.header)) if i not in (*across, *dropped)]
    rows, columns = np.indices((len(sheet.cells), len(across))).reshape(2, -1)
    labels = np.array([sheet.header[i] for i in across], dtype=object)
    cells = [sheet.cells[:, kept][rows], labels[columns], sheet.cells[:, across].ravel()]
    header = [*(sheet.header[i] for i in kept), unit, "value"]
    return replace(sheet, header=header, cells=np.column_stack(cells), lines=sheet.lines[rows])
