"""The lists that a column's places may be from, and the look-up of a name in each."""

import re
from dataclasses import dataclass, replace

from epidb.domain.gazetteer import digits, find_country, find_state
from epidb.domain.region import Region
from epidb.domain.us_counties import find_by_fips, find_county, find_county_with_state
from epidb.domain.us_places import NATION

LONGEST_CODE = 3
"""Letters in the code of a country, or in that of a subdivision without its country's."""
ISO_PREFIX = "ISO 3166-2:"
"""With a country's code, it is the standard's name for the list of that country's subdivisions."""


@dataclass(frozen=True)
class Scheme:
    name: str
    country: str | None = None
    """The code of the country whose parts it lists."""

    @property
    def is_subdivisions(self) -> bool:
        return self.name.startswith(ISO_PREFIX)

    def find(self, name: str) -> Region | None:
        """A list of a country's parts also has the country itself."""
        if self == COUNTRIES:
            return None if find_by_whole_code(name) else find_country(name)  # ES-H is not ESH
        if self.country is None:
            return None
        if number := digits(name):
            if self.country == "US":
                return find_by_fips(number) if self == FIPS else None
            return _find_part(self.country, number)
        if part := _find_part(self.country, name):
            return part
        if (country := find_country(name)) and country.code == self.country:
            return country
        return find_county_with_state(name) if self.country == "US" else None


COUNTRIES = Scheme("countries")
US_STATES = Scheme("US states", "US")
FIPS = Scheme("FIPS", "US")
CHINESE_DIVISIONS = Scheme("Chinese divisions", "CN")
REGION_CODES = Scheme("region codes")
"""Whole codes such as DE-BY, which are also known under any other scheme."""
CUSTOM = Scheme("custom")
NAMED = {s.name: s for s in (COUNTRIES, US_STATES, FIPS, CHINESE_DIVISIONS, REGION_CODES, CUSTOM)}


def parts_of(country: str) -> Scheme:
    special = {"US": FIPS, "CN": CHINESE_DIVISIONS}
    return special.get(country, Scheme(ISO_PREFIX + country, country))


def find_scheme(name: str) -> Scheme | None:
    country = find_country(name.removeprefix(ISO_PREFIX)) if name.startswith(ISO_PREFIX) else None
    return parts_of(country.code) if country else NAMED.get(name)


def is_code(name: str) -> bool:
    return len(name) <= LONGEST_CODE and name.isascii() and not digits(name)


def find_within(parent: Region, name: str) -> Region | None:
    """A subdivision of a country, or a county of a US state."""
    if parent.level == "country":
        return parts_of(parent.code).find(name)
    if parent.parent != NATION.code:
        return None
    county = find_by_fips(name)
    if county and county.parent == parent.code:
        return county
    return find_county(parent.code, name)


def find_by_whole_code(name: str) -> Region | None:
    """Such as DE-BY or US-36061, alone or in brackets after a name."""
    match = re.fullmatch(r"(?:.*\()?([A-Z]{2})-([^()]+)\)?", name.upper())
    if not match:
        return None
    country, part = match.groups()
    return find_by_fips(part) if country == "US" and digits(part) else _find_part(country, part)


def _find_part(country: str, name: str) -> Region | None:
    """ISO gives some a second name in brackets, which is not shown."""
    part = find_state(country, name)
    return part and replace(part, name=part.name.partition(" [")[0])
