"""Ask what two rows mean that give different values for one period of one series."""

import shlex
from collections.abc import Mapping

import numpy as np

from epidb.errors import InputError
from epidb.ingest.reading.dates import seconds_into_day
from epidb.ingest.reading.questions import Question, spell_flags
from epidb.ingest.reading.sheet import Sheet, preview
from epidb.ingest.tables.applying.duplicates import Clash
from epidb.ingest.tables.content import content, content_of_cell, variety
from epidb.ingest.tables.names import stratum_kind
from epidb.ingest.tables.plan import column_names
from epidb.ingest.tables.privacy import may_be_personal


def ask_about_clash(whole: Sheet, clash: Clash) -> InputError:
    """`whole` has all the file's columns, also those that a publisher's layout does not read."""
    first, second = whole.cells[np.searchsorted(whole.lines, clash.lines)]
    differing = [
        i for i in np.flatnonzero(first != second).tolist() if content(whole, i) != "number"
    ]
    headings = [column_names(whole)[column] for column in differing]
    how = f"They differ in {preview(headings)}." if headings else "Only their numbers differ."
    problem = f"{clash} {how}"
    if clash.is_common and not differing and (title := _title_between(whole, *clash.lines)):
        return InputError(
            f"{problem} Line {title} looks like the title of the rows under it. Give each row its "
            "title, such as its place, in a column of its own."
        )
    # A rule for duplicates merges the strata too, unless --by keeps them apart.
    strata = [name for name, role in clash.plan.columns.items() if role == "stratum"]
    strata = [
        name for name in strata if name in whole.header and name not in whole.options.table.by
    ]
    timed = [i for i in differing if seconds_into_day(first[i]) != seconds_into_day(second[i])]
    if timed and not clash.is_common:
        is_in_order = seconds_into_day(first[timed[0]]) < seconds_into_day(second[timed[0]])
        latest = "last" if is_in_order else "first"
        answer = {"duplicates": latest, "by": strata}
        advice = f"If the later report replaces the earlier, pass {_spelled(answer)}."
        return Question(f"{problem} {advice}", answer)
    if not clash.is_common:
        advice = "Leave such periods out with --duplicates drop, or remove the wrong row."
        return Question(f"{problem} {advice}", {"duplicates": "drop"})
    otherwise = f"{problem} Keep one row for each place and period."
    labels = [i for i in differing if content(whole, i) == "text" and whole.header[i]]
    labels = [i for i in labels if whole.header[i] not in whole.options.table.by]
    if labels:
        column = min(labels, key=lambda column: variety(whole, column))
        heading = whole.header[column]
        if not clash.plan.layout or may_be_personal(whole):
            advice = f"Give each label a series of its own with --by '{heading}'."
            return Question(f"{problem} {advice}", {"by": [heading]}, otherwise=otherwise)
        condition = f"{heading}={first[column].strip()}"  # --by would turn the layout off
        advice = f"Keep the rows of one label, as with --where '{condition}'."
        return Question(f"{problem} {advice}", {"where": [condition]}, otherwise=otherwise)
    answer = {"duplicates": "sum", "by": [name for name in strata if not stratum_kind(name)]}
    advice = (
        f"Only if they are parts of one count with no total among them, pass {_spelled(answer)}."
    )
    return Question(f"{problem} {advice}", answer, is_blind=True, otherwise=otherwise)


def _title_between(whole: Sheet, first_line: int, second_line: int) -> int | None:
    """The last line between two that is not a row of the table, or has just one cell of words."""
    is_between = (whole.lines > first_line) & (whole.lines < second_line)
    rows = dict(zip(whole.lines[is_between].tolist(), whole.cells[is_between], strict=True))
    for line in range(second_line - 1, first_line, -1):
        kinds = [content_of_cell(cell) for cell in rows.get(line, []) if cell.strip()]
        if kinds in ([], ["text"]):
            return line
    return None


def _spelled(answer: Mapping[str, object]) -> str:
    return shlex.join(spell_flags(answer))
