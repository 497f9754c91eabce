"""The briefing's single lines. Each is there only when it has something to say."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from epidb.domain.event import Event
from epidb.wording import counted
from epidb_reports.formats import (
    capital,
    chance,
    in_sentence,
    long_date,
    number,
    signal_title,
    some_of,
)
from epidb_reports.pages.alerts import ALERTS_PAGE
from epidb_reports.pages.events import event_dates
from epidb_reports.pages.planning import PLANNING_PAGE, capacities
from epidb_reports.pages.sentences import Link, Sentence, joined
from epidb_reports.pages.small_chart import EVENT_NAMES
from epidb_reports.pages.trust import MODELS_PAGE
from epidb_reports.queries.alerts import Alert
from epidb_reports.queries.planning import Capacity
from epidb_reports.queries.triage import by_chance_text
from epidb_reports.summaries.overview import Overview
from epidb_reports.summaries.report import ReportSummary

NAMED = 2
"""A line names so many places or things, and counts the rest."""
RECENT_STEPS = 2
"""An event bears on the trend if it touches so many of the newest weeks or months."""


class Highlight(NamedTuple):
    label: str
    sentence: Sentence


def alert_highlights(report: ReportSummary) -> list[Highlight]:
    """What the briefing's few alerts leave out."""
    triage = report.triage
    unlisted = [alert for alert in triage.alerts if alert not in triage.briefed]
    outbreaks = [alert for alert in triage.outbreaks if alert not in triage.briefed]
    new = [alert for alert in unlisted if alert.is_of_rule and alert.is_newly_met]
    return _non_empty(
        Highlight("More new outbreaks", _places(outbreaks)),
        Highlight("Newly above your limits", _places(new)),
        Highlight("Above expected", _above_expected(report)),
        Highlight("Not judged", [triage.past.doubt_line]),
        Highlight("Over", [triage.past.ended_line]),
    )


def other_highlights(overview: Overview) -> list[Highlight]:
    return _non_empty(
        Highlight("Beds", _beds(overview.report)),
        Highlight("What if", _what_ifs(overview.report)),
        Highlight("Events", _events(overview.report)),
        Highlight("Other teams", _teams(overview)),
    )


def _non_empty(*highlights: Highlight) -> list[Highlight]:
    return [highlight for highlight in highlights if any(highlight.sentence)]


def _first_few(items: Sequence[Sentence], page: str = "") -> Sentence:
    """As `some_of` does. The count of the rest links to the `page` that has them."""
    if len(items) > NAMED + 1:
        rest = f"{len(items) - NAMED:,} others"
        items = [*items[:NAMED], [Link(rest, page) if page else rest]]
    return [*joined(items), "."] if items else []


def _places(alerts: Iterable[Alert]) -> Sentence:
    """A signal that all of them share is named once."""
    titles = {
        Link(alert.place, alert.link): in_sentence(signal_title(alert.signal)) for alert in alerts
    }
    if len(shared := set(titles.values())) == 1:
        places = _first_few([[link] for link in titles], ALERTS_PAGE)
        return [f"{capital(shared.pop())} in ", *places]
    return _first_few([[link, f" ({title})"] for link, title in titles.items()], ALERTS_PAGE)


def _above_expected(report: ReportSummary) -> Sentence:
    triage = report.triage
    if not triage.judged or not triage.ranked:
        return []
    alarms, clusters = len(triage.alarms), len(triage.clusters)
    return [
        Link(f"{number(alarms) if alarms else 'None'} of {triage.judged:,} series", ALERTS_PAGE),
        f", where chance alone would give {by_chance_text(triage.by_chance, hedged=True)}",
        f", and {counted(clusters, 'cluster')} of regions." if clusters else ".",
    ]


def _beds(report: ReportSummary) -> Sentence:
    """A capacity with no answer is counted, since silence would reassure."""
    at_risk, unanswered = report.planning.at_risk, report.planning.unanswered
    sentence: Sentence = []
    if at_risk:
        first = at_risk[0]
        place = Link(f"{first.place} ({first.stored.name})", PLANNING_PAGE)
        sentence += [place, f" {_outlook(first)}. "]
    if others := at_risk[1:]:
        sentence += [Link(f"{len(others):,} more", PLANNING_PAGE), " may be passed too. "]
    if unanswered:
        sentence += [Link(capacities(len(unanswered)), PLANNING_PAGE), " could not be checked."]
    return sentence


def _outlook(capacity: Capacity) -> str:
    beds, last = f"its {number(capacity.stored.beds)} beds", capacity.stored.dates[-1]
    if capacity.is_passed:
        return f"is already above {beds}"
    return f"may pass {beds} by {long_date(last.date)} ({chance(last.chance_passed)} chance)"


def _what_ifs(report: ReportSummary) -> Sentence:
    titles = [
        what_if.stored.name or report.studies[what_if.study_id].title
        for what_if in report.planning.what_ifs
        if not what_if.stored.reason
    ]
    if not titles:
        return []
    return ["See the effect of ", Link(some_of(titles, NAMED), PLANNING_PAGE), "."]


def _events(report: ReportSummary) -> Sentence:
    """Those that an analyst marked, from the newest steps to the end of the forecast."""
    places: dict[Event, dict[str, Link]] = defaultdict(dict)
    for source in report.triage.sources:
        for series in report.situations[source.name].values():
            since = series.step.after(series.origin, -RECENT_STEPS)
            until, code = series.row.last_date or series.origin, series.key.region
            for event in series.events:
                if event.end > since and event.start <= until and not series.key.parts:
                    link = Link(report.results.name(code), source.link(code, series.signal.name))
                    places[event].setdefault(code, link)
    items: list[Sentence] = []
    for event in sorted(places, key=lambda event: (-len(places[event]), event.start)):
        links = list(places[event].values())
        where = links[0] if len(links) == 1 else counted(len(links), "region")
        items.append([f"{EVENT_NAMES[event.kind]} in ", where, f" ({event_dates(event)})"])
    return ["Analysts have marked ", *_first_few(items)] if items else []


def _teams(overview: Overview) -> Sentence:
    teams = overview.other_teams
    if not teams:
        return []
    names = some_of(teams, NAMED)
    return [f"There are also forecasts by {names}. See ", Link("their scores", MODELS_PAGE), "."]
