"""What columns of times are usually called."""

import re

from epidb.ingest.tables.vocabulary import any_word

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
