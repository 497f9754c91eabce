"""Recognise a table with a row for each case, and the columns that date its cases."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from epidb.errors import InputError
from epidb.ingest.reading.sheet import Sheet
from epidb.ingest.tables import names
from epidb.ingest.tables.applying.times import is_given
from epidb.ingest.tables.content import SAMPLED, content, named, variety
from epidb.ingest.tables.names import stratum_kind
from epidb.ingest.tables.planning.columns import (
    Columns,
    has_fractions,
    is_fact,
    is_label,
    is_named_as_label,
    is_yes_or_no,
    names_only_a_time,
)
from epidb.ingest.tables.planning.place_columns import take_places
from epidb.ingest.tables.planning.time_parts import find_time_parts
from epidb.ingest.tables.planning.times import time_columns
from epidb.ingest.tables.privacy import is_of_cases, may_be_personal
from epidb.ingest.tables.vocabulary import COUNT, any_word, names_a_signal, words_of

NEARLY_AS_FULL = 0.95
"""A better kind of date is used if it is given for this share of the cases that any is."""
MOST_ANSWERS = 9
"""To a question of a form, each coded by a digit."""
FEWEST_QUESTIONS = 3
"""Columns of such answers, for a table to be a form though some are named like counts."""
FEWEST_PERIODS = 4
"""Fewer may each have one row by chance."""
SHORTEST_CODE = 6
"""Digits. Counts by age or sex are not all so large, and all of one length."""
MOSTLY_EMPTY = 0.9
"""Of the rows. A column with more empty cells is a detail of a few cases."""
ONE_COUNTRY = 0.99
"""Of the cases. With so many in one country, a list is unlikely to be of several."""
FATE = any_word("deceased dead died recovered released discharged")
FULL_GRID = 0.8
"""A table has a row for this share of its periods in each series, and a list of cases has not."""


def is_line_list(sheet: Sheet) -> bool:
    """A table with times and no column of values is one. With other numbers, it may be."""
    flags = sheet.options.table
    if flags.line_list is not None or flags.value_column:
        return bool(flags.line_list)
    columns, dates = Columns.of(sheet), time_columns(sheet)
    parts = [i for i in columns.free if names_only_a_time(words_of(sheet.header[i]))]
    if not (times := columns.take([*dates, *parts, *find_time_parts(sheet)])):
        return False
    places = take_places(columns, times)
    traits = columns.take([i for i in columns.free if _is_trait(sheet.header[i])])
    series = [*places, *traits, *columns.holding("text")]
    columns.take(named(sheet, names.PERSONAL))
    repeats = variety(sheet, *times, *series) < len(sheet.cells)
    if repeats and traits:
        columns.take([i for i in columns.holding("number") if _counts_nothing(sheet, i, places)])
    counts = [i for i in columns.free if _is_named_as_count(sheet, i)]
    numeric = [i for i in columns.holding("number") if not is_named_as_label(sheet, i)]
    amounts = [i for i in numeric if not is_yes_or_no(sheet, i)]
    has_ages = any(content(sheet, i) == "number" for i in traits)
    has_onsets = bool(named(sheet, names.EVENTS[0]))
    is_personal = may_be_personal(sheet)

    # One row for each series and period, with numbers, is a table of values.
    if _is_a_grid(sheet, times, series) and not named(sheet, names.CASE_NUMBER):
        has_numbers = columns.holding("number") and not is_of_cases(sheet)
        if amounts or has_numbers:
            return False
    numbers = [i for i in columns.numbers() if not is_label(sheet, i)]
    if not numbers:
        # Values that are all missing or suppressed are still values, and so may others be.
        numbers = [i for i in numeric if not (repeats and is_label(sheet, i))]
        is_about_people = repeats or has_ages or has_onsets or is_personal
        if counts or not numbers or (is_of_cases(sheet) and is_about_people):
            return not counts
    if counts := [i for i in counts if i in numbers]:  # a list may count each case as 1
        return (repeats or is_personal) and all(list(sheet.distinct(i)[1]) == ["1"] for i in counts)
    if is_personal or not is_of_cases(sheet):
        return is_personal

    # The header has ages, sexes or onsets, and so the numbers may be facts about each case.
    if not set(numbers) & set(amounts):  # they are all yes or no
        return repeats or (len(dates) > 1 and any(named(sheet, event) for event in names.EVENTS))
    if repeats and has_ages and _has_coded_answers(sheet, numbers):
        return True
    if any(names_a_signal(sheet.header[i]) for i in numbers):
        return False
    if has_ages or has_onsets or repeats:
        raise _ask_if_cases(sheet, numbers, has_traits_of_cases=has_ages or has_onsets)
    return False


def _counts_nothing(sheet: Sheet, column: int, places: Sequence[int]) -> bool:
    """Whether its numbers are codes, or are known for too few rows to be what the rows report."""
    words = words_of(sheet.header[column])
    if names_a_signal(words) or sheet.keys[column] in (*names.VALUES, *names.OTHER_VALUES):
        return False
    cells = [cell for cell in sheet.distinct(column)[1] if cell.isdecimal()]
    widths = set(map(len, cells))
    is_code = len(widths) == 1 and min(widths) >= SHORTEST_CODE
    is_of_the_place = is_fact(sheet, column, places) and not COUNT.search(words)
    return is_code or is_of_the_place or _is_sparse(sheet, column)


def details_of_cases(columns: Columns) -> list[int]:
    """Columns that are no signals or places, whatever their names: a 'state' may be 'deceased'."""
    sheet = columns.sheet
    sparse = [i for i in columns.free if _is_sparse(sheet, i) and i in named(sheet, names.DISEASE)]
    outcomes = [
        column
        for column in columns.free
        if sheet.keys[column] == "state"
        and any(FATE.fullmatch(words_of(label)) for label in sheet.sample(column, MOST_ANSWERS))
    ]
    return [*sparse, *outcomes]


def check_not_nationality(sheet: Sheet, places: Sequence[int]) -> None:
    """One country's list may give a few cases another country, which is where they came from."""
    if not places or sheet.keys[places[0]] != "country" or sheet.options.table.region_column:
        return
    index, labels = sheet.distinct(places[0])
    cases, heading = np.bincount(index), sheet.header[places[0]]
    country = labels[cases.argmax()]
    if country and sum(map(bool, labels)) > 1 and cases.max() >= ONE_COUNTRY * len(index):
        raise sheet.file.error(
            f"nearly all its cases have one '{heading}', so the others' may be where they came "
            "from. If all were found in that country, name it with --region. If not, pass "
            f"--region-column '{heading}'.",
            region=country,
        )


def _is_sparse(sheet: Sheet, column: int) -> bool:
    return bool((sheet.text(column) == "").mean() > MOSTLY_EMPTY)


def _ask_if_cases(sheet: Sheet, numbers: Sequence[int], *, has_traits_of_cases: bool) -> InputError:
    has_averages = 2 * sum(has_fractions(sheet, i) for i in numbers) > len(numbers)
    is_likely = has_traits_of_cases and not has_averages
    choices = "--line-list or --no-line-list" if is_likely else "--no-line-list or --line-list"
    return sheet.file.error(
        f"its rows may be single cases, or have counts in '{sheet.header[numbers[0]]}'. "
        f"Say which with {choices}.",
        line_list=is_likely,
    )


def _has_coded_answers(sheet: Sheet, numbers: Sequence[int]) -> bool:
    """As on a case report form, where 1 is yes and 2 is no. Counts have zeros or are larger."""
    coded = [
        i for i in numbers if variety(sheet, i) <= MOST_ANSWERS and "0" not in sheet.distinct(i)[1]
    ]
    may_be_counts = [i for i in numbers if i not in coded and names_a_signal(sheet.header[i])]
    if len(coded) == len(numbers) and not any(names_a_signal(sheet.header[i]) for i in coded):
        return True
    return len(coded) >= FEWEST_QUESTIONS and not may_be_counts


def _is_a_grid(sheet: Sheet, times: Sequence[int], series: Sequence[int]) -> bool:
    """Whether each series has just one row in nearly every period."""
    periods, size = variety(sheet, *times), len(sheet.cells)
    is_full = size >= FULL_GRID * periods * variety(sheet, *series)
    return periods >= FEWEST_PERIODS and is_full and variety(sheet, *times, *series) == size


def _is_trait(heading: str) -> bool:
    """An age or a sex, as opposed to the count of one, such as age_65 or cases_by_sex."""
    is_count = names_a_signal(heading) or re.search(r"\d", heading)
    return bool(stratum_kind(heading)) and not is_count


def _is_named_as_count(sheet: Sheet, column: int) -> bool:
    """Whether a column is named as a count, and is not a case's yes or no."""
    words = words_of(sheet.header[column])
    if not (sheet.keys[column] in (*names.VALUES, *names.OTHER_VALUES) or COUNT.search(words)):
        return False
    has_digits = all(
        re.match(r"$|\W?\d[\d.,]*(\s|$)", cell) for cell in sheet.sample(column, SAMPLED)
    )
    is_words = content(sheet, column) == "text" and variety(sheet, column) > 1 and not has_digits
    if is_label(sheet, column) or is_words:
        return False
    return words not in ("death", "confirmed", "case", "admission")


@dataclass(frozen=True)
class CaseDates:
    """The columns that date a case."""

    event: int | None
    """None where the year and the week have columns of their own."""
    report: int | None


def find_case_dates(sheet: Sheet) -> CaseDates:
    flags = sheet.options.table
    dated = [i for i in time_columns(sheet) if i not in named(sheet, names.NO_EVENT)]
    reports = [
        i for i in dated if i in named(sheet, names.REPORTED) or sheet.keys[i] in names.AS_OF
    ]
    varied = [i for i in dated if variety(sheet, i) > 1] or dated  # one date is that of the export
    events = [i for i in varied if i not in reports] or [i for i in varied if i in reports][:1]
    if flags.date_column:
        event = sheet.column(flags.date_column)
    elif events:
        kinds = [
            [i for i in events if sheet.keys[i] == "date"],
            *(named(sheet, w) for w in names.EVENTS),
        ]
        ranked = [i for kind in (*kinds, events) for i in kind if i in events]
        fullest = max(is_given(sheet, i).sum() for i in events)
        event = next(i for i in ranked if is_given(sheet, i).sum() >= NEARLY_AS_FULL * fullest)
    else:
        return CaseDates(None, None)
    if flags.as_of_column:
        return CaseDates(event, sheet.column(flags.as_of_column))
    return CaseDates(event, _report_of(sheet, event, [i for i in reports if i != event]))


def _report_of(sheet: Sheet, event: int, reports: Sequence[int]) -> int | None:
    """The one whose name has most in common with the event's, as dx_report_date with dx_date."""
    words = set(words_of(sheet.header[event]).split("_"))
    return max(
        reports, key=lambda i: len(words & set(words_of(sheet.header[i]).split("_"))), default=None
    )


def column_to_impute_from(sheet: Sheet, event: int, report: int) -> int:
    """The dates that most of the cases without the event's date have."""
    is_undated = ~is_given(sheet, event)
    if not is_undated.any():
        return report
    others = [i for i in time_columns(sheet) if i not in (event, *named(sheet, names.NO_EVENT))]
    preferred = [report, *(i for i in others if i in named(sheet, names.REPORTED)), *others]
    return max(preferred, key=lambda column: is_given(sheet, column)[is_undated].sum())
