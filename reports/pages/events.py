"""How a region's page shows events: on its chart, and in a list under it."""

from collections.abc import Mapping, Sequence
from datetime import date, timedelta
from typing import Any, NamedTuple

from epidb.domain.event import Event, EventKind
from epidb.domain.period import Period
from epidb.store.data.panel import Panel
from epidb_reports.formats import long_date, some_of
from epidb_reports.queries.events import ShownEvent, Standing
from epidb_reports.summaries.series_notes import PlainWords

MOST_SHOWN = 60
"""Of a series' events, the newest. Years of holidays would otherwise outweigh a page's data."""
MOST_OWNERS = 3
"""Of the parts that have an event, so many are named."""
NOUNS = {EventKind.IGNORE: "faulty reports", EventKind.KEEP: "correct reports"}
"""For the kinds of event whose names are verbs."""
STANDINGS = {
    Standing.KNOWN: "marked by an analyst",
    Standing.FOUND: "found by epidb",
    Standing.UNKNOWN: "marked, but not known to this run",
    Standing.WITHDRAWN: "known to this run, and since withdrawn or revised",
}
LABEL_PREFIXES = {Standing.FOUND: "found ", Standing.UNKNOWN: "unused "}


class EventLine(NamedTuple):
    dates: str
    kind: str
    note: str
    standing: str


def name_event(event: Event) -> str:
    return f"the {NOUNS.get(event.kind, event.kind)} marked for {event_dates(event)}"


def event_dates(event: Event) -> str:
    return " to ".join(map(long_date, dict.fromkeys((event.start, event.end))))


def event_lines(
    events: Sequence[ShownEvent], words: PlainWords, owners: Mapping[Event, Sequence[str]]
) -> list[EventLine]:
    """`owners` names the parts of a group or a sum that have each event, unless all do."""
    lines = []
    for event, standing in events[:MOST_SHOWN]:
        kind = str(event.kind)
        if event in owners:
            kind += f" in {some_of(owners[event], MOST_OWNERS)}"
        note = words.clause(event.note) if standing is Standing.FOUND else event.note
        lines.append(EventLine(event_dates(event), kind, note, STANDINGS[standing]))
    return lines


def event_bands(events: Sequence[ShownEvent], panel: Panel) -> list[dict[str, Any]]:
    """For the chart. `first` and `last` date the periods that each event touches."""
    return [
        {
            "first": str(_period_of(event.start, panel)),
            "last": str(_period_of(event.end, panel)),
            "kind": event.kind,
            "label": _label(event, standing),
            "note": "" if standing is Standing.FOUND else event.note,
            "faint": standing in (Standing.FOUND, Standing.UNKNOWN),
        }
        for event, standing in events[:MOST_SHOWN]
    ]


def _label(event: Event, standing: Standing) -> str:
    """Its kind, as the list under the chart has it. A prefix needs a noun to follow it."""
    if prefix := LABEL_PREFIXES.get(standing):
        return prefix + NOUNS.get(event.kind, event.kind)
    return event.kind


def stale_warnings(events: Sequence[ShownEvent]) -> list[str]:
    """If the forecast does not rest on the events that are now in force."""
    changed = (Standing.UNKNOWN, Standing.WITHDRAWN)
    changed_kinds = {event.kind for event, standing in events if standing in changed}
    if changed_kinds <= {EventKind.NOTE}:
        return []
    return [
        "The events that are now marked here differ from those that this forecast used. "
        "Run epidb fit, or wait for the next night."
    ]


def _period_of(day: date, panel: Panel) -> date:
    """The last day of the period that has this day."""
    if panel.period is Period.MONTH:
        return Period.MONTH.after(day, 0)
    days_left = (panel.cut.origin - day).days % panel.period
    return day + timedelta(days_left)
