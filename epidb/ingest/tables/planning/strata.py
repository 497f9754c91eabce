"""Find which columns part a series into strata, and their labels for everyone."""

from collections.abc import Sequence

import numpy as np

from epidb.arrays import Floats, Ints
from epidb.ingest.reading.sheet import Sheet, preview
from epidb.ingest.tables.content import combine, content, find_sum, row_groups, variety
from epidb.ingest.tables.planning.roles import Roles
from epidb.ingest.tables.vocabulary import is_total


def find_totals(sheet: Sheet, roles: Roles, values: Floats) -> dict[int, set[str]]:
    """The columns that give series of their own, each with its labels for everyone."""
    layout, keys = sheet.options.table, roles.keys
    totals = {
        i: totals_of(sheet, i, [*keys, *(set(roles.strata) - {i})], values) for i in roles.strata
    }
    if layout.duplicates is None:
        _ask_what_parts_rows(sheet, roles)
    elif layout.duplicates != "drop":  # strata with no total are then added up, or picked from
        asked = [sheet.column(name) for name in layout.by]
        return {i: labels for i, labels in totals.items() if labels or i in asked}
    return totals


def totals_of(sheet: Sheet, column: int, keys: Sequence[int], values: Floats) -> set[str]:
    """A column's labels for everyone. `keys` are the other columns that tell rows apart."""
    index, distinct = sheet.distinct(column)
    if found := {label for label in distinct if is_total(label)}:
        return found
    width = len(values) // len(index)
    across: Ints = np.tile(np.arange(width), len(index))
    groups = combine(len(values), np.repeat(row_groups(sheet, keys), width), across)
    which = find_sum(np.repeat(index, width), groups, values)
    return set() if which is None else {distinct[which]}


def _ask_what_parts_rows(sheet: Sheet, roles: Roles) -> None:
    """Where rows for one period of one series have other values, an unused column may be why."""
    keys, values, free = [*roles.keys, *roles.strata], roles.values, roles.unused

    def clashes(*more: int) -> int:
        return variety(sheet, *keys, *more, *values) - variety(sheet, *keys, *more)

    if not (left := clashes()):
        return
    # A remark, or an id, parts rows without saying what they are.
    options = [
        i
        for i in free
        if sheet.header[i]
        and all(sheet.distinct(i)[1])
        and variety(sheet, i) <= max(len(sheet.cells) // 2, 2)
    ]
    options = [
        i
        for i in options
        if content(sheet, i) != "number" or variety(sheet, i) ** 2 <= len(sheet.cells)
    ]
    is_number = {i: content(sheet, i) == "number" for i in options}
    chosen: list[int] = []
    while options and left:
        best = min(options, key=lambda i: (clashes(*chosen, i), variety(sheet, i), is_number[i]))
        if clashes(*chosen, best) == left:
            return
        chosen.append(best)
        left = clashes(*chosen)
    if left:
        return
    name, labels = sheet.header[chosen[0]], list(sheet.distinct(chosen[0])[1])
    if content(sheet, chosen[0]) == "time" and not sheet.options.table.as_of_column:
        raise sheet.file.error(
            f"rows for one place and period differ in the date '{name}'. If that is when they were "
            f"published, pass --as-of-column '{name}'.",
            as_of_column=name,
        )
    if not (roles.places or sheet.options.table.region or roles.headings[0][1]):
        raise sheet.file.error(
            f"no column is known to name the regions. If {preview(labels, 3)} are places, pass "
            f"--region-column '{name}'. If not, name the table's one region with --region.",
            region_column=name,
        )
    raise sheet.file.error(
        f"rows for one place and period differ in '{name}': {preview(labels)}. Give each a series "
        f"of its own with --by '{name}', or keep one with --where '{name}={labels[0]}'.",
        by=[name],
    )
