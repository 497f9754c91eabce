"""What a reader must know before believing the briefing, or its silence."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import pandas as pd

from epidb.domain.rates import PEOPLE, PER_CAPITA
from epidb.store.data.freshness import Freshness
from epidb.store.data.holds import Hold
from epidb.store.results.latest import OPERATIONAL
from epidb_reports.formats import age, in_sentence, listed, long_date, signal_title, some_of
from epidb_reports.pages.holds import describe_hold
from epidb_reports.queries.freshness import Outage
from epidb_reports.queries.triage import OLD_DAYS
from epidb_reports.source_titles import source_title
from epidb_reports.summaries.overview import Overview
from epidb_reports.summaries.series import SeriesSummary, Trend

NAMED = 3
"""A notice names so many regions or sources."""


@dataclass(frozen=True)
class Notices:
    urgent: Sequence[str]
    """In plain sight: a line for each kind of trouble, however many sources have it."""
    standing: str = ""
    """That the forecasts are a look back, an experiment or of old data, if they are."""
    minor: Sequence[str] = ()
    """Folded away, with the particulars of the urgent ones."""


def gather_notices(overview: Overview) -> Notices:
    holds, outages, late = overview.report.holds, overview.outages, overview.late_sources
    unchecked = list(_unchecked_rules(overview))
    urgent = [_of_holds(holds), *overview.retractions, _of_outages(outages), _of_lateness(late)]
    urgent += [text for text, is_everywhere in unchecked if is_everywhere]
    minor = [
        *(describe_hold(hold, overview.report.words) for hold in holds),
        *(f"{source_title(outage.source)}: {outage.message}" for outage in outages),
        *map(_describe_lateness, late),
        *(text for text, is_everywhere in unchecked if not is_everywhere),
        overview.report.triage.past.count_line,
    ]
    standing = f"{_standing(overview)} {_of_old_data(overview)}".strip()
    return Notices(list(filter(None, urgent)), standing, list(filter(None, minor)))


def _titles(sources: Sequence[str]) -> str:
    return some_of([source_title(name) for name in dict.fromkeys(sources)], NAMED)


def _standing(overview: Overview) -> str:
    sources = overview.report.results.sources
    trials = [source.name for source in sources if source.run.purpose != OPERATIONAL]
    overtaken = overview.overtaken_sources
    if len(trials) == len(sources):
        what = "a look back" if overtaken else "an experiment"
        return f"This is {what}: these are not operational forecasts."
    sentences = []
    if trials:
        sentences.append(f"Those from {_titles(trials)} are not operational forecasts.")
    if outdated := [name for name in overtaken if name not in trials]:
        sentences.append(f"Newer data from {_titles(outdated)} have come in since these forecasts.")
    return " ".join(sentences)


def _of_old_data(overview: Overview) -> str:
    """Empty where another line already says that the freshest data are late or overtaken."""
    freshest = max(overview.report.results.sources, key=lambda source: source.panel.cut.origin)
    late = [source.source for source in overview.late_sources]
    if freshest.name in (*late, *overview.overtaken_sources):
        return ""
    origin = freshest.panel.cut.origin
    days_old = (pd.Timestamp(freshest.run.started_at).date() - origin).days
    if days_old <= OLD_DAYS:
        return ""
    return (
        f"The data end {age(days_old)} before this run, so this briefing is not about the present."
    )


def _of_holds(holds: Sequence[Hold]) -> str:
    if not holds:
        return ""
    extent = "New" if all(hold.verdict.is_whole for hold in holds) else "Some new"
    return (
        f"{extent} data from {_titles([hold.source for hold in holds])} look wrong, and are held "
        "for a decision. The last good data were used."
    )


def _of_outages(outages: Sequence[Outage]) -> str:
    if not outages:
        return ""
    days = listed([long_date(day) for day in sorted({outage.date for outage in outages})])
    return (
        f"Data from {_titles([outage.source for outage in outages])} could not be read on {days}. "
        "The last good data were used, if there are any."
    )


def _of_lateness(late: Sequence[Freshness]) -> str:
    if not late:
        return ""
    ages = {age(source.days_old) for source in late}
    oldest = age(max(source.days_old for source in late))
    how_old = oldest if len(ages) == 1 else f"up to {oldest}"
    return f"Data from {_titles([source.source for source in late])} are late: {how_old} old."


def _describe_lateness(late: Freshness) -> str:
    return (
        f"Data from {source_title(late.source)} end on {long_date(late.last_date)}, and are "
        f"normally no more than {late.late_after} days old."
    )


def _unchecked_rules(overview: Overview) -> Iterator[tuple[str, bool]]:
    """A sentence for each rule and reason, and whether it holds for all of a signal's series."""
    report = overview.report
    for summaries in report.signals.values():
        for summary in summaries.values():
            places = defaultdict(list)
            for code, series in summary.series.items():
                for line in (series.row.unchecked or "").splitlines():
                    rule, _, reason = line.rpartition(": ")
                    places[rule, _why_unchecked(series, reason)].append(report.results.name(code))
            for (rule, reason), names in places.items():
                name = rule.replace(PER_CAPITA, f" per {PEOPLE:,}")
                text = (
                    f'Your rule "{name}" for {in_sentence(signal_title(summary.signal))} could not '
                    f"be checked in {some_of(names, NAMED)}: {reason}."
                )
                yield text, len(names) == len(summary.series)


def _why_unchecked(series: SeriesSummary, stored_reason: str) -> str:
    if series.trend is Trend.HELD:
        return "the newest data are held"
    if series.newest is None:
        return f"there is no usable report for {series.when()}"
    return stored_reason
