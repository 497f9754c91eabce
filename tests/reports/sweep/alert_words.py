"""An alert's sentences. Their subject is its row of `v_alerts`, with its triage and its series."""

from typing import NamedTuple

import numpy as np

from tests.reports.sweep.figures import (
    is_near,
    names_some_of,
    number,
    shows,
    shows_chance,
    shows_roughly,
)
from tests.reports.sweep.grammar import Grammar
from tests.reports.sweep.past_alarms import FULLER_REPORTING
from tests.reports.sweep.series import Series

ALERTS = Grammar()
VALUE = "[an estimated ]{number}"
EXPECTED = "[, where {roughly} would be expected[ {text}]]"
RULES = ("threshold", "intensity")


class Alert(NamedTuple):
    row: dict
    triage: dict | None
    members: list[Series]

    @property
    def series(self):
        return self.members[0]


def regions_of(row):
    return row["regions"].split(", ") if row["regions"] else [row["region"]]


def read_alerts(report):
    """By their ids."""
    triage = {row["alert_id"]: row for row in report.of_runs("v_triage")}
    alerts = {}
    for row in report.of_runs("v_alerts"):
        members = [report.series[row["source"], code, row["signal"]] for code in regions_of(row)]
        alerts[row["alert_id"]] = Alert(row, triage.get(row["alert_id"]), members)
    return alerts


def check_limit(alert, shown):
    """A limit may be rounded down, so that it is not shown as equal to a value above it."""
    threshold, decimals = alert.row["threshold"], len(shown.rstrip("%").partition(".")[2])
    assert shows(shown, threshold) or 0 <= threshold - number(shown) < 10**-decimals


def check_value(alert, value, day):
    assert shows(value, alert.row["value"])
    assert day in (None, alert.row["target_date"])
    assert alert.row["value"] > alert.row["threshold"]


def check_signal(alert, words):
    signal = words.lower().removeprefix("the daily mean of ").partition(" (source")[0]
    assert alert.series.title.lower().startswith(signal)


@ALERTS.reads(
    "the chance is {chance} that {text} «will be|stood» above [your limit of ]{number}[ in {when}]."
)
def chance_above(alert, chance, signal, limit, day):
    check_signal(alert, signal)
    check_limit(alert, limit)
    assert shows_chance(chance, alert.row["probability"])
    assert day in (None, alert.row["target_date"])


@ALERTS.reads(f"{{text}} stood at {VALUE} in {{when}}, above {{number}}.")
def above_rule(alert, signal, value, day, limit):
    check_signal(alert, signal)
    check_value(alert, value, day)
    check_limit(alert, limit)
    assert shows(value, alert.series.value)
    assert number(value) > number(limit)


@ALERTS.reads(
    f"{{text}} stood at {VALUE}[ in a week], «{{number}} <times|above>|just above|above» "
    "your limit of {number}."
)
def above_rule_in_brief(alert, signal, value, excess, how, limit):
    above_rule(alert, signal, value, None, limit)
    ratio = number(value) / number(limit) if number(limit) else 1
    rounding = 0.01 * ratio  # of the two figures that the ratio is worked out from
    if how == "times":
        assert is_near(number(excess), ratio, 0.05 + rounding)
    else:
        assert is_near(1 + number(excess or "0") / 100, ratio, 0.005 + rounding)


@ALERTS.reads(
    'Your rule[ "{text}"] sets that limit at «{number} per 100,000 people|{text} intensity».'
)
def rule_limit(alert, name, rate, intensity):
    assert name in (None, alert.row["rule"])
    if rate:
        assert shows(rate, alert.row["threshold"] / alert.series.population * 100_000)
    else:
        assert alert.row["threshold"] == getattr(
            alert.series, f"{intensity} above".replace(" ", "_")
        )


@ALERTS.reads('That limit is from your rule "{text}".')
def rule_name(alert, name):
    assert name == alert.row["rule"]


@ALERTS.reads("{roughly} would be expected {text}.")
def expected(alert, value, basis):
    assert value is None or shows_roughly(value, alert.row["expected"])
    assert basis in (None, alert.row["basis"])


@ALERTS.reads(f"{{when}} had {VALUE}{EXPECTED}.")
def newest_value(alert, day, value, usual, basis):
    assert day == alert.series.origin
    assert shows(value, alert.series.value)
    expected(alert, usual, basis)


@ALERTS.reads(
    f"{{text}} reached {VALUE}[ in a week| in {{when}}], up from {{roughly}} a {{step}}"
    "[ shortly before]."
)
def growth(alert, signal, value, day, before):
    check_signal(alert, signal)
    check_value(alert, value, day)
    assert shows_roughly(before, alert.row["threshold"])


@ALERTS.reads("This looks like a new outbreak[ that is growing fast].")
def new_outbreak(alert):
    assert alert.row["kind"] == "growth"
    assert alert.series.trend_sign >= 0


@ALERTS.reads(f"{{text}} reached {VALUE}[ in a week| in {{when}}]{EXPECTED}.")
def alarm(alert, signal, value, day, usual, basis):
    check_signal(alert, signal)
    check_value(alert, value, day)
    expected(alert, usual, basis)
    assert alert.series.expected[alert.series.origin]["is_alarm"]


@ALERTS.reads(
    f"{{text}} «totalled|averaged» {VALUE}"
    "[ over {count} {step}s"
    "| in [the {count} reported {step}[s] of ]«the {count} {step}s to |»{when}]"
    f"[ (with {{count}} report[s] missing)]{EXPECTED}."
)
def alarm_over_steps(alert, subject, value, over, reported, steps, day, missing, usual, basis):
    signal, _, places = subject.partition(" in ")
    check_signal(alert, signal)
    if places:
        regions = alert.series.report.regions  # a cluster's own place is its members' parent
        names = [regions[member.region]["name"] for member in alert.members]
        assert places == f"{len(names)} regions" or names_some_of(places, names)
    assert shows(value, alert.triage["observed"])
    assert shows_roughly(usual, alert.triage["expected"])
    assert alert.triage["observed"] > alert.triage["expected"]
    assert (over or steps or 1) == alert.triage["steps"]
    assert day in (None, alert.series.origin)
    assert basis in (None, alert.row["basis"])


@ALERTS.reads("The newest {step} had {number}, above its alarm limit of {number}.")
def above_alarm_limit(alert, value, limit):
    check_value(alert, value, None)
    check_limit(alert, limit)
    assert number(value) > number(limit)


@ALERTS.reads(f"The newest {{step}} had {VALUE}[, down {{number}} from its high].")
def newest_in_brief(alert, value, fall):
    check_value(alert, value, None)
    [stored] = alert.series.report.query(
        "SELECT peak FROM alert_rows WHERE run_id = ? AND alert_id = ?",
        *(alert.row["run_id"], alert.row["alert_id"]),
    )
    assert fall is None or is_near(number(fall), 100 * (1 - alert.row["value"] / stored["peak"]), 1)


@ALERTS.reads("The newest {step} <totalled|averaged> {number}.")
def newest_of_cluster(alert, verb, value):
    values = [member.value for member in alert.members]
    assert shows(value, sum(values) if verb == "totalled" else np.mean(values))


@ALERTS.reads("The alarm limit is {number}.")
def alarm_limit(alert, limit):
    check_limit(alert, limit)
    assert alert.row["value"] > number(limit)


@ALERTS.reads("None is in alarm alone, but as a cluster they are above a limit of {number}.")
def cluster(alert, limit):
    alarm_limit(alert, limit)
    assert not any(member.expected[member.origin]["is_alarm"] for member in alert.members)


@ALERTS.reads("This region «is part of|has» a cluster.")
@ALERTS.reads("The same rise may take in «{text}», in alarm alone and not counted here.")
def is_cluster(alert, *_):
    assert alert.row["kind"] == "cluster"


@ALERTS.reads(
    "«The data have met this rule|It has been in alarm|It has met the rule for fast growth» "
    "since {when}."
)
def met_since(alert, day):
    assert day == alert.row["met_since"] < alert.series.origin


@ALERTS.reads("Listed since {date}.")
def listed_since(alert, day):
    assert day == alert.row["since"]


@ALERTS.reads(
    "It has been listed since {date}, but the data as they now stand meet its rule without a break "
    "only from {when}."
)
def listed_with_break(alert, listed, met):
    assert listed == alert.row["since"] < met == alert.row["met_since"]


@ALERTS.reads("The newest {step} is down {number} from a high of {number} in {when}.")
def down_from_high(alert, fall, high, day):
    assert alert.row["met_since"] <= day < alert.series.origin
    assert is_near(number(fall), 100 * (1 - alert.row["value"] / number(high)), 1)
    [step] = [row for row in alert.series.expected.values() if row["date"] == day] or [None]
    assert step is None or shows(high, step["value"])


@ALERTS.reads(
    "«A small part of this|This» may be a catch-up of late reports: {when} «has no full report|had "
    "{number}, where {roughly} would be expected»."
)
def catch_up(alert, day, value, usual):
    step = alert.series.expected[day]
    assert shows(value or "–", step["value"])
    assert usual is None or shows_roughly(usual, step["expected"])
    assert (step["value"] or 0) < step["expected"]


@ALERTS.reads("It may be due to reporting.")
@ALERTS.reads(
    "It may be an outbreak or a «change in reporting|backlog of reports»; the trend and the "
    "forecast assume the latter."
)
def may_be_reporting(alert):
    series = alert.series
    shortfalls = [(row["value"] or 0) < (row["expected"] or 0) for row in series.expected.values()]
    is_resuming = series.is_near_end_of_undercount(series.origin)
    assert series.events or series.cleaned < series.value or np.any(shortfalls) or is_resuming


@ALERTS.reads("Data to {date}.")
def data_to(alert, day):
    assert day == alert.series.origin < alert.series.report.origin


@ALERTS.reads("Its figures leave out {count} missing report[s].")
def left_out(alert, count):
    days = [alert.series.after(-back) for back in range(alert.triage["steps"])]
    values = [member.expected[day]["value"] for member in alert.members for day in days]
    assert count == values.count(None)


@ALERTS.reads(FULLER_REPORTING)
def fuller_reporting(alert, end):
    assert any(
        series.is_near_end_of_undercount(series.origin)
        and min(end, series.origin) in [stretch["last"] for stretch in series.undercounts]
        for series in alert.members
    )
