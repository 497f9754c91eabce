"""What columns are usually called, by the part that they play."""

import re

from epidb.ingest.tables.vocabulary import any_word, words_of

# Whole names, as keys, and the best first.
DATES = [
    "date",
    "targetenddate",
    "weekendingdate",
    "weekending",
    "weekenddate",
    "weekend",
    "weekstarting",
    "weekstart",
    "weekstartdate",
    "weekbeginning",
    "weekcommencing",
    "referencedate",
    "datereported",
    "reportdate",
    "datum",
    "fecha",
    "日期",
    "day",
    "week",
    "time",
    "timeperiod",
    "period",
    "yearmonth",
    "month",
    "yearweek",
    "epiweek",
]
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
VALUES = ("value", "observation", "oraclevalue", "count")
SIGNALS = ("signal", "target", "disease", "pathogen", "indicator", "variable")
MEASURES = ("label", "metric", "measure")
"""These name signals only where they tell rows apart."""
DISEASES = ("disease", "pathogen", "virus", "organism", "condition", "erreger", "krankheit")
AS_OF = ("asof", "issued", "issue", "vintage", "releasedate", "posted", "asofdate", "issuedate")
POPULATIONS = ("population", "pop")
POPULATION_IN_YEAR = re.compile(r"pop(ulation|data)?\d{4}")
DELAYS = ("delay", "lag", "reportdelay", "reportingdelay", "delaydays", "delayweeks")

# Words within a name.
YEAR = any_word(r"(mmwr|epi|iso|melde)?(year|yr|jahr) a[nñ]o ann[eé]e anno")
WEEK = any_word(r"\w*week(ofyear|num|number|no)? wk \w*woche semana semaine settimana se kw ew 周")
MONTH = any_word(r"(year)?month monat mes m[eê]s mois mese 月")
DAY = any_word("day tag dia jour")
TIME_PART = re.compile(
    r"((mmwr|iso|epi|calendar|current|report(ing|ed)?|onset)_?)*(year|week|month|day)(_?(num(ber)?|no|of_?year))?"
)
"""Matches the whole name of a part of a date."""
SEASON = any_word("season saison")
START = any_word(r"\w*start\w* \w*begin\w* \w*commenc\w* from ini ini(se|cio) d[eé]but week_of$")
END = any_word(r"(week)?end(ing|ed)?(date)? to until fin fim ende")
MMWR = any_word(r"mmwr\w* cdc")
ISO = any_word("iso iso(week|year) (melde|kalender)?woche kw")
EPI_WEEK = any_word(r"epi_?week ew se epidemiol\w+")
REPORTED = any_word(r"report\w* notif\w+ announced received entered melde\w+ datereported")
EVENTS = [
    any_word(words)
    for words in (
        r"onset\w* symptoms? sintomas \w*beginn",
        r"reference event dx diagnos\w+ specimen sample\w* collect\w+ test\w* confirm\w+ positive",
        r"admi[st]\w+ hosp\w*",
        "death died",
    )
]
"""What a line list's cases are dated by, the best first."""
NO_EVENT = any_word(r"birth\w* dob born dose\d* vaccin\w+ discharge\w* updated? modified outcome")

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
REMARKS = any_word("notes? comments? remarks? sources? url status flags? units?")
STRATA = {
    "age": any_word(r"age age_?(group|band|class|cat\w*)s? alter\w* edad idade faixa_et[aá]ria"),
    "sex": any_word("sex gender geschlecht sexo sexe"),
    "race": any_word("race ethnicity"),
    "type": any_word("subtype serotype lineage variant virus_type"),
}
IDENTIFIER = any_word(
    r"ids? \w*uid gid objectid code zip postcode codice c[oó]digo \w*fips ^(no|nr|row)$"
)
NOT_VALUES = any_word(
    r"ratio average avg ^(lat|long?|lng)(itude)?$ ^(index|year|month|day|epiweek|unnamed(_\d+)?)$ "
    r"^mmwr\w* \w*code$"
)
PERSONAL = any_word(
    r"(first|last|given|family|sur|patient|full)_?name ^name$ dob birth(date|day)? address phone "
    r"e?mail (patient|case|person|record)_?(id|no)"
)
ABOUT_A_CASE = any_word(r"age sex gender male onset\w* outcome ^id$ sexo sexe edad idade")
CASE_NUMBER = any_word("(case|patient|record)_(number|num|nr)")
"""It may number the cases, or count them."""


def place_kind(heading: str) -> str:
    said = words_of(heading)
    return next((kind for kind, words in PLACE_KINDS.items() if words.search(said)), "")


def stratum_kind(heading: str) -> str | None:
    return next((kind for kind, words in STRATA.items() if words.search(words_of(heading))), None)
