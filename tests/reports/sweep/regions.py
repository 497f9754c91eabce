"""A region's page: its five figures, their badges and sentences, and its chart's data."""

from tests.reports.sweep.alert_words import ALERTS
from tests.reports.sweep.drivers import DRIVERS
from tests.reports.sweep.estimates import check_estimates
from tests.reports.sweep.figures import is_rounded, is_same, rounds_to, shows
from tests.reports.sweep.forecasts import FORECASTS
from tests.reports.sweep.grammar import Grammar, read_date
from tests.reports.sweep.levels import LEVELS
from tests.reports.sweep.pages import texts, words
from tests.reports.sweep.past_alarms import PAST_ALARMS
from tests.reports.sweep.side_tables import check_fit_counts
from tests.reports.sweep.trends import TRENDS

SERIES = Grammar(LEVELS, TRENDS, FORECASTS)
ABOUT = Grammar()
FAN = ("value", "q025", "q250", "q750", "q975")
"""The columns of a chart's forecast, which follow one another."""


@ABOUT.reads("Source: {text}, with data to {date}.")
def source(series, title, day):
    assert series.title.endswith(f"({title})")
    assert day == series.origin == series.page.data["origin"]


@ABOUT.reads("Population: {number}[ ({text})].")
def population(series, people, credit):
    assert shows(people, series.population)


@ABOUT.reads("Its forecasts were made with hindsight, from {text}.")
def hindsight(series, advantage):
    assert series.hindsight
    if "trained on" in advantage:
        assert date_in(advantage) in {fit["trained_until"] for fit in series.fits}


def check_region(report, series, alerts):
    soup, where, problems = series.page.soup, series.link, report.problems
    panel, *others = soup.find_all(attrs={"data-signal": series.signal})
    ABOUT.check(problems, where, words(soup.select_one("main > p.note")), series)
    for fact in panel.select(".facts > div"):
        title = fact.dt.contents[0]
        with problems.at(where, words(fact)):
            check_fact(series, title, "".join(texts(fact, "b")), texts(fact, ".badge"))
    peaks = [words(element) for element in others if element.parent.get("id") == "peak"]
    for text in texts(panel, ".facts p, :scope > p:not(.alert, .neighbours, .made-of)") + peaks:
        SERIES.check(problems, where, text, series, series.quotes)
    for section in others:
        check_estimates(series, section)
        if "drivers" in section.get("class", ()):
            DRIVERS.check(problems, where, words(section.p), series)
    with problems.at(where, "its title and fits"):
        assert words(soup.h1) == series.name
        check_fit_counts(series)
    with problems.at(where, "its disagreement"):
        check_reconciled(series, "".join(texts(panel, ".disagreement")))
    with problems.at(where, "its chart"):
        check_chart(series)
    check_warnings(series, texts(panel, ".alert"), alerts)


def check_fact(series, title, figure, badges):
    expected = series.expected.get(series.origin, {})
    if title == "Trend":
        assert badges == [series.trend.capitalize()]
    elif title == "Expected":
        assert shows(figure, expected.get("expected"))
    elif title.startswith("Reproduction"):
        assert figure == (series.cells["R_text"] or "–").split()[0]
        assert figure == "–" or rounds_to(figure, series.reproduction["value"])
    elif title.startswith("Forecast"):
        assert shows(figure, series.last_value)
        assert figure == "–" or date_in(title.removeprefix("Forecast for ")) == series.last_date
    else:
        assert date_in(title) == series.origin
        assert shows(figure.removeprefix("≈ "), series.value)
        assert figure.startswith("≈") or figure == "–" or shows(figure, series.reported)
        assert ("In alarm" in badges) == bool(expected.get("is_alarm"))
        assert set(map(str.lower, badges)) - {"in alarm"} == {series.intensity} - {None}


def date_in(title):
    return read_date(title.rpartition(" to ")[2])


def check_reconciled(series, disagreement):
    """A forecast or a sure R(t) that points against the trend needs a sentence."""
    assert disagreement == (series.cells["disagreement"] or "")
    if not series.trend_sign:
        return
    if series.last_value is not None:
        is_against = series.movement(series.value, series.last_value) == -series.trend_sign
        assert not is_against or "forecast" in disagreement
    if series.cells["R"] is not None:
        lower, upper = series.reproduction["lower"], series.reproduction["upper"]
        is_against = upper < 1 if series.trend_sign > 0 else lower > 1
        assert not is_against or "R(t)" in disagreement


def check_chart(series):
    chart = series.chart
    assert is_rounded(chart["newest"], series.value)
    assert chart["headline"] == series.model
    if series.reported is not None and not series.is_daily:
        assert is_rounded(series.history[-1], series.reported)
    if series.model:
        check_forecast(series)


def check_forecast(series):
    """The chart, the CSV file and the views have the same medians and intervals."""
    rows = series.report.headlines[series.key]
    assert [row["period_end"] for row in rows] == [series.after(1 + i) for i in range(len(rows))]
    assert rows[-1]["period_end"] == series.last_date
    lines = series.chart["weeks"] if series.is_daily else fan_of(series)
    columns = {"value": "forecast", "q025": "lower_95", "q975": "upper_95"}
    for (line, column), end in zip(columns.items(), ("value", "lower", "upper"), strict=True):
        assert is_same(rows[0][column], getattr(series, f"next_{end}"))
        assert is_same(rows[-1][column], getattr(series, f"last_{end}"))
        for drawn, row in zip(lines[line], rows, strict=True):
            assert is_rounded(drawn, float(row[column]))


def fan_of(series):
    flat = series.chart["forecasts"][-1][series.model][series.origin]
    steps = len(flat) // len(FAN)
    return {name: flat[i * steps : (i + 1) * steps] for i, name in enumerate(FAN)}


def check_warnings(series, warnings, alerts):
    """Each of its alerts is there, in the words of alerts.csv. Any other is of a past alarm."""
    problems, where = series.report.problems, series.link
    unclaimed = list(warnings)
    for alert in alerts.values():
        row = alert.row
        if series in alert.members or series.key == (row["source"], row["region"], row["signal"]):
            with problems.at(where, f"the alert {row['alert_id']}"):
                unclaimed.remove(next(text for text in unclaimed if is_told(alert, text)))
    for text in unclaimed:
        PAST_ALARMS.check(problems, where, text, series)


def is_told(alert, text):
    return not ALERTS.faults(text, alert)
