"""Give each column of a table its role."""

import re
from collections.abc import Sequence
from dataclasses import replace

from epidb.domain.gazetteer import find_country, find_state
from epidb.ingest.reading.sheet import Sheet, preview
from epidb.ingest.tables import names
from epidb.ingest.tables.applying.tabulating import Headings
from epidb.ingest.tables.applying.unfolding import columns_across
from epidb.ingest.tables.content import content, named, variety
from epidb.ingest.tables.planning import joined, labels, line_lists, triangles
from epidb.ingest.tables.planning.columns import Columns, Roles, Triangle, has_words_among_numbers
from epidb.ingest.tables.planning.place_columns import take_places, without_other_values
from epidb.ingest.tables.planning.schemes import are_listed
from epidb.ingest.tables.planning.time_parts import find_time_parts
from epidb.ingest.tables.planning.times import find_time_columns
from epidb.ingest.tables.vocabulary import COUNT, CUMULATIVE, is_measure, names_a_signal, words_of

MANY_ROWS = 20
"""In so many, some period would have had two places."""


def find_roles(sheet: Sheet, across: str | None) -> Roles:
    flags, columns = sheet.options.table, Columns.of(sheet)
    across_columns = columns.take(columns_across(sheet, "dates") if across == "dates" else [])
    as_of = columns.take_one(flags.as_of_column, names.AS_OF)
    releases = [] if as_of is None else [as_of]
    when = None if across_columns else find_time_columns(sheet, releases)
    times = columns.take(when.used if when else [])
    columns.take([when.week] if when and when.week is not None else [])
    columns.take(find_time_parts(sheet) if when else [])
    of_a_year = [name for name in sheet.keys if names.POPULATION_IN_YEAR.fullmatch(name)]
    numeric = [sheet.keys[i] for i in columns.free if content(sheet, i) != "text"]
    sizes = [name for name in (*names.POPULATIONS, *of_a_year[-1:]) if name in numeric]
    population = columns.take_one(flags.population_column, sizes)
    signals, places = columns.take_signals(), take_places(columns, times)
    keys, triangle = [*times, *signals, *places], None
    if when and not releases and (triangle := triangles.take_triangle(columns, keys)):
        across_columns, releases = triangle.across, triangle.used
    strata = columns.take_strata([*keys, *releases])

    values = across_columns or _take_values(columns, signals, places)
    if not (places or across_columns or flags.region):
        values = without_other_values(columns, values)
    if not places and not flags.region and (across_columns or not _name_places(sheet, values)):
        may_be_wide = not across_columns and not any(_names_values(sheet, i) for i in values)
        keys = [*keys, *releases, *strata]
        places = _take_only_words(columns, keys, signals, must_part_rows=may_be_wide)
    headings: Headings
    if across_columns:
        headings = [(None, None) for _ in across_columns]
    else:
        headings = _headings(sheet, values, signals, places)
    roles = Roles(
        when, places, signals, strata, triangle, columns.free, as_of, population, values, headings
    )
    roles = labels.with_parting_columns(sheet, roles)
    labels.check_strata_hold_no_places(sheet, roles)
    return labels.with_descriptions(sheet, roles)


def find_case_roles(sheet: Sheet) -> Roles:
    """The roles of a line list's columns."""
    flags, dates = sheet.options.table, line_lists.find_case_dates(sheet)
    if dates.event is not None:
        flags = replace(flags, date_column=sheet.header[dates.event])
    when = find_time_columns(sheet.with_options(replace(sheet.options, table=flags)), ())
    columns = Columns.of(sheet)
    columns.take([*when.roles, *([] if dates.report is None else [dates.report])])
    columns.take(line_lists.details_of_cases(columns))
    signals = columns.take_signals()
    places = take_places(columns, None)
    line_lists.check_not_nationality(sheet, places)
    strata = [sheet.column(name) for name in flags.by]
    reports = None if dates.report is None else Triangle([], report=dates.report)
    roles = Roles(when, places, signals, strata, reports, columns.free)
    return labels.with_descriptions(sheet, roles, of_diseases_only=True)


def _name_places(sheet: Sheet, values: list[int]) -> bool:
    """Whether the headings of the columns of values are known to name places."""
    titles = [sheet.header[i] for i in values]
    if are_listed(titles):
        return True
    pairs = joined.split_headers(titles)
    return bool(pairs and joined.are_places(pairs))


def _take_only_words(
    columns: Columns, keys: Sequence[int], signals: Sequence[int], *, must_part_rows: bool
) -> list[int]:
    """As the places, unless they go with the time or the signal, as seasons do."""
    sheet = columns.sheet
    texts = [i for i in columns.holding("text") if sheet.header[i] or i == 0]
    texts = [i for i in texts if i not in named(sheet, names.REMARKS)]
    texts = [i for i in texts if labels.may_be_places(sheet, i)]
    if len(texts) != 1:
        return []
    parts_rows = variety(sheet, *keys, *texts) > variety(sheet, *keys)
    if variety(sheet, *signals) > 1 and labels.lies_within(sheet, signals, texts):
        parts_rows = False  # it groups the signals
    if must_part_rows:  # or else the headings are the places
        is_metric = texts[0] in named(sheet, names.METRIC)
        return columns.take(texts) if parts_rows and not is_metric else []
    is_plausible = parts_rows or variety(sheet, *texts) == 1 or len(sheet.cells) < MANY_ROWS
    return columns.take(texts) if is_plausible else []


def _names_values(sheet: Sheet, column: int) -> bool:
    given = sheet.options.table.value_column
    is_nameless = sheet.keys[column] in (*names.VALUES, *names.OTHER_VALUES)
    is_nameless &= sheet.header[column] != "N"  # beside S, E and W
    words = words_of(sheet.header[column])
    is_count = bool(COUNT.search(words) or CUMULATIVE.search(words))
    return bool(given) or is_nameless or is_count or names_a_signal(sheet.header[column])


def _take_values(columns: Columns, signals: Sequence[int], places: Sequence[int]) -> list[int]:
    sheet, flags = columns.sheet, columns.sheet.options.table
    if (value := columns.take_one(flags.value_column, names.VALUES)) is not None:
        return [value]
    numbers = columns.numbers(places)
    counts = [i for i in numbers if not is_measure(sheet.header[i])]
    if counts and (flags.signal or signals or flags.duplicates == "sum"):
        numbers = counts  # the rates beside them are taken to follow from them
    elif counts:  # and so is one that does not say what it is the rate of
        numbers = [i for i in numbers if sheet.keys[i] not in ("rate", "percent", "percentage")]
    if not numbers:
        unused = [sheet.header[i] for i in columns.free] or sheet.header
        problem = f"none of {preview(unused)} holds values."
        with_digits = [
            i for i in columns.free if sheet.header[i] and re.search(r"\d", sheet.cells[0, i])
        ]
        if not with_digits:
            raise sheet.file.error(
                f"{problem} Check that this is the right file.", sheet.header_line
            )
        likeliest = max(with_digits, key=lambda i: (_names_values(sheet, i), variety(sheet, i)))
        raise sheet.file.error(
            f"{problem} If '{sheet.header[likeliest]}' does, name it with --value-column.",
            sheet.header_line,
            value_column=sheet.header[likeliest],
        )
    mixed = [i for i in numbers if has_words_among_numbers(sheet, i)]
    if 2 * len(mixed) < len(numbers):
        numbers = [i for i in numbers if i not in mixed]
    return columns.take(numbers)


def _headings(
    sheet: Sheet, values: list[int], signals: Sequence[int], places: Sequence[int]
) -> Headings:
    flags, titles = sheet.options.table, [sheet.header[i] for i in values]
    if not places and not flags.region:
        if are_listed(titles):  # even if one of them, such as Caserta, looks like a signal
            return [(None, title) for title in titles]
        if with_country := joined.split_by_sum(sheet, values):
            return list(with_country)
        pairs = joined.split_headers(titles)
        if pairs and (flags.places_in_headers or joined.are_places(pairs)):
            return list(pairs)
        if pairs:
            raise sheet.file.error(
                f"no column names the regions. If they are {preview([p for _, p in pairs])}, "
                "pass --places-in-headers. If not, name the table's one region with --region.",
                sheet.header_line,
                places_in_headers=True,
            )
        is_listed = any(find_country(title) or find_state("US", title) for title in titles)
        if (len(titles) > 1 or is_listed) and not any(_names_values(sheet, i) for i in values):
            return [(None, title) for title in titles]
    if len(values) > 1 and flags.signal:
        best = next((t for t in titles if names_a_signal(t)), titles[0])
        raise sheet.file.error(
            f"{preview(titles)} all hold numbers. Choose one with --value-column.",
            sheet.header_line,
            value_column=best,
        )
    return [(None if signals and len(values) == 1 else title, None) for title in titles]
