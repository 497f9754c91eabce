"""Find the labels that stand for everyone, in the columns of strata."""

from collections.abc import Sequence

import numpy as np

from epidb.arrays import Floats, Ints
from epidb.ingest.reading.sheet import Sheet
from epidb.ingest.tables.content import combine, content, find_sum, row_groups, variety
from epidb.ingest.tables.names import is_group, stratum_kind
from epidb.ingest.tables.plan import Plan
from epidb.ingest.tables.planning.columns import Roles
from epidb.ingest.tables.suppressed import CODES, read_values
from epidb.ingest.tables.vocabulary import is_total


def find_totals(sheet: Sheet, roles: Roles) -> dict[int, set[str]]:
    """The columns that give series of their own, each with its labels for everyone."""
    if not roles.strata:
        return {}
    flags, values = sheet.options.table, read_values(sheet, roles.values, CODES).numbers
    totals = {
        column: totals_of(sheet, column, [*roles.keys, *(set(roles.strata) - {column})], values)
        for column in roles.strata
    }
    if flags.duplicates in (None, "drop"):
        return totals
    asked = [sheet.column(name) for name in flags.by]  # the rest are added up, or picked from
    return {column: labels for column, labels in totals.items() if labels or column in asked}


def lone_strata(sheet: Sheet, roles: Roles) -> dict[int, set[str]]:
    """Columns of ages or the like with one label, whose rows keep the plain name.

    They are planned as strata so that a later file of another group does not revise this one.
    """
    return {
        column: set(sheet.distinct(column)[1])
        for column in roles.unused
        if stratum_kind(sheet.header[column])
        and variety(sheet, column) == 1
        and content(sheet, column) == "text"
    }


def groups_as_everyone(plan: Plan) -> dict[str, str]:
    """By column, the one age group or sex whose rows have the signals' plain names."""
    return {
        column: labels[0]
        for column, labels in plan.totals.items()
        if stratum_kind(column) and len(labels) == 1 and is_group(labels[0])
    }


def totals_of(sheet: Sheet, column: int, keys: Sequence[int], values: Floats) -> set[str]:
    """A column's labels for everyone. `keys` are the other columns that tell rows apart."""
    index, distinct = sheet.distinct(column)
    if labels := {label for label in distinct if is_total(label)}:
        return labels
    width = len(values) // len(index)
    across: Ints = np.tile(np.arange(width), len(index))
    groups = combine(len(values), np.repeat(row_groups(sheet, keys), width), across)
    which = find_sum(np.repeat(index, width), groups, values)
    return set() if which is None else {distinct[which]}
