"""Match a whole list of names to one country's states, provinces or counties (ISO 3166-2)."""

import gettext
import re
from collections import Counter, defaultdict
from collections.abc import Collection
from dataclasses import dataclass
from functools import cache
from typing import Any

import pycountry

from epidb.domain.gazetteer import find_country, other_spellings
from epidb.domain.region import Region, fold

GENERAL = re.compile(
    r"((far|upper|mid)?(north|south|nord|sud|east|west)(ern)?|centr(al|e|o)|center|capital|coast)+"
)
"""Names that any country, or any town, may give its parts."""
KIND_WORDS = re.compile(
    r"\b(provin[cz]\w*|regi[oó]\w*|state|estado|oblast|prefecture|governorate|district|county"
    r"|d[eé]parta?e?mento?|[ck]anton|voivodeship|wojew[oó]dztwo|област\w|of|de|del|di|the)\b"
    r"|(?<=..)[都府県]$",
    re.IGNORECASE,
)
"""They say what kind of place it is, and one list has them where another does not."""
PLAIN_LETTERS = str.maketrans("đłø\u0131", "dloi", "\u02bb\u02bc")
"""For those that `fold` keeps: letters with a stroke, the dotless i, and Arabic's stops."""
LATIN_LANGUAGES = "en de es fr"
"""ISO has each subdivision's own name in Latin letters, and these are what outsiders write."""
OTHER_SCRIPTS = "be bg el fa he hi ja ka ko ru sr ta th uk zh_CN zh_TW"
COUNTRY_LANGUAGES = f"ar cs da de es fi fr hu id it nb nl pl pt pt_BR ro sv tr vi {OTHER_SCRIPTS}"
"""In which a table may name a country."""


@dataclass(frozen=True)
class Subdivision:
    region: Region
    kind: str
    is_top: bool
    iso_name: str
    spellings: frozenset[str]
    words: frozenset[str]


def _fold(name: str) -> str:
    return fold(name).translate(PLAIN_LETTERS)


def _loose_key(name: str) -> str:
    return _fold(KIND_WORDS.sub("", name.replace("_", " ")))


def _words(name: str) -> frozenset[str]:
    """Without initials, as in W.P. Kuala Lumpur."""
    return frozenset(word for word in map(_fold, re.split(r"[\s.,/_-]+", name)) if len(word) > 1)


def is_general(name: str) -> bool:
    return bool(GENERAL.fullmatch(_loose_key(name)))


@cache
def _by_country() -> dict[str, list[Subdivision]]:
    subdivisions = defaultdict(list)
    entries: Any = pycountry.subdivisions
    for entry in sorted(entries, key=lambda place: place.code):
        name = entry.name.partition(" [")[0]
        spellings = frozenset(map(_fold, (name, *other_spellings(entry.code))))
        region = Region(entry.code, name, "state", entry.country_code)
        is_top = entry.parent_code is None
        subdivisions[entry.country_code].append(
            Subdivision(region, entry.type, is_top, entry.name, spellings, _words(name))
        )
    return subdivisions


def _translations(standard: str, languages: str) -> list[gettext.NullTranslations]:
    return [
        gettext.translation(standard, pycountry.LOCALES_DIR, [language], fallback=True)
        for language in languages.split()
    ]


@cache
def _by_loose_key(languages: str) -> dict[str, list[Subdivision]]:
    """Under each of their names: ISO's, any that it adds in brackets, and the translations."""
    translations = _translations("iso3166-2", languages)
    by_key = defaultdict(list)
    for places in _by_country().values():
        for place in places:
            names = {
                place.iso_name,
                *(language.gettext(place.iso_name) for language in translations),
            }
            parts = {part for name in names for part in name.split(" [")}
            for key in {*map(_loose_key, parts), *place.spellings} - {""}:
                by_key[key].append(place)
    return dict(by_key)


def _called(name: str) -> list[Subdivision]:
    """Those of any country that have this name in some language."""
    is_latin = bool(re.search("[a-z]", _fold(name)))
    return _by_loose_key(LATIN_LANGUAGES if is_latin else OTHER_SCRIPTS).get(_loose_key(name), [])


def match_names(country: str, names: Collection[str]) -> dict[str, Region]:
    """A town may have its county's name, so the kind of place that most of the names are wins.

    A name that is only part of one place's, as Borsod of Borsod-Abaúj-Zemplén, is that place.
    Neither that nor a translation gives a place that another of the names has a better claim to.
    """
    places = _by_country()[country]
    by_spelling = defaultdict(list)
    for place in places:
        for spelling in place.spellings:
            by_spelling[spelling].append(place)
    exact = {name: by_spelling[_fold(name)] for name in names}
    taken = {place.region for same in exact.values() for place in same}
    free = [place for place in places if place.region not in taken]
    called = {name: exact[name] or [p for p in _called(name) if p in free] for name in names}
    kinds = Counter(place.kind for same in called.values() for place in same)
    if not kinds:
        return {}
    usual_kind = max(kinds, key=kinds.__getitem__)
    matched = {}
    for name, same in called.items():
        words = frozenset[str]() if is_general(name) else _words(name)
        wider = [place for place in free if words and words <= place.words]
        options = [*same, *wider] if len(wider) == 1 else same
        options = sorted(options, key=lambda p: (p.kind != usual_kind, p not in same, not p.is_top))
        if options:
            matched[name] = options[0].region
    claims = {(region, _fold(name)) for name, region in matched.items() if not exact[name]}
    rivals = Counter(region for region, _ in claims)
    return {name: region for name, region in matched.items() if rivals[region] <= 1}


def countries_by_names(names: Collection[str]) -> Counter[str]:
    """How many subdivisions of each country the names are, leaving the general ones out."""
    telling = {_loose_key(name): name for name in names if not is_general(name)}
    return Counter(
        country
        for name in telling.values()
        for country in {place.region.code[:2] for place in _called(name)}
    )


def countries_by_codes(codes: Collection[str], *, top_only: bool) -> Counter[str]:
    """How many of these each country has as its own code or a subdivision's."""
    wanted = {code.upper() for code in codes}
    counts = Counter[str]()
    for country, places in _by_country().items():
        listed = {place.region.code[3:] for place in places if place.is_top or not top_only}
        counts[country] = len(wanted & {country, *listed})
    return counts


def find_alone(name: str) -> Region | None:
    """One of a country's largest subdivisions, if no other country has one of that name."""
    places = [] if is_general(name) else _called(name)
    largest = [place.region for place in places if place.is_top]
    countries = {place.region.parent for place in places}
    return largest[0] if len(largest) == 1 and len(countries) == 1 else None


@cache
def _translated_countries() -> dict[str, set[str]]:
    codes = defaultdict(set)
    entries: Any = pycountry.countries
    for language in _translations("iso3166-1", COUNTRY_LANGUAGES):
        for entry in entries:
            for name in {entry.name, getattr(entry, "common_name", entry.name)}:
                codes[fold(language.gettext(name))].add(entry.alpha_2)
    return dict(codes)


def find_translated_country(name: str) -> Region | None:
    """By its name in any of `COUNTRY_LANGUAGES`, unless that is also another country's."""
    codes = _translated_countries().get(fold(name), set())
    return find_country(min(codes)) if len(codes) == 1 else None
