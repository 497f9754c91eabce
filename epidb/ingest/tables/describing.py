"""A plan in a few plain lines."""

from epidb.ingest.reading.dates import ORDERS
from epidb.ingest.reading.sheet import preview
from epidb.ingest.tables import weeks
from epidb.ingest.tables.names import stratum_kind
from epidb.ingest.tables.plan import Plan, Role
from epidb.ingest.tables.planning.assigning import (
    BESIDE_COUNTS,
    BESIDE_VALUES,
    NOT_A_SIGNAL,
    NOT_ALL_NUMBERS,
)
from epidb.ingest.tables.planning.strata import groups_as_everyone

GROUPS: dict[str, tuple[Role, ...]] = {
    "date from": ("year", "season", "start", "date", "month", "week", "day"),
    "region from": ("place", "place code"),
    "signal from": ("disease", "signal"),
    "type from": ("description",),
    "strata from": ("stratum",),
    "unfinished values told by": ("incomplete", "published"),
    "releases from": ("as of", "report date", "delay"),
    "population from": ("population",),
    "values from": ("value", "value of a place", "value after a delay"),
}
FOR_CASES = {"date from": "cases by", "releases from": "reports by"}
"""What a line list's columns are said to give instead."""
TRIANGLES = {"increments": "what came in after each delay", "totals": "the totals after each delay"}
NAMES_SHOWN = 4
"""Of the columns of one role. Those that are not used are all named."""


def describe_plan(plan: Plan) -> list[str]:
    """All but its signals and places, which are described with what the file holds of them."""

    if plan.reader:
        return [plan.explained(f"read as `epidb ingest {plan.reader}` would", "reader")]
    lines = []
    if plan.header_line != 1:
        lines.append(plan.explained(f"the header is on line {plan.header_line}", "header_line"))
    if plan.layout:
        lines.append(plan.explained(f"layout: {plan.layout}", "layout"))
    lines += _describe_columns(plan)
    if plan.decimal == "comma":
        lines.append(plan.explained("numbers have a decimal comma", "decimal"))
    lines += _describe_times(plan)
    if plan.form == "delays" and plan.triangle:
        lines.append(
            plan.explained(f"a reporting triangle of {TRIANGLES[plan.triangle]}", "triangle")
        )
    if plan.absent is None and "absent" in plan.evidence:
        lines.append(plan.evidence["absent"])
    return lines


def _describe_columns(plan: Plan) -> list[str]:
    def having(*roles: Role) -> list[str]:
        return [name for name, role in plan.columns.items() if role in roles]

    parts = [
        f"{FOR_CASES.get(use, use) if plan.form == 'cases' else use} {preview(titles, NAMES_SHOWN)}"
        for use, roles in GROUPS.items()
        if (titles := having(*roles))
    ]
    if plan.across:
        parts.append(f"a column for each of the {plan.across}")
    lines = [f"columns: {'; '.join(parts)}"] if parts else []
    if unused := having("unused"):
        lines.append(f"columns not used: {preview(unused, len(unused))}")
    if plan.form != "cases":
        lines += _describe_unused_numbers(plan, unused)
    for column, label in groups_as_everyone(plan).items():
        lines.append(
            f"warning: the series with the plain name is only for '{label}' in '{column}', and "
            f"not for everyone; in a new source, --by '{column}' names it so"
        )
    if plan.form == "cases" and (groups := list(filter(stratum_kind, unused))):
        lines.append(f"--by COLUMN adds a series for each group in {preview(groups)}")
    return lines


def _describe_unused_numbers(plan: Plan, unused: list[str]) -> list[str]:
    """A line for each reason why columns of changing numbers are not stored."""

    def left_out(reason: str) -> list[str]:
        return [name for name in unused if plan.evidence.get(f"columns.{name}") == reason]

    lines = [
        f"warning: '{name}' is left out, because {NOT_ALL_NUMBERS}"
        for name in left_out(NOT_ALL_NUMBERS)
    ]
    for reason in (BESIDE_VALUES, BESIDE_COUNTS, NOT_A_SIGNAL):
        if titles := left_out(reason):
            lines.append(
                f"numbers not stored, because {reason}: {preview(titles, len(titles))}; to store "
                "a column, give it the role 'value' in the plan, or name it with --value-column"
            )
    return lines


def _describe_times(plan: Plan) -> list[str]:
    lines = []
    if plan.fill_down:
        lines.append(f"an empty cell of {preview(plan.fill_down)} repeats the one above")
    if plan.yearless and plan.year:
        lines.append(plan.explained(f"the {plan.yearless} begin in {plan.year}", "year"))
    if plan.date_order:
        lines.append(plan.explained(f"dates are {ORDERS[plan.date_order]}", "date_order"))
    if plan.period:
        lines.append(plan.explained(f"the periods are {plan.period}s", "period"))
    if plan.period == "week" and plan.week_start is not None:
        edge, flag = ("first", "--week-end") if plan.week_start else ("last", "--week-start")
        text = plan.explained(f"each date is its week's {edge} day", "week_start")
        lines.append(f"{text}; {flag} overrules this")
    elif plan.period == "week" and plan.weeks:
        lines.append(f"{plan.explained(weeks.TITLES[plan.weeks], 'weeks')}; --weeks overrules this")
    return lines
