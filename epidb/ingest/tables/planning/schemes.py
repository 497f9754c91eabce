"""Weigh the schemes that a column's places may be from, by how many of its names each explains."""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

from epidb.domain import schemes, subdivisions
from epidb.domain.gazetteer import digits, find_country, find_state
from epidb.domain.region import Region, fold
from epidb.domain.schemes import CHINESE_DIVISIONS, COUNTRIES, FIPS, US_STATES, Scheme, is_code
from epidb.errors import InputError
from epidb.ingest.reading.questions import spell_flags
from epidb.ingest.reading.sheet import key, preview
from epidb.ingest.tables.place_names import COUNTY, NOT_OF_US_STATES, TOWN, place_kind
from epidb.ingest.tables.vocabulary import is_total, is_unknown, words_of

FEWEST_MATCHES = 3
"""Fewer names than this do not show which country they are parts of."""
FEWEST_NAMES = 2
"""One listed name, under no heading that says so, may be a person's or a product's."""
FEWEST_CODES = 5
"""Fewer codes than this may fit a country by chance, unless something says that they are places."""
MANY_CODES = 8
"""So many fit by no chance, even among a few that do not, or as codes of smaller subdivisions."""
LEAST_SHARE = 0.6
"""Of a column's names, for it to be of one country's subdivisions."""
CHANCE_SHARE = 1 / 3
"""If no more of the names than this are in a list, they are towns that share a name with it."""
MANY_STATES = 20
"""A hub's `location` with more numbers than this has states' FIPS codes, not its own ids."""
NATIONS_OF_THE_UK = ("england", "northernireland", "scotland", "wales")
"""They report as countries do, so one of them is known with no others beside it."""


@dataclass(frozen=True)
class PlaceColumn:
    """A column's names, or those of them that lie within one larger place."""

    labels: Sequence[str]
    heading: str = ""
    level: str | None = None
    """As the user gives it."""

    @cached_property
    def kind(self) -> str:
        return place_kind(self.heading)

    @cached_property
    def names(self) -> list[str]:
        """Without totals and the like, which any scheme has. NA may be Namibia or Navarra."""
        return [
            name
            for name in self.labels
            if not is_total(name) and (name == "NA" or not is_unknown(name))
        ]

    @property
    def words(self) -> list[str]:
        return [name for name in self.names if not digits(name)]


@dataclass(frozen=True)
class Match:
    scheme: Scheme
    regions: dict[str, Region]
    """Of the names that the scheme explains."""

    @property
    def size(self) -> int:
        return len(self.regions)


Refuse = Callable[..., InputError]
"""Takes the name at fault, the problem, and the likeliest answer."""


def match(scheme: Scheme, column: PlaceColumn, *, with_numbers: bool = False) -> Match:
    """Many countries number their subdivisions, so numbers count only where a user says which."""
    names = column.names if with_numbers or not scheme.is_subdivisions else column.words
    regions = {name: region for name in names if (region := scheme.find(name))}
    if scheme.country and scheme.is_subdivisions:
        regions |= subdivisions.match_names(scheme.country, column.words)
    may_be_countries = scheme == COUNTRIES and len(column.words) >= FEWEST_MATCHES
    if may_be_countries or (regions and scheme.country):
        regions |= _translated_countries(scheme, column, regions)
    return Match(scheme, regions)


def _translated_countries(
    scheme: Scheme, column: PlaceColumn, regions: dict[str, Region]
) -> dict[str, Region]:
    """Those of the other names: Deutschland among its states, or Frankreich among countries."""
    others = [name for name in column.words if name not in regions and not is_code(name)]
    others = [name for name in others if not schemes.find_by_whole_code(name)]
    countries = {
        name: country for name in others if (country := subdivisions.find_translated_country(name))
    }
    if scheme == COUNTRIES:
        return countries if _is_most(len(regions) + len(countries), column) else {}
    return {name: country for name, country in countries.items() if country.code == scheme.country}


def _is_most(count: int, column: PlaceColumn) -> bool:
    return count >= FEWEST_MATCHES and count >= LEAST_SHARE * len(column.words)


def usual_matches(column: PlaceColumn) -> list[Match]:
    """Countries, US states and Chinese provinces. One table may mix these."""
    of_us = FIPS if are_fips(column.labels, column.heading) else US_STATES
    matches = [match(COUNTRIES, column), match(of_us, column)]
    if column.level == "country":
        return matches
    return [*matches, match(CHINESE_DIVISIONS, column)]


def candidates(column: PlaceColumn) -> list[Match]:
    """The schemes that explain more of a column than chance would, the best first."""
    usual = usual_matches(column)
    listed = {name for candidate in usual for name in candidate.regions}
    coded = set(filter(schemes.find_by_whole_code, column.names))
    share = len(listed | coded) / max(len(column.names), 1)
    matches = [_unless_by_chance(candidate, column, share) for candidate in usual]
    countries, *states = usual
    is_explained = any(candidate.size == len(column.names) for candidate in states)
    is_of_countries = column.level == "country" or (column.kind == "country" and countries.regions)
    if not (is_explained or is_of_countries):
        matches += _subdivision_matches(column, has_listed=bool(listed))
    return sorted((m for m in matches if m.regions), key=lambda candidate: -candidate.size)


def _unless_by_chance(candidate: Match, column: PlaceColumn, share: float) -> Match:
    """`share` is that of the names which any list has. Short codes match by chance most often."""
    is_local = column.kind == "local" and not column.level
    names_are_chance = share <= (LEAST_SHARE if is_local else CHANCE_SHARE)
    names_are_chance &= column.kind != "country"
    codes_are_chance = names_are_chance or is_local or share < 1 / 2
    regions = {
        name: region
        for name, region in candidate.regions.items()
        if (candidate.scheme == FIPS and digits(name))
        or not (codes_are_chance if is_code(name) else names_are_chance)
    }
    return Match(candidate.scheme, regions)


def _subdivision_matches(column: PlaceColumn, *, has_listed: bool) -> list[Match]:
    """The one country whose subdivisions most of the names are, by their codes or their names."""
    by_codes = _country_by_codes(column, has_listed=has_listed)
    country = by_codes or _country_by_names(column)
    if country and country not in ("US", "CN"):
        candidate = match(schemes.parts_of(country), column)
        if _is_most(candidate.size, column) or (by_codes and candidate.size >= MANY_CODES):
            return [candidate]
    nations = [name for name in column.names if fold(name) in NATIONS_OF_THE_UK]
    is_british = len(nations) > CHANCE_SHARE * len(column.names)
    return [match(schemes.parts_of("GB"), column)] if is_british else []


def _country_by_names(column: PlaceColumn) -> str | None:
    if len(column.words) < FEWEST_MATCHES or all(map(is_code, column.words)):
        return None
    return _clear_leader(subdivisions.countries_by_names(column.words), FEWEST_MATCHES)


def _country_by_codes(column: PlaceColumn, *, has_listed: bool) -> str | None:
    """`has_listed` says that some of them are countries or states, and so are likely places."""
    codes = {name.upper() for name in column.words if is_code(name)}
    if len(codes) < FEWEST_MATCHES:
        return None
    is_lettered = all(len(code) == 1 for code in codes)  # wards A, B and C
    are_places = (has_listed or len(codes) >= FEWEST_CODES) and not is_lettered
    if not (are_places or column.kind == "state"):
        return None
    largest = subdivisions.countries_by_codes(codes, top_only=True)
    if country := _clear_leader(largest, len(codes)):
        return country
    fewest = max(MANY_CODES, math.ceil(LEAST_SHARE * len(codes)))
    return _clear_leader(subdivisions.countries_by_codes(codes, top_only=False), fewest)


def _clear_leader(counts: Counter[str], fewest: int) -> str | None:
    most = max(counts.values(), default=0)
    leaders = [country for country, count in counts.items() if count == most]
    return leaders[0] if len(leaders) == 1 and most >= fewest else None


def choose(column: PlaceColumn, matches: Sequence[Match], refuse: Refuse) -> Match:
    """The first of `candidates`. Between equals, --level or the heading decides, or the user."""
    of_countries = next((m for m in matches if m.scheme == COUNTRIES), None)
    of_parts = next((m for m in matches if m.scheme != COUNTRIES), None)
    if of_countries is None or of_parts is None:
        return matches[0]
    is_tied = of_countries.size == of_parts.size
    preferred = column.level or (column.kind if is_tied else None)
    if preferred in ("country", "state"):
        return of_countries if preferred == "country" else of_parts
    disputed = [
        name
        for name, country in of_countries.regions.items()
        if of_parts.regions.get(name, country) != country
    ]
    is_listed = 2 * of_countries.size >= len(column.names) and column.kind != "local"
    if not (is_tied and disputed and is_listed):
        return matches[0]
    name, part = disputed[0], of_parts.regions[disputed[0]]
    if not of_parts.scheme.is_subdivisions:
        raise refuse(
            name,
            f"'{name}' could be the country {of_countries.regions[name].name} or {part.name} "
            f"({part.code}). Say which with --level country or --level state.",
            level="country",
        )
    if not all(map(is_code, disputed)):  # Guadeloupe and Mayotte report as countries
        return of_countries
    raise refuse(
        name,
        f"{preview(column.names)} could be countries, or parts of {part.parent}. Say which with "
        f"--level country or --country {part.parent}.",
        level="country",
    )


def match_brazil(column: PlaceColumn) -> Match | None:
    """UF is a unidade federativa. Six of their codes are also US states', and more countries'."""
    if column.level == "country" or "uf" not in words_of(column.heading).split("_"):
        return None
    brazil = match(schemes.parts_of("BR"), column)
    return brazil if brazil.size >= LEAST_SHARE * len(column.names) else None


def check_us_states(column: PlaceColumn, winner: Match, refuse: Refuse) -> None:
    """Ask where the names are those of US states, and the heading says that they are not."""
    states = [name for name, region in winner.regions.items() if region.level == "state"]
    if winner.scheme != US_STATES or column.level or len(states) < winner.size:
        return
    heading = words_of(column.heading)
    if (COUNTY.search(heading) or TOWN.search(heading)) and "state" not in heading:
        raise refuse(
            states[0],
            f"{preview(states)} are US states, but the column is called '{column.heading}'. Keep "
            "the names as they are with --level custom, or take the states with --level state.",
            level="custom",
        )
    if NOT_OF_US_STATES.search(heading) and all(map(is_code, states)):
        counts = subdivisions.countries_by_codes(column.words, top_only=False)
        rivals = [code for code in sorted(counts) if counts[code] >= winner.size and code != "US"]
        if rivals:
            likeliest = {"country": rivals[0]} if len(rivals) == 1 else {"level": "custom"}
            flags = [" ".join(spell_flags(likeliest)), "--country CODE"]
            raise refuse(
                states[0],
                f"{preview(states)} could be US states, or parts of {preview(rivals)}. Say which "
                f"with {' or '.join(flags)}.",
                **likeliest,
            )


def are_fips(cells: Sequence[str], heading: str) -> bool:
    """Whether a column's numbers are the codes of US states or counties."""
    numbers, heading = [number for cell in cells if (number := digits(cell))], key(heading)
    if not numbers or "fips" in heading or "US" in cells:
        return bool(numbers)
    regions = list(map(FIPS.find, numbers))
    if all(region and region.level == "county" for region in regions):
        return heading in ("county", "location", "region")
    is_a_hubs = any(number.startswith("0") for number in numbers) or len(numbers) > MANY_STATES
    return heading == "location" and is_a_hubs and all(find_state("US", n) for n in numbers)


def listed_among(labels: Sequence[str]) -> set[str]:
    """The labels that are places by what they are. None are, unless most are."""
    column = PlaceColumn(labels)
    listed = set(filter(schemes.find_by_whole_code, column.names))
    for candidate in candidates(column)[:1]:
        listed |= set(candidate.regions)
    fewest = FEWEST_CODES if all(map(is_code, listed)) else FEWEST_NAMES
    return listed if len(listed) >= max(fewest, LEAST_SHARE * len(column.names)) else set()


def are_listed(labels: Sequence[str]) -> bool:
    return bool(listed_among(labels))


def is_listed(name: str) -> bool:
    """Whether a name is surely a place's, with no others beside it."""
    return not is_code(name) and bool(find_country(name) or US_STATES.find(name))
