"""Where each series stands in a run: its newest value, trend, intensity and headline forecast."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import sqlalchemy as sa

from epidb.domain.headline import rank
from epidb.store import schema
from epidb.store.results.runs import RUNS

ESTIMATES = ("", "change_", "next_", "last_")
"""The newest step, its growth, and the first and last steps forecast. Each has an interval."""

THRESHOLDS = ("low_above", "moderate_above", "high_above", "very_high_above")

SITUATIONS = sa.Table(
    "situations",
    schema.metadata,
    sa.Column("run_id", sa.ForeignKey(RUNS.c.id), primary_key=True),
    sa.Column("series_id", sa.Integer, primary_key=True),
    sa.Column("period", sa.Integer, nullable=False),
    sa.Column("direction", sa.Text, nullable=False),
    *(sa.Column(name, sa.Text) for name in ("intensity", "method", "model", "unchecked")),
    *(sa.Column(name, sa.Text) for name in ("trend_from", "notes")),
    *(sa.Column(name, sa.Text) for name in ("expected_basis", "expected_note")),
    sa.Column("expected_years", sa.Double),
    sa.Column("why_no_expectation", sa.Text),
    sa.Column("why_no_thresholds", sa.Text),
    sa.Column("asides", sa.Text),  # those of the notes that only say how the forecast was made
    sa.Column("cleaned", sa.Double),
    sa.Column("years", sa.Integer),
    sa.Column("last_date", sa.Date),
    *(
        sa.Column(name, sa.Double)
        for name in ("reported", "chance_growing", "chance_higher", *THRESHOLDS)
    ),
    *(
        sa.Column(prefix + part, sa.Double)
        for prefix in ESTIMATES
        for part in ("value", "lower", "upper")
    ),
    sqlite_with_rowid=False,
)


@dataclass(frozen=True)
class StoredSituation:
    series_id: int
    columns: Mapping[str, Any]
    """The columns of the table `situations`. Any that is left out is null."""


def store_situations(
    connection: sa.Connection, run_id: int, situations: Sequence[StoredSituation]
) -> None:
    blank = {**dict.fromkeys(SITUATIONS.c.keys()), "run_id": run_id}
    rows = [
        {**blank, **situation.columns, "series_id": situation.series_id} for situation in situations
    ]
    if rows:
        connection.execute(sa.insert(SITUATIONS), rows)


def headline_regions(
    connection: sa.Connection, run_id: int, source: str
) -> tuple[str, list[str]] | None:
    """The first of the models whose forecasts a run shows, and its regions, the largest first."""
    query = sa.text(
        "SELECT model, region FROM v_situations WHERE run_id = :run AND source = :source AND "
        "model IS NOT NULL GROUP BY 1, 2 ORDER BY max(next_value) DESC, region"
    )
    rows = connection.execute(query, {"run": run_id, "source": source}).all()
    best = min((row.model for row in rows), key=rank, default=None)
    return (best, [row.region for row in rows if row.model == best]) if best else None
