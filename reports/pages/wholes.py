"""What a page says of a user's group or sum: what it is made of, with links."""

from collections import defaultdict
from collections.abc import Iterable

from epidb.domain.event import Event
from epidb.store.data.panel import SeriesKey
from epidb_reports.formats import in_sentence, signal_title
from epidb_reports.pages.sentences import Link, Sentence, joined
from epidb_reports.queries.results import Results, Source

MEDIANS_DO_NOT_ADD = (
    "When forecasts are summed, it is the parts' possible courses that add up: their middle values "
    "need not come to the one shown here."
)


def describe_group(results: Results, source: Source, series: Iterable[SeriesKey]) -> Sentence:
    """`series` are one region's. It is empty unless that is a group."""
    codes = {part.region for key in series for part in key.parts if part.region != key.region}
    links = [Link(results.name(code), source.link(code)) for code in codes]
    return (
        ["This group is the sum of ", *joined([[link] for link in sorted(links)]), "."]
        if links
        else []
    )


def describe_sum(source: Source, key: SeriesKey) -> Sentence:
    """It is empty unless the series is of a sum of signals."""
    if not key.is_sum_of_signals:
        return []
    links = [
        Link(signal_title(signal), source.link(key.region, signal.name))
        for signal in dict.fromkeys(part.signal for part in key.parts)
    ]
    return ["This is the sum of ", *joined([[link] for link in links]), "."]


def event_owners(results: Results, source: Source, whole: SeriesKey) -> dict[Event, list[str]]:
    """For each event that only some of a whole's parts have, the names of those."""
    parts_with = defaultdict(list)
    for part in whole.parts:
        for event in source.panel.events.get(part.id, ()):
            parts_with[event].append(part)
    return {
        event: list(dict.fromkeys(_part_name(results, whole, part) for part in parts))
        for event, parts in parts_with.items()
        if len(parts) < len(whole.parts)
    }


def _part_name(results: Results, whole: SeriesKey, part: SeriesKey) -> str:
    if part.region == whole.region:
        return in_sentence(signal_title(part.signal))
    return results.name(part.region)
