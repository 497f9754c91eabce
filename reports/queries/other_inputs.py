"""Which of a run's inputs, besides its source's own values, differ from an earlier run's."""

import json
from collections.abc import Collection, Mapping
from dataclasses import dataclass

import sqlalchemy as sa

from epidb.domain.event import Event, EventKind
from epidb.store.data.panel import DRIVERS, LEADING, TEAMS
from epidb.store.data.regions import load_regions
from epidb.store.knowledge.events import with_events
from epidb.store.results.run_events import load_run_events
from epidb.store.results.runs import RUN_SOURCES
from epidb_reports.queries.results import Source


@dataclass(frozen=True)
class OtherInputs:
    families: Collection[str]
    """Those of `LEADING`, `DRIVERS` and `TEAMS` that have a release of another date."""
    marked: Mapping[int, list[Event]]
    """By series, the events that the earlier run did not know. Notes, which act on nothing, are
    left out."""
    withdrawn: Mapping[int, list[Event]]
    """Likewise, those that only the earlier run knew."""


def load_other_inputs(
    connection: sa.Connection, source: Source, earlier_run: int
) -> OtherInputs | None:
    """None if that run has been pruned."""
    query = sa.select(RUN_SOURCES).filter_by(run_id=earlier_run, source=source.name)
    if (earlier := connection.execute(query).first()) is None:
        return None
    issued_then = json.loads(earlier.cuts)
    issued_now = {family: str(day) for family, day in source.panel.cut.as_of.items()}
    families = [
        family
        for family in (LEADING, DRIVERS, TEAMS)
        if issued_then.get(family) != issued_now.get(family)
    ]
    known_then = load_run_events(connection, earlier.fitted_in, source.name)
    regions = load_regions(connection) if known_then else {}
    then, now = with_events(source.panel, known_then, regions).events, source.panel.events
    return OtherInputs(families, marked=_only_in(now, then), withdrawn=_only_in(then, now))


def _only_in(
    events: Mapping[int, tuple[Event, ...]], others: Mapping[int, tuple[Event, ...]]
) -> dict[int, list[Event]]:
    by_series = {
        series_id: [
            event
            for event in of_series
            if event.kind is not EventKind.NOTE and event not in others.get(series_id, ())
        ]
        for series_id, of_series in events.items()
    }
    return {series_id: unshared for series_id, unshared in by_series.items() if unshared}
