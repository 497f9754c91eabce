"""Choose which of a table's rows are read, and how it is rewritten before its columns are."""

from epidb.ingest.reading.sheet import Sheet
from epidb.ingest.tables import names, time_names
from epidb.ingest.tables.applying.picking import pick_rows
from epidb.ingest.tables.applying.unfolding import columns_across, unfold
from epidb.ingest.tables.layout import find_layout, rewrite
from epidb.ingest.tables.plan import Plan
from epidb.ingest.tables.planning.header import plan_header
from epidb.ingest.tables.planning.headings import FEWEST_ACROSS
from epidb.ingest.tables.planning.times import year_column


def plan_shape(whole: Sheet, plan: Plan) -> tuple[Sheet, Plan]:
    """Also returns the table as the plan rewrites it."""
    plan = plan_header(whole, plan)
    sheet = pick_rows(whole, plan)
    is_open = not plan.columns
    if is_open and not plan.layout:
        plan = plan.choosing("it has that layout's columns", layout=find_layout(sheet))
    sheet = rewrite(sheet, plan)
    if is_open and not plan.across:
        plan = plan.choosing("the headings name them", across=_find_across(sheet))
    if plan.across in ("weeks", "months") and not plan.absent:
        plan = plan.choosing("an empty cell is still to come", absent="missing")
    return unfold(sheet, plan), plan


def _find_across(sheet: Sheet) -> str | None:
    units = {unit: len(columns_across(sheet, unit)) for unit in ("months", "weeks")}
    unit = max(units, key=lambda name: units[name])
    if units[unit] >= FEWEST_ACROSS and year_column(sheet) is not None:
        return unit
    if _has_dates_across(sheet):
        return "dates"
    return "ages" if _has_ages_across(sheet) else None


def _has_dates_across(sheet: Sheet) -> bool:
    if sheet.options.table.date_column or sheet.find("date") is not None:
        return False
    across = columns_across(sheet, "dates")
    may_be_codes = all(sheet.header[i].isdecimal() for i in across)
    return bool(across) and not (may_be_codes and sheet.find(*time_names.DATES) is not None)


def _has_ages_across(sheet: Sheet) -> bool:
    ages = columns_across(sheet, "ages")
    stored = {name.replace("_", "") for name in sheet.options.signals}
    has_values = sheet.options.table.value_column or sheet.find(*names.VALUES) is not None
    return len(ages) > 1 and not has_values and not stored & {sheet.keys[i] for i in ages}
