"""Notice where a plan that a user gives does not suit the file, or has no effect on it."""

import re
from collections.abc import Collection, Iterable, Iterator
from difflib import get_close_matches

from epidb.errors import InputError
from epidb.ingest.reading.sheet import Sheet, preview
from epidb.ingest.tables.plan import Plan

_YEAR = re.compile(r"(?<!\d)(?:19|20)\d\d(?!\d)")


def check_columns(plan: Plan) -> None:
    has_values = any(role.startswith("value") for role in plan.columns.values())
    if plan.columns and not (has_values or plan.across == "dates" or plan.form == "cases"):
        raise InputError(
            "The plan names no column of values. [columns] must list every column that is read: "
            "start from what --save-plan writes, or delete [columns] to have them all worked out."
        )


def warn_of_file(sheet: Sheet, plan: Plan) -> Iterator[str]:
    if plan.header_line not in (None, sheet.header_line):
        yield (
            f"warning: the plan has header_line = {plan.header_line}, but the header is on line "
            f"{sheet.header_line}, and was read there"
        )
    years = _YEAR.findall(f"{sheet.title} {sheet.file.name}")
    if plan.year and years and str(plan.year) not in years and not sheet.options.year:
        yield (
            f"warning: its name or title says {years[0]}, but it was dated from {plan.year}, as "
            "the plan says. If that is wrong, retract the ingest and give --year"
        )


def warn_of_unused(part: str, keys: Iterable[str], names: Collection[str]) -> list[str]:
    """`names` are the file's. A key may be for another file, so it is no error."""
    unused = [key for key in keys if key not in names]
    if not unused:
        return []
    nearest = get_close_matches(unused[0], names, n=1) or sorted(names)
    return [
        f"warning: in the plan's {part}, nothing in the file matches {preview(unused)}; "
        f"the file has {preview(nearest)}"
    ]
