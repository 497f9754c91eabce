"""Sentences on the forecast, the season's peak, and how the forecast moved since the last run."""

import re

import numpy as np
import pandas as pd
from pytest import approx

from tests.reports.sweep.figures import is_near, number, rounds_to, shows, shows_chance
from tests.reports.sweep.grammar import NUMBER, Grammar
from tests.reports.sweep.series import NOTICEABLE, WEEK

FORECASTS = Grammar()
CLEAR = 1.15
"""A change by a smaller factor is "a little"."""
PEAK_RANGE = 0.8
"""The dates between which a peak would "most likely" be hold this much of its chance."""
CAUSES = {
    "new data": "new_data",
    "revised data": "revised_data",
    "changes to the models or their settings": "weights_or_settings",
}


def check_course(series, course):
    first, last = series.path[0], series.path[-1]
    signs = {"rises": 1, "falls": -1, "stays about level": 0}
    assert series.movement(first, last) == signs[course]
    for middle in series.path:
        assert not is_turn(series, middle)


def is_turn(series, middle):
    """Both of its sides can be seen on an axis that holds the whole path."""
    first, last, highest = series.path[0], series.path[-1], max(series.path)
    shorter_side = min(abs(middle - first), abs(middle - last))
    is_visible = shorter_side > highest - highest / NOTICEABLE
    return is_visible and {series.movement(first, middle), series.movement(middle, last)} == {1, -1}


def check_turn(series, turn, level):
    """Returns the step of the turn."""
    path, sign = series.path, 1 if turn == "peaks" else -1
    step = int(np.argmax(path) if turn == "peaks" else np.argmin(path))
    assert series.movement(path[0], path[step]) == sign
    assert series.movement(path[step], path[-1]) == -sign
    assert is_turn(series, path[step])
    assert level is None or shows(level, path[step])
    return step


@FORECASTS.reads(
    "The forecast <stays about level at first, and then |><rises|falls|stays about level>"
    "< a little|>."
)
def course(series, is_delayed, words, is_slight):
    check_course(series, words)
    ends = series.path[0], series.path[-1]
    assert not is_slight or max(ends) <= CLEAR * min(ends)
    assert not is_delayed or series.movement(*series.path[:2]) == 0


@FORECASTS.reads("The forecast <peaks|dips>[ «at|to» {number}] in {when}, and then «falls|rises».")
def turning(series, turn, level, day):
    assert day == series.after(check_turn(series, turn, level))


@FORECASTS.reads(
    "The forecast «<rises|falls> to|<stays about level>, at|<peaks|dips> «at|to» {number}, and "
    "then «falls|rises» to|is» [a daily mean of ]{number} in {when} "
    "(95% interval {number} to {number})."
)
def outlook(series, move, level, turn, at, value, day, lower, upper):
    if turn:
        check_turn(series, turn, at)
    elif move or level:
        check_course(series, move or level)
    assert shows(value, series.last_value)
    assert day == series.last_date
    interval(series, lower, upper)


@FORECASTS.reads("The 95% interval is {number} to {number}.")
def interval(series, lower, upper):
    assert shows(lower, series.last_lower)
    assert shows(upper, series.last_upper)
    assert series.last_lower <= series.last_value <= series.last_upper


@FORECASTS.reads("The chance that «it|{when}» is higher than now is {chance}.")
def chance_higher(series, day, chance):
    assert day in (None, series.last_date)
    assert shows_chance(chance, series.chance_higher)
    if series.value is not None and (move := series.movement(series.value, series.last_value)):
        assert np.sign(round(series.chance_higher - 0.5, 1)) in (0, move)


@FORECASTS.reads("«The fits below say why there is none|There is no forecast».")
@FORECASTS.reads("No model could forecast it. Its page says why.")
def no_forecast(series):
    assert series.last_value is None


@FORECASTS.reads(
    "When forecasts are summed, it is the parts' possible courses that add up: their middle values "
    "need not come to the one shown here."
)
def medians_do_not_add(series):
    regions = series.report.regions
    others = [other for other in series.report.series.values() if other.source == series.source]
    assert series.is_headcount
    assert series.model
    assert (
        series.rows("v_wholes")
        or regions[series.region]["level"] == "aggregate"
        or any(regions[other.region]["parent"] == series.region for other in others)
        or any("stratum" in chart for chart in series.page.data["signals"].values())
    )


def peak_chances(series):
    rows = series.rows("v_chances", "event = 'peak'")
    return {row["target_date"]: row["probability"] for row in rows if row["model"] == series.model}


def chance_of_later_peak(series):
    return sum(chance for day, chance in peak_chances(series).items() if day > series.origin)


@FORECASTS.reads(
    "This season's highest {step} so far is {when}, and the chance that none will be higher by its "
    "end, in {when}, is {chance}."
)
def peak_passed(series, highest, end, chance):
    assert peak_chances(series)[highest] > 0
    assert highest <= series.origin <= end
    assert shows_chance(chance, 1 - chance_of_later_peak(series))


@FORECASTS.reads(
    "That goes by the reports, which may be undercounted in some of this season's {step}s up to "
    "{date}."
)
def peak_of_undercounts(series, until):
    assert until == series.undercounts[-1]["last"]


@FORECASTS.reads("The chance that this season's peak is still to come is {chance}.")
def peak_to_come(series, chance):
    assert shows_chance(chance, chance_of_later_peak(series))


@FORECASTS.reads(
    "That is so although the middle forecast falls, as it takes only one higher {step} by the "
    "season's end."
)
def peak_despite_fall(series):
    check_course(series, "falls")


@FORECASTS.reads(
    "A peak that is still to come would most likely be «in|between» {when}[ and {when}]."
)
def peak_dates(series, first, last):
    chances = peak_chances(series)
    within = sum(chance for day, chance in chances.items() if first <= day <= (last or first))
    assert first > series.origin
    assert round(within / chance_of_later_peak(series), 3) >= PEAK_RANGE


@FORECASTS.reads(
    "The time of a peak that is still to come is open: it could be at almost any point up to the "
    "season's end, in {when}."
)
def peak_is_open(series, end):
    later = pd.Series({day: p for day, p in peak_chances(series).items() if day > series.origin})
    shares = later.sort_index().cumsum() / later.sum()
    first, last = (pd.Timestamp((shares >= level).idxmax()) for level in (0.1 - 1e-6, 0.9 + 1e-6))
    assert later.index.max() <= end
    assert last - first > (pd.Timestamp(end) - pd.Timestamp(series.origin)) / 2


@FORECASTS.reads("The season is counted from {when}.")
def season_start(series, start):
    rows = series.rows("v_amounts", "target = 'peak'")
    assert {row["first_date"] for row in rows} == {start}


@FORECASTS.reads(
    "These figures take the estimated {step}s as exact, so they are too sure if one is near "
    "the peak."
)
def peak_of_estimate(series):
    assert series.value != series.reported


@FORECASTS.reads("The season's peak is put at {number} (95% interval {number} to {number}).")
def peak_size(series, size, lower, upper):
    rows = series.rows("v_amounts", "target = 'peak'")
    [peak] = [row for row in rows if row["model"] == series.model]
    assert shows(size, peak["value"])
    assert shows(lower, peak["q025"])
    assert shows(upper, peak["q975"])


@FORECASTS.reads(
    "«The forecast for|It moved most for» {when}[, where it] «has <risen|fallen> by {number}"
    "[ percentage point[s]]|is unchanged»[ since run {count} (data to {date})]"
    "«, from {number} to|, at» {number}[«, all because of|:» {text}]."
)
def moved(series, day, move, size, run_id, previous_origin, before, after, causes):
    [change] = [row for row in series.changes if row["target_date"] == day]
    assert run_id in (None, change["previous_run_id"])
    assert previous_origin in (None, change["previous_origin"])
    assert rounds_to(before or after, change["previous_value"])
    assert rounds_to(after, change["value"])
    difference = number(after) - number(before or after)
    assert difference == approx(number(size or "0") * (-1 if move == "fallen" else 1))
    check_causes([change], causes, difference)


@FORECASTS.reads(
    "«The <sum|mean> of the daily forecasts for|It moved most for» [the {count} days to ]{when}"
    "[, where it] «has <risen|fallen> by {number}[ percentage point[s]]|is unchanged»"
    "[ since run {count} (data to {date})][«, all because of|:» {text}]."
)
def days_moved(series, how, days, last_day, move, size, run_id, previous_origin, causes):
    changes = [row for row in series.changes if row["target_date"] <= last_day][-(days or WEEK) :]
    assert run_id in (None, changes[0]["previous_run_id"])
    assert previous_origin in (None, changes[0]["previous_origin"])
    difference = number(size or "0") * (-1 if move == "fallen" else 1)
    combine = np.sum if series.adds_up else np.mean
    before, after = (
        combine([row[name] for row in changes]) for name in ("previous_value", "value")
    )
    assert is_near(
        difference, after - before, min(1, 0.01 * max(before, after))
    )  # both are rounded
    check_causes(changes, causes, difference)


def check_causes(changes, causes, difference):
    causes, _, models = (causes or "").partition("; it now comes from ")
    assert not models or changes[0]["model"] != changes[0]["previous_model"]
    effects = re.findall(rf"(raised|lowered) it by ({NUMBER})", causes)
    if effects:
        parts = [number(part) * (1 if verb == "raised" else -1) for verb, part in effects]
        assert sum(parts) == approx(difference)
    elif causes:
        column = CAUSES.get(causes, "other_signals_and_events")
        assert np.sign(sum(change[column] for change in changes)) == np.sign(difference)
