"""Sentences on a series' newest value, its intensity, what was expected, and earlier years."""

import numpy as np
import pandas as pd

from tests.reports.sweep.figures import is_rounded, number, shows
from tests.reports.sweep.grammar import Grammar
from tests.reports.sweep.series import RESUMING_STEPS

LEVELS = Grammar()
INTENSITIES = {
    "very high": "very_high_above",
    "high": "high_above",
    "moderate": "moderate_above",
    "low": "low_above",
}
STEPS_IN_YEAR = {"week": 52, "month": 12}
NEAR_PEAK = {"week": 4, "month": 1}
"""Steps within so many of a peak are at its time."""
OUT_OF_REACH = 10
"""An alarm limit of so many times the highest report is called useless."""
FEWEST_TESTS = 20
"""A share of fewer gets a caveat."""


def intensity_of(series):
    for name, column in INTENSITIES.items():
        if (limit := getattr(series, column)) is not None and series.value > limit:
            return name
    return "very low"


def has_event(series, kind, start=None):
    return any(event["kind"] == kind and start in (None, event["start"]) for event in series.events)


@LEVELS.reads("That is {number} per 100,000.")
def rate(series, shown):
    assert shows(shown, series.rate)


@LEVELS.reads("That is the mean of its days.")
def daily_mean(series):
    assert series.is_daily
    assert not series.adds_up


@LEVELS.reads("So far {number} is reported; the 95% interval is {number} to {number}.")
@LEVELS.reads(
    "It allows for the marked events[, and {number} is reported]; "
    "the 95% interval is {number} to {number}."
)
def estimate(series, reported, lower, upper):
    assert shows(reported or "–", series.reported)
    assert shows(lower, series.lower)
    assert shows(upper, series.upper)
    assert series.lower <= series.value <= series.upper


@LEVELS.reads("The newest {step} is an estimate.[ Its reports come to {number}.]")
def is_estimate(series, reported):
    assert series.value != series.reported
    assert shows(reported or "–", series.reported)


@LEVELS.reads("It has no report.")
def nothing_reported(series):
    assert series.value is None
    assert series.chart["values"][-1] is None


@LEVELS.reads("There is no total for the {step} before, so its rise is not known.")
def no_total_before(series):
    assert series.is_cumulative
    assert np.isnan(series.history[-1])


@LEVELS.reads("Its report looks incomplete or faulty, and is not used.")
def unusable_report(series):
    assert series.value is None
    assert series.is_daily or series.chart["values"][-1] is not None


@LEVELS.reads("There is no usable report for the newest {step}.")
@LEVELS.reads("There is no intensity, as the newest {step} has no usable report.")
def no_report(series):
    assert series.value is None


@LEVELS.reads("Its report is marked to be ignored.")
def ignored(series):
    assert has_event(series, "ignore")


@LEVELS.reads("Its report is in a release that is held.")
@LEVELS.reads("Its newest data are held until someone accepts or rejects them.")
def held(series):
    assert series.value is None
    holds = series.report.query("SELECT * FROM v_holds WHERE source = ?", series.source)
    assert any(hold["is_whole"] or hold["region"] in (None, series.region) for hold in holds)


@LEVELS.reads(
    "Intensity is {text} <for the time of year, |>against {count} past «season|year»[s]"
    "[ with no off-season][, but reporting changed around {date}]"
    "[, but it rests on only {count} test[s]]."
)
def intensity(series, name, by_time_of_year, years, break_date, tests):
    assert name == series.intensity == intensity_of(series)
    assert years == series.years
    assert bool(by_time_of_year) == (series.method == "percentiles")
    assert not break_date or has_event(series, "break", break_date)
    assert not tests or tests < FEWEST_TESTS


@LEVELS.reads("There is no intensity, as reports began only in {date}.")
def short_history(series, month):
    assert series.intensity is None
    assert series.chart["first"][:7] == month[:7]


@LEVELS.reads("There is no intensity, as too few earlier years are complete and of a usual size.")
def few_usual_years(series):
    assert series.intensity is None
    assert pd.Timestamp(series.chart["first"]) < pd.Timestamp(series.origin) - pd.DateOffset(
        years=1
    )


@LEVELS.reads("There is no rate, as its population is not known.")
def no_rate(series):
    assert not series.population


@LEVELS.reads("That would be expected {text}.")
def basis(series, words):
    newest = series.expected[series.origin]
    assert words == newest["basis"]
    assert not newest["note"] or words == "from recent reports"  # as the note itself says


@LEVELS.reads("It is above most earlier years, as it allows for their rise.")
def rising_years(series):
    assert series.expected[series.origin]["expected"] > series.high_above


@LEVELS.reads(
    "An alarm needs more than {number}.< The reports are too few or too uneven to set a useful "
    "limit.|>[ The {step} was judged as {number}.]"
)
def alarm_limit(series, limit, is_of_no_use, judged):
    newest = series.expected[series.origin]
    highest = np.nanmax([*series.history, newest["expected"]])
    assert not is_of_no_use or newest["upper"] > OUT_OF_REACH * highest
    assert shows(limit, newest["upper"])
    assert is_rounded(series.chart["expected"]["upper"][-1], newest["upper"])
    if newest["value"] is not None:
        assert shows(judged, newest["value"]) if judged else is_same_level(series, newest["value"])
        assert newest["is_alarm"] == (newest["value"] > newest["upper"])


def is_same_level(series, value):
    return is_rounded(series.chart["newest"], value)


@LEVELS.reads("There is none: {text}.")
def no_expectation(series, reason):
    assert reason == series.why_no_expectation


@LEVELS.reads(
    "With {text}, the expected value follows recent reports, so a slow rise may be missed and a "
    "usual season may raise an alert."
)
def expectation_note(series, note):
    assert {row["note"] for row in series.expected.values()} == {note}


@LEVELS.reads(
    "A year before, the highest {step} had {number}, against {number} in the last six months. "
    "«Either fewer places were reporting then, or this wave is far larger|"
    "That season was probably not fully reported, so it is not comparable»."
)
def lower_year(series, then, now):
    half_year = STEPS_IN_YEAR[series.period] // 2
    assert shows(now, np.nanmax(series.history[-half_year:]))
    assert shows(then, np.nanmax(series.history[-3 * half_year : -half_year]))
    assert number(then) < number(now)
    assert np.isfinite(around_peak_a_year_before(series)).any()
    assert "1" in series.chart["seasonCaveats"]


def around_peak_a_year_before(series):
    year = STEPS_IN_YEAR[series.period]
    newest_first = series.history[::-1]
    then = year + np.nanargmax(newest_first[: year // 2])
    reach = NEAR_PEAK[series.period]
    return newest_first[then - reach : then + reach + 1]


@LEVELS.reads(
    "A year before, there were no reports at the time of the latest peak, so that year is not "
    "comparable."
)
def partly_reported_year(series):
    assert np.isnan(around_peak_a_year_before(series)).all()
    assert "1" in series.chart["seasonCaveats"]


@LEVELS.reads("Reporting changed on {date}, so earlier values are not on the present level.")
def year_before_break(series, day):
    assert has_event(series, "break", day)
    assert "1" in series.chart["seasonCaveats"]


@LEVELS.reads(
    "A year before, {number} of «hospitals|sites» were reporting, against {number} now, so that "
    "year is not comparable."
)
def fewer_reporting(series, then, now):
    assert number(then) < number(now) <= 100
    assert "1" in series.chart["seasonCaveats"]


@LEVELS.reads(
    "Reporting «was|has been» <voluntary|incomplete> «from|since» {date}[ to {date}]"
    "[, with as few as {number} of «hospitals|sites»], so those {step}s may be undercounted."
)
def undercounted(series, flag, first, last, share):
    [stretch] = [stretch for stretch in series.undercounts if stretch["first"] == first]
    assert stretch["last"] == (last or series.origin)
    assert flag in stretch["note"]
    assert not share or 0 <= number(share) < 100


@LEVELS.reads("An alarm around the end of that time may only reflect fuller reporting.")
def alarm_as_reporting_resumed(series):
    assert series.has_alarm_as_reporting_resumed


@LEVELS.reads(
    "A year before, reporting was «voluntary|incomplete», so that year is not comparable."
)
def undercounted_year(series):
    year = STEPS_IN_YEAR[series.period]
    first, last = series.after(-year - RESUMING_STEPS), series.after(-year + RESUMING_STEPS)
    assert any(span["first"] <= last and first <= span["last"] for span in series.undercounts)
    assert "1" in series.chart["seasonCaveats"]
