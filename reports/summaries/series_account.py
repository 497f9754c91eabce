"""Say why a series' newest value, trend, R(t) and forecast seem to disagree, where they do."""

from typing import NamedTuple

import numpy as np

from epidb.domain.event import EventKind
from epidb.domain.period import Period
from epidb.domain.situation import TREND_STEPS, TREND_WEEKS_OF_DAYS
from epidb_reports.formats import YEAR, step_date
from epidb_reports.summaries.series import SeriesSummary, Trend, sign_of
from epidb_reports.summaries.series_course import CLEAR, Course, is_slight, movement
from epidb_reports.summaries.series_undercounts import (
    alarms_as_reporting_resumed,
    describe_undercount,
)

DEVIATIONS = 2.0
"""Two counts must also differ by this many standard deviations of counting noise."""
RECENT_STEPS = 4
"""A dip, a backlog or a break before so many weeks or months no longer bears on the trend."""
MOVES = {1: "rise", -1: "fall"}
"""By their sign."""


class Remark(NamedTuple):
    text: str
    is_important: bool
    """It changes how the level or the forecast is to be read, so the briefing gives it too."""


def disagreement(series: SeriesSummary) -> str | None:
    """Where the forecast or R(t) points another way than the trend, a sentence on each."""
    if series.row.chance_growing is None:
        return None
    sentences = [_of_forecast(series), _of_reproduction(series)]
    return " ".join(filter(None, sentences)) or None


def remarks(series: SeriesSummary) -> list[Remark]:
    """How the series was reported, what became of its headline, and what else may puzzle."""
    row = series.row
    long_ago = series.step.after(series.origin, -RECENT_STEPS)
    asides = (row.asides or "").splitlines()
    asides += [finding.note for finding in series.findings if finding.end <= long_ago]
    all_remarks = [
        Remark(series.words.sentence(note), is_important=note not in asides)
        for note in (row.notes or "").splitlines()
    ]
    all_remarks += _of_undercounts(series)
    if series.few_tests_text:
        all_remarks.append(Remark(series.few_tests_text, is_important=True))
    if _cleaning_sign(series):
        text = (
            f"With its reports evened out, the newest {series.step.noun} would be about "
            f"{series.show(row.cleaned)}. The trend and the forecast go by that."
        )
        all_remarks.append(Remark(text, is_important=True))
    elif row.chance_growing is not None and (of_change := _of_newest_change(series)):
        all_remarks.append(Remark(of_change, is_important=series.trend_sign != 0))
    return all_remarks


def newest_rise(series: SeriesSummary) -> str | None:
    """Where the newest report is a record, or is a clear rise that the trend does not show."""
    history = series.whole_history
    earlier, reported = history[:-1], series.row.reported
    if reported is None or np.isnan(earlier[-1]) or series.is_marked(steps=2):
        return None
    before = float(earlier[-1])
    has_a_year = (series.origin - series.first_reported).days >= YEAR
    is_record = has_a_year and reported > np.nanmax(earlier)
    is_unshown = series.trend_sign <= 0 and _difference(series, before, reported) > 0
    if not (is_record or is_unshown) or series.show(before) == series.show(reported):
        return None
    start = step_date(series.first_reported, Period.MONTH)
    record = f", the highest since reports began in {start}" if is_record else ""
    return (
        f"Reports rose from {series.show(before)} to {series.show(reported)} in the newest "
        f"{series.step.noun}{record}."
    )


def _of_undercounts(series: SeriesSummary) -> list[Remark]:
    """Those of the last year. One that has only just ended still bears on the trend."""
    recent = series.undercounts_between(-RECENT_STEPS, 0)
    all_remarks = [
        Remark(describe_undercount(series, stretch), is_important=stretch in recent)
        for stretch in series.undercounts
        if (series.origin - stretch.last).days < YEAR
    ]
    if all_remarks and alarms_as_reporting_resumed(series):
        text = "An alarm around the end of that time may only reflect fuller reporting."
        all_remarks.append(Remark(text, is_important=bool(recent)))
    return all_remarks


def _difference(series: SeriesSummary, before: float | None, after: float | None) -> int:
    """1 if `after` is clearly the higher, -1 if it is clearly the lower, and else 0."""
    if before is None or after is None:
        return 0
    noise = DEVIATIONS * (before + after) ** 0.5 if series.signal.kind.is_headcount else 0
    if after > max(before * CLEAR, before + noise):
        return 1
    return -1 if before > max(after * CLEAR, after + noise) else 0


def _movement(series: SeriesSummary, before: float, after: float) -> int:
    return movement(before, after, is_headcount=series.signal.kind.is_headcount)


def are_opposite(sign: int, other_sign: int) -> bool:
    return {sign, other_sign} == {1, -1}


def _cleaning_sign(series: SeriesSummary) -> int:
    """1 if cleaning clearly raised the newest step, -1 if it clearly lowered it, and else 0."""
    return _difference(series, series.row.value, series.row.cleaned)


def _near_steps(series: SeriesSummary) -> int:
    """The steps on each side of the newest that a trend rests on."""
    return TREND_WEEKS_OF_DAYS if series.span > 1 else TREND_STEPS


def _recent_sign(series: SeriesSummary) -> int:
    """Which way the reports have moved, from the steps that the trend looks back to."""
    before = series.history(_near_steps(series) + 1)[:-1]
    if series.newest is None or np.isnan(before).all():
        return 0
    return _movement(series, float(np.nanmean(before)), series.newest)


def _has_backlog_before(series: SeriesSummary, steps: int) -> bool:
    """Whether so many steps before the newest hold a backlog, as marked or as found."""
    end_of_older_steps = series.step.after(series.origin, -steps - 1)
    end_of_previous_step = series.step.after(series.origin, -1)
    return any(
        event.kind is EventKind.BACKLOG and end_of_older_steps < event.end <= end_of_previous_step
        for event in (*series.events, *series.findings)
    )


def _forecast_sign(series: SeriesSummary) -> int:
    """Which way the forecast goes against the trend. 0 if it does not."""
    if series.course is None or series.trend is Trend.UNCLEAR:
        return 0
    now, last = series.path[0], series.path[-1]
    overall = _movement(series, now, last)
    if series.trend_sign:
        at_first = {Course.PEAKS: 1, Course.DIPS: -1}.get(series.course, overall)
        is_against = are_opposite(series.trend_sign, overall) or at_first == -series.trend_sign
        return -series.trend_sign if is_against else 0
    higher = series.row.chance_higher
    is_likely = higher is not None and sign_of(higher) == overall
    return overall if is_likely or not is_slight(now, last) else 0


def _of_forecast(series: SeriesSummary) -> str | None:
    ahead, trend, noun = _forecast_sign(series), series.trend_sign, series.step.noun
    if not ahead:
        return _of_level_forecast(series)
    if _cleaning_sign(series) == ahead:
        side, cause = ("above", "low") if ahead > 0 else ("below", "high")
        return f"The forecast is {side} the newest {noun} because reports were unusually {cause}."
    move = MOVES[ahead]
    if series.course is (Course.PEAKS if ahead < 0 else Course.DIPS):
        turn = "peak" if ahead < 0 else "dip"
        return f"The trend is {series.trend} for now: the forecast's {move} comes after a {turn}."
    if series.row.trend_from != "forecast":
        return (
            f"The trend is {series.trend} because it rests on the reports alone, which do not yet "
            f"show the {move} that is forecast."
        )
    if _recent_sign(series) == -ahead and _starts_soon(series, ahead):
        past = f"the {MOVES[-ahead]} up to now"
        is_lasting = _movement(series, series.path[0], series.path[-1]) == ahead
        future = f"the {'start of the' if is_lasting else 'brief'} {move} that is forecast"
        if trend != 0:
            return f"The trend is {series.trend} because {past} outweighs {future}."
        return f"The trend is steady because it spans both {past} and {future}."
    if not trend and np.sign(series.row.change_value or 0) == ahead:
        return (
            f"The trend counts as steady because its estimated change over the {noun}s around now "
            f"is small, though the forecast shows a {move}."
        )
    if not _starts_soon(series, ahead):
        return f"The trend is {series.trend} for now: the forecast's {move} comes later."
    if trend != 0:
        reports = "earlier reports"
        if _has_backlog_before(series, _near_steps(series)):
            reports += " without their backlog"
        return (
            f"The trend is {series.trend} because it compares the forecast with {reports}, and "
            f"not with the newest {noun}."
        )
    return (
        f"The trend is {series.trend} because it covers only the {noun}s around the newest, and "
        f"the forecast looks further ahead."
    )


def _starts_soon(series: SeriesSummary, sign: int) -> bool:
    """Whether the forecast goes this way within the steps that the trend rests on."""
    soon = series.path[1 : 1 + _near_steps(series)]
    is_turning = series.turn is not None and bool(np.sign(soon[0] - series.path[0]) == sign)
    return is_turning or bool(np.sign(soon.mean() - series.path[0]) == sign)


def _of_level_forecast(series: SeriesSummary) -> str | None:
    """Beside a trend that is sure of a rise or a fall."""
    if series.course is not Course.FLAT or series.trend not in (Trend.GROWING, Trend.DECLINING):
        return None
    trend = series.trend_sign
    if _recent_sign(series) == trend:
        return f"The trend counts the {MOVES[trend]} up to now, which the forecast expects to slow."
    return None


def _of_reproduction(series: SeriesSummary) -> str | None:
    rt, above = series.reproduction, series.rt.get("chance_Rt_above_1")
    if not rt or rt.lower is None or rt.upper is None:
        return None
    side = 1 if rt.value > 1 else -1
    is_sure = not rt.lower <= 1 <= rt.upper
    is_likely = is_sure or (above is not None and sign_of(above.value) == side)
    trend = series.trend_sign
    if not ((is_likely and are_opposite(side, trend)) or (is_sure and not trend)):
        return None
    why = "looks further back than the trend"
    if series.row.trend_from == "forecast":
        why = "describes only the reports so far"
    return f"R(t), which {why}, is still {'above' if side > 0 else 'below'} 1."


def _of_newest_change(series: SeriesSummary) -> str | None:
    """Incomplete steps are left alone, since the one before the newest is known as reported."""
    before = float(series.history(2)[0])
    change = _difference(series, before, series.row.value)
    moved_while_steady = change != 0 and series.trend is Trend.STEADY
    is_against = are_opposite(change, series.trend_sign) or moved_while_steady
    if not is_against or (change > 0 and series.is_incomplete) or series.is_marked(steps=2):
        return None
    if moved_while_steady and _forecast_sign(series) == -change:  # the disagreement tells of it
        return None
    step = series.step.noun
    side = "above" if change > 0 else "below"
    if change < 0 and _has_backlog_before(series, steps=1):
        why = f"leaves out that {step}'s backlog"
    elif series.row.trend_from == "forecast":
        why = f"rests on the forecast as well as the {step}s before"
    else:
        why = f"rests on several {step}s of reports"
    return (
        f"The newest {step} is {side} the {series.show(before)} of the {step} before, "
        f"but the trend {why}."
    )
