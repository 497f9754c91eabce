"""The first screen around its cards, the lines on the data, and briefing.md."""

import re

from tests.reports.sweep.alert_counts import COUNTS
from tests.reports.sweep.alerts import check_item, sentences_of
from tests.reports.sweep.cards import check_card
from tests.reports.sweep.figures import names_some_of, number
from tests.reports.sweep.grammar import DATE, NUMBER, SENTENCE, Grammar, read_date
from tests.reports.sweep.pages import texts, words
from tests.reports.sweep.planning import BEDS
from tests.reports.sweep.report import CURRENT_DAYS
from tests.reports.sweep.sources import check_age, check_sources

PAGE = "index.html"
AROUND_CARDS = "#briefing p:not(.card p, .printed, #downloads)"
NOTICES = Grammar(BEDS, COUNTS)

NOTICES.allows("The last good data were used[, if there are any].")


def check_briefing(report, alerts):
    soup, problems = report.page(PAGE).soup, report.problems
    with problems.at(PAGE, words(soup.h1)):
        assert read_date(words(soup.h1).removeprefix("Briefing to ")) == report.origin
    for text in texts(soup, AROUND_CARDS):
        NOTICES.check(problems, PAGE, text, report)
    for heading in soup.select("#alerts h2"):
        with problems.at(PAGE, words(heading)):
            counts = [number(count) for count in re.findall(NUMBER, words(heading))] or [0]
            assert counts[0] == len(soup.select("#alerts li"))
            assert counts[-1] == len(report.alerts)
    for item in soup.select("#alerts li"):
        check_item(report, PAGE, item, alerts)
    for card in soup.select(".card"):
        check_card(report, card)
    for item in soup.select("#glance li"):
        with problems.at(PAGE, words(item)):
            assert texts(item, ".badge") == texts(soup, f"{item.a['href']} h2 .badge")
    check_sources(report)
    check_markdown(report, soup)


def check_markdown(report, soup):
    """It has all of the page's sentences, and no figure that the page and the alerts lack."""
    markdown = re.sub(r"[\\*]", "", (report.folder / "briefing.md").read_text(encoding="utf-8"))
    on_page = texts(soup, f"h1, {AROUND_CARDS}, .card p")
    for text in [*on_page, *map(sentences_of, soup.select("#alerts li"))]:
        for sentence in filter(None, SENTENCE.findall(text)):
            with report.problems.at("briefing.md", sentence):
                assert sentence.strip() in markdown
    in_full = " ".join(line["text"] for line in report.csv("csv/alerts.csv"))
    known = set(re.findall(NUMBER, f"{soup.get_text(' ')} {in_full}"))
    for line in markdown.splitlines():
        with report.problems.at("briefing.md", line):
            assert line.startswith("### Alerts in full") or known >= set(re.findall(NUMBER, line))


@NOTICES.reads("This is «a look back|an experiment»: these are not operational forecasts.")
def not_operational(report):
    assert all(series.purpose != "operational" for series in report.series.values())


@NOTICES.reads("Those from {text} are not operational forecasts.")
def some_not_operational(report, sources):
    assert any(series.purpose != "operational" for series in report.series.values())


@NOTICES.reads(
    "The data end {count} <day|week|month|year>[s] before this run, so this briefing is not about "
    "the present."
)
def old_data(report, count, unit):
    freshest = max(report.csv("csv/data.csv"), key=lambda row: row["data_to"])
    assert int(freshest["age_days"]) > CURRENT_DAYS
    check_age(int(freshest["age_days"]), count, unit)


def late_sources(report):
    return [row for row in report.csv("csv/data.csv") if row["state"] == "late"]


@NOTICES.reads("Data from {text} are late: [up to ]{count} <day|week|month|year>[s] old.")
def late(report, sources, count, unit):
    oldest = max(int(row["age_days"]) for row in late_sources(report))
    check_age(oldest, count, unit)


@NOTICES.reads("Data from {text} end on {date}, and are normally no more than {count} days old.")
def late_in_detail(report, source, day, usual):
    """A report of a past date must not tell of the data that came after it."""
    assert day <= report.origin
    assert any(
        row["data_to"] == day and int(row["age_days"]) > usual for row in late_sources(report)
    )


@NOTICES.reads("«Some new|New» data from {text} look wrong, and are held for a decision.")
def holds(report, sources):
    assert report.query("SELECT * FROM v_holds WHERE decided_at IS NULL")


@NOTICES.reads(
    "<Part of a|A> release of {text} ({text}) was held on {date}. {text}. «The forecasts go on "
    "from the last good data|The rest was stored, and the held series keep their last good data»."
)
def hold(report, extent, source, file, day, reason):
    rows = report.query(
        "SELECT * FROM v_holds WHERE decided_at IS NULL AND file LIKE ?", f"%{file}"
    )
    assert (rows[0]["held_at"][:10], bool(rows[0]["is_whole"])) == (day, extent == "A")
    stored = " ".join(row["message"] for row in rows)
    figures = re.findall(NUMBER, re.sub(DATE, "", reason))
    assert set(figures) <= set(re.findall(NUMBER, stored))


@NOTICES.reads('Your rule "{text}" for {text} could not be checked in {text}: {text}.')
def unchecked(report, rule, signal, names, reason):
    views = [
        key
        for key, view in report.views.items()
        if view["title"].lower().startswith(signal.lower())
    ]
    places = [
        place for place in report.series.values() if place.unchecked and place.key[::2] in views
    ]
    if "no usable report" in reason or "held" in reason:
        places = [place for place in places if place.value is None]
    else:
        places = [
            place for place in places if reason in place.unchecked and place.value is not None
        ]
    assert names_some_of(names, [place.name for place in places])


@NOTICES.reads("Events. Analysts have marked {text}.")
def events(report, listed):
    marked = report.query("SELECT * FROM v_events WHERE event_id IS NOT NULL")
    spans = {(event["start"], event["end"]) for event in marked}
    for dates in re.findall(r"\((.*?)\)", listed):
        days = [read_date(day) for day in dates.split(" to ")]
        assert (days[0], days[-1]) in spans


@NOTICES.reads("What if. See the effect of {text}.")
def what_ifs(report, names):
    assert report.of_runs("v_what_ifs", "reason IS NULL")


@NOTICES.reads("Other teams. There are also forecasts by {text}. See their scores.")
def teams(report, names):
    rows = report.query("SELECT DISTINCT model FROM v_submissions WHERE NOT retracted")
    assert names_some_of(names, [row["model"] for row in rows])
