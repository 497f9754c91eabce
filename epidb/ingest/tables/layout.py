"""Know a publisher's layout by its columns, and have it rewritten."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from epidb.ingest.reading.options import TableLayout
from epidb.ingest.reading.sheet import Sheet
from epidb.ingest.tables.applying.drafts import name_signal
from epidb.ingest.tables.plan import Plan, misfit


@dataclass(frozen=True)
class Layout:
    title: str
    marks: str
    """The keys of the columns that show a table to have it, with spaces between them."""
    rewrite: Callable[[Sheet], Sheet]


def find_layout(sheet: Sheet) -> str | None:
    """None also where the user has named columns, since the table is then read as they say."""
    flags = sheet.options.table
    if flags.by or any(value for name, value in vars(flags).items() if name.endswith("_column")):
        return None
    return next((layout.title for layout in _matching(sheet)), None)


def rewrite(sheet: Sheet, plan: Plan) -> Sheet:
    if plan.layout is None:
        return sheet
    for layout in _matching(sheet):
        if layout.title == plan.layout:
            return _deferring(layout.rewrite(sheet), sheet.options.table, plan)
    raise misfit(sheet, f"it does not have the columns of the layout {plan.layout}")


def _deferring(sheet: Sheet, users_flags: TableLayout, plan: Plan) -> Sheet:
    """A layout gives types by way of flags, but a plan that has them is not overruled."""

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
    return sheet.with_options(replace(sheet.options, table=flags))


def _is_all_planned(sheet: Sheet, plan: Plan) -> bool:
    names = list(sheet.distinct(sheet.column("signal"))[1]) if "signal" in sheet.keys else []
    return bool(plan.signals) and all(name_signal(sheet, name) in plan.signals for name in names)


def _matching(sheet: Sheet) -> list[Layout]:
    return [layout for layout in sheet.layouts if set(layout.marks.split()) <= set(sheet.keys)]
