"""Give each of a table's places a region: from a list, under its parent, or of its own."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from epidb.domain.gazetteer import digits, find_country, find_state
from epidb.domain.region import Region, fold, unlisted
from epidb.errors import InputError
from epidb.ingest.reading.options import TableLayout
from epidb.ingest.reading.sheet import Sheet, preview
from epidb.ingest.tables.applying.cells import Cells
from epidb.ingest.tables.content import combine, find_sum
from epidb.ingest.tables.place_names import place_kind
from epidb.ingest.tables.plan import Plan
from epidb.ingest.tables.planning.listed import LONGEST_CODE, PlaceColumn, find_by_fips, find_listed
from epidb.ingest.tables.vocabulary import is_total, is_unknown

LONGEST_NAME = 200


@dataclass
class Places:
    regions: list[Region]
    """One for each of the cells' distinct places."""
    parents: list[Region]
    """The larger places that they lie in, which may have no values of their own."""

    @property
    def countries(self) -> set[str]:
        """Empty unless every place's is known."""
        named = [r for r in self.regions if r.level not in ("aggregate", "other")]
        codes = [
            r.code if r.level == "country" else (r.parent or "")[:3].rstrip("-") for r in named
        ]
        return set(codes) if all(len(code) == 2 for code in codes) else set()


@dataclass
class _Namer:
    """Makes the regions that are in no list."""

    stored: dict[str, Region]
    by_name: dict[str, list[Region]] = field(default_factory=lambda: defaultdict(list))

    def __post_init__(self) -> None:
        for region in self.stored.values():
            for name in {region.name, *region.aliases.split("|")} - {""}:
                self.by_name[name.casefold()].append(region)

    def region(
        self, name: str, parent: Region | None, *, is_shared: bool, own_only: bool
    ) -> Region:
        """Its code is its name. Where that `is_shared` or taken, its parent's code comes first."""
        level = (
            "aggregate"
            if is_total(name)
            else "other"
            if is_unknown(name) and len(name) > LONGEST_CODE
            else "custom"
        )
        within = parent.code if parent else None
        levels = {"custom", "aggregate", level}
        if not own_only:
            levels |= {"city", "county"} if parent else {"city"}
        known = [r for r in self.by_name[name.casefold()] if r.level in levels]
        same = [r for r in known if r.parent == within]
        same = same or [r for r in known if None in (r.parent, within) and not is_shared]
        if len(same) == 1:
            return same[0]
        is_taken = name in self.stored or find_country(name) is not None
        if parent and (is_shared or is_taken or known):
            region = unlisted(name, level, within)
            if find_state(region.code[:2], region.code):  # a ward called BE is not Berlin
                region = replace(region, code=f"X-{region.code}")
        else:
            is_code = is_taken and len(name) <= LONGEST_CODE
            region = Region(f"X-{name}" if is_code else name, name, level, within)
        self.by_name[name.casefold()].append(region)
        return region


def find_regions(sheet: Sheet, cells: Cells, plan: Plan) -> Places:
    """Column by column from the largest places, each deciding among those within one parent."""
    options = replace(sheet.options, table=TableLayout(country=plan.country, level=plan.level))
    rows = cells.places.distinct
    home = find_country(options.table.country) if options.table.country else None
    if options.table.country and home is None:
        raise InputError(
            f"--country {options.table.country} is not a country. Give its ISO code, such as US."
        )
    _check_names(sheet, cells)
    namer, parents = _Namer(dict(options.regions)), list[Region]()
    found: list[Region | None] = [None] * len(rows)
    headings = cells.place_headings
    has_numbers = len(headings) > 1 and place_kind(headings[-1]) == "number"
    for depth, heading in enumerate(headings[: len(headings) - has_numbers]):
        groups: dict[Region | None, dict[str, None]] = defaultdict(dict)
        for row, parent in zip(rows, found, strict=True):
            if row[depth] and not (parent and is_total(row[depth])):
                groups[parent][row[depth]] = None
        uses = Counter(name.casefold() for names in groups.values() for name in names)

        def refuse(name: str, problem: str, depth: int = depth, **answer: Any) -> InputError:
            which = next(i for i, row in enumerate(rows) if row[depth] == name)
            return sheet.error(cells.places.first(which) // cells.width, problem, **answer)

        inside: dict[tuple[Region | None, str], Region] = {}
        for parent, names in groups.items():
            column = PlaceColumn(list(names), heading, options, refuse)
            listed, within = _listed_within(column, parent, home)
            for name in names:
                is_own = name in options.places and options.regions[name].level == "custom"
                inside[parent, name] = (None if is_own else listed.get(name)) or namer.region(
                    name,
                    within,
                    is_shared=uses[name.casefold()] > 1,
                    own_only=options.table.level == "custom",
                )
        parents += filter(None, groups)
        found = [
            inside.get((parent, row[depth]), parent)
            for row, parent in zip(rows, found, strict=True)
        ]
    is_named = has_numbers and place_kind(headings[-2]) in ("local", "")
    if has_numbers and options.table.level != "custom":
        found = [
            (
                find_by_fips(row[-1], row[-2] * is_named, options.regions)
                if digits(row[-1])
                else None
            )
            or region
            for row, region in zip(rows, found, strict=True)
        ]
    regions = [region or _nameless(sheet, cells, which) for which, region in enumerate(found)]
    return Places(_with_total(regions, cells), list(dict.fromkeys(parents)))


def _listed_within(
    column: PlaceColumn, parent: Region | None, home: Region | None
) -> tuple[dict[str, Region], Region | None]:
    if parent is None or parent.level == "country":
        return find_listed(column, parent or home)
    same = {
        name: parent
        for name in column.names
        if column.kind == ""
        and (find_state(parent.code[:2], name) == parent or fold(name) == fold(parent.name))
    }
    numbers = [name for name in column.names if digits(name) and parent.parent == "US"]
    counties = {name: find_by_fips(name, None, column.options.regions) for name in numbers}
    return same | {
        n: r
        for n, r in counties.items()
        if r and parent.code in (r.code, r.parent) and len(n) > LONGEST_CODE
    }, parent


def _check_names(sheet: Sheet, cells: Cells) -> None:
    for which, names in enumerate(cells.places.distinct):
        for name in names:
            if len(name) > LONGEST_NAME or re.search(r"[\x00-\x1f]", name):
                raise sheet.error(
                    cells.places.first(which) // cells.width,
                    f"{name[:40]!r} is not a region's name. Look for an unclosed quote or a stray "
                    "character.",
                )


def _nameless(sheet: Sheet, cells: Cells, which: int) -> Region:
    if cells.form == "cases":
        return Region("Unknown", "Unknown", "other")
    raise sheet.error(
        cells.places.first(which) // cells.width,
        f"'{cells.place_headings[-1]}' is empty. Fill it in, or remove the row.",
    )


def _with_total(regions: list[Region], cells: Cells) -> list[Region]:
    """A place of no list whose values are the sum of the others' is an aggregate, by any name."""
    if cells.form != "values" or all(region.level != "custom" for region in regions):
        return regions
    times = cells.times.weeks if cells.times.days is None else cells.times.days
    assert times is not None
    keys = [times.astype(np.int64), cells.subjects.index, cells.strata.index]
    keys += [] if cells.issued is None else [cells.issued.astype(np.int64)]
    total = find_sum(cells.places.index, combine(len(times), *keys), cells.values)
    return [
        replace(region, level="aggregate")
        if which == total and region.level == "custom"
        else region
        for which, region in enumerate(regions)
    ]


def describe_regions(regions: Sequence[Region], plan: Plan) -> list[str]:
    shown = [r.code if r.code == r.name else f"{r.name} ({r.code})" for r in regions]
    lines = [f"regions: {preview(shown)}"]
    if totals := [region.name for region in regions if region.level == "aggregate"]:
        lines.append(
            f"totals of other places, fitted only with --level aggregate: {preview(totals)}"
        )
    return lines
