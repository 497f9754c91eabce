"""Whether the words of a rate's name show that it is per so many of a region's people."""

import re
from functools import lru_cache

from epidb.domain.period import Period
from epidb.domain.signal import Signal
from epidb.ingest.tables.denominators import find_denominator
from epidb.ingest.tables.vocabulary import DISEASES, any_word, words_of

PEOPLE = any_word(
    "people persons population pop inhabitants residents capita person "
    "habitant(e?s)? hab abitanti einwohnern? ew"
)
HARMLESS = any_word(
    "of the in total all overall new cum cumulative crude rate value per a "
    "day daily week weekly month monthly"
)
"""Words after the number that do not make it a number of something other than people."""
PART_OF_THE_PEOPLE = any_word(
    r"age[ds]? under over plus years? yrs? child(ren)? infants? p(a)?ediatrics? adults? elderly "
    r"seniors? (fe)?males? (wo)?men pregnant (un)?vaccinated students? staff workers? \d+\w*"
)
NOT_A_COUNT = any_word(r"adjusted standardi[sz]ed annual\w* yearly change difference excess")
"""Such a rate, times the population, is not the number of events in a period."""
WINDOW = re.compile(r"(?:^|_)(\d+|seven|two)_?(d|days?|tages?|w|weeks?)(?=_|$)")
AVERAGED = any_word("avg average mean smoothed")
PERIOD_WORDS = {
    Period.DAY: any_word("daily per_day"),
    Period.WEEK: any_word("weekly per_week"),
    Period.MONTH: any_word("monthly per_month"),
}
LEAST_BARE = 1_000
"""Per 100 may be of tests as well as of people, and so may anything less than this."""
LEAST_BARE_OF_VISITS = 10_000
"""Visits for a disease are often given per 1,000 consultations."""


@lru_cache
def people_per(signal: Signal, period: Period) -> int | None:
    """100,000 for a rate per 100,000 of everyone in the region, in each period. None if unsure.

    The label decides if it has a number, since the user can set it. Otherwise the name does.
    """
    if signal.stratum:
        return None
    for text in (signal.label, signal.name):
        words = words_of(text)
        if find_denominator(words):
            return _whole_population(words, period, signal.outcome)
    return None


def _whole_population(words: str, period: Period, outcome: str | None) -> int | None:
    for pattern in DISEASES.values():  # a name such as COVID-19 has a number that is no age
        words = pattern.sub("_", words.replace("covid_19", "covid"))
    words = _without_window(words, period)
    denominator = find_denominator(words)
    if denominator is None or NOT_A_COUNT.search(words):
        return None
    people, match = denominator
    before, after = words[: match.start()], words[match.end() :]
    is_of_other_period = any(
        pattern.search(words) for other, pattern in PERIOD_WORDS.items() if other != period
    )
    is_of_other_things = any(
        not any(pattern.fullmatch(word) for pattern in (PEOPLE, HARMLESS, AVERAGED))
        for word in after.split("_")
        if word
    )
    if is_of_other_period or is_of_other_things or PART_OF_THE_PEOPLE.search(before):
        return None
    least = LEAST_BARE_OF_VISITS if outcome == "visits" else LEAST_BARE
    return people if people >= least or PEOPLE.search(words[match.start() :]) else None


def _without_window(words: str, period: Period) -> str:
    """A moving average of days is still per day, and seven days are a week's own period.

    Any other window stays, and its number then rules the rate out: a 7-day incidence that is
    published daily counts each case seven times.
    """
    window = WINDOW.search(words)
    if window is None:
        return words
    is_one_week = window[1] in ("7", "seven") and window[2][0] in "dt"
    is_averaged = bool(AVERAGED.search(words))
    if (period == Period.DAY and is_averaged) or (
        period == Period.WEEK and is_one_week and not is_averaged
    ):
        return WINDOW.sub("", words)
    return words.replace("seven", "7").replace("two", "2")
