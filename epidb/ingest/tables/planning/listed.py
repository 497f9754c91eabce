"""Decide together whether a column's names are countries, states, or in no list."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

from epidb.domain import subdivisions
from epidb.domain.gazetteer import digits, find_country, find_state
from epidb.domain.region import Region, fold
from epidb.domain.us_places import NATION
from epidb.errors import InputError
from epidb.ingest.reading.options import ReadOptions
from epidb.ingest.reading.sheet import preview
from epidb.ingest.tables.place_names import place_kind
from epidb.ingest.tables.planning.place_columns import are_fips
from epidb.ingest.tables.vocabulary import is_total, is_unknown

LONGEST_CODE = 3
FEWEST_MATCHES, LEAST_SHARE = 3, 0.6
"""For names to show which country they are parts of."""
CHANCE_SHARE = 1 / 3
"""If no more of the names than this are in a list, they are towns that share a name with it."""

Found = dict[str, Region]


@dataclass(frozen=True)
class PlaceColumn:
    names: Sequence[str]
    heading: str
    options: ReadOptions
    refuse: Callable[..., InputError]
    """Takes the name at fault, the problem, and any likely answer."""

    @property
    def kind(self) -> str:
        return place_kind(self.heading)

    @property
    def telling(self) -> list[str]:
        return [
            name
            for name in self.names
            if not is_total(name) and (name == "NA" or not is_unknown(name))
        ]


def find_listed(column: PlaceColumn, home: Region | None) -> tuple[Found, Region | None]:
    """The names that are in a list, and the country that the others lie in, if that is known."""
    layout, names = column.options.table, column.telling
    if layout.level == "custom":
        return {}, home
    found = {name: region for name in names if (region := _coded(name, column.options.regions))}
    if home is None:
        usual = _countries_or_states(column) | found
        if layout.level == "country" or (home := _find_home(column, usual)) is None:
            _check_codes(column, usual)
            return _unless_by_chance(column, usual, found), None
    parts = _parts_of(home, column)
    if column.kind == "local" and not layout.country and not are_fips(column.names, column.heading):
        parts = parts if len(parts) >= LEAST_SHARE * len(names) else {}
    if layout.country:
        found |= {n: c for n in names if len(n) > LONGEST_CODE and (c := find_country(n))}
    return found | parts, home


def _parts_of(home: Region, column: PlaceColumn) -> Found:
    names, stored = column.telling, column.options.regions
    numbered = home == NATION or bool(column.options.table.country)
    found = {n: state for n in names if (state := _state(n, home.code, numbered, stored))}
    if home.code not in ("US", "CN"):
        found |= subdivisions.match_names(home.code, [n for n in names if not digits(n)])
    for name in set(names) - set(found):
        if find_country(name) == home or fold(name) in subdivisions.native_names(home.code):
            found[name] = home
    return found


def _countries_or_states(column: PlaceColumn) -> Found:
    """Countries, and the states of the US and China, judging each by the company that it keeps."""
    names, level, stored = column.telling, column.options.table.level, column.options.regions
    numbered = are_fips(column.names, column.heading)
    countries = {name: find_country(name) for name in names}
    states = {name: _state(name, "US", numbered, stored) for name in names}
    if level != "country":
        is_chinese = {n: not (digits(n) or (n.isascii() and len(n) < 5)) for n in names}
        states = {
            n: s or (find_state("CN", n) if is_chinese[n] else None) for n, s in states.items()
        }
    by_heading = column.kind if column.kind in ("country", "state") else None
    prefer, found = level or _company(countries, states) or by_heading, {}
    for name in names:
        country, state = countries[name], states[name]
        if region := (state or country) if prefer == "state" else (country or state):
            found[name] = region
    unclear = [n for n in names if countries[n] and states[n] and prefer is None]
    is_listed = 2 * len(found) >= len(names) and column.kind != "local"
    if unclear and is_listed:
        country, state = countries[unclear[0]], states[unclear[0]]
        assert country
        assert state
        raise column.refuse(
            unclear[0],
            f"'{unclear[0]}' could be the country {country.name} or {state.name} ({state.code}). "
            "Say which with --level country or --level state.",
            level="country",
        )
    return found


def _unless_by_chance(column: PlaceColumn, usual: Found, coded: Found) -> Found:
    names, stored = column.telling, column.options.regions
    share = sum(name in usual or name.upper() in stored for name in names) / max(len(names), 1)
    is_local = column.kind == "local" and not column.options.table.level
    is_chance = share <= (LEAST_SHARE if is_local else CHANCE_SHARE) and column.kind != "country"
    return {
        name: region
        for name, region in usual.items()
        if name in coded
        or region.code in column.options.places
        or digits(name)
        or not (is_chance or (len(name) <= LONGEST_CODE and (share < 0.5 or is_local)))
    }


def _find_home(column: PlaceColumn, usual: Found) -> Region | None:
    """The country whose subdivisions the names are, if that explains them better."""
    names = [name for name in column.telling if not digits(name)]
    if len(names) < FEWEST_MATCHES or column.kind == "country":
        return None
    of_us = sum(region.parent == "US" or region == NATION for region in usual.values())
    explained = of_us if column.kind == "state" else len(usual)
    if all(len(name) <= LONGEST_CODE for name in names):
        homes = subdivisions.countries_by_codes(names) if of_us < len(names) else []
        if len(homes) == 1 and explained == len(names):
            raise column.refuse(
                names[0],
                f"{preview(names)} could be countries, or parts of {homes[0]}. Say which with "
                f"--level country or --country {homes[0]}.",
                level="country",
            )
        is_place = column.kind == "state" or len(names) > FEWEST_MATCHES + 1 or usual
        return find_country(homes[0]) if len(homes) == 1 and is_place else None
    if explained == len(names):
        return None
    (best, count), (_, second) = subdivisions.countries_by_names(names).most_common(2)
    is_clear = (
        count >= FEWEST_MATCHES and count > max(second, explained) and best not in ("US", "CN")
    )
    if is_clear and len(subdivisions.match_names(best, names)) >= LEAST_SHARE * len(names):
        return find_country(best)
    return None


def _check_codes(column: PlaceColumn, usual: Found) -> None:
    """Many states' codes are also countries', and a column of states has only the former."""
    layout, names = column.options.table, column.telling
    codes = [n for n in usual if len(n) <= LONGEST_CODE and not digits(n) and usual[n] != NATION]
    foreign = [
        n
        for n in codes
        if usual[n].level == "country" and usual[n].code not in column.options.places
    ]
    of_us = sum(region.parent == "US" for region in usual.values())
    if column.kind == "state" and foreign and 2 * of_us <= len(names) and not layout.level:
        raise column.refuse(
            foreign[0],
            f"'{column.heading}' holds codes of states, but not of which country. Keep them "
            "as they are with --level custom, or name the country with --country.",
            level="custom",
        )


def find_by_fips(number: str, name: str | None, stored: Mapping[str, Region]) -> Region | None:
    region = _state(number, "US", True, stored)
    is_new_county = region and region.level == "county" and region.code not in stored
    return replace(region, name=name) if region and is_new_county and name else region


def _state(name: str, country: str, numbered: bool, stored: Mapping[str, Region]) -> Region | None:
    """A state or, by FIPS, a county."""
    if (number := digits(name)) is None:
        return find_state(country, name)
    if not numbered or country != "US":
        return find_state(country, name) if numbered else None
    if len(number) in (4, 5) and (state := find_state("US", number[:-3])):
        code = f"US-{number.zfill(5)}"
        return stored.get(code) or Region(code, f"County {number.zfill(5)}", "county", state.code)
    return find_state("US", number)


def _company(
    countries: Mapping[str, Region | None], states: Mapping[str, Region | None]
) -> str | None:
    """'country' or 'state', if the names that can only be one of them agree."""
    only_countries = any(c and c != NATION and not states[n] for n, c in countries.items())
    only_states = any(s and not countries[n] for n, s in states.items())
    return None if only_countries == only_states else "country" if only_countries else "state"


def _coded(name: str, stored: Mapping[str, Region]) -> Region | None:
    """A full code, such as DE-BY or US-36061."""
    code = name.upper()
    if "-" not in code:
        return None
    country, _, rest = code.partition("-")
    return stored.get(code) or (_state(rest, country, True, stored) if len(country) == 2 else None)
