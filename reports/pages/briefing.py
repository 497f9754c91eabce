"""The briefing: for each disease, the signal that tells most, in a chart and a few sentences."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np

from epidb.domain.region import GROUP
from epidb.domain.signal import Signal
from epidb_reports.formats import disease_title, signal_title
from epidb_reports.pages import sentences
from epidb_reports.pages.sentences import Link, Sentence, Subject
from epidb_reports.pages.small_chart import small_chart
from epidb_reports.pages.trust import describe_trust
from epidb_reports.queries.results import Results, Source
from epidb_reports.queries.situations import GROWING, HIGH, Situation, Situations
from epidb_reports.summaries.overview import Overview

OUTCOMES = (
    *("admissions", "cases", "visits", None, "inpatients", "icu_admissions", "icu_patients"),
    *("ventilated", "deaths", "reporting", "beds", "icu_beds"),
)
"""In the order in which they are preferred."""
SIZE_STEPS = 8
"""The largest region is found from so many weeks or months, so that it seldom changes."""
OUTDATED_DAYS = 45
"""A signal so much older than another of its disease is passed over."""


@dataclass(frozen=True)
class Card:
    disease: str
    about: str
    lead: Situation
    sentences: Sequence[Sentence]
    changes: str
    trust: str
    chart: dict[str, Any] | None


def briefing_cards(overview: Overview) -> list[Card]:
    results, situations = overview.report.results, overview.report.situations
    cards = []
    for source, signal in _chosen(results, situations):
        subject = _subject(results, source, signal, situations[source.name])
        assert subject
        lead = subject.lead
        alerted = _alerted(overview, source, subject)
        paragraphs = [
            sentences.level(subject),
            sentences.outlook(lead),
            sentences.where(subject, alerted),
        ]
        filled = overview.filled_steps(source, lead)
        cards.append(
            Card(
                disease=signal.label if lead.key.parts else disease_title(signal),
                about=f"{signal_title(signal)} ({source.name})",
                lead=lead,
                sentences=list(filter(None, paragraphs)),
                changes=_changes(overview, source, signal, subject),
                trust=describe_trust(overview, source, signal.name, lead.row.model),
                chart=small_chart(
                    lead, filled, overview.steps_ahead(source, lead), overview.breaks(source, lead)
                ),
            )
        )
    newest = max(card.lead.origin for card in cards) if cards else date.min
    return sorted(cards, key=lambda card: (bool(card.lead.key.parts), _place(card.lead, newest)))


def _alerted(overview: Overview, source: Source, subject: Subject) -> list[Situation]:
    """The signal's series that have alerts, in their order, with those of the briefing first."""
    report, lead = overview.report, subject.lead
    series_ids = dict.fromkeys(
        series_id
        for alert in [*report.triage.briefed, *report.alerts[source.name]]
        if (alert.row.source, alert.row.signal) == (source.name, lead.signal.name)
        for series_id in alert.row.series_ids
    )
    if subject.is_whole:
        series_ids.pop(lead.key.id, None)
    return [report.situations[source.name][series_id] for series_id in series_ids]


def _changes(overview: Overview, source: Source, signal: Signal, now: Subject) -> str:
    if source.fitted_in != source.run.run_id:
        return f"Nothing has changed since run {source.fitted_in}."
    previous = overview.previous_situations.get(source.name, {})
    then = _subject(overview.report.results, source, signal, previous)
    is_same_series = then and then.lead.key.part_ids == now.lead.key.part_ids
    if now.lead.key.parts and not is_same_series:
        return ""
    return sentences.changes(now, then) if then else ""


def _place(lead: Situation, newest: date) -> tuple[bool, bool, bool]:
    """What is current comes first, and within that what is high, and what is growing."""
    is_old = (newest - lead.origin).days > OUTDATED_DAYS
    return is_old, lead.row.intensity not in HIGH, lead.direction not in GROWING


def _chosen(results: Results, situations: Situations) -> list[tuple[Source, Signal]]:
    """A signal for each disease, in the sources' order.

    One of no known disease stands alone, and so does a user's sum.
    """
    offered: dict[object, list[tuple[Source, Signal]]] = defaultdict(list)
    sizes = Counter[tuple[str, str]]()
    sums: set[tuple[str, str]] = set()
    for source in results.sources:
        of_source = [
            situation
            for situation in situations[source.name].values()
            if results.regions[situation.key.region].level != GROUP
        ]
        sums |= {
            (source.name, situation.signal.name) for situation in of_source if situation.key.parts
        }
        sizes.update(
            (source.name, situation.signal.name) for situation in of_source if situation.newest
        )
        for signal in sorted(
            {situation.signal for situation in of_source}, key=lambda signal: signal.name
        ):
            stands_alone = not signal.disease or (source.name, signal.name) in sums
            topic = (source.name, signal.label) if stands_alone else signal.disease
            offered[topic].append((source, signal))
    chosen = []
    for options in offered.values():
        newest = max(source.panel.cut.origin for source, _ in options)
        ranks = [
            (
                (newest - source.panel.cut.origin).days > OUTDATED_DAYS,
                not sizes[source.name, signal.name],
                signal.stratum is not None,
                OUTCOMES.index(signal.outcome),
                not signal.kind.is_headcount,
                -sizes[source.name, signal.name],
            )
            for source, signal in options
        ]
        chosen.append(options[ranks.index(min(ranks))])
    return chosen


def _subject(
    results: Results, source: Source, signal: Signal, situations: Mapping[int, Situation]
) -> Subject | None:
    by_region = {
        situation.key.region: situation
        for situation in situations.values()
        if situation.signal.name == signal.name
        and results.regions[situation.key.region].level != GROUP
    }
    if not by_region:
        return None
    parents = Counter(results.regions[code].parent for code in by_region)
    whole = next((code for code in by_region if 2 * parents[code] >= len(by_region) - 1), None)
    totals = [code for code in by_region if results.regions[code].level == "aggregate"]
    whole = whole or (totals[0] if len(totals) == 1 else None)

    def link(situation: Situation) -> Link:
        return Link(
            results.name(situation.key.region), source.link(situation.key.region, signal.name)
        )

    def size(situation: Situation) -> tuple[bool, float]:
        has_reported = situation.newest is not None
        if situation.population and not signal.kind.is_headcount:
            return has_reported, situation.population
        return has_reported, float(np.nansum(situation.history(SIZE_STEPS)))

    if whole:
        return Subject(by_region.pop(whole), list(by_region.values()), True, link)
    by_region = {
        code: situation for code, situation in by_region.items() if code not in totals
    } or by_region
    tops = [
        situation
        for code, situation in by_region.items()
        if results.regions[code].parent not in by_region
    ]
    lead = max(tops, key=size)
    return Subject(lead, tops, False, link, _why_largest(lead, tops))


def _why_largest(lead: Situation, regions: Sequence[Situation]) -> str:
    """A region with no newest report is passed over."""
    recent = f"over the last {SIZE_STEPS} {lead.step.noun}s"
    if lead.signal.kind.is_count:
        largest = f"with the highest total {recent}"
    elif lead.population and not lead.signal.kind.is_headcount:
        largest = "the most populous"
    else:
        largest = f"the highest {recent}"
    if lead.newest is not None and any(region.newest is None for region in regions):
        return f"{largest} of those that reported"
    return largest
