"""Sentences on a series whose alarm has ended, or that could not be judged."""

from tests.reports.sweep.figures import number, shows, shows_roughly
from tests.reports.sweep.grammar import Grammar
from tests.reports.sweep.levels import has_event

PAST_ALARMS = Grammar()
FULLER_REPORTING = (
    "This may only reflect fuller reporting, around the end of «voluntary|incomplete» reporting on "
    "{date}."
)
FIGURES = "{number} in {when}, where {roughly} would be expected"


def is_judged(series):
    return series.expected.get(series.origin, {}).get("score") is not None


@PAST_ALARMS.reads(
    f"{{text}} stood in alarm «at|when last judged, at|for the {{count}} {{step}}s to {{date}}, "
    f"with a high of» {FIGURES}."
)
def was_in_alarm(series, signal, steps, last, value, day, usual):
    assert series.expected[day]["is_alarm"]
    assert series.expected[last or day]["is_alarm"]
    assert shows(value, series.expected[day]["value"])
    assert shows_roughly(usual, series.expected[day]["expected"])


@PAST_ALARMS.reads("It ended with {number} in {when}, within that {step}'s limit of {number}.")
def ended(series, value, day, limit):
    assert shows(value, series.expected[day]["value"])
    assert shows(limit, series.expected[day]["upper"])
    assert number(value) <= number(limit)


@PAST_ALARMS.reads(FULLER_REPORTING)
def fuller_reporting(series, end):
    assert series.has_alarm_as_reporting_resumed
    assert min(end, series.origin) in [stretch["last"] for stretch in series.undercounts]


@PAST_ALARMS.reads("It was never raised as an alert.")
def never_raised(series):
    assert not [row for row in series.rows("v_alerts") if row["kind"] == "unexpected"]


@PAST_ALARMS.reads(
    "«No {step} since has a full report|The newest {step}'s <report is marked with an event>|"
    "The newest {step}'s <0> was taken as a late report», so the alarm may be going on."
)
def may_go_on(series, is_marked, is_zero):
    assert not is_judged(series)
    assert not is_marked or any(
        has_event(series, kind) for kind in ("ignore", "holiday", "backlog")
    )
    assert not is_zero or series.history[-1] == 0


@PAST_ALARMS.reads(
    "{text} reached {number} in the {count} day[s] reported of {when}. The whole week's alarm "
    "limit is {number}."
)
def part_of_week(series, signal, value, days, day, limit):
    assert not is_judged(series)
    assert shows(limit, series.expected[day]["upper"])
    assert number(value) > number(limit)
