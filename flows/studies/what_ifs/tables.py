"""A what-if as a study: its tables and charts, for the terminal and the report."""

import math

import pandas as pd

from epidb.domain.period import Period
from epidb_flows.studies.what_ifs import wording
from epidb_flows.studies.what_ifs.answering import Answered
from epidb_reports.formats import capital, chance, long_date, number, words
from epidb_reports.sections import WHAT_IF, Chart, Section, Study
from estimators.whatif.answers import Answer
from estimators.whatif.wards import Ward, chance_measure

MOST_LINES = 6
"""A chart of a longer sweep shows about so many scenarios, evenly spaced."""


def as_study(answered: Answered) -> Study:
    region, horizon = answered.series.region, answered.series.horizon
    subject = wording.subject(answered)
    levers = ["transmission"] if "transmission" in answered.request.change else []
    if "vaccine_coverage" in answered.request.change:
        levers.append("vaccination")
    title = f"{region.name}: {answered.request.name or ' and '.join(levers)}, {subject}"
    summary = " ".join(wording.summary(answered))
    sections = [
        Section(
            "In short",
            pd.DataFrame(),
            summary,
            _chart(answered, answered.per_period_name, subject, horizon),
            is_summary=True,
        ),
        Section(
            f"Forecast, to {long_date(answered.last_forecast_date)}",
            _table(answered, horizon),
            "Each cell is the median of the paths, with a 95% interval. A peak is each path's own "
            "highest value, so it may lie above the median curve's.",
        ),
    ]
    sections += [_ward_section(answered, ward, horizon) for ward in answered.wards]
    if answered.has_projection:
        periods = len(answered.dates)
        sections.append(
            Section(
                f"With the projection, to {long_date(answered.date_of(periods))}",
                _table(answered, periods),
                wording.projection_sentences(answered),
                _chart(answered, answered.per_period_name, subject, periods),
            )
        )
        sections += [_ward_section(answered, ward, periods) for ward in answered.wards]
    projection = wording.projection_sentences(answered)
    assumptions = [line for line in wording.assumptions(answered) if line != projection]
    sections.append(Section("Assumptions", pd.DataFrame(), " ".join(assumptions)))
    return Study(WHAT_IF, title, sections)


def unanswered_study(name: str, reason: str) -> Study:
    section = Section("Not answered", pd.DataFrame(), reason, is_summary=True)
    return Study(WHAT_IF, f"{name}: not answered", [section])


def _table(answered: Answered, periods: int) -> pd.DataFrame:
    noun = Period(answered.series.region.data.period).noun
    headings = {
        "total": "total",
        "averted": "averted",
        "peak": f"peak per {noun}",
        "peak_change": "change of peak",
    }
    return pd.DataFrame(
        {
            "scenario": scenario.label,
            **{
                heading: _cell(scenario.outcomes.answer(measure, periods))
                for measure, heading in headings.items()
            },
        }
        for scenario in answered.scenarios
    )


def _ward_section(answered: Answered, ward: Ward, periods: int) -> Section:
    headings = {
        "peak_beds": "peak need",
        "beds_saved": "beds saved at the peak",
        "bed_days_saved": "bed days saved",
    }
    rows = []
    for scenario in answered.scenarios:
        row = {"scenario": scenario.label}
        for measure, heading in headings.items():
            row[heading] = _cell(scenario.outcomes.answer(measure, periods, ward.name))
        for beds in ward.capacities:
            passing = scenario.outcomes.answer(chance_measure(beds), periods, ward.name)
            row[f"chance of passing {beds:,.10g}"] = chance(passing.value)
        rows.append(row)
    part = "forecast" if periods == answered.series.horizon else "with the projection"
    name = words(ward.name)
    title = f"{capital(name)}, {part}, to {long_date(answered.date_of(periods))}"
    return Section(title, pd.DataFrame(rows), chart=_chart(answered, ward.name, name, periods))


def _cell(answer: Answer) -> str:
    if answer.lower == answer.upper:
        return number(answer.value)
    return f"{number(answer.value)} ({number(answer.lower)} to {number(answer.upper)})"


def _chart(answered: Answered, curve: str, axis: str, periods: int) -> Chart:
    unchanged, *changed = answered.scenarios
    every = math.ceil(len(changed) / MOST_LINES)
    dates = answered.dates[:periods].astype(str)
    frames = []
    for scenario in (unchanged, *changed[::every]):
        median, lower, upper = scenario.outcomes.curves[curve][:, :periods]
        columns = {"date": dates, axis: median, "lower": lower, "upper": upper}
        frames.append(pd.DataFrame({"scenario": words(scenario.label), **columns}))
    lines = pd.concat(frames)
    is_projected = periods > answered.series.horizon
    projection_from = str(answered.last_forecast_date) if is_projected else None
    origin = str(answered.series.region.data.origin)
    return Chart(
        "line", "date", axis, "scenario", lines, ("lower", "upper"), projection_from, origin=origin
    )
