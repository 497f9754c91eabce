"""The briefing's cards: for each disease, the signal that tells most, in a chart and some lines."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

from epidb_reports.formats import disease_title
from epidb_reports.pages import sentences
from epidb_reports.pages.sentences import Changes, Sentence
from epidb_reports.pages.small_chart import SmallChart, small_chart
from epidb_reports.pages.trust import Trust, describe_trust
from epidb_reports.queries.rule_limits import RuleLimits
from epidb_reports.queries.situations import GROWING, HIGH
from epidb_reports.summaries.overview import Overview
from epidb_reports.summaries.report import ReportSummary
from epidb_reports.summaries.series import SeriesSummary, Trend
from epidb_reports.summaries.series_account import disagreement, remarks
from epidb_reports.summaries.signal import SignalSummary
from epidb_reports.summaries.signal_others import OtherSignal, telling_others

OUTCOMES = (
    *("admissions", "cases", "visits", None, "inpatients", "icu_admissions", "icu_patients"),
    *("ventilated", "deaths", "reporting", "beds", "icu_beds"),
)
"""In the order in which they are preferred."""
OUTDATED_DAYS = 45
"""A signal so much older than another is passed over, or has its card after the other's."""


@dataclass(frozen=True)
class Card:
    disease: str
    about: str
    """The signal and its source."""
    origin: date
    badges: Sequence[str]
    """The intensity and the trend of the whole, or of the region that stands for it."""
    badged_place: str
    """That region, where it is not the whole."""
    paragraphs: Sequence[Sentence]
    trust: Trust
    details: Sequence[str]
    """Folded away."""
    chart: SmallChart | None


class Subject(NamedTuple):
    """What one card tells of."""

    shown: SignalSummary
    others: Sequence[OtherSignal]


def briefing_cards(overview: Overview) -> list[Card]:
    """What is current comes first, and within that what is high, and what is growing."""
    subjects = [_subject(signals) for signals in _by_disease(overview.report)]
    newest = max((summary.lead.origin for summary, _ in subjects), default=date.min)

    def place(subject: Subject) -> tuple[bool, ...]:
        lead = subject.shown.lead
        is_sum, is_old = bool(lead.key.parts), (newest - lead.origin).days > OUTDATED_DAYS
        return is_sum, is_old, lead.intensity not in HIGH, lead.trend not in GROWING

    return [_card(overview, *subject) for subject in sorted(subjects, key=place)]


def _card(overview: Overview, summary: SignalSummary, others: Sequence[OtherSignal]) -> Card:
    results, source, lead = overview.report.results, summary.source, summary.lead
    place = sentences.place_link(results, summary, lead)
    changes = _changes(overview, summary, place.text)
    cautions, asides = _remarks(lead)
    trust = describe_trust(overview.report.track_records[source.name, summary.signal.name])
    year_before = lead.season_caveats.get(1)
    paragraphs = [
        _paragraph(sentences.level(summary, place), [changes.of_classes]),
        _paragraph(sentences.outlook(lead, place.href), [cautions]),
        _paragraph(sentences.spread(summary), sentences.look_first(results, summary)),
        sentences.other_signals(summary, others, place.text),
    ]
    details = [
        sentences.evidence(lead),
        asides,
        year_before.sentence if year_before else "",
        changes.of_numbers,
        trust.evidence,
    ]
    trend = None if lead.trend is Trend.NOT_ASSESSED else lead.trend.value
    limits = RuleLimits(source, results.regions).of(lead)
    return Card(
        disease=summary.signal.label if lead.key.parts else disease_title(summary.signal),
        about=summary.title,
        origin=lead.origin,
        badges=list(filter(None, [lead.intensity, trend])),
        badged_place="" if summary.whole else place.text,
        paragraphs=list(filter(None, paragraphs)),
        trust=trust,
        details=list(filter(None, details)),
        chart=small_chart(lead, overview.filled_steps(source, lead), limits),
    )


def _paragraph(first: Sentence, second: Sentence) -> Sentence:
    return [*first, " ", *second] if first and any(second) else first or second


def _remarks(lead: SeriesSummary) -> tuple[str, str]:
    """Those that change how the card is to be read, and the others.

    The forecast's course is in plain sight, so it needs reconciling only with a rise or a fall.
    """
    cautions: list[str] = []
    asides: list[str] = []
    if difference := disagreement(lead):
        (cautions if lead.trend_sign else asides).append(difference)
    for remark in remarks(lead):
        (cautions if remark.is_important else asides).append(remark.text)
    return " ".join(cautions), " ".join(asides)


def _changes(overview: Overview, summary: SignalSummary, place: str) -> Changes:
    source = summary.source
    if source.fitted_in != source.run.run_id:
        return Changes(of_numbers=f"Nothing has changed since run {source.fitted_in}.")
    return sentences.changes(summary, overview.previous_situations.get(source.name, {}), place)


def _by_disease(report: ReportSummary) -> list[list[SignalSummary]]:
    """The signals of each disease, in the sources' order.

    One of no known disease stands alone, and so does a user's sum.
    """
    offered: dict[object, list[SignalSummary]] = defaultdict(list)
    for source, summaries in report.signals.items():
        for summary in summaries.values():
            signal = summary.signal
            stands_alone = not signal.disease or bool(summary.lead.key.parts)
            offered[(source, signal.label) if stands_alone else signal.disease].append(summary)
    return list(offered.values())


def _subject(signals: Sequence[SignalSummary]) -> Subject:
    shown = _most_telling(signals)
    current = [
        summary
        for summary in signals
        if summary is not shown and (shown.lead.origin - summary.lead.origin).days <= OUTDATED_DAYS
    ]
    return Subject(shown, telling_others(shown, current))


def _most_telling(options: Sequence[SignalSummary]) -> SignalSummary:
    newest = max(summary.lead.origin for summary in options)

    def rank(summary: SignalSummary) -> tuple[int, ...]:
        signal = summary.signal
        reporting = sum(bool(series.newest) for series in summary.series.values())
        return (
            (newest - summary.lead.origin).days > OUTDATED_DAYS,
            not reporting,
            signal.stratum is not None,
            OUTCOMES.index(signal.outcome),
            not signal.kind.is_headcount,
            -reporting,
        )

    return min(options, key=rank)
