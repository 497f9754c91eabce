"""A card's sentences, made from one signal's summary."""

from collections.abc import Mapping, Sequence
from itertools import groupby
from typing import NamedTuple
from urllib.parse import urlencode

from epidb.wording import counted
from epidb_reports.formats import (
    capital,
    chance,
    in_sentence,
    listed,
    long_date,
    number,
    separators,
    signal_title,
)
from epidb_reports.queries.results import Results
from epidb_reports.queries.situations import DECLINING, GROWING, HIGH, NOT_ASSESSED, Situation
from epidb_reports.source_titles import source_title
from epidb_reports.summaries.series import NoIntensity, SeriesSummary, Trend
from epidb_reports.summaries.series_course import Course
from epidb_reports.summaries.signal import SIZE_STEPS, SignalSummary
from epidb_reports.summaries.signal_others import OtherSignal

NOUNS = {None: "", "icu_admissions": "ICU admissions"}
"""For the outcomes whose names do not serve in a sentence."""
COURSES = {
    Course.RISES: "rises to",
    Course.FALLS: "falls to",
    Course.FLAT: "stays about level, at",
    Course.PEAKS: "peaks at {turn}, and then falls to",
    Course.DIPS: "dips to {turn}, and then rises to",
    None: "is",
}
"""Each leads to the forecast's last value."""
OTHERS_NAMED = 2
"""A card names so many of its disease's other signals, so that it stays short."""


class Link(NamedTuple):
    text: str
    href: str


Sentence = list[str | Link]


def as_text(sentence: Sentence) -> str:
    return "".join(part.text if isinstance(part, Link) else part for part in sentence)


def joined(items: Sequence[Sentence]) -> Sentence:
    """As `listed` does, for items that hold links."""
    comma, before_last = separators([as_text(item) for item in items])
    sentence: Sentence = []
    for position, item in enumerate(items):
        if position:
            sentence.append(before_last if position == len(items) - 1 else comma)
        sentence += item
    return sentence


def place_link(results: Results, summary: SignalSummary, series: SeriesSummary) -> Link:
    code = series.key.region
    return Link(results.name(code), summary.source.link(code, summary.signal.name))


def level(summary: SignalSummary, place: Link) -> Sentence:
    """The lead's newest value, and the reason for any badge that it lacks or that may mislead."""
    lead = summary.lead
    stands_for_others = not summary.whole and len(summary.regions) > 1
    subject: Sentence = [place, f", {_why_lead(summary)},"] if stands_for_others else [place]
    if lead.trend is Trend.HELD:
        return [*subject, f" has its report for {lead.when()} held for a decision."]
    if lead.newest is None:
        usable = "usable " if lead.is_marked() else ""
        return [*subject, f" has no {usable}report for {lead.when()}."]
    verb, noun = "stood at", ""
    if lead.signal.kind.is_count:
        verb, noun = "had", f" {NOUNS.get(lead.signal.outcome, lead.signal.outcome)}".rstrip()
    elif lead.is_daily_mean:
        verb = "had a daily mean of"
    value = lead.show(lead.newest) + (noun.removesuffix("s") if lead.newest == 1 else noun)
    hedge = "an estimated " if lead.is_incomplete else ""
    text = f" {verb} {hedge}{value} in {lead.when()}"
    if lead.is_incomplete and lead.row.reported is not None:
        is_filling_up = lead.row.reported < lead.newest and not lead.is_marked()
        text += f" ({lead.show(lead.row.reported)} reported{' so far' if is_filling_up else ''})"
    sentences = [f"{text}.", lead.why_no_trend]
    if lead.intensity_caveat or lead.no_intensity not in (None, NoIntensity.NOT_ASSESSED):
        sentences.append(lead.intensity_text)
    return [*subject, " ".join(filter(None, sentences))]


def _why_lead(summary: SignalSummary) -> str:
    """A region with no newest report is passed over."""
    lead = summary.lead
    recent = f"over the last {SIZE_STEPS} {lead.step.noun}s"
    if lead.signal.kind.is_count:
        largest = f"with the highest total {recent}"
    elif lead.population and not lead.signal.kind.is_headcount:
        largest = "the most populous"
    else:
        largest = f"the highest {recent}"
    if lead.newest is not None and any(region.newest is None for region in summary.regions):
        return f"{largest} of those that reported"
    return largest


def outlook(lead: SeriesSummary, page: str) -> Sentence:
    """`page` is the lead's own, which has the forecast in full."""
    row = lead.row
    if lead.trend is Trend.NOT_ASSESSED:
        return ["See ", Link("the forecast", page), "."]
    if row.last_value is None:
        return ["There is ", Link("no forecast", page), "."]
    mean = "a daily mean of " if lead.is_daily_mean else ""
    course = COURSES[lead.course].format(turn=lead.show(lead.turn[1] if lead.turn else None))
    return [
        Link("The forecast", page),
        f" {course} {mean}{lead.show(row.last_value)} in {lead.when(row.last_date)} "
        f"(95% interval {lead.interval(row.last_lower, row.last_upper)}).",
    ]


def evidence(lead: SeriesSummary) -> str:
    """What the badges rest on."""
    sentences = []
    if lead.intensity and not lead.intensity_caveat:
        sentences.append(lead.intensity_text)
    if lead.row.chance_growing is not None:
        sentences.append(f"The trend is {lead.trend_text}.")
    if lead.turn:
        sentences.append(lead.course_text or "")
    if (higher := lead.row.chance_higher) is not None:
        last = lead.when(lead.row.last_date)
        sentences.append(f"The chance that {last} is higher than now is {chance(higher)}.")
    return " ".join(sentences)


def spread(summary: SignalSummary) -> Sentence:
    """The counts of the regions, in the classes that the map's legend has."""
    tally = summary.tally
    if not tally.total or summary.lead.trend is Trend.NOT_ASSESSED:
        return []
    clauses = [_count(tally.trends, GROWING)]
    if tally.with_trend and not tally.growing:
        clauses = ["none is growing"]
    if tally.declining > tally.growing:
        clauses.append(_count(tally.trends, DECLINING))
    if high := _count(tally.intensities, HIGH):
        rated = f" (of {tally.with_intensity:,} with earlier years to go by)"
        clauses.append(high + rated if tally.few_have_intensity else high)
    if tally.few_have_trend:
        unknown = tally.total - tally.with_trend
        clauses.append(f"{number(unknown)} {'has' if unknown == 1 else 'have'} no trend to go by")
    regions = _map_link(counted(tally.total, "region"), summary)
    return ["Of ", regions, f", {listed(list(filter(None, clauses)))}.{_together(summary)}"]


def _map_link(text: str, summary: SignalSummary) -> Link:
    view = {"signal": summary.signal.name, "source": summary.source.name, "at": "places"}
    return Link(text, f"#{urlencode(view)}")


def other_signals(shown: SignalSummary, others: Sequence[OtherSignal], place: str) -> Sentence:
    """`place` is the name of the region that the card tells of."""
    if not others:
        return []
    items = [_other_signal(shown, other, place) for other in others[:OTHERS_NAMED]]
    if unnamed := len(others) - len(items):
        items.append([f"{unnamed} more"])
    return ["Another signal: " if len(others) == 1 else "Other signals: ", *joined(items), "."]


def _other_signal(shown: SignalSummary, other: OtherSignal, place: str) -> Sentence:
    summary = other.summary
    name = in_sentence(signal_title(summary.signal))
    if signal_title(summary.signal) == signal_title(shown.signal):
        name += f" from {source_title(summary.source.name)}"
    facts = []
    if other.trend:
        facts.append(other.trend.value if shown.whole else f"{other.trend} in {place}")
    if other.alarms:
        facts.append(counted(other.alarms, "alarm"))
    if other.clusters:
        facts.append(counted(other.clusters, "cluster"))
    if summary.lead.origin != shown.lead.origin:
        facts.append(f"to {long_date(summary.lead.origin)}")
    return [_map_link(name, summary), f" ({', '.join(facts)})"]


def _count(by_class: Mapping[str, int], classes: Sequence[str]) -> str:
    """It names just those of the classes that some region is in."""
    present = [name for name in classes if by_class[name]]
    if not present:
        return ""
    count = sum(by_class[name] for name in present)
    return f"{number(count)} {'is' if count == 1 else 'are'} {listed(present, 'or')}"


def _together(summary: SignalSummary) -> str:
    """Where no series is of the whole, the sum of counts, if none is missing."""
    lead, values = summary.lead, [region.newest for region in summary.regions]
    if summary.whole or not lead.signal.kind.is_headcount or None in values or len(values) < 2:
        return ""
    about = "about " if any(region.is_incomplete for region in summary.regions) else ""
    mean = "a daily mean of " if lead.is_daily_mean else ""
    total = lead.show(sum(filter(None, values)))
    return f" The {len(values):,} regions had {mean}{about}{total} in all."


def look_first(results: Results, summary: SignalSummary) -> Sentence:
    groups: list[Sentence] = []
    for cause, priorities in groupby(summary.look_first, key=lambda priority: priority.cause):
        links: list[Sentence] = [[place_link(results, summary, region)] for region, _ in priorities]
        groups.append([", then " if groups else "Look first at ", *joined(links), f" ({cause})"])
    return [*(part for group in groups for part in group), "."] if groups else []


class Changes(NamedTuple):
    of_classes: str = ""
    """The lead's trend and intensity, if either has changed."""
    of_numbers: str = ""


def changes(summary: SignalSummary, previous: Mapping[int, Situation], place: str) -> Changes:
    """Since the run before, whose situations are by series."""
    new, old = summary.lead, previous.get(summary.lead.key.id)
    if old is None or old.key.part_ids != new.key.part_ids or old.direction == NOT_ASSESSED:
        return Changes()
    classes = []
    if old.row.chance_growing is not None and old.direction != new.trend:
        classes.append(f"the trend went from {old.direction} to {new.trend}")
    if old.row.intensity and new.intensity and old.row.intensity != new.intensity:
        classes.append(f"intensity went from {old.row.intensity} to {new.intensity}")
    numbers = _moves(new, old, place)
    before, after = summary.growing_in(previous), summary.tally.growing
    if before is not None and before != after:
        numbers.append(f"the regions growing or likely to be went from {before:,} to {after:,}")
    since = f"since the last run, whose data ended on {long_date(old.origin)}"
    if not classes and not numbers:
        return Changes(of_numbers=f"Little has changed {since}.")
    return Changes(
        f"Since the last run, {listed(classes)}." if classes else "",
        f"{capital(since)}, {listed(numbers)}." if numbers else "",
    )


def _moves(new: Situation, old: Situation, place: str) -> list[str]:
    def differs(before: float | None, after: float | None) -> bool:
        return before is not None and after is not None and new.show(before) != new.show(after)

    def went(words: str, before: float | None, after: float | None) -> list[str]:
        if not differs(before, after):
            return []
        return [f"{words} in {place} went from {new.show(before)} to {new.show(after)}"]

    if new.origin == old.origin:
        moves = went("the newest value", old.row.value, new.row.value)
        if old.row.last_date == new.row.last_date:
            return moves + went("that forecast", old.row.last_value, new.row.last_value)
        next_forecast = f"the next {new.step.noun}'s forecast"  # the runs had different horizons
        return moves + went(next_forecast, old.row.next_value, new.row.next_value)
    expected, value = old.row.next_value, new.newest
    if (
        new.step.after(old.origin, 1) == new.origin
        and value is not None
        and expected is not None
        and differs(expected, value)
    ):
        side = "above" if value > expected else "below"
        return [
            f"the newest {new.step.noun}'s {new.show(value)} in {place} was {side} that run's "
            f"forecast of {new.show(expected)}"
        ]
    return []
