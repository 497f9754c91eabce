"""The first page's lines on each source's data. Their subject is its row in data.csv."""

from tests.reports.sweep.grammar import Grammar
from tests.reports.sweep.pages import texts

SOURCES = Grammar()
DAYS_IN = {"day": 1, "week": 7, "month": 30.44, "year": 365.25}


def check_sources(report):
    lines = texts(report.page("index.html").soup, "section:has([href='csv/data.csv']) > p")
    for line, row in zip(lines, report.csv("csv/data.csv"), strict=True):
        all_series = [series for series in report.series.values() if series.source == row["source"]]
        text = line.partition(" Credit: ")[0]
        SOURCES.check(report.problems, "index.html", text, row | {"series": all_series})


def check_age(days, count, unit):
    assert count == int(int(days) / DAYS_IN[unit])


@SOURCES.reads(
    "Data from {text} run to {date}"
    "[, and are no longer published|, {count} <day|week|month|year>[s] before this run]."
)
def data_to(source, title, day, age, unit):
    assert day == source["data_to"] == source["series"][0].origin
    if age:
        check_age(source["age_days"], age, unit)


@SOURCES.reads(
    "They were issued on {date}"
    "<, so the models had hindsight: they read data that were not out at the time|>."
)
def issued(source, day, hindsight):
    assert day == source["issued"]
    assert not hindsight or source["series"][0].hindsight


@SOURCES.reads("The learned models had hindsight, from training on data to {date}.")
def trained_later(source, day):
    assert day > source["data_to"]


@SOURCES.reads("Of {count} region[s], lately {text}.")
def problems(source, regions, counts):
    assert regions == len({series.region for series in source["series"]})
    assert counts == source["problems"]


@SOURCES.reads("{count} fit[s] failed.")
def failed(source, count):
    assert count == int(source["failed_fits"])
