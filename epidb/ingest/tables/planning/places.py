"""Write into the plan which scheme a table's places are from, and the regions that it misses."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from epidb.domain import schemes
from epidb.domain.gazetteer import digits, find_state, is_group
from epidb.domain.region import Region, fold
from epidb.domain.schemes import COUNTRIES, CUSTOM, REGION_CODES, is_code
from epidb.domain.us_counties import COUNTY_WORD, find_county
from epidb.errors import InputError
from epidb.ingest.reading.sheet import Sheet
from epidb.ingest.tables.applying.cells import Cells
from epidb.ingest.tables.applying.places import (
    Places,
    find_regions,
    home_of,
    look_up,
    name_columns,
    place_key,
    scheme_of,
)
from epidb.ingest.tables.applying.unlisted import UnlistedPlaces, source_regions
from epidb.ingest.tables.place_names import COUNTY, TOWN
from epidb.ingest.tables.plan import Plan
from epidb.ingest.tables.planning import schemes as weighing
from epidb.ingest.tables.planning.schemes import Match, PlaceColumn, Refuse, match
from epidb.ingest.tables.planning.spellings import plan_spellings
from epidb.ingest.tables.vocabulary import is_total, words_of

COUNTIES_SHARE = 0.8
"""Under a heading such as `area`, so many of a state's places must be counties for any to be."""

Codes = dict[str, str]
"""For each name that needs one, its entry in `place_codes`."""


def plan_places(sheet: Sheet, cells: Cells, plan: Plan) -> tuple[Plan, Places]:
    """Also returns the regions that the plan gives."""
    if plan.level == "custom":
        plan = plan.choosing("the level is custom", place_scheme=CUSTOM.name)
    else:
        plan = _plan_largest(sheet, cells, plan)
        for depth in range(1, name_columns(sheet, plan)):
            plan = _plan_within(sheet, cells, plan, depth)
    plan = plan_spellings(sheet, cells, plan)
    return plan, find_regions(sheet, cells, plan)


def _plan_largest(sheet: Sheet, cells: Cells, plan: Plan) -> Plan:
    labels = list(dict.fromkeys(row[0] for row in cells.places.distinct if row[0]))
    column = PlaceColumn(labels, cells.place_headings[0], plan.level)
    winner, reason = _weigh(sheet, column, plan, _refusing(sheet, cells, 0))
    if winner.scheme.name != plan.place_scheme:
        plan = replace(plan, place_codes={}) if plan.place_scheme else plan
        plan = plan.choosing(reason, place_scheme=winner.scheme.name)
    regions = _outside_the_scheme(sheet, column, winner, plan) | winner.regions
    codes = _differences(regions, {name: winner.scheme.find(name) for name in labels})
    codes |= _groups(column, winner)
    by_path: dict[tuple[str, ...], str] = {(name,): code for name, code in codes.items()}
    return _with_codes(
        plan, by_path, home_of(plan), UnlistedPlaces(sheet.options, only_custom=False)
    )


def _weigh(sheet: Sheet, column: PlaceColumn, plan: Plan, refuse: Refuse) -> tuple[Match, str]:
    """The scheme of the largest places, and why."""
    if plan.country and (home := home_of(plan)):
        given = match(schemes.parts_of(home.code), column, with_numbers=True)
        return given, f"the country is {home.name}"
    earlier = match(scheme_of(plan), column) if plan.place_scheme else None
    if earlier and sheet.options.plan is not None and not sheet.options.table.level:
        return earlier, "the plan says so"
    matches = weighing.candidates(column)
    if earlier and _still_fits(sheet, column, earlier, matches):
        return earlier, "the plan says so"
    if not matches:
        if any(map(schemes.find_by_whole_code, column.names)):
            return Match(REGION_CODES, {}), "they begin with their countries' codes"
        return Match(CUSTOM, {}), "no list has enough of the names"
    if brazil := weighing.match_brazil(column):
        return brazil, f"'{column.heading}' is what Brazil calls its states"
    winner = weighing.choose(column, matches, refuse)
    if not sheet.options.places & {region.code for region in winner.regions.values()}:
        weighing.check_us_states(column, winner, refuse)
    _check_codes_of_states(sheet, column, winner, refuse)
    if winner.size == len(column.names):
        return winner, "that list has every name"
    return winner, f"that list has {winner.size:,} of the {len(column.names):,} names"


def _still_fits(sheet: Sheet, column: PlaceColumn, earlier: Match, rivals: Sequence[Match]) -> bool:
    """A later file may have a new place, or too few places to show their scheme."""
    stored = [r for r in earlier.regions.values() if r.code in sheet.options.places]
    if 2 * len(stored) > len(column.names):
        return True
    is_chance = earlier.size <= weighing.CHANCE_SHARE * len(column.names)
    return not is_chance and all(earlier.size >= rival.size for rival in rivals)


def _check_codes_of_states(
    sheet: Sheet, column: PlaceColumn, winner: Match, refuse: Refuse
) -> None:
    """Many states' codes are also countries', and a column of states has only the former."""
    if winner.scheme != COUNTRIES or column.kind != "state" or column.level:
        return
    for name, country in winner.regions.items():
        if is_code(name) and country.code not in ("US", *sheet.options.places):
            raise refuse(
                name,
                f"'{column.heading}' holds codes of states, but not of which country. Keep them "
                "as they are with --level custom, or name the country with --country.",
                level="custom",
            )


def _outside_the_scheme(
    sheet: Sheet, column: PlaceColumn, winner: Match, plan: Plan
) -> dict[str, Region]:
    """Countries among states, states among countries, and listed places that the source has."""
    rest = replace(column, labels=[name for name in column.names if name not in winner.regions])
    if not rest.labels:
        return {}
    regions: dict[str, Region] = {}
    homes = {r.parent for r in source_regions(sheet.options) if r.level == "state" and r.parent}
    spelt_out = replace(rest, labels=[name for name in rest.words if not is_code(name)])
    familiar = [match(schemes.parts_of(home), spelt_out) for home in sorted(homes)]
    for candidate in [*familiar, *weighing.usual_matches(rest)]:
        regions |= {n: r for n, r in candidate.regions.items() if r.code in sheet.options.places}
    if plan.country:
        regions |= match(COUNTRIES, spelt_out).regions
    elif not winner.scheme.is_subdivisions and winner.scheme != CUSTOM:
        for candidate in reversed(weighing.candidates(column)):
            regions |= {} if candidate.scheme.is_subdivisions else candidate.regions
    return regions


def _groups(column: PlaceColumn, winner: Match) -> Codes:
    """Among a country's subdivisions by their codes, a word stands for several of them."""
    country = winner.scheme.country
    if not (country and winner.scheme.is_subdivisions and winner.regions):
        return {}
    is_most = winner.size >= weighing.LEAST_SHARE * len(column.names)
    is_coded = is_most and all(map(is_code, winner.regions))
    return {
        name: "aggregate"
        for name in column.words
        if name not in winner.regions
        and (is_group(country, name) or (is_coded and not is_code(name)))
    }


def _plan_within(sheet: Sheet, cells: Cells, plan: Plan, depth: int) -> Plan:
    """A column of smaller places. The names that lie in one larger place are judged together."""
    parents, _ = look_up(sheet, cells, plan, depth)
    groups: dict[Region | None, list[tuple[str, ...]]] = defaultdict(list)
    for row, parent in zip(cells.places.distinct, parents, strict=True):
        if row[depth] and not is_total(row[depth]):
            groups[parent].append(row[: depth + 1])
    unlisted = UnlistedPlaces(sheet.options, only_custom=False)
    unplanned = replace(plan, place_scheme=None)
    for parent, paths in groups.items():
        labels = list(dict.fromkeys(path[-1] for path in paths))
        column = PlaceColumn(labels, cells.place_headings[depth], plan.level)
        if parent:
            regions = _match_within(parent, column, plan)
            looked_up = {name: schemes.find_within(parent, name) for name in labels}
        else:  # the larger place's cell is empty
            regions = _weigh(sheet, column, unplanned, _refusing(sheet, cells, depth))[0].regions
            looked_up = {name: scheme_of(plan).find(name) for name in labels}
        codes = _differences(regions, looked_up)
        by_path = {path: codes[path[-1]] for path in paths if path[-1] in codes}
        plan = _with_codes(plan, by_path, parent, unlisted)
    return plan


def _match_within(parent: Region, column: PlaceColumn, plan: Plan) -> dict[str, Region]:
    """Towns may have the names of a few of a country's provinces, or of a state's counties."""
    if parent.level == "country":
        scheme = schemes.parts_of(parent.code)
        regions = match(scheme, column, with_numbers=bool(plan.country)).regions
        is_local = column.kind == "local" and not plan.country
        is_few = len(regions) < weighing.LEAST_SHARE * len(column.names)
        is_chance = is_local and is_few and not weighing.are_fips(column.labels, column.heading)
        return {} if is_chance else regions
    regions = _match_counties(parent, column)
    for name in column.names:
        is_parent = fold(name) == fold(parent.name) or find_state(parent.code[:2], name) == parent
        if is_parent and column.kind == "":
            regions[name] = parent
    return regions


def _match_counties(state: Region, column: PlaceColumn) -> dict[str, Region]:
    counties = {name: r for name in column.names if (r := schemes.find_within(state, name))}
    heading = words_of(column.heading)
    is_most = len(counties) >= max(weighing.FEWEST_MATCHES, COUNTIES_SHARE * len(column.names))
    if not COUNTY.search(heading) and (TOWN.search(heading) or not is_most):
        return {n: county for n, county in counties.items() if digits(n) or COUNTY_WORD.search(n)}
    called_counties = {county for name, county in counties.items() if COUNTY_WORD.search(name)}
    for name, county in counties.items():  # beside Richmond County, Richmond is the city
        if county in called_counties and not COUNTY_WORD.search(name):
            counties[name] = find_county(state.code, f"{name} city") or county
    return counties


def _differences(regions: Mapping[str, Region], looked_up: Mapping[str, Region | None]) -> Codes:
    """Where the names judged together are not what a look-up of each would give."""
    codes = {}
    for name, listed in looked_up.items():
        region = regions.get(name)
        if region and (listed is None or listed.code != region.code):
            codes[name] = region.code
        elif listed and not region and not schemes.find_by_whole_code(name):
            codes[name] = "custom"
    return codes


def _with_codes(
    plan: Plan,
    codes: Mapping[tuple[str, ...], str],
    parent: Region | None,
    unlisted: UnlistedPlaces,
) -> Plan:
    """The plan's own entries stand, and so does a name under which the source has a series."""
    new = {
        place_key(path): code
        for path, code in codes.items()
        if not unlisted.in_source(path[-1], parent, is_shared=False)
    }
    return replace(plan, place_codes=new | plan.place_codes)


def _refusing(sheet: Sheet, cells: Cells, depth: int) -> Refuse:
    def refuse(name: str, problem: str, **answer: Any) -> InputError:
        which = next(i for i, row in enumerate(cells.places.distinct) if row[depth] == name)
        return sheet.error(cells.places.first(which) // cells.width, problem, **answer)

    return refuse
