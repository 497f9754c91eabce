"""What a run expected of each series' recent steps, and how many series it judged."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass

import numpy as np
import sqlalchemy as sa

from epidb.arrays import Floats, Mask
from epidb.store import bulk, schema
from epidb.store.results.runs import RUNS

LINES = ("value", "expected", "upper", "score")

EXPECTATIONS = sa.Table(
    "expectations",
    schema.metadata,
    sa.Column("run_id", sa.ForeignKey(RUNS.c.id), primary_key=True),
    sa.Column("series_id", sa.Integer, primary_key=True),
    sa.Column("horizon", sa.Integer, primary_key=True),  # 0 is the newest step, -1 the one before
    *(sa.Column(name, sa.Double) for name in LINES),
    sqlite_with_rowid=False,
)

DETECTIONS = sa.Table(
    "detections",
    schema.metadata,
    sa.Column("run_id", sa.ForeignKey(RUNS.c.id), primary_key=True),
    sa.Column("source", sa.Text, primary_key=True),
    sa.Column("judged", sa.Integer, nullable=False),
    sa.Column("false_alarm_rate", sa.Double, nullable=False),
    sa.Column("raises_alerts", sa.Boolean, nullable=False),
    sqlite_with_rowid=False,
)


@dataclass(frozen=True)
class StoredExpectation:
    """Each array ends at the origin, and NaN is not known."""

    series_id: int
    value: Floats
    expected: Floats
    upper: Floats
    score: Floats

    @property
    def is_alarm(self) -> Mask:
        return self.value > self.upper


@dataclass(frozen=True)
class Detection:
    """How the early warning was run on one source."""

    source: str
    judged: int
    """The series whose newest step has a score, and so could have been in alarm."""
    false_alarm_rate: float
    raises_alerts: bool


def store_expectations(
    connection: sa.Connection, run_id: int, expectations: Sequence[StoredExpectation]
) -> None:
    """A step with no expected value gets no row."""
    if not expectations:
        return
    lengths = [len(series.value) for series in expectations]
    columns = {
        "series_id": np.repeat([series.series_id for series in expectations], lengths),
        "horizon": np.concatenate([np.arange(1 - length, 1) for length in lengths]),
    }
    for name in LINES:
        columns[name] = np.concatenate([getattr(series, name) for series in expectations])
    is_kept = np.isfinite(columns["expected"])
    kept = {name: column[is_kept] for name, column in columns.items()}
    bulk.insert(connection, EXPECTATIONS, {"run_id": run_id, **kept})


def load_expectations(
    connection: sa.Connection, run_id: int, source: str
) -> dict[int, StoredExpectation]:
    """By series. `run_id` is the run that made the source's fits."""
    stored, series = EXPECTATIONS.c, schema.series.c
    query = (
        sa.select(stored.series_id, stored.horizon, *(stored[name] for name in LINES))
        .join_from(EXPECTATIONS, schema.series, series.id == stored.series_id)
        .where(stored.run_id == run_id, series.source == source)
    )
    rows = bulk.fetch_numbers(connection, query)
    series_ids, positions = np.unique(rows[:, 0].astype(int), return_inverse=True)
    horizons = rows[:, 1].astype(int)
    first = horizons.min(initial=0)
    lines = np.full((len(series_ids), len(LINES), 1 - first), np.nan)
    lines[positions, :, horizons - first] = rows[:, 2:]
    return {
        series_id: StoredExpectation(series_id, *of_series)
        for series_id, of_series in zip(series_ids.tolist(), lines, strict=True)
    }


def store_detections(
    connection: sa.Connection, run_id: int, detections: Sequence[Detection]
) -> None:
    if rows := [{"run_id": run_id, **asdict(detection)} for detection in detections]:
        connection.execute(sa.insert(DETECTIONS), rows)


def load_detection(connection: sa.Connection, run_id: int, source: str) -> Detection | None:
    """None for a run that is older than the early warning."""
    stored = DETECTIONS.c
    query = sa.select(stored.source, stored.judged, stored.false_alarm_rate, stored.raises_alerts)
    row = connection.execute(query.where(stored.run_id == run_id, stored.source == source)).first()
    return Detection(*row) if row else None
