"""The figures at the top of a region's page: level, expected value, trend, R(t) and forecast."""

from typing import NamedTuple

from epidb.domain.rates import PEOPLE
from epidb_reports.formats import capital, chance, estimate, number, signed
from epidb_reports.pages.expected import describe_expected
from epidb_reports.summaries.series import SeriesSummary, Trend
from epidb_reports.summaries.series_account import newest_rise

NONE = "–"


class Badge(NamedTuple):
    text: str
    name: str | None
    """The class of trend or intensity that gives it its colour. None is an alarm."""


class Fact(NamedTuple):
    title: str
    figure: str | None
    text: str
    badges: tuple[Badge, ...] = ()


def facts(series: SeriesSummary) -> list[Fact]:
    """None for a run that stored no situations."""
    if series.trend is Trend.NOT_ASSESSED:
        return []
    all_facts = [_level(series), _expected(series), _trend(series), _rt(series), _forecast(series)]
    return [fact for fact in all_facts if fact.text]


def expected_caveat(series: SeriesSummary) -> str | None:
    if not series.row.expected_note:
        return None
    return (
        f"With {series.row.expected_note}, the expected value follows recent reports, so a slow "
        "rise may be missed and a usual season may raise an alert."
    )


def _level(series: SeriesSummary) -> Fact:
    title = capital(series.when())
    if series.newest is None:
        return Fact(title, NONE, series.why_no_level)
    sentences = []
    if series.is_daily_mean:
        sentences.append("That is the mean of its days.")
    if series.per_100k is not None:
        sentences.append(f"That is {number(series.per_100k)} per {PEOPLE:,}.")
    if series.is_incomplete:
        sentences.append(_estimate_text(series))
    badges = [Badge("In alarm", None)] if series.is_in_alarm else []
    if series.intensity:
        badges.append(Badge(capital(series.intensity), series.intensity))
    figure = ("≈ " if series.is_incomplete else "") + series.show(series.newest)
    return Fact(title, figure, " ".join([*sentences, series.intensity_text]), tuple(badges))


def _estimate_text(series: SeriesSummary) -> str:
    row = series.row
    if row.reported is None:
        basis = "It allows for the marked events"
    elif series.is_marked():
        basis = f"It allows for the marked events, and {series.show(row.reported)} is reported"
    else:
        basis = f"So far {series.show(row.reported)} is reported"
    return f"{basis}; the 95% interval is {series.interval(row.lower, row.upper)}."


def _expected(series: SeriesSummary) -> Fact:
    newest = series.against_expected
    figure = series.show(newest.expected if newest else None)
    return Fact("Expected", figure, describe_expected(series))


def _trend(series: SeriesSummary) -> Fact:
    row, badge = series.row, Badge(capital(series.trend), series.trend)
    if series.trend_chance is None:
        return Fact("Trend", None, series.why_no_trend or "", (badge,))
    likelier, probability = series.trend_chance
    hedge = (
        ", but for now it is slow enough to count as steady" if series.is_changing_slowly else ""
    )
    basis = "and the forecast together" if row.trend_from == "forecast" else "alone"
    text = (
        f"The chance of {likelier} is {chance(probability)}{hedge}. The change is "
        f"{signed(row.change_value)} a {series.step.noun} ({signed(row.change_lower)} to "
        f"{signed(row.change_upper)}), from the reports {basis}."
    )
    if rise := newest_rise(series):
        text = f"{rise} {text}"
    return Fact("Trend", None, text, (badge,))


def _rt(series: SeriesSummary) -> Fact:
    title = "Reproduction number, R(t)"
    if (rt := series.reproduction) is None:
        return Fact(title, NONE, series.why_no_reproduction)
    text = (
        f"Its 95% interval is {estimate(rt.lower, 'R')} to {estimate(rt.upper, 'R')}. "
        "Above 1, each case infects more than one other."
    )
    return Fact(title, estimate(rt.value, "R"), text)


def _forecast(series: SeriesSummary) -> Fact:
    row = series.row
    if not row.model:
        return Fact("Forecast", NONE, "The fits below say why there is none.")
    sentences = ["That is the mean of its days."] if series.is_daily_mean else []
    sentences.append(f"The 95% interval is {series.interval(row.last_lower, row.last_upper)}.")
    if row.chance_higher is not None:
        sentences.append(f"The chance that it is higher than now is {chance(row.chance_higher)}.")
    if series.course_text:  # last, or the interval would read as that of its peak
        sentences.append(series.course_text)
    title = f"Forecast for {series.when(row.last_date)}"
    return Fact(title, series.show(row.last_value), " ".join(sentences))
