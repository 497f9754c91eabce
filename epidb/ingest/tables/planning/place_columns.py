"""Find the columns that name a table's places, by their headings or by what they hold."""

from collections.abc import Collection, Sequence

import numpy as np

from epidb.domain.gazetteer import digits
from epidb.domain.schemes import find_by_whole_code
from epidb.ingest.reading.sheet import Sheet
from epidb.ingest.tables import names, place_names
from epidb.ingest.tables.content import content, variety
from epidb.ingest.tables.place_names import AREAS, NO_PLACE, SITES, has_word_for_places, place_kind
from epidb.ingest.tables.plan import Role
from epidb.ingest.tables.planning.columns import Columns
from epidb.ingest.tables.planning.labels import are_groups
from epidb.ingest.tables.planning.schemes import FEWEST_MATCHES, are_fips, are_listed, listed_among
from epidb.ingest.tables.suppressed import CODES, read_values
from epidb.ingest.tables.vocabulary import any_word, is_total, names_a_signal, words_of

SIZES = ("country", "state", "", "local", "number")
"""Kinds of place, from the largest."""
MOST_LISTED = 400
"""No list has more places than this, so a column with more labels is not compared with them."""
CODES_PER_NAME = 2 / 3
"""A column with fewer codes than this has those of larger places, and not of respelt names."""
RESIDENCE = any_word(r"res resid\w+ home")
"""Cases are counted where they live, if that is given."""
CODE = any_word(r"ids? p?code cod codice c[oó]digo iso\d? geocode")


def take_places(columns: Columns, times: Collection[int] | None) -> list[int]:
    """The column of the smallest places, after those of the larger ones that they lie in.

    `times` is None for a line list, whose rows need nothing to tell them apart.
    """
    sheet, flags = columns.sheet, columns.sheet.options.table
    headed = columns.take([i for i in columns.free if _is_headed_as_places(sheet, i, times or ())])
    if flags.region:
        return []
    chain = _chain(sheet, headed)
    if not chain:
        chain = _unheaded(columns, is_line_list=times is None)[:1]
    elif times is not None and not flags.duplicates and not flags.region_column:
        chain = _completed(columns, chain, times)
    if (code := _code_column(sheet, chain)) is not None:
        columns.take([code])
    return columns.take(chain)


def without_other_values(columns: Columns, values: list[int]) -> list[int]:
    """Among columns named for listed places, one named for a signal is none, and is not read.

    Where the places' headings have their codes in brackets, nor is any other. A total is kept.
    """
    sheet = columns.sheet
    listed = listed_among([sheet.header[column] for column in values])
    if not listed:
        others = _named_like_the_total(sheet, values)
        columns.free += others
        return [column for column in values if column not in others]
    places = [column for column in values if sheet.header[column] in listed]
    are_coded = all(title.endswith(")") and find_by_whole_code(title) for title in listed)
    others = [
        column
        for column in values
        if column not in places
        and (are_coded or names_a_signal(sheet.header[column]))
        and not _is_total_of(sheet, column, places)
    ]
    columns.free += others
    return [column for column in values if column not in others]


def _named_like_the_total(sheet: Sheet, values: list[int]) -> list[int]:
    """The last columns, if the first adds up all the rest, and they share a word with it alone.

    In any language, 'Number of cases', its places, and then 'Number of deaths' are so.
    """
    if len(values) <= FEWEST_MATCHES or any(names_a_signal(sheet.header[i]) for i in values):
        return []
    words = {column: set(words_of(sheet.header[column]).split("_")) for column in values}
    total, *rest = values
    others = [i for i in rest if words[i] & words[total] and words[i] - words[total]]
    parts = [column for column in rest if column not in others]
    if not others or len(parts) < FEWEST_MATCHES or rest != parts + others:
        return []
    return others if _is_sum_of(sheet, total, parts) else []


def _is_total_of(sheet: Sheet, column: int, parts: Sequence[int]) -> bool:
    return is_total(sheet.header[column]) or _is_sum_of(sheet, column, parts)


def _is_sum_of(sheet: Sheet, column: int, parts: Sequence[int]) -> bool:
    numbers = read_values(sheet, [column, *parts], CODES).numbers.reshape(len(sheet.cells), -1)
    numbers = np.nan_to_num(numbers)
    return np.allclose(numbers[:, 0], numbers[:, 1:].sum(axis=1))


def roles_of_places(sheet: Sheet, chain: Sequence[int]) -> dict[int, Role]:
    roles: dict[int, Role] = dict.fromkeys(chain, "place")
    if len(chain) > 1 and _kind(sheet, chain[-1]) == "number":
        roles[chain[-1]] = "place code"
    elif (code := _code_column(sheet, chain)) is not None:
        roles[code] = "place code"
    return roles


def _chain(sheet: Sheet, headed: Sequence[int]) -> list[int]:
    """Of the columns that are headed as places, one of each size."""
    given = sheet.options.table.region_column
    if given:
        smallest = sheet.column(given)
        if content(sheet, smallest) == "time":
            raise sheet.file.error(f"'{given}' holds dates, not regions. Correct --region-column.")
    elif headed:
        order = {name: rank for rank, name in enumerate(place_names.PLACES)}
        headed = sorted(headed, key=lambda i: order.get(sheet.keys[i], len(order)))
        smallest = max(headed, key=lambda i: _fineness(sheet, i, headed))
    else:
        return []
    chain = {_kind(sheet, smallest): smallest}
    for column in headed:
        is_fips = _kind(sheet, column) == "number" and not given
        if is_fips or (_may_hold(sheet, column, smallest) and not _is_numbered(sheet, column)):
            chain.setdefault(_kind(sheet, column), column)
    return [chain[kind] for kind in SIZES if kind in chain]


def _completed(columns: Columns, chain: list[int], times: Collection[int]) -> list[int]:
    """With any places that tell its rows apart, as sewersheds in a state, or a county's state."""
    sheet = columns.sheet
    told_apart = variety(sheet, *times, *chain)
    if told_apart == len(sheet.cells):
        return chain
    for column in _unheaded(columns, is_line_list=False):
        if variety(sheet, *times, *chain, column) == told_apart:
            continue
        if _kind(sheet, chain[0]) == "local" and _holds_listed(sheet, column):
            return [column, *chain]
        if variety(sheet, column) > variety(sheet, *chain):
            is_unique = variety(sheet, column) == variety(sheet, *chain, column)
            if is_unique and _holds_listed(sheet, column) and not _holds_listed(sheet, chain[0]):
                return [column]  # provinces, beside an agency's own groups of them
            with_names = [i for i in chain if _kind(sheet, i) != "number"]
            return [*(with_names or chain), column]
    return chain


def _unheaded(columns: Columns, *, is_line_list: bool) -> list[int]:
    """Columns of listed places under any heading, or with a rarer heading. The likeliest is first.

    A line list's numbers are never values, and its cases need not all have a place or a hospital.
    """
    sheet, merits = columns.sheet, {}
    for column in columns.free:
        words, kind = words_of(sheet.header[column]), content(sheet, column)
        is_coded = kind == "number" and bool(is_line_list or CODE.search(words))
        if NO_PLACE.search(words) or not (kind == "text" or is_coded):
            continue
        is_headed = AREAS.search(words) or (SITES.search(words) and not is_line_list)
        is_listed = kind == "text" and _holds_listed(sheet, column)
        if kind == "text" and are_groups(sheet, column):
            continue
        if (is_listed or is_headed) and (is_line_list or all(sheet.distinct(column)[1])):
            is_home = bool(RESIDENCE.search(words))
            merits[column] = (is_home, variety(sheet, column), is_listed, not is_coded)
    return sorted(merits, key=merits.__getitem__, reverse=True)


def _holds_listed(sheet: Sheet, column: int) -> bool:
    labels = sheet.sample(column, MOST_LISTED)
    return len(labels) < MOST_LISTED and are_listed([label for label in labels if label])


def _code_column(sheet: Sheet, chain: Sequence[int]) -> int | None:
    """One that gives each name of a place one code, and nearly each name another."""
    if not chain or _kind(sheet, chain[-1]) == "number" or _is_numbered(sheet, chain[-1]):
        return None
    places = variety(sheet, *chain)
    for column, heading in enumerate(sheet.header):
        if column in chain or not CODE.search(words_of(heading)):
            continue
        if has_word_for_places(heading) and _kind(sheet, column) != _kind(sheet, chain[-1]):
            continue  # the codes of larger places
        has_one_each = variety(sheet, *chain, column) == places
        if has_one_each and variety(sheet, column) >= max(2, CODES_PER_NAME * places):
            return column
    return None


def _kind(sheet: Sheet, column: int) -> str:
    return place_kind(sheet.header[column])


def _is_headed_as_places(sheet: Sheet, column: int, times: Collection[int]) -> bool:
    words = words_of(sheet.header[column])
    if sheet.keys[column] not in place_names.PLACES:
        if NO_PLACE.search(words) or not has_word_for_places(sheet.header[column]):
            return False
        is_code = names.IDENTIFIER.search(words) or _kind(sheet, column) == "number"
        if content(sheet, column) == "number" and not is_code:
            return False
    if content(sheet, column) == "time" or not any(sheet.distinct(column)[1]):
        return False
    # Beside a period's only row, a 0 or a 1 is the state of something else.
    cells = set(sheet.distinct(column)[1])
    is_one_series = bool(times) and variety(sheet, *times) == len(sheet.cells)
    return not (is_one_series and cells in ({"0"}, {"0", "1"}))


def _fineness(sheet: Sheet, column: int, others: Sequence[int]) -> tuple[int, bool, bool]:
    """Names come before bare numbers, and a county before the one state that it lies in."""
    count = variety(sheet, column, *(i for i in others if _may_hold(sheet, i, column)))
    return count, not _is_numbered(sheet, column), _kind(sheet, column) == "local"


def _may_hold(sheet: Sheet, outer: int, inner: int) -> bool:
    """Whether one column's places can contain another's. A 'region' may be a group of countries."""
    if SIZES.index(_kind(sheet, outer)) >= SIZES.index(_kind(sheet, inner)):
        return False
    return _kind(sheet, inner) != "" or variety(sheet, outer) <= variety(sheet, inner)


def _is_numbered(sheet: Sheet, column: int) -> bool:
    """With bare numbers, as opposed to names or FIPS codes."""
    cells = [cell for cell in sheet.distinct(column)[1] if cell]
    return all(map(digits, cells)) and not are_fips(cells, sheet.header[column])
