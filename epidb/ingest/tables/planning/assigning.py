"""Write the columns' roles into the plan, each with its reason."""

from collections.abc import Sequence
from dataclasses import replace

from epidb.errors import InputError
from epidb.ingest.reading.sheet import Sheet, key
from epidb.ingest.tables import names
from epidb.ingest.tables.applying.tabulating import value_columns, what_is_listed
from epidb.ingest.tables.applying.unfolding import columns_across
from epidb.ingest.tables.content import content, named, variety
from epidb.ingest.tables.layout import BY_FLAG, BY_LAYOUT
from epidb.ingest.tables.plan import Plan, Role, column_names, find_column, require_column
from epidb.ingest.tables.planning import line_lists
from epidb.ingest.tables.planning.columns import (
    Roles,
    has_words_among_numbers,
    is_fact,
    is_label,
    may_hold_values,
    names_only_a_time,
)
from epidb.ingest.tables.planning.decimals import plan_decimal
from epidb.ingest.tables.planning.only_place import plan_only_region
from epidb.ingest.tables.planning.place_columns import roles_of_places
from epidb.ingest.tables.planning.roles import find_case_roles, find_roles
from epidb.ingest.tables.planning.strata import find_totals, lone_strata
from epidb.ingest.tables.planning.time_parts import find_time_parts
from epidb.ingest.tables.suppressed import find_missing_codes
from epidb.ingest.tables.vocabulary import is_measure, is_total, words_of

NOT_IN_THE_PLAN = "the plan had no role for it"
NOT_ALL_NUMBERS = "many of its cells are not numbers; correct or empty them to have it read"
BESIDE_COUNTS = "a rate is taken to follow from the counts beside it"
BESIDE_VALUES = "another column is taken for the values"
NOT_A_SIGNAL = "its name is not that of a count or a rate"
REASONS: dict[Role, str] = {
    "date": "it holds the times",
    "value": "it holds numbers",
    "value of a place": "it holds numbers, and its name is no signal's",
    "value after a delay": "its name is a delay",
    "signal": "its labels say what each row counts",
    "description": "it gives a disease, a metric or a unit",
    "stratum": "each of its labels has a series of its own",
    "empty": "it has nothing in it",
}
"""Any other role goes by the column's name."""


def plan_columns(sheet: Sheet, plan: Plan) -> Plan:
    if plan.form == "cases" and (counts := plan.columns_for(sheet, "value", "value of a place")):
        raise InputError(
            'The plan has form = "cases", which counts each row as one, but it has values in '
            f"'{sheet.header[counts[0]]}'. "
            'Write form = "values", or give that column the role "unused".'
        )
    plan = _with_new_columns(sheet, plan) if plan.columns else _assign_roles(sheet, plan)
    if NOT_IN_THE_PLAN not in plan.evidence.values() or sheet.options.plan is None:
        plan = plan_only_region(sheet, plan)  # or else the user may have forgotten their column
    if plan.form is None:
        has_delays = plan.columns_for(sheet, "report date", "delay", "value after a delay")
        plan = replace(plan, form="delays" if has_delays else "values")
    if plan.form != "cases" and plan.decimal is None:
        plan = plan_decimal(sheet, plan)
    if plan.form == "values":
        plan = _with_missing_codes(sheet, plan)
    event = plan.column_for(sheet, "date")
    report = plan.column_for(sheet, "report date")
    if plan.form == "cases" and not plan.impute_from and event is not None and report is not None:
        column = line_lists.column_to_impute_from(sheet, event, report)
        name = column_names(sheet)[column]
        plan = plan.choosing("no other date is given for more undated cases", impute_from=name)
    return plan


def _with_missing_codes(sheet: Sheet, plan: Plan) -> Plan:
    """A later file may use a code that the plan's first did not."""
    sheet = sheet.with_options(replace(sheet.options, decimal=plan.decimal))
    codes = {*plan.missing_codes, *find_missing_codes(sheet, value_columns(sheet, plan))}
    if codes == set(plan.missing_codes):
        return plan
    return plan.choosing("they are too regular to be corrections", missing_codes=sorted(codes))


def unplanned_columns(sheet: Sheet, plan: Plan) -> list[str]:
    """Those with anything in them, that the plan has no role for."""
    planned = {find_column(sheet, name) for name, role in plan.columns.items() if role != "empty"}
    if plan.across == "dates":
        planned |= set(columns_across(sheet, "dates"))
    return [
        name
        for column, name in enumerate(column_names(sheet))
        if column not in planned and content(sheet, column) != "empty"
    ]


def _with_new_columns(sheet: Sheet, plan: Plan) -> Plan:
    new = unplanned_columns(sheet, plan)
    plan = replace(plan, columns=plan.columns | dict.fromkeys(new, "unused"))
    for name, role in plan.columns.items():  # the plan's first file may have had no total
        totals = plan.totals.get(name, [])
        if role == "stratum" and all(map(is_total, totals)):
            labels = filter(is_total, sheet.distinct(require_column(sheet, name))[1])
            if totals := sorted({*totals, *labels}):
                plan = replace(plan, totals=plan.totals | {name: totals})
    return plan.because({f"columns.{name}": NOT_IN_THE_PLAN for name in new})


def _assign_roles(sheet: Sheet, plan: Plan) -> Plan:
    if plan.form == "cases":
        roles = find_case_roles(sheet)
        totals = {column: set[str]() for column in roles.strata}
    else:
        roles = find_roles(sheet, plan.across)
        totals = find_totals(sheet, roles) | lone_strata(sheet, roles)
    if plan.form == "cases" and not (plan.signal or roles.signals):
        plan = plan.choosing("the file's name says no other", signal=what_is_listed(sheet))
    titles = column_names(sheet)
    by_column = _roles_by_column(sheet, roles, list(totals))
    if plan.across == "dates":
        by_column = {i: role for i, role in by_column.items() if i not in roles.values}
    split = {
        titles[column]: (signal, place)
        for column, (signal, place) in zip(roles.values, roles.headings, strict=False)
        if signal and place
    }
    plan = replace(
        plan,
        columns={titles[column]: role for column, role in by_column.items()},
        split=split,
        totals={titles[column]: sorted(labels) for column, labels in totals.items() if labels},
    )
    reasons = {i: _reason(sheet, i, role, roles.places) for i, role in by_column.items()}
    if plan.form != "cases":
        parts = [i for i in find_time_parts(sheet) if by_column.get(i) == "unused"]
        reasons |= dict.fromkeys(parts, "it repeats the time")
    return plan.because({f"columns.{titles[i]}": reason for i, reason in reasons.items()})


def _roles_by_column(sheet: Sheet, roles: Roles, strata: Sequence[int]) -> dict[int, Role]:
    by_column = roles.when.roles if roles.when else {}
    by_column |= roles_of_places(sheet, roles.places)
    by_column |= dict.fromkeys(roles.signals, "signal")
    by_column |= dict.fromkeys(
        [i for i in roles.signals if i in named(sheet, names.DISEASE)][:1], "disease"
    )
    by_column |= dict.fromkeys(roles.descriptions, "description")
    by_column |= dict.fromkeys(strata, "stratum")
    single: list[tuple[int | None, Role]] = [
        (roles.as_of, "as of"),
        (roles.population, "population"),
    ]
    if roles.triangle:
        single += [(roles.triangle.report, "report date"), (roles.triangle.delay, "delay")]
    by_column |= {column: role for column, role in single if column is not None}
    for column, (signal, place) in zip(roles.values, roles.headings, strict=False):
        if roles.triangle and roles.triangle.across:
            by_column[column] = "value after a delay"
        else:
            by_column[column] = "value of a place" if place and not signal else "value"
    for column in range(len(sheet.header)):
        if column not in by_column:
            by_column[column] = "empty" if content(sheet, column) == "empty" else "unused"
    return by_column


def _reason(sheet: Sheet, column: int, role: Role, places: Sequence[int]) -> str:
    if sheet.keys[column] in map(key, sheet.options.table.named_columns):
        return BY_FLAG if sheet.users_flags.named_columns else BY_LAYOUT
    if role != "unused":
        return REASONS.get(role, "its name says so")
    if content(sheet, column) != "number":
        return "it holds no numbers, and no rows need it to be told apart"
    if has_words_among_numbers(sheet, column):
        return NOT_ALL_NUMBERS
    if is_label(sheet, column):
        return "its numbers are codes, or count the rows"
    if is_fact(sheet, column, places) or variety(sheet, column) == 1:
        return "its number never changes"
    if names_only_a_time(words_of(sheet.header[column])):
        return "it repeats the time"
    if not may_hold_values(sheet, column):
        return NOT_A_SIGNAL
    return BESIDE_COUNTS if is_measure(sheet.header[column]) else BESIDE_VALUES
