"""JHU's names for places, as regions."""

import re
from functools import cache

from epidb.gazetteer import Region, digits, find_country, find_state, fold, unlisted

WITH_TERRITORIES = ("DK", "FR", "GB", "NL", "NZ")
"""Countries whose own row is the mainland; their other rows are territories, not parts."""
NOT_PLACES = re.compile(
    r"princess|zaandam|cruise|olympics|repatriated|^(unknown|recovered|unassigned|others?)|outof"
    r"|military|prisons|veteran|correction|portquarantine|evacuee"
)
CHINESE_REGIONS = ("HK", "MO")
"""Countries to ISO 3166, and provinces of China to JHU."""


@cache
def place(country: str, province: str = "", county: str = "", fips: str = "") -> Region:
    """The region of a JHU row."""
    nation = find_country(country)
    if nation is None:
        nation = unlisted(country, "other" if NOT_PLACES.search(fold(country)) else "country")
    if nation.code in CHINESE_REGIONS:
        return place("China", nation.name)
    if not province or fold(province) == fold(country) or find_country(province) == nation:
        return nation
    if nation.code in WITH_TERRITORIES:
        if territory := find_country(province):
            return territory
        if fold(province) == "channelislands":
            return unlisted("Channel Islands", "country")
    state = find_state(nation.code, province) or unlisted(
        province, "other" if NOT_PLACES.search(fold(province)) else "state", nation.code
    )
    if not county:
        return state
    level = "other" if state.level == "other" or NOT_PLACES.search(fold(county)) else "county"
    if number := digits(fips):
        return Region(f"US-{number.zfill(5)}", county, level, state.code)
    return unlisted(county, level, state.code)
