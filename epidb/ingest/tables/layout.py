"""Know a publisher's layout by its columns, and have it rewritten."""

from collections.abc import Callable
from dataclasses import dataclass

from epidb.ingest.reading.sheet import Sheet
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
            return layout.rewrite(sheet)
    raise misfit(sheet, f"it does not have the columns of the layout {plan.layout}")


def _matching(sheet: Sheet) -> list[Layout]:
    return [layout for layout in sheet.layouts if set(layout.marks.split()) <= set(sheet.keys)]
