"""Work out what columns of labels say: of the signals, or of rows that would otherwise clash."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import product

from epidb.ingest.reading.sheet import Sheet, preview
from epidb.ingest.tables import names
from epidb.ingest.tables import vocabulary as words
from epidb.ingest.tables.applying.strata import MOST_STRATA
from epidb.ingest.tables.content import SAMPLED, content, named, variety
from epidb.ingest.tables.place_names import has_word_for_places
from epidb.ingest.tables.planning.columns import Roles

COMMON_REPEATS = 0.1
"""If this share of the rows repeat another's place and period, they are not a few mistakes."""
MANY_REPEATS = 20
"""Nor are so many."""
FEWEST_REPEATS = 3
"""Fewer may be mistakes, however steady their labels."""
FEW_LABELS = 10
"""In a table with no other places, more labels than this are places and not strata."""
FULL_GRID = 0.9
"""Numbers are labels if each comes in this share of the places and periods."""
MOST_COMPARED = 20
"""Columns of values. So many are enough to show which rows differ."""
FEW_GROUPS = 0.1
"""Of the labels. More that are ages or sexes are not places' names by chance."""
LONGEST_UNIT = 40
"""Characters. A longer cell is a remark."""


def are_diseases(sheet: Sheet, column: int) -> bool:
    """By the column's name, or because most of its labels are just a disease's name."""
    return column in named(sheet, names.DISEASE) or _most(sheet, column, _is_disease)


def are_measures(sheet: Sheet, column: int) -> bool:
    """Whether most labels say what is counted or how, as 'deaths' and 'cumulative' do."""
    return _most(sheet, column, _is_measure)


def are_groups(sheet: Sheet, column: int) -> bool:
    """Whether it has several age groups or sexes among its labels."""
    labels = [words.label_words(label) for label in sheet.sample(column, SAMPLED)]
    groups = [label for label in labels if names.AGE_BAND.fullmatch(label) or label in names.SEXES]
    return len(groups) > max(1, FEW_GROUPS * len(labels))


def may_be_places(sheet: Sheet, column: int) -> bool:
    """Whether nothing in a column's labels says that they are something else."""
    return not any(test(sheet, column) for test in (are_groups, are_diseases, are_measures))


def _most(sheet: Sheet, column: int, test: Callable[[str], bool]) -> bool:
    labels = sheet.sample(column, SAMPLED)
    return 2 * sum(map(test, labels)) >= len(labels)


def _is_disease(label: str) -> bool:
    return words.disease_name(label) in words.DISEASES


def _is_measure(label: str) -> bool:
    """By whole words, so that New Town and City Hospital are not."""
    label = words.words_of(label)
    is_named = words.find_outcome(label) or words.find_disease(label) or words.is_measure(label)
    has_word = any(
        pattern.search(label) for pattern in (words.CUMULATIVE, words.COUNT, words.OTHER_EVENTS)
    )
    return bool(is_named or has_word or words.PER_PERIOD.fullmatch(label))


def _is_unit(label: str) -> bool:
    is_cumulative = bool(words.CUMULATIVE.search(words.words_of(label)))
    return len(label) <= LONGEST_UNIT and (is_cumulative or words.is_measure(label))


def with_parting_columns(sheet: Sheet, roles: Roles) -> Roles:
    """Each column that tells rows of one place and period apart gives series of their own."""
    repeats = len(sheet.cells) - variety(sheet, *roles.keys, *roles.strata)
    if not repeats:
        return roles
    parting = _parting_columns(sheet, roles)
    # A few repeats may be mistakes, unless the labels stay the same throughout most series.
    series = [*roles.places, *roles.signals, *roles.strata]
    is_steady = repeats >= FEWEST_REPEATS and lies_within(sheet, series, parting)
    if is_steady or repeats >= min(MANY_REPEATS, COMMON_REPEATS * len(sheet.cells)):
        for column in parting:
            roles = _with_parting_column(
                sheet, roles.without(column), column, is_only=len(parting) == 1
            )
    return roles


def _with_parting_column(sheet: Sheet, roles: Roles, column: int, *, is_only: bool) -> Roles:
    """As releases, signals or places if its labels look like those, and otherwise as strata."""
    flags = sheet.options.table
    heading, labels = sheet.header[column], list(sheet.distinct(column)[1])
    if content(sheet, column) == "time":
        if flags.duplicates or roles.releases:
            return roles
        if column in named(sheet, names.PUBLISHED):
            return replace(roles, as_of=column)
        raise sheet.file.error(
            f"rows for one place and period differ in the date '{heading}'. If that is when they "
            f"were published, pass --as-of-column '{heading}'.",
            as_of_column=heading,
        )
    is_signal = are_diseases(sheet, column) or are_measures(sheet, column)
    is_signal |= column in named(sheet, names.METRIC)
    is_summed = flags.duplicates == "sum" and column not in named(sheet, names.DISEASE)
    if is_summed:  # `find_totals` keeps it only if it has a total
        return replace(roles, strata=[*roles.strata, column])
    if is_signal and all(labels) and not flags.signal and not any(map(words.is_total, labels)):
        return replace(roles, signals=[*roles.signals, column])
    has_places = bool(roles.places or flags.region or roles.headings[0][1])
    if is_signal or flags.region_column or not may_be_places(sheet, column):
        return replace(roles, strata=[*roles.strata, column])
    if roles.places:
        are_places = len(labels) > MOST_STRATA or lies_within(sheet, [column], roles.places)
    else:
        are_only_names = is_only and content(sheet, column) == "text"
        are_places = not has_places and (are_only_names or len(labels) > FEW_LABELS)
    if are_places and all(labels):
        return replace(roles, places=[*roles.places, column])
    if not has_places and flags.duplicates not in ("first", "last"):
        raise sheet.file.error(
            f"rows for one period differ in '{heading}'. If {preview(labels, 3)} are places, pass "
            f"--region-column '{heading}'. If not, name the table's one region with --region.",
            region_column=heading,
        )
    return replace(roles, strata=[*roles.strata, column])


def check_strata_hold_no_places(sheet: Sheet, roles: Roles) -> None:
    """One column may have ages for 'visits by age', and boroughs for 'visits by borough'."""
    for column, signals in product(roles.strata, roles.signals):
        heading = sheet.header[column]
        if heading in sheet.options.table.by or names.stratum_kind(heading):
            continue
        for signal in sheet.distinct(signals)[1]:
            breakdown = words.words_of(signal).partition("_by_")[2]
            labels = sorted(set(sheet.text(column)[sheet.text(signals) == signal]))
            if has_word_for_places(breakdown) and len(labels) > 1:
                raise sheet.file.error(
                    f"'{heading}' mixes places, such as {preview(labels, 2)}, with other labels. "
                    f"Read the places' rows apart, as with --where '{sheet.header[signals]}="
                    f"{signal}' --region-column '{heading}'. Or give each label a series of its "
                    f"own in one region, with --by '{heading}'."
                )


def lies_within(sheet: Sheet, inner: Sequence[int], outer: Sequence[int]) -> bool:
    """Whether nearly each inner label comes with just one of several outer ones."""
    is_nested = FULL_GRID * variety(sheet, *outer, *inner) <= variety(sheet, *inner)
    return is_nested and variety(sheet, *outer) > 1


def _parting_columns(sheet: Sheet, roles: Roles) -> list[int]:
    """The fewest that tell nearly all the rows apart, or none."""
    keys = [*roles.keys, *roles.strata]
    options = [column for column in roles.unused if _may_part_rows(sheet, column)]
    if len(roles.values) > 1:
        options += [column for column in roles.values if _is_in_a_grid(sheet, column, keys)]
    values = [column for column in roles.values if column not in options] or roles.values
    values = values[-MOST_COMPARED:]

    def clashes(*more: int) -> int:
        return variety(sheet, *keys, *more, *values) - variety(sheet, *keys, *more)

    def merit(column: int) -> tuple[int, int, bool, bool]:
        """Of columns that part the rows alike, one of names is better than one of codes."""
        is_code = content(sheet, column) == "number" or column in named(sheet, names.IDENTIFIER)
        return (
            clashes(*chosen, column),
            variety(sheet, column),
            is_code,
            not are_measures(sheet, column),
        )

    chosen: list[int] = []
    at_first = remaining = clashes()
    while options and remaining > COMMON_REPEATS * at_first:
        best = min(options, key=merit)
        if clashes(*chosen, best) == remaining:
            break
        chosen.append(best)
        remaining = clashes(*chosen)
    return chosen if remaining <= COMMON_REPEATS * at_first else []


def _may_part_rows(sheet: Sheet, column: int) -> bool:
    """A remark, or a row's id, parts rows without saying what they are."""
    label_count, size = variety(sheet, column), len(sheet.cells)
    do_labels_repeat = 1 < label_count <= max(size // 2, 2)
    if not sheet.header[column] or not do_labels_repeat:
        return False
    are_few_codes = label_count**2 <= size
    return content(sheet, column) != "number" or are_few_codes


def _is_in_a_grid(sheet: Sheet, column: int, keys: Sequence[int]) -> bool:
    """Whether a column's few numbers come again in each place and period, as codes of ages do."""
    if not _may_part_rows(sheet, column) or words.names_a_signal(sheet.header[column]):
        return False
    full = variety(sheet, *keys) * variety(sheet, column)
    return variety(sheet, *keys, column) >= FULL_GRID * full


def with_descriptions(sheet: Sheet, roles: Roles, *, of_diseases_only: bool = False) -> Roles:
    """Columns of diseases, metrics or units, that no rows need to be told apart."""
    has_one_signal_a_row = len({signal for signal, _ in roles.headings}) == 1
    takes_units = has_one_signal_a_row and not of_diseases_only
    for column in roles.unused:
        if content(sheet, column) != "text":
            continue
        is_disease = are_diseases(sheet, column)
        is_metric = column in named(sheet, names.METRIC) and are_measures(sheet, column)
        is_unit = column in named(sheet, names.UNIT) or _most(sheet, column, _is_unit)
        if not (is_disease or (takes_units and (is_metric or is_unit))):
            continue
        may_name = all(sheet.distinct(column)[1]) and not sheet.options.table.signal
        if variety(sheet, *roles.signals, column) > variety(sheet, *roles.signals):
            if may_name and _changes_the_subject(sheet, column):
                roles = replace(roles.without(column), signals=[*roles.signals, column])
        elif may_name and is_metric and not is_disease and _needs_a_name(sheet, roles):
            roles = replace(roles.without(column), signals=[column])
        else:
            roles = replace(roles.without(column), descriptions=[*roles.descriptions, column])
    return roles


def _changes_the_subject(sheet: Sheet, column: int) -> bool:
    """Labels that change within a series may only remark on it, as the dominant virus does."""
    is_unit = column in named(sheet, names.UNIT) and are_measures(sheet, column)
    return column in named(sheet, names.DISEASE) or (is_unit and not sheet.options.table.duplicates)


def _needs_a_name(sheet: Sheet, roles: Roles) -> bool:
    """Files of different metrics must not share the name of a heading such as metric_value."""
    if roles.signals or len(roles.values) != 1:
        return False
    heading = sheet.header[roles.values[0]]
    is_stored = re.sub(r"\W+", "_", heading.casefold()) in sheet.options.signals
    return sheet.keys[roles.values[0]] in names.OTHER_VALUES and not is_stored
