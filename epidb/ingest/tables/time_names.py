"""What columns of times are usually called."""

import re

from epidb.domain.period import Period
from epidb.ingest.tables.vocabulary import any_word

FEWEST_ACROSS = 3
"""Columns named for dates, months or weeks, for a table to have one for each."""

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
DATE = any_word(r"dates? dt fecha data datum tanggal tarih дата \w*(日期|日付|年月日|날짜|일자)")
YEAR = any_word(
    r"(mmwr|epi|iso|melde)?(years?|yr|jahr) a[nñ]os? anio ann[eé]e anno jaar tahun год "
    r"rok år yıl năm ^fy$ "
    r"年[份度]? 연도"
)
WEEK = any_word(
    r"\w*week(s|ofyear|num|number|nr|no)? wk \w*woche semanas? sem semaines? settimana se kw ew "
    r"minggu veck\w+ uke uge tydzie[nń] hafta tuần неделя [周週][次別]? 주차?"
)
MONTH = any_word(
    r"(year)?months? monat m[eê]s(es)? mois mese maand bulan miesi[aą]c månad tháng месяц 月份? 월"
)
DAY = any_word("day ^date$ tag d[ií]a jour giorno dag 日")
TIME_PART = re.compile(
    r"((mmwr|iso|epi|calendar|current|report(ing|ed)?|onset)_?)*(year|week|month|day)(_?(num(ber)?|no|of_?year))?"
)
"""Matches the whole name of a part of a date."""
SEASON = any_word("season saison temporada stagione")
START = any_word(
    r"\w*start\w* \w*begin\w* \w*commenc\w* from ini ini(se|cio) d[eé]but week_of$ ^w_[bcs]$"
)
END = any_word(r"(week)?end(ing|ed)?(date)? to until fin fim ende ^w_e$")
MMWR = any_word(r"mmwr\w* cdc")
ISO = any_word("iso iso(week|year) (melde|kalender)?woche kw")
EPI_WEEK = any_word(r"epi_?week ew se epidemiol\w+")


def named_period(words: str) -> Period | None:
    if WEEK.search(words):
        return Period.WEEK
    return Period.MONTH if MONTH.search(words) else None
