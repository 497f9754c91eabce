"""Find the columns that name a table's places."""

from collections.abc import Collection, Sequence
from itertools import pairwise

from epidb.domain.gazetteer import digits, find_state
from epidb.ingest.reading.sheet import Sheet, key
from epidb.ingest.tables import names, place_names
from epidb.ingest.tables.content import content, variety
from epidb.ingest.tables.place_names import place_kind
from epidb.ingest.tables.plan import Plan, Role
from epidb.ingest.tables.planning import joined
from epidb.ingest.tables.planning.columns import Columns
from epidb.ingest.tables.vocabulary import words_of

SIZES = ("country", "state", "", "local", "number")
"""Kinds of place, from the largest."""
MANY_STATES = 20


def take_places(columns: Columns, times: Collection[int]) -> list[int]:
    """The column of the smallest places, after those of the larger ones that they lie in."""
    sheet, layout = columns.sheet, columns.sheet.options.table
    found = [i for i in columns.free if _may_be_places(sheet, i, times)]
    columns.take(found)
    if layout.region:
        return []
    if layout.region_column:
        own = sheet.column(layout.region_column)
        if content(sheet, own) == "time":
            raise sheet.file.error(
                f"'{layout.region_column}' holds dates, not regions. Correct --region-column."
            )
    elif found:
        order = {name: rank for rank, name in enumerate(place_names.PLACES)}
        found.sort(key=lambda i: order.get(sheet.keys[i], len(order)))
        own = max(found, key=lambda i: _fineness(sheet, i, found))
    else:
        return []
    chain = {place_kind(sheet.header[own]): own}
    for column in found:
        kind = place_kind(sheet.header[column])
        is_larger = SIZES.index(kind) < SIZES.index(place_kind(sheet.header[own]))
        if (is_larger and not _is_numbered(sheet, column) and _may_hold(sheet, column, own)) or (
            kind == "number" and not layout.region_column
        ):
            chain.setdefault(kind, column)
    return [chain[kind] for kind in SIZES if kind in chain]


def _may_be_places(sheet: Sheet, column: int, times: Collection[int]) -> bool:
    said = words_of(sheet.header[column])
    if sheet.keys[column] not in place_names.PLACES:
        is_place = any(kind.search(said) for kind in place_names.PLACE_KINDS.values())
        is_number = content(sheet, column) == "number"
        is_code = names.IDENTIFIER.search(said) or place_names.PLACE_KINDS["number"].search(said)
        if not is_place or place_names.NO_PLACE.search(said) or (is_number and not is_code):
            return False
    if content(sheet, column) == "time" or not any(sheet.distinct(column)[1]):
        return False
    # Beside a period's only row, a 0 or a 1 is the state of something else.
    cells = set(sheet.distinct(column)[1])
    is_one_series = bool(times) and variety(sheet, *times) == len(sheet.cells)
    return not (is_one_series and cells in ({"0"}, {"0", "1"}))


def _fineness(sheet: Sheet, column: int, others: Sequence[int]) -> tuple[int, bool, bool]:
    """Names come before bare numbers, and a county before the one state that it lies in."""
    kind = place_kind(sheet.header[column])
    larger = [i for i in others if SIZES.index(place_kind(sheet.header[i])) < SIZES.index(kind)]
    count = variety(sheet, column, *(i for i in larger if _may_hold(sheet, i, column)))
    return count, not _is_numbered(sheet, column), kind == "local"


def are_fips(cells: Sequence[str], heading: str) -> bool:
    """Whether a column's numbers are the codes of US states or counties."""
    numbers, heading = [number for cell in cells if (number := digits(cell))], key(heading)
    if not numbers or "fips" in heading or "US" in cells:
        return bool(numbers)
    if all(len(number) in (4, 5) and find_state("US", number[:-3]) for number in numbers):
        return heading in ("county", "location", "region")
    is_a_hubs = any(number.startswith("0") for number in numbers) or len(numbers) > MANY_STATES
    return heading == "location" and is_a_hubs and all(find_state("US", n) for n in numbers)


def _may_hold(sheet: Sheet, outer: int, inner: int) -> bool:
    """Whether one column's places can contain another's. A 'region' may be a group of countries."""
    kinds = place_kind(sheet.header[outer]), place_kind(sheet.header[inner])
    return kinds[1] != "" or variety(sheet, outer) <= variety(sheet, inner)


def _is_numbered(sheet: Sheet, column: int) -> bool:
    """With bare numbers, as opposed to names or FIPS codes."""
    cells = [cell for cell in sheet.distinct(column)[1] if cell]
    return all(map(digits, cells)) and not are_fips(cells, sheet.header[column])


def roles_of_places(sheet: Sheet, columns: Sequence[int]) -> dict[int, Role]:
    return dict.fromkeys(columns, "place")


def plan_only_region(sheet: Sheet, plan: Plan) -> Plan:
    """For a table in which no column and no heading names a place."""
    raise sheet.file.error(
        "no column names the regions. Name the table's one region with --region, or say which "
        "column does with --region-column.",
        sheet.header_line,
        region=_likely_region(sheet),
    )


def _likely_region(sheet: Sheet) -> str:
    """The source's only one, or a place that the file's name has."""
    options, words = sheet.options, words_of(sheet.file.name).split("_")
    if len(options.places) == 1:
        return options.regions[next(iter(options.places))].name
    phrases = [*map(" ".join, pairwise(words)), *words]
    return next((phrase.title() for phrase in phrases if joined.is_listed(phrase)), "Everywhere")
