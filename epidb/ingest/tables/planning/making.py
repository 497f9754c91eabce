"""Make a plan, or complete one that leaves some choices open."""

import numpy as np

from epidb.ingest.reading.sheet import Sheet
from epidb.ingest.tables.applying.of_amounts import report_days, runs_of
from epidb.ingest.tables.applying.reading import start_drafting
from epidb.ingest.tables.applying.tabulating import tabulate
from epidb.ingest.tables.layout import BY_FLAG, BY_LAYOUT
from epidb.ingest.tables.plan import Plan
from epidb.ingest.tables.planning.assigning import plan_columns
from epidb.ingest.tables.planning.date_forms import plan_dates
from epidb.ingest.tables.planning.line_lists import is_line_list
from epidb.ingest.tables.planning.periods import plan_period
from epidb.ingest.tables.planning.places import plan_places
from epidb.ingest.tables.planning.reshaping import plan_shape
from epidb.ingest.tables.planning.signals import plan_signals
from epidb.ingest.tables.planning.triangles import plan_triangle
from epidb.ingest.tables.planning.unfinished import plan_unfinished
from epidb.ingest.tables.privacy import hiding_cells, is_of_cases

FROM_FLAGS = (
    *("encoding", "sheet", "decimal", "date_order", "period", "weeks", "week_start", "region"),
    *("country", "level", "signal", "duplicates", "absent", "triangle", "keep_stray_dates"),
    "year",
)
"""The choices that a flag of the same name makes."""


def make_plan(whole: Sheet, plan: Plan) -> Plan:
    """Each step may use what those before it chose. A flag overrules the plan that is given."""
    plan = _with_flags(whole, plan, BY_FLAG)
    with hiding_cells(whole, is_personal=is_of_cases(whole)):
        sheet, plan = plan_shape(whole, plan)
        if plan.layout and not plan.columns:
            plan = _with_flags(sheet, plan, BY_LAYOUT)
        if not (plan.form or plan.columns or plan.across == "dates") and is_line_list(sheet):
            plan = plan.choosing("its rows are cases, and no column counts them", form="cases")
    with hiding_cells(whole, is_personal=plan.form == "cases"):
        return _plan_contents(sheet, plan)


def _plan_contents(sheet: Sheet, plan: Plan) -> Plan:
    plan = plan_columns(sheet, plan)
    plan = plan_dates(sheet, plan)
    sheet, cells = tabulate(sheet, plan)
    plan, places = plan_places(sheet, cells, plan)
    plan = plan_period(sheet, cells, places.countries, plan)
    drafting = start_drafting(sheet, cells, places, plan)
    if plan.form == "values" and sheet.options.plan is None:  # a user's plan says what is unused
        plan = plan_unfinished(drafting, plan)
    if plan.form == "delays":
        reported = report_days(drafting, np.isfinite(cells.values))
        assert reported is not None
        plan = plan_triangle(sheet, runs_of(drafting, reported), plan)
    return plan_signals(drafting, plan)


def _with_flags(sheet: Sheet, plan: Plan, reason: str) -> Plan:
    flags = sheet.options.table
    given = vars(sheet.options) | vars(flags)
    choices = {name: given[name] for name in FROM_FLAGS if given[name] is not None}
    choices = {name: value for name, value in choices.items() if value != getattr(plan, name)}
    if flags.where:
        choices["where"] = list(flags.where)
    if flags.line_list:
        choices["form"] = "cases"
    return plan.choosing(reason, **choices)
