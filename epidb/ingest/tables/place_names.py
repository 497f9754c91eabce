"""What columns of places are usually called."""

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
NO_PLACE = any_word(r"type level population pop lat long? birth origin travel\w* exposure address")


def place_kind(heading: str) -> str:
    said = words_of(heading)
    return next((kind for kind, words in PLACE_KINDS.items() if words.search(said)), "")
