"""A run's alerts, followed from one run to the next, and which of them have been sent."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

import sqlalchemy as sa

from epidb.store import bulk, schema
from epidb.store.results.latest import ranked_runs
from epidb.store.results.runs import RUN_SOURCES, RUNS
from epidb.store.results.situations import SITUATIONS

ALERTS = sa.Table(
    "alerts",
    schema.metadata,
    sa.Column("run_id", sa.ForeignKey(RUNS.c.id), primary_key=True),
    sa.Column("series_id", sa.Integer, primary_key=True),
    sa.Column("rule", sa.Text, primary_key=True),
    sa.Column("kind", sa.Text, nullable=False),
    sa.Column("horizon", sa.Integer, nullable=False),
    sa.Column("target_date", sa.Date, nullable=False),
    *(sa.Column(name, sa.Double, nullable=False) for name in ("value", "threshold", "probability")),
    sa.Column("expected", sa.Double),
    sa.Column("basis", sa.Text),
    sa.Column("began_in", sa.Integer, nullable=False),  # a run, which may since have been pruned
    sa.Column("since", sa.Date, nullable=False),  # that run's origin
    sqlite_with_rowid=False,
)

SENT_ALERTS = sa.Table(
    "sent_alerts",
    schema.metadata,
    sa.Column("began_in", sa.Integer, primary_key=True),
    sa.Column("series_id", sa.Integer, primary_key=True),
    sa.Column("rule", sa.Text, primary_key=True),
    sa.Column("sent_at", sa.DateTime, nullable=False),
    sqlite_with_rowid=False,
)


RUNS_SEARCHED = 50
"""An alert begins anew if none of this many earlier runs covered its series."""

Began = dict[tuple[int, str], tuple[int, date]]
"""By series and rule: the run in which an alert began, and its origin."""


@dataclass(frozen=True)
class StoredAlert:
    source: str
    origin: date
    series_id: int
    rule: str
    columns: Mapping[str, Any]
    """The rest of the table `alerts`, but for when the alert began."""


def store_alerts(
    connection: sa.Connection, run_id: int, purpose: str, alerts: Sequence[StoredAlert]
) -> None:
    by_source = defaultdict(list)
    for alert in alerts:
        by_source[alert.source].append(alert)
    for source, of_source in by_source.items():
        origin = of_source[0].origin
        series_ids = {alert.series_id for alert in of_source}
        going_on = _going_on(connection, run_id, purpose, source, origin, series_ids)
        rows = []
        for alert in of_source:
            began_in, since = going_on.get((alert.series_id, alert.rule), (run_id, origin))
            key = {"run_id": run_id, "series_id": alert.series_id, "rule": alert.rule}
            rows.append({**alert.columns, **key, "began_in": began_in, "since": since})
        connection.execute(sa.insert(ALERTS), rows)


def _going_on(
    connection: sa.Connection,
    run_id: int,
    purpose: str,
    source: str,
    origin: date,
    series_ids: Collection[int],
) -> Began:
    """The alerts of runs with this purpose, at this origin or at the last one that had a value.

    So neither a revision nor a missed report makes an alert begin again.
    """
    used = RUN_SOURCES.c
    situations = SITUATIONS.c
    alerts = ALERTS.c
    earlier = ranked_runs(
        used.source == source,
        used.origin <= origin,
        used.fitted_in == used.run_id,
        used.run_id != run_id,
        RUNS.c.purpose == purpose,
    )
    began: Began = {}
    reached: dict[int, date] = {}
    for run in connection.execute(earlier.limit(RUNS_SEARCHED)).all():
        wanted = [series for series in series_ids if reached.get(series, run.origin) == run.origin]
        if not wanted:
            break
        of_run = sa.select(ALERTS).where(alerts.run_id == run.run_id)
        for row in connection.execute(of_run.where(bulk.among(alerts.series_id, wanted))):
            began.setdefault((row.series_id, row.rule), (row.began_in, row.since))
        if run.origin < origin:
            valued = sa.select(situations.series_id).where(
                situations.run_id == run.run_id, situations.value.is_not(None)
            )
            with_value = connection.scalars(valued.where(bulk.among(situations.series_id, wanted)))
            reached |= dict.fromkeys(with_value, run.origin)
    return began
