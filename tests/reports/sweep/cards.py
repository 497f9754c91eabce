"""The briefing's cards. The subject of their sentences is the series that the card tells of."""

import re
from urllib.parse import parse_qsl

import numpy as np

from tests.reports.sweep.alert_words import regions_of
from tests.reports.sweep.figures import is_unambiguous, items, number, shows
from tests.reports.sweep.grammar import Grammar, read_date
from tests.reports.sweep.levels import has_event
from tests.reports.sweep.maps import counted_regions
from tests.reports.sweep.pages import texts, words
from tests.reports.sweep.regions import SERIES
from tests.reports.sweep.report import key_of
from tests.reports.sweep.scores import SCORES, record_of
from tests.reports.sweep.series import GROWING, HIGH
from tests.reports.sweep.small_charts import check_small_chart

CARDS = Grammar(SERIES)
CAPTIONS = Grammar()
PLACE = "{text}[, «with the highest total|the most populous|the highest»[{text}],]"
FALLING = ", but forecast to fall"
CAUSES = {
    "under alert": lambda place: has_alert(place),
    "under alert on another signal": lambda place: place.trend_sign >= 0 and has_other_alert(place),
    "declining, but above what was expected": lambda place: (
        place.trend_sign < 0 and has_alert(place)
    ),
    "high": lambda place: place.intensity in HIGH and place.trend_sign == 0,
    "growing": lambda place: place.trend == "growing",
    "likely growing": lambda place: place.trend == "likely growing",
    "high and growing": lambda place: place.intensity in HIGH and place.trend == "growing",
    "high and likely growing": lambda place: (
        place.intensity in HIGH and place.trend == "likely growing"
    ),
    "high, and not declining": lambda place: place.intensity in HIGH and place.trend_sign == 0,
}


def check_card(report, card):
    lead = report.linked[card.select_one("div > p > a")["href"]]
    where, problems = f"index.html#{card['id']}", report.problems
    with problems.at(where, words(card.h2)):
        badges = [badge.lower() for badge in texts(card.h2, ".badge")]
        assert badges == list(filter(None, [lead.intensity, lead.trend]))
        assert (", to " in words(card.h2)) == (lead.origin != report.origin)
        assert words(card.figcaption).startswith(lead.title)
        is_reconciled = lead.cells["disagreement"] or ""
        assert not lead.trend_sign or is_reconciled in " ".join(texts(card, ":scope > div > p"))
    for chart in card.select("svg"):
        with problems.at(where, "its chart"):
            check_small_chart(lead, chart)
    CAPTIONS.check(problems, where, words(card.figcaption).removeprefix(lead.title)[2:], lead)
    for text in texts(card, ":scope > div > p:not(.note)"):
        CARDS.check(problems, where, text, lead, lead.quotes)
    for link in card.select(':scope > div > p:-soup-contains("ther signal:", "Other signals:") a'):
        with problems.at(where, words(link.parent)):
            check_other_signal(lead, link)
    for link in card.select("p.note > a"):
        with problems.at(where, words(link)):
            assert link["href"] == f"models.html#signal={lead.signal}&source={lead.source}"
            assert words(link) == record_of(lead).verdict
    for text in texts(card, "details > p"):
        if text == record_of(lead).evidence:
            SCORES.check(problems, where, text, record_of(lead))
        else:
            CARDS.check(problems, where, text, lead, lead.quotes)


@CARDS.reads("<Another signal|Other signals>: {text}.")
def other_signals(lead, opening, signals):
    """`check_other_signal` checks each by its link."""
    assert (opening == "Another signal") == (signals.count(" (") == 1)


def check_other_signal(lead, link):
    view = dict(parse_qsl(link["href"].removeprefix("#")))
    report, key = lead.report, (view["source"], view["signal"])
    assert key != lead.key[::2]
    assert report.views[key]["title"].lower().startswith(words(link).lower().partition(" from ")[0])
    kinds = [row["kind"] for row in report.of_runs("v_alerts") if key_of(row)[::2] == key]
    facts = re.match(r" \((.*?)\)", link.next_sibling.replace(f" in {lead.name}", ""))[1]
    counts = {"alarm": 0, "cluster": 0}
    for fact in facts.split(", "):
        if match := re.fullmatch(r"(\S+) (alarm|cluster)s?", fact):
            counts[match[2]] = number(match[1])
        elif fact.startswith("to "):
            [source] = [row for row in report.csv("csv/data.csv") if row["source"] == key[0]]
            assert read_date(fact.removeprefix("to ")) == source["data_to"] != lead.origin
        else:
            other = report.series[view["source"], lead.region, view["signal"]]
            assert fact == other.trend
            assert other.trend_sign != lead.trend_sign
    assert counts == {"alarm": kinds.count("unexpected"), "cluster": kinds.count("cluster")}


@CAPTIONS.reads("▲ Off the top: {text}.")
def off_the_top(lead, lines):
    highest = np.nanmax([*lead.history[-1:], *filter(None, lead.path)])
    assert all(number(value) > highest for value in re.findall(r"\((.*?)\)", lines))


@CAPTIONS.reads("Shaded: {text}.")
def shaded(lead, kinds):
    assert len(items(kinds)) <= len({event["kind"] for event in lead.events})


@CAPTIONS.reads(
    "Grey: <voluntary|incomplete> reporting, which undercounts<, and may explain an alarm|>."
)
def undercounted(lead, flag, has_alarm):
    assert flag in lead.undercounts[-1]["note"]
    assert not has_alarm or lead.has_alarm_as_reporting_resumed


@CAPTIONS.reads("The year before is left out, as it may not be comparable.")
def no_year_before(lead):
    assert "1" in lead.chart["seasonCaveats"]


@CARDS.reads(
    "«Of {count} region[s], {text}.»"
    "[ The {count} regions had [a daily mean of ][about ]{number} in all.]"
)
def spread(lead, total, clauses, summed, together):
    regions = counted_regions(lead.report, lead.source, lead.signal)
    assert total == len(regions)
    assert summed in (None, total)
    for clause in re.split(r"(?:, | and )(?=\d|none)", clauses):
        check_count(clause, regions)
    assert together is None or shows(together, sum(region.value for region in regions))


def check_count(clause, regions):
    pattern = r"(\S+) (?:is|are|has|have) (.*?)(?: \(of (\S+) with earlier years to go by\))?"
    count, classes, rated = re.fullmatch(pattern, clause).groups()
    if count == "none":
        assert not any(region.direction in GROWING for region in regions)
    elif classes == "no trend to go by":
        assert number(count) == sum(region.chance_growing is None for region in regions)
    else:
        in_class = [
            region for region in regions if {region.trend, region.intensity} & {*items(classes)}
        ]
        assert number(count) == len(in_class)
    assert rated is None or number(rated) == sum(bool(region.intensity) for region in regions)


def alerts_of(place):
    return [
        alert for alert in place.report.of_runs("v_alerts") if place.region in regions_of(alert)
    ]


def has_alert(place):
    """One that is declining must be in alarm, or be forecast to pass a limit."""
    alerts = [row for row in alerts_of(place) if (row["source"], row["signal"]) == place.key[::2]]
    if place.trend_sign < 0:
        return any(
            alert["horizon"] or alert["kind"] in ("unexpected", "cluster") for alert in alerts
        )
    return bool(alerts)


def has_other_alert(place):
    return any((row["source"], row["signal"]) != place.key[::2] for row in alerts_of(place))


@CARDS.reads("Look first at {text}.")
def look_first(lead, groups):
    places = [series for series in lead.report.series.values() if series.key[::2] == lead.key[::2]]
    for group in groups.split(", then "):
        names, cause = re.fullmatch(r"(.*) \((.*)\)", group).groups()
        assert is_unambiguous(names, [place.name for place in places])
        for place in sorted(places, key=lambda place: -len(place.name)):
            if place.name in names:
                names = names.replace(place.name, "", 1)
                assert CAUSES[cause.removesuffix(FALLING)](place), place.name
                assert not cause.endswith(FALLING) or place.last_value < place.value
        assert not any(items(names))


@CARDS.reads(f"{PLACE} has no [usable ]report for {{when}}.")
@CARDS.reads(f"{PLACE} has its report for {{when}} held for a decision.")
def no_level(lead, name, why, day):
    assert (name, day) == (lead.name, lead.origin)
    assert lead.value is None


@CARDS.reads("Nothing has changed since run {count}.")
def reused(lead, run_id):
    fits = lead.report.of_runs("v_fits")
    assert {fit["fitted_in"] for fit in fits if fit["source"] == lead.source} == {run_id}


def previous(lead, region=None):
    rows = lead.report.query(
        "SELECT * FROM v_situations WHERE source = ? AND region = ? AND signal = ? AND run_id < ? "
        "ORDER BY run_id",
        *(lead.source, region or lead.region, lead.signal, lead.run_id),
    )
    return rows[-1]


@CARDS.reads("Little has changed since the last run, whose data ended on {date}.")
def little_changed(lead, day):
    assert day == previous(lead)["origin"]
    assert lead.direction == previous(lead)["direction"]


@CARDS.reads("Since the last run, [whose data ended on {date}, ]{text}.")
def since_last_run(lead, day, clauses):
    assert day in (None, previous(lead)["origin"])
    for clause in re.split(r"(?:, | and )(?=the |that |intensity )", clauses):
        assert not CHANGES.faults(clause + ".", lead)


CHANGES = Grammar()


@CHANGES.reads("<the trend|intensity> went from {text} to {text}.")
def class_changed(lead, what, before, after):
    column = "intensity" if what == "intensity" else "direction"
    assert previous(lead)[column] == before != after == getattr(lead, column)


@CHANGES.reads("the regions growing or likely to be went from {count} to {count}.")
def growing_changed(lead, before, after):
    regions = counted_regions(lead.report, lead.source, lead.signal)
    assert after == sum(region.direction in GROWING for region in regions)
    assert before == sum(
        previous(lead, region.region)["direction"] in GROWING for region in regions
    )


@CHANGES.reads("<the newest value|that forecast> in {text} went from {number} to {number}.")
def figure_changed(lead, what, name, before, after):
    column = "value" if what == "the newest value" else "last_value"
    assert shows(before, previous(lead)[column])
    assert shows(after, getattr(lead, column))
    assert column == "value" or previous(lead)["last_date"] == lead.last_date


@CHANGES.reads("the next {step}'s forecast in {text} went from {number} to {number}.")
def next_forecast_changed(lead, name, before, after):
    assert shows(before, previous(lead)["next_value"])
    assert shows(after, lead.next_value)
    assert previous(lead)["origin"] == lead.origin


@CHANGES.reads(
    "the newest {step}'s {number} in {text} was <above|below> that run's forecast of {number}."
)
def against_forecast(lead, value, name, side, forecast):
    assert shows(value, lead.value)
    assert shows(forecast, previous(lead)["next_value"])
    assert (number(value) > number(forecast)) == (side == "above")


@CARDS.reads(
    f"{PLACE} «had|stood at|had a daily mean of» <an estimated |>{{number}}[ {{text}}] in {{when}}"
    "[ ({number} reported< so far|>)]."
)
def level(lead, name, why, is_estimate, value, noun, day, reported, so_far):
    assert (name, day) == (lead.name, lead.origin)
    assert shows(value, lead.value)
    assert bool(is_estimate) != shows(value, lead.reported)
    assert reported is None or shows(reported, lead.reported)
    assert not so_far or (lead.reported < lead.value and not has_event(lead, "ignore"))
