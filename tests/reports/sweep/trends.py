"""Sentences on the trend and R(t), and those that reconcile them with the forecast."""

import numpy as np

from tests.reports.sweep.figures import LIKELY, SURE, number, rounds_to, shows, shows_chance
from tests.reports.sweep.grammar import Grammar

TRENDS = Grammar()
SIGNS = {"rise": 1, "fall": -1, "above": 1, "below": -1}
CHANCES_OF_GROWTH = {
    "growing": (SURE, 1),
    "likely growing": (LIKELY, SURE),
    "steady": (1 - SURE, SURE),
    "unclear": (1 - LIKELY, LIKELY),
    "likely declining": (1 - SURE, 1 - LIKELY),
    "declining": (0, 1 - SURE),
}
FEWEST_CASES = 20
"""A count needs so many in its last two steps to have a trend."""
FEWEST_STEPS = 3
"""Any series needs so many steps."""

TRENDS.allows("Above 1, each case infects more than one other.")


def check_class(series):
    lowest, highest = CHANCES_OF_GROWTH[series.direction]
    assert lowest <= series.chance_growing <= highest


@TRENDS.reads(
    "The chance of <growth|decline> is {chance}<, but for now it is slow enough to count as "
    "steady|>."
)
def chance_of_trend(series, of_what, chance, is_slow):
    check_class(series)
    probability = series.chance_growing if of_what == "growth" else 1 - series.chance_growing
    assert shows_chance(chance, probability)
    assert series.trend_sign in (0, 1 if of_what == "growth" else -1)
    assert bool(is_slow) == (series.direction == "steady" and probability > LIKELY)


@TRENDS.reads("The trend is {text} ({chance} chance< of growth|><, but the change is small|>).")
def trend_with_chance(series, trend, chance, of_growth, is_small):
    assert trend == series.trend
    assert bool(of_growth) == (series.trend_sign == 0)
    is_likely = max(series.chance_growing, 1 - series.chance_growing) > LIKELY
    assert bool(is_small) == (trend == "steady" and is_likely)
    is_declining = series.trend_sign < 0
    assert shows_chance(
        chance, 1 - series.chance_growing if is_declining else series.chance_growing
    )


@TRENDS.reads(
    "The change is {number} a <week|month> ({number} to {number}), from the reports "
    "<alone|and the forecast together>."
)
def change(series, shown, step, lower, upper, basis):
    assert rounds_to(shown, 100 * series.change)
    assert rounds_to(lower, 100 * series.change_lower)
    assert rounds_to(upper, 100 * series.change_upper)
    assert number(lower) <= number(shown) <= number(upper)
    assert series.trend_sign in (0, np.sign(series.change))
    assert (step == "month") == (series.period == "month")
    assert (basis != "alone") == (series.trend_from == "forecast")


@TRENDS.reads("The recent numbers are too small to show a trend.")
def too_few(series):
    assert series.trend == "too few to tell"
    assert not series.is_headcount or np.nansum(series.history[-2:]) < FEWEST_CASES


@TRENDS.reads("It has not been reported for long enough to show a trend.")
def too_early(series):
    assert series.trend == "too early to tell"
    assert np.isfinite(series.history[-2 * FEWEST_STEPS :]).sum() <= FEWEST_STEPS


@TRENDS.reads("Its 95% interval is {number} to {number}.")
def reproduction_interval(series, lower, upper):
    assert rounds_to(lower, series.reproduction["lower"])
    assert rounds_to(upper, series.reproduction["upper"])
    assert not series.reproduction["flag"]


@TRENDS.reads("«These data do not pin it down|It was not estimated».")
@TRENDS.reads("It needs new cases or admissions, and these are people present.")
def no_reproduction(series):
    assert series.cells["R"] is None


@TRENDS.reads("It is not given where there is no trend.")
def no_reproduction_without_trend(series):
    assert series.cells["R"] is None
    assert series.chance_growing is None


@TRENDS.reads(
    "R(t), which «looks further back than the trend|describes only the reports so far», is still "
    "<above|below> 1."
)
def reproduction_against_trend(series, side):
    assert np.sign(series.reproduction["value"] - 1) == SIGNS[side] != series.trend_sign


def forecast_moves(series, move):
    """Whether the forecast makes this move, from the newest value or from its own turn."""
    path = series.path
    turn = min(path) if move == "rise" else max(path)
    moves = [series.movement(path[0], value) for value in path]
    return SIGNS[move] in (*moves, series.movement(turn, path[-1]))


def reports_moved(series, move):
    before = series.history[-2:-1] if series.is_daily else series.history[-3:-1]
    return np.sign(series.value - np.nanmean(before)) == SIGNS[move]


@TRENDS.reads("The trend is {text} for now: the forecast's <rise|fall> comes after a «peak|dip».")
def move_after_turn(series, trend, move):
    assert trend == series.trend
    assert forecast_moves(series, "rise")
    assert forecast_moves(series, "fall")
    assert SIGNS[move] != series.trend_sign


@TRENDS.reads("The trend is {text} for now: the forecast's <rise|fall> comes later.")
def move_later(series, trend, move):
    assert trend == series.trend
    assert forecast_moves(series, move)
    assert series.movement(*series.path[:2]) != SIGNS[move]


@TRENDS.reads(
    "The trend is {text} because it rests on the reports alone, which do not yet show the "
    "<rise|fall> that is forecast."
)
def reports_alone(series, trend, move):
    assert trend == series.trend
    assert series.trend_from != "forecast"
    assert forecast_moves(series, move)


@TRENDS.reads(
    "The trend is {text} because [it spans both ]the <rise|fall> up to now «outweighs|and» the "
    "<start of the|brief> <rise|fall> that is forecast."
)
def past_and_future(series, trend, past, how_long, future):
    is_lasting = series.movement(series.path[0], series.path[-1]) == SIGNS[future]
    assert is_lasting == (how_long != "brief")
    assert trend == series.trend
    assert reports_moved(series, past)
    assert forecast_moves(series, future)
    assert series.trend_sign in (0, SIGNS[past])


@TRENDS.reads(
    "The trend counts as steady because its estimated change over the {step}s around now is small, "
    "though the forecast shows a <rise|fall>."
)
def small_changes(series, move):
    assert series.trend == "steady"
    assert np.sign(series.change) == SIGNS[move]
    assert forecast_moves(series, move)


@TRENDS.reads(
    "The trend is {text} because it covers only the {step}s around the newest, and the forecast "
    "looks further ahead."
)
def forecast_looks_further(series, trend):
    assert trend == series.trend == "steady"
    assert any(forecast_moves(series, move) for move in ("rise", "fall"))


def has_backlog_before(series, steps):
    return any(
        event["kind"] == "backlog" and series.after(-steps - 1) < event["end"] <= series.after(-1)
        for event in series.events
    )


@TRENDS.reads(
    "The trend is {text} because it compares the forecast with earlier reports"
    "< without their backlog|>, and not with the newest {step}."
)
def against_earlier_reports(series, trend, without_backlog):
    assert trend == series.trend
    assert series.trend_from == "forecast"
    assert forecast_moves(series, "fall" if series.trend_sign > 0 else "rise")
    assert not without_backlog or has_backlog_before(series, steps=2)


@TRENDS.reads("The trend counts the <rise|fall> up to now, which the forecast expects to slow.")
def slowing(series, move):
    assert series.trend_sign == SIGNS[move]
    assert reports_moved(series, move)
    assert series.movement(series.path[0], series.path[-1]) == 0


@TRENDS.reads(
    "The forecast is <above|below> the newest {step} because reports were unusually «low|high»."
)
def unusual_reports(series, side):
    assert np.sign(series.cleaned - series.value) == SIGNS[side]
    assert forecast_moves(series, "rise" if side == "above" else "fall")


@TRENDS.reads(
    "With its reports evened out, the newest {step} would be about {number}. The trend and the "
    "forecast go by that."
)
def evened_out(series, level):
    assert shows(level, series.cleaned)


@TRENDS.reads(
    "The newest {step} is <above|below> the {number} of the {step} before, but the trend rests on "
    "«several {step}s of reports|the forecast as well as the {step}s before»."
)
def newest_against_trend(series, side, before):
    assert shows(before, series.history[-2])
    assert np.sign(series.value - series.history[-2]) == SIGNS[side] != series.trend_sign


@TRENDS.reads(
    "The newest {step} is below the {number} of the {step} before, but the trend leaves out that "
    "{step}'s backlog."
)
def newest_after_backlog(series, before):
    newest_against_trend(series, "below", before)
    assert has_backlog_before(series, steps=1)


@TRENDS.reads(
    "Reports rose from {number} to {number} in the newest {step}"
    "[, the highest since reports began in {date}]."
)
def newest_rise(series, before, after, start):
    assert shows(before, series.history[-2])
    assert shows(after, series.reported)
    assert number(before) < number(after)
    if start:
        assert series.history[-1] == np.nanmax(series.history)
        assert series.chart["first"][:7] == start[:7]
    else:
        assert series.trend_sign <= 0
