"""Find the columns that show which of the newest values are not yet whole."""

from dataclasses import replace

import numpy as np

from epidb.errors import InputError
from epidb.ingest.tables import names
from epidb.ingest.tables.applying.drafts import Drafting
from epidb.ingest.tables.applying.of_values import had_ended, is_marked_incomplete
from epidb.ingest.tables.content import content, named, variety
from epidb.ingest.tables.plan import Plan, Role, column_names
from epidb.ingest.tables.vocabulary import names_a_signal, words_of

MOST_MARKS = 4
"""A column with more labels than this is no flag."""
MOST_MARKED = 0.5
"""Of the values. A flag on more says something else, such as that not every site reports."""
MOST_FILLING = 14
"""Periods. A longer run of provisional values has mostly filled up."""
SHORTFALL = 0.9
"""Provisional values are incomplete if they are under this share of those just before them."""


def plan_unfinished(drafting: Drafting, plan: Plan) -> Plan:
    """Gives unused columns the role 'incomplete' or 'published'."""
    sheet = drafting.rows.sheet
    for column in plan.columns_for(sheet, "unused"):
        role: Role
        if _marks_unobserved_values(drafting, column):
            role, reason = "incomplete", "it marks the values that are suppressed or forecast"
        elif _marks_incomplete_values(drafting, column):
            role, reason = "incomplete", "it marks the values that are still filling up"
        elif _dates_the_report(drafting, column):
            role, reason = "published", "its dates are when the values were reported"
        else:
            continue
        name = column_names(sheet)[column]
        plan = replace(plan, columns=plan.columns | {name: role})
        plan = plan.because({f"columns.{name}": reason})
    return plan


def _marks_unobserved_values(drafting: Drafting, column: int) -> bool:
    """A flag such as deaths_suppressed says nothing of the other values in its row."""
    sheet = drafting.rows.sheet
    heading, labels = sheet.header[column], sheet.sample(column, MOST_MARKS + 1)
    if len(labels) > MOST_MARKS or (drafting.cells.width > 1 and names_a_signal(heading)):
        return False
    marks = [names.marks_unobserved(heading, label) for label in labels]
    may_mark_later = column in named(sheet, names.UNOBSERVED) and words_of(labels[0]) in names.NO
    return not all(marks) and (any(marks) or may_mark_later)


def _marks_incomplete_values(drafting: Drafting, column: int) -> bool:
    sheet = drafting.rows.sheet
    heading, labels = sheet.header[column], sheet.sample(column, MOST_MARKS + 1)
    if len(labels) > MOST_MARKS or (is_marked := is_marked_incomplete(drafting, column)).all():
        return False
    if not is_marked.any():  # the next file may have some
        return column in named(sheet, names.INCOMPLETE)
    days, values = drafting.rows.days, drafting.cells.values
    marked_days, other_days = np.unique(days[is_marked]), np.unique(days[~is_marked])
    if is_marked.mean() > MOST_MARKED or marked_days[-1] < other_days[-1]:
        return False
    if any(names.marks_incomplete(heading, label, or_provisional=False) for label in labels):
        return True
    # Publishers call values provisional for years, though they are as good as whole.
    is_just_before = np.isin(days, other_days[-len(marked_days) :]) & ~is_marked
    is_at_the_end = marked_days[0] >= other_days[-1]
    marked, before = np.nan_to_num(values[is_marked]), np.nan_to_num(values[is_just_before])
    return (
        is_at_the_end
        and len(marked_days) <= MOST_FILLING
        and marked.mean() < SHORTFALL * before.mean()
    )


def _dates_the_report(drafting: Drafting, column: int) -> bool:
    """By its name or its one date, and only if all periods but the last had ended by then."""
    sheet, days = drafting.rows.sheet, drafting.rows.days
    if drafting.cells.issued is not None or content(sheet, column) != "time":
        return False
    if column not in named(sheet, names.PUBLISHED) and variety(sheet, column) > 1:
        return False
    try:
        is_over = had_ended(drafting, column)
    except InputError:
        return False
    is_earlier = days < days[np.isfinite(drafting.cells.values)].max(initial=days.min())
    return bool(is_earlier.any() and is_over[is_earlier].all())
