"""What columns of places are usually called."""

import re

from epidb.ingest.tables.vocabulary import any_word, words_of

PLACES = [
    "region",
    "location",
    "regioncode",
    "fips",
    "isocode",
    "countrycode",
    "iso",
    "jurisdiction",
    "county",
    "district",
    "city",
    "state",
    "province",
    "provincestate",
    "area",
    "country",
    "countryregion",
    "entity",
    "place",
    "locationname",
    "地区",
]
PLACE_KINDS = {
    "number": any_word(r"\w*fips"),
    "local": any_word(
        r"county distri(ct|to) city town borough municip\w+ commune comuna \w*kreis admin_?2 adm_?2"
    ),
    "state": any_word(
        r"state estado uf prov[ií]nc\w+ canton kanton bundesland prefecture oblast admin_?1 adm_?1"
    ),
    "country": any_word(r"country(name|code)? ^iso(_code|_?[23])?$ pa[ií]s admin_?0 adm_?0"),
    "": any_word(r"regi[oó]ne? location area jurisdiction geography geo site catchment entity"),
}
"""The first that matches says how large a column's places are."""
AREAS = any_word(
    r"governorate gouvernorat d[eé]parta?e?mento?s? ccaa comunidad entidad regi[aã]o land pays "
    r"nation territory division subdivision parish ville ciudad cidade gemeinde gemeente kommune? "
    r"bezirk powiat województwo voivodeship lga woreda upazila barangay localit\w+ lugar lieu ort "
    r"negeri provinsi kabupaten admin_?3 adm_?3 "
    r"регион область страна 省份?|城市|国家|都道府県\w*|市区町村\w*|縣市|시도\w*|지역|المحافظة"
)
SITES = any_word(r"sewershed wwtp plant facility hospital clinic")
"""These and `AREAS` are a table's places only where the headings above leave its rows alike."""
NO_PLACE = any_word(
    r"type level population pop lat long? birth origin travel\w* exposure address nationality "
    r"citizenship"
)
COUNTY = any_word(r"county counties countyname parish borough admin_?2 adm_?2")
TOWN = any_word("city town village")
NOT_OF_US_STATES = any_word(
    r"uf estado entidad prov[ií]nc(ia|e|ie)s? canton kanton bundesland d[eé]parta?e?mento"
)
"""Other countries' words for their subdivisions."""
PARTIAL_TOTAL = re.compile(
    r"\b(sub|sous)[- ]?totals?\b|\bzwischensumme\b|小[计計]|\btotal\)?$"
    r"|^total ?([(:,-]|(excl|incl|except|without\b|of\b|for\b))",
    re.IGNORECASE,
)
"""As in Subtotal, Upper total and Total (excl. Cedar)."""


def has_word_for_places(heading: str) -> bool:
    return any(pattern.search(words_of(heading)) for pattern in PLACE_KINDS.values())


def place_kind(heading: str) -> str:
    words = words_of(heading)
    return next((kind for kind, pattern in PLACE_KINDS.items() if pattern.search(words)), "")
