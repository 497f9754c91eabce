"""How fresh each source's data are, and what is wrong with them."""

from collections import Counter
from datetime import timedelta
from typing import NamedTuple

import sqlalchemy as sa

from epidb.store import schema
from epidb.store.data.freshness import Freshness, source_freshness
from epidb.store.data.signals import source_publishers
from epidb.store.results.latest import OPERATIONAL
from epidb_reports.queries.results import Results, Source
from epidb_reports.queries.rows import read_rows

RECENT_DAYS = 28
"""A problem from longer before the origin is not counted, unless reporting has stopped."""


class SourceState(NamedTuple):
    source: Source
    publisher: str | None
    state: str
    """As in `Freshness`."""
    regions_with: Counter[str]
    """By kind of check, the number of regions that failed it lately."""


class Outage(NamedTuple):
    source: str
    date: str
    message: str


def source_states(connection: sa.Connection, results: Results) -> list[SourceState]:
    publishers = source_publishers(connection)
    freshness = source_freshness(connection, retracted=True)
    return [
        SourceState(
            source,
            publishers.get(source.name),
            freshness[source.name].state,
            _recent_problems(connection, source),
        )
        for source in results.sources
    ]


def is_overtaken(connection: sa.Connection, source: Source, freshness: Freshness) -> bool:
    """Whether the database has data from after its origin, which a forecast today would use."""
    origin, releases = source.panel.cut.origin, schema.releases.c
    if freshness.last_date <= origin:
        return False
    if source.run.purpose != OPERATIONAL:
        return True
    stored_since = sa.exists().where(  # an operational run had all that was stored before it
        releases.source == source.name,
        releases.id > source.run.data_version,
        releases.last_date > origin,
    )
    return bool(connection.scalar(sa.select(stored_since)))


def load_outages(connection: sa.Connection) -> list[Outage]:
    query = "SELECT * FROM v_checks WHERE kind = 'unavailable' ORDER BY source, date"
    return read_rows(connection, Outage, query)


def _recent_problems(connection: sa.Connection, source: Source) -> Counter[str]:
    origin = source.panel.cut.origin
    query = sa.text(
        f"""
        SELECT DISTINCT kind, region FROM v_checks
        WHERE source = :source AND region IS NOT NULL
          AND signal IN (SELECT signal FROM v_signals WHERE source = :source AND NOT is_input)
          AND date <= '{origin}' AND (kind = 'stale' OR date > '{origin - timedelta(RECENT_DAYS)}')
        """
    )
    fitted = set(source.fits["region"])
    rows = connection.execute(query, {"source": source.name})
    return Counter(kind for kind, region in rows if region in fitted)
