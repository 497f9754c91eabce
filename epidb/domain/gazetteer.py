"""Give places their codes: ISO 3166, FIPS for US counties, division codes in China."""

import re
import tomllib
import unicodedata
from functools import cache
from importlib.resources import files
from typing import Any

import pycountry

from epidb.domain.region import Region, fold


@cache
def _places() -> dict[str, Any]:
    return tomllib.loads(files(__package__).joinpath("places.toml").read_text(encoding="utf-8"))


@cache
def _country_spellings() -> dict[str, list[str]]:
    """By code, with the name that is shown first."""
    spellings: dict[str, list[str]] = {}
    for entry in pycountry.countries:
        names = (getattr(entry, kind, "") for kind in ("common_name", "name", "official_name"))
        spellings[entry.alpha_2] = [*filter(None, names), entry.alpha_3]
    for code, names in _places()["countries"].items():
        spellings[code] = [*names, *spellings.get(code, [])]
    return spellings


@cache
def _countries() -> dict[str, Region]:
    return {
        fold(name): Region(code, names[0], "country")
        for code, names in _country_spellings().items()
        for name in (code, *names)
    }


@cache
def _state_spellings(country: str) -> dict[str, list[str]]:
    """By the part of the code after the country's, with the name that is shown first."""
    spellings: dict[str, list[str]] = {}
    if country == "CN":
        spellings = dict(_places()["china"])
    else:
        entries: Any = pycountry.subdivisions.get(country_code=country) or ()
        for entry in sorted(entries, key=lambda e: (e.parent_code is None, e.code)):
            spellings[entry.code[3:]] = [entry.name]
    if country == "US":
        spellings["VI"] = ["US Virgin Islands", "Virgin Islands", "United States Virgin Islands"]
        spellings["DC"] += ["Washington DC"]
        for code, fips in _places()["us_fips"].items():
            spellings[code] += [fips, fips.lstrip("0")]
    return spellings


@cache
def _states(country: str) -> dict[str, Region]:
    return {
        fold(name): Region(f"{country}-{code}", names[0], "state", country)
        for code, names in _state_spellings(country).items()
        for name in (code, f"{country}-{code}", *names)
    }


def aliases_of(region: Region) -> list[str]:
    """Every other name that it is known by, here or in the files that gave it."""
    names = [*region.aliases.split("|"), *other_spellings(region.code)]
    country, _, state = region.code.partition("-")
    if not state:
        names += _country_spellings().get(country, [])
    elif region.level == "state":
        names += _state_spellings(country).get(state, [])
    return [name for name in dict.fromkeys(names) if name not in ("", region.name)]


def other_spellings(code: str) -> list[str]:
    """Of a subdivision."""
    return list(_places()["subdivisions"].get(code, ()))


def is_group(country: str, name: str) -> bool:
    """Whether a name stands for several of a country's subdivisions, as Canada's Prairies."""
    return fold(name) in map(fold, _places()["groups"].get(country, ()))


def find_country(name: str) -> Region | None:
    return _countries().get(fold(name))


def find_state(country: str, name: str) -> Region | None:
    """A state or province by name or code; in the US, also by FIPS."""
    return _states(country).get(fold(name))


def state_fips(code: str) -> str | None:
    """The two-digit FIPS of a code such as US-NY."""
    return _places()["us_fips"].get(code[3:]) if code.startswith("US-") else None


def digits(cell: str) -> str | None:
    """A numeric code without the '.0' or the thousands marks that a spreadsheet gave it."""
    cell = unicodedata.normalize("NFKC", cell).strip()
    if re.fullmatch(r"\d(\.\d+)?[eE]\+0?\d", cell):
        return str(round(float(cell)))
    match = re.fullmatch(r"(\d+(?:[,.' ]\d{3})*)(?:[.,]0{1,2})?", cell)
    return re.sub(r"\D", "", match[1]) if match else None
