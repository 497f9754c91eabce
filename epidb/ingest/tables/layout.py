"""Know a publisher's layout by its columns, and have it rewritten."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from epidb.ingest.reading.options import TableLayout
from epidb.ingest.reading.sheet import Sheet
from epidb.ingest.tables.applying.drafts import name_signal
from epidb.ingest.tables.plan import Plan, misfit

BY_FLAG = "the flag says so"
BY_LAYOUT = "the layout has it so"


@dataclass(frozen=True)
class Layout:
    title: str
    marks: str
    """The keys of the columns that show a table to have it, with spaces between them."""
    rewrite: Callable[[Sheet], Sheet]


def find_layout(sheet: Sheet) -> str | None:
    """None also where the user has named columns, since the table is then read as they say."""
    if sheet.options.table.named_columns:
        return None
    return next((layout.title for layout in _matching(sheet)), None)


def rewrite(sheet: Sheet, plan: Plan) -> Sheet:
    if plan.layout is None:
        return sheet
    for layout in _matching(sheet):
        if layout.title == plan.layout:
            return _deferring_to_plan(layout.rewrite(sheet), sheet.options.table, plan)
    raise misfit(sheet, f"it does not have the columns of the layout {plan.layout}")


def _deferring_to_plan(sheet: Sheet, users_flags: TableLayout, plan: Plan) -> Sheet:
    """Drop the kinds and diseases that a layout gives as flags, where the plan has its own."""

    def undecided(given: Sequence[str], by_user: Sequence[str]) -> list[str]:
        return [
            flag
            for flag in given
            if flag in by_user
            or not plan.signals
            or ("=" in flag and flag.partition("=")[0] not in plan.signals)
        ]

    flags = sheet.options.table
    flags = replace(
        flags,
        kind=undecided(flags.kind, users_flags.kind),
        disease=undecided(flags.disease, users_flags.disease),
        cumulative=users_flags.cumulative if _is_all_planned(sheet, plan) else flags.cumulative,
    )
    options = replace(sheet.options, table=flags)
    return replace(sheet, flags_before_layout=users_flags).with_options(options)


def reason_for_flag(sheet: Sheet, flag: str) -> str:
    """The evidence for a choice that the user's flag made, or a layout in its place."""
    return BY_LAYOUT if getattr(sheet.users_flags, flag) is None else BY_FLAG


def _is_all_planned(sheet: Sheet, plan: Plan) -> bool:
    names = list(sheet.distinct(sheet.column("signal"))[1]) if "signal" in sheet.keys else []
    return bool(plan.signals) and all(name_signal(sheet, name) in plan.signals for name in names)


def _matching(sheet: Sheet) -> list[Layout]:
    return [layout for layout in sheet.layouts if set(layout.marks.split()) <= set(sheet.keys)]
