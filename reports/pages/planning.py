"""The planning page: the chance of passing each capacity, and what each what-if would change."""

from typing import Any

import pandas as pd

from epidb.domain.signal import Kind
from epidb_reports.beds import describe_capacity
from epidb_reports.formats import chance, long_date, number
from epidb_reports.pages.csv_labels import PRESENT, UNITS
from epidb_reports.pages.site import Site
from epidb_reports.pages.studies import chart_data
from epidb_reports.queries.planning import WORTH_PLANNING_FOR, Capacity, Planning, WhatIf
from epidb_reports.queries.report import Report
from epidb_reports.sections import Chart, Section
from epidb_reports.summaries.report import ReportSummary
from epidb_reports.summaries.series_notes import PlainWords

PLANNING_PAGE = "planning.html"
MOST_CHARTS = 8
"""Of capacities, and of what-ifs. Any others are only listed, so that the page stays light."""


def has_plans(report: Report) -> bool:
    return bool(report.planning.capacities or report.planning.what_ifs)


def capacities(count: int) -> str:
    return "1 capacity" if count == 1 else f"{count:,} capacities"


def write_planning(site: Site, link: str, report: ReportSummary) -> None:
    planning, words = report.planning, report.words
    answered = planning.answered
    if answered:
        site.csv("planning-capacities", pd.concat(map(_for_csv, answered)))
    site.page(
        link,
        "planning.html",
        verdict=_verdict(planning),
        answered=answered,
        unanswered=[
            (capacity, words.sentence(describe_capacity(capacity.stored)))
            for capacity in planning.unanswered
        ],
        charted=[_capacity_part(capacity, words) for capacity in answered[:MOST_CHARTS]],
        what_ifs=[
            _what_if_part(report, what_if, words, is_charted=position < MOST_CHARTS)
            for position, what_if in enumerate(planning.what_ifs)
        ],
    )


def _verdict(planning: Planning) -> str:
    """Of several capacities. A single one's own sentence is its verdict."""
    if len(planning.answered) < 2:
        return ""
    count = len(planning.at_risk)
    at_risk = f"{number(count) if count else 'none'} {'have' if count > 1 else 'has'}"
    return (
        f"Of {capacities(len(planning.answered))} with an answer, {at_risk} a chance of "
        f"{WORTH_PLANNING_FOR:.0%} or more of being passed within the forecast."
    )


def _by_date(capacity: Capacity) -> pd.DataFrame:
    stored = capacity.stored
    about = {"source": stored.source, "region": stored.region, "place": capacity.place}
    about |= {"signal": stored.signal, "name": stored.name}
    return pd.DataFrame({**about, "beds": stored.beds, **vars(day)} for day in stored.dates)


def _for_csv(capacity: Capacity) -> pd.DataFrame:
    return _by_date(capacity).assign(
        signal_title=capacity.patients,
        unit=UNITS[Kind.OCCUPANCY],
        measure=PRESENT,
        origin=capacity.stored.dates[0].date,
    )


def _capacity_part(capacity: Capacity, words: PlainWords) -> dict[str, Any]:
    stored = capacity.stored
    lines = _by_date(capacity)[["date", "patients", "lower", "upper"]].astype({"date": str})
    chart = Chart(
        "line",
        "date",
        "patients",
        None,
        lines,
        ("lower", "upper"),
        limit=stored.beds,
        origin=str(stored.dates[0].date) if stored.dates else None,
    )
    rows = [
        (
            long_date(day.date),
            f"{number(day.patients)} ({number(day.lower)} to {number(day.upper)})",
            chance(day.chance_above),
            chance(day.chance_passed),
        )
        for day in stored.dates[1:]
    ]
    notes = [words.sentence(note) for note in (stored.notes or "").splitlines()]
    return {
        "capacity": capacity,
        "sentence": describe_capacity(stored),
        "chart": chart_data(Section(stored.name, pd.DataFrame(), chart=chart)),
        "rows": rows,
        "notes": notes,
    }


def _what_if_part(
    report: Report, what_if: WhatIf, words: PlainWords, *, is_charted: bool
) -> dict[str, Any]:
    study = report.studies[what_if.study_id]
    chart = None
    if is_charted and study.sections:
        summary = Section(study.title, pd.DataFrame(), chart=study.sections[0].chart)
        chart = chart_data(summary)
    return {
        "title": study.title,
        "link": f"studies/{what_if.study_id}.html",
        "reason": what_if.stored.reason and words.sentence(what_if.stored.reason),
        "lines": [words.clause(line) for line in (what_if.stored.summary or "").splitlines()],
        "chart": chart,
    }
