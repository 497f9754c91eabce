"""Replays, which stand in for a track record until there is one."""

from collections.abc import Mapping, Sequence
from typing import Any

import sqlalchemy as sa

from epidb.store import schema
from epidb.store.results.latest import EXPERIMENT
from epidb.store.results.runs import RUN_SOURCES, RUNS
from epidb.store.results.track_record import SKILL

# Mean scores over the regions replayed. They are no runs, and never join the track record.
REPLAYS = sa.Table(
    "replays",
    schema.metadata,
    sa.Column("run_id", sa.ForeignKey(RUNS.c.id), primary_key=True),
    *(sa.Column(name, sa.Text, primary_key=True) for name in ("source", "signal", "model")),
    sa.Column("origin", sa.Date, primary_key=True),
    sa.Column("horizon", sa.Integer, primary_key=True),
    sa.Column("forecasts", sa.Integer, nullable=False),
    *(sa.Column(name, sa.Double, nullable=False) for name in ("wis", "coverage_50", "coverage_95")),
    sa.Column("baseline_wis", sa.Double, nullable=False),
    sa.Column("hindsight", sa.Boolean, nullable=False),
    sqlite_with_rowid=False,
)


def has_record(connection: sa.Connection, source: str, model: str) -> bool:
    """Whether the model has been scored on the source: in real time, a backtest or a replay."""
    skill, replays = SKILL.c, REPLAYS.c
    scored = sa.exists().where(
        skill.source == source, skill.model == model, skill.purpose != EXPERIMENT
    )
    used = RUN_SOURCES.c
    sound_runs = sa.select(used.run_id).where(used.source == source, ~used.retracted)
    replayed = sa.exists().where(
        replays.source == source, replays.model == model, replays.run_id.in_(sound_runs)
    )
    return bool(connection.scalar(sa.select(scored | replayed)))


def store_replay(connection: sa.Connection, rows: Sequence[Mapping[str, Any]]) -> None:
    connection.execute(sa.insert(REPLAYS), rows)
