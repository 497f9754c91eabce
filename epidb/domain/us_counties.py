"""US counties, by their FIPS codes or by their names within a state."""

import csv
import re
from collections import defaultdict
from functools import cache
from importlib.resources import files

from epidb.domain.gazetteer import digits, find_state
from epidb.domain.region import Region, fold

COUNTY_WORD = re.compile(
    r"\s+(county|co\.?|parish|(city (and|&) )?borough|census area|municipality|municipio)$",
    re.IGNORECASE,
)
"""What may follow a county's name. "City" is not among them: Baltimore has one of each."""
FIPS_LENGTH = 5
"""Two digits for the state, and three for the county."""
FIRST_CITY = "510"
"""The cities that lie in no county are numbered from here, in Virginia."""


def _key(name: str) -> str:
    return fold(re.sub(r"(?i)\bsaint(e?)\b", r"st\1", name))


@cache
def _by_state() -> dict[str, dict[str, Region]]:
    text = files(__package__).joinpath("us_counties.csv").read_text(encoding="utf-8")
    by_state: dict[str, dict[str, Region]] = defaultdict(dict)
    for row in csv.DictReader(text.splitlines()):
        state = find_state("US", row["fips"][:2])
        assert state
        county = Region(f"US-{row['fips']}", row["name"], "county", state.code)
        by_state[state.code][_key(county.name)] = county
        if state.code == "US-VA" and row["fips"][2:] >= FIRST_CITY:
            by_state[state.code][_key(f"{county.name} city")] = county
    return dict(by_state)


def find_county(state: str, name: str) -> Region | None:
    """`state` is a code such as US-OR. A name that a county and a city share is the county's."""
    counties = _by_state().get(state, {})
    name = re.sub(r"(?i)^city of (.+)", r"\1 city", name)
    return counties.get(_key(name)) or counties.get(_key(COUNTY_WORD.sub("", name)))


def find_county_with_state(name: str) -> Region | None:
    """As in 'Lake County, Oregon'. Without the word, 'Columbus, Georgia' may be a town."""
    county, _, state_name = name.rpartition(",")
    state = find_state("US", state_name)
    return find_county(state.code, county) if state and COUNTY_WORD.search(county) else None


def find_by_fips(cell: str) -> Region | None:
    """A state or a county. A county need not be listed, since new ones are made."""
    number = digits(cell)
    if number is None:
        return None
    if len(number) not in (FIPS_LENGTH - 1, FIPS_LENGTH):  # a leading zero may have been lost
        return find_state("US", number)
    fips = number.zfill(FIPS_LENGTH)
    state = find_state("US", fips[:2])
    return Region(f"US-{fips}", f"County {fips}", "county", state.code) if state else None
