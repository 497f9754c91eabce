"""Choose which of a table's rows are read, and how it is rewritten before its columns are."""

from collections.abc import Sequence

import numpy as np

from epidb.ingest.reading.sheet import Sheet
from epidb.ingest.tables import names, time_names
from epidb.ingest.tables.applying.picking import pick_rows
from epidb.ingest.tables.applying.unfolding import columns_across, fill_down, to_long_form, unfold
from epidb.ingest.tables.content import combine, content, named, variety
from epidb.ingest.tables.layout import find_layout, rewrite
from epidb.ingest.tables.plan import Plan, column_names
from epidb.ingest.tables.planning.header import plan_header
from epidb.ingest.tables.planning.times import (
    month_column,
    season_column,
    time_columns,
    week_column,
    year_column,
)
from epidb.ingest.tables.planning.years import find_yearless, has_yearless_headings, plan_year
from epidb.ingest.tables.privacy import is_of_cases
from epidb.ingest.tables.time_names import FEWEST_ACROSS

LEADING_COLUMNS = 4
"""Merged cells are looked for in so many, from the left."""
LEAST_EMPTY = 0.3
"""The share of such a column's cells that are empty."""
MOST_WRITTEN_AGAIN = 0.2
"""If a larger share of its labels repeat the one above, an empty cell does not mean a repeat."""


def plan_shape(whole: Sheet, plan: Plan) -> tuple[Sheet, Plan]:
    """Also returns the table as the plan rewrites it."""
    plan = plan_header(whole, plan)
    sheet = pick_rows(whole, plan)
    is_open = not plan.columns
    if is_open and not plan.layout:
        plan = plan.choosing("it has that layout's columns", layout=find_layout(sheet))
    sheet = rewrite(sheet, plan)
    if is_open and not (plan.fill_down or plan.layout):
        plan = plan.choosing("each label heads its rows", fill_down=_find_merged(sheet))
    filled = fill_down(sheet, plan)
    if is_open and not plan.across:
        plan = plan.choosing("the headings name them", across=_find_across(filled))
    if plan.across not in (None, "dates", "ages") and not plan.absent:
        plan = plan.choosing("an empty cell is still to come", absent="missing")
    long = to_long_form(filled, plan)
    if is_open and not plan.yearless:
        plan = find_yearless(long, plan)
    plan = plan_year(long, plan)
    return unfold(sheet, plan), plan


def _find_merged(sheet: Sheet) -> list[str]:
    """Columns that give a year, a date or a place only on the first of its rows."""
    if is_of_cases(sheet):
        return []
    leading = range(min(LEADING_COLUMNS, len(sheet.header) - 1))
    return [column_names(sheet)[column] for column in leading if _is_merged(sheet, column)]


def _is_merged(sheet: Sheet, column: int) -> bool:
    """Its labels head runs of rows, in each of which a full column starts afresh."""
    is_head = sheet.text(column) != ""
    is_years = column in named(sheet, time_names.YEAR)
    if not is_head[0] or (~is_head).mean() < LEAST_EMPTY:
        return False
    if content(sheet, column) == "number" and not is_years:
        return False
    labels = sheet.text(column)
    written_again = is_head[1:] & (labels[1:] == labels[:-1])
    if written_again.sum() > MOST_WRITTEN_AGAIN * is_head.sum():
        return False
    following = range(column + 1, len(sheet.header) - 1)
    dates_before = [i for i in range(column) if content(sheet, i) == "time"]
    return any(_starts_afresh(sheet, column, others) for others in (following, dates_before))


def _starts_afresh(sheet: Sheet, column: int, others: Sequence[int]) -> bool:
    """Whether the first full one of the other columns does so under each label of a column."""
    is_head = sheet.text(column) != ""
    is_years = column in named(sheet, time_names.YEAR)
    inner = next((i for i in others if all(sheet.distinct(i)[1])), None)
    if inner is None:
        return False
    pairs = combine(len(is_head), np.cumsum(is_head), sheet.distinct(inner)[0])
    repeats_within_runs = len(is_head) - (pairs.max() + 1)
    repeats = len(is_head) - variety(sheet, inner)
    is_divided_further = any(_is_merged(sheet, i) for i in range(column + 1, inner))
    return is_divided_further or (not repeats_within_runs and (is_years or repeats > 0))


def _find_across(sheet: Sheet) -> str | None:
    dates = [column for column in time_columns(sheet) if variety(sheet, column) > 1]
    has_weeks_or_months = week_column(sheet) is not None or month_column(sheet) is not None
    has_years = year_column(sheet) is not None or season_column(sheet) is not None
    if has_weeks_or_months and not (has_years or dates):
        units = [unit for unit in ("years", "seasons") if columns_across(sheet, unit)]
        if units and len(columns_across(sheet, "dates")) <= len(columns_across(sheet, units[0])):
            return units[0]
    unit = max(("months", "weeks"), key=lambda unit: len(columns_across(sheet, unit)))
    if len(columns_across(sheet, unit)) >= FEWEST_ACROSS and (has_years or not dates):
        return unit
    if _has_dates_across(sheet, has_dated_rows=bool(dates) or has_weeks_or_months):
        return "dates"
    return "ages" if _has_ages_across(sheet) else None


def _has_dates_across(sheet: Sheet, *, has_dated_rows: bool) -> bool:
    if sheet.options.table.date_column or sheet.find("date") is not None:
        return False
    if has_yearless_headings(sheet) and not has_dated_rows:
        return True
    across = columns_across(sheet, "dates")
    may_be_codes = all(sheet.header[i].isdecimal() for i in across)
    if may_be_codes or len(across) < FEWEST_ACROSS:
        return bool(across) and not (has_dated_rows or sheet.find(*time_names.DATES) is not None)
    return True


def _has_ages_across(sheet: Sheet) -> bool:
    ages = columns_across(sheet, "ages")
    stored = {name.replace("_", "") for name in sheet.options.signals}
    has_values = sheet.options.table.value_column or sheet.find(*names.VALUES) is not None
    return len(ages) > 1 and not has_values and not stored & {sheet.keys[i] for i in ages}
