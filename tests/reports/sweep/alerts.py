"""The Alerts page and its CSV files."""

import re

from tests.reports.sweep.alert_counts import COUNTS
from tests.reports.sweep.alert_words import ALERTS, RULES
from tests.reports.sweep.figures import is_same, number, rounds_to, shows
from tests.reports.sweep.grammar import read_date
from tests.reports.sweep.pages import texts, words
from tests.reports.sweep.past_alarms import PAST_ALARMS

PAGE = "alerts.html"


def check_alerts(report, alerts):
    page, problems = report.page(PAGE), report.problems
    soup = page.soup
    with problems.at(PAGE, words(soup.h1)):
        assert read_date(words(soup.h1).removeprefix("Alerts to ")) == report.origin
        assert len(soup.select("#alerts li")) == sum(row["kind"] in RULES for row in report.alerts)
    for text in texts(soup, "#chance, main > p.note:-soup-contains('behind')"):
        COUNTS.check(problems, PAGE, text, report)
    for section in soup.select("section.past"):
        with problems.at(PAGE, words(section.h2)):
            total = re.search(r"([\d,]+)\)", words(section.h2))[1]
            assert number(total) == len(section.select("li"))
    for item in soup.select("#alerts li, #outbreaks li"):
        check_item(report, PAGE, item, alerts)
    for item in soup.select("#unjudged li, #ended li, #before li"):
        PAST_ALARMS.check(problems, PAGE, sentences_of(item), report.linked[item.a["href"]])
    if report.triage:
        check_triage(report, page.rows_after('<table id="triage"'))
    check_file(report, alerts)


def sentences_of(item):
    """Of an item that begins with its place, and may end with a badge."""
    parts = [part for part in item.a.next_siblings if not part.name or not part.get("data-class")]
    return " ".join("".join(part.get_text() for part in parts).split()).removeprefix(": ")


def check_item(report, where, item, alerts):
    """It must be true of one of the alerts of the series that it links to."""
    text, series = sentences_of(item), report.linked.get(item.a["href"])
    candidates = [
        alert
        for alert in alerts.values()
        if series in alert.members or alert.row["kind"] == "cluster"
    ]
    with report.problems.at(where, words(item)):
        alert = min(candidates, key=lambda alert: len(ALERTS.faults(text, alert)))
        ALERTS.check(report.problems, where, text, alert)
        assert texts(item, "[data-class]") in ([], [alert.series.trend.capitalize()])
        assert alert.row["is_new"] or not item.select(".new")


def check_triage(report, table):
    stored = sorted(report.triage, key=lambda row: row["rank"])
    with report.problems.at(PAGE, "the number of alarms"):
        assert len(table) == len(stored) == len(report.csv("csv/triage.csv"))
    for cells, line, row in zip(table, report.csv("csv/triage.csv"), stored, strict=False):
        with report.problems.at(PAGE, cells["Rank and region"]):
            assert line["alert_id"] == row["alert_id"]
            assert cells["Rank and region"].startswith(f"{line['rank']}. {line['name']}")
            for column in ("observed", "expected", "excess", "ratio"):
                assert shows(cells[column.capitalize()], row[column]), column
                assert is_same(line[column], row[column]), column
            assert rounds_to(cells["Score"], row["score"])
            assert read_date(cells["Met since"]) == row["met_since"]


def check_file(report, alerts):
    lines, where = report.csv("csv/alerts.csv"), "csv/alerts.csv"
    with report.problems.at(where, "its rows"):
        assert {line["alert_id"] for line in lines} == alerts.keys()
    for line in lines:
        alert = alerts[line["alert_id"]]
        ALERTS.check(report.problems, where, line["text"].partition(": ")[2], alert)
