"""What became of each night, and when the schedule owes the next."""

from datetime import datetime

import sqlalchemy as sa

from epidb.clock import now
from epidb.store import schema

NIGHTS = sa.Table(
    "nights",
    schema.metadata,
    sa.Column("id", sa.Integer, primary_key=True),
    sa.Column("started_at", sa.DateTime, nullable=False),
    sa.Column("finished_at", sa.DateTime),
    sa.Column("status", sa.Text, nullable=False),
    sa.Column("message", sa.Text),
)

# One row, while `epidb schedule` owes a night.
SCHEDULE = sa.Table(
    "schedule", schema.metadata, sa.Column("next_due", sa.DateTime, primary_key=True)
)


FINE = ("running", "finished", "held", "incomplete", "late", "undelivered")
"""The other statuses are `failed`, `crashed`, `cancelled` and `missed`."""
INTERRUPTED = "its process ended before it finished"


def start_night(connection: sa.Connection, started_at: datetime) -> int:
    row = sa.insert(NIGHTS).values(started_at=started_at, status="running")
    return connection.execute(row.returning(NIGHTS.c.id)).scalar_one()


def end_night(connection: sa.Connection, night: int, status: str, message: str | None) -> None:
    row = sa.update(NIGHTS).where(NIGHTS.c.id == night)
    connection.execute(row.values(finished_at=now(), status=status, message=message))


def close_abandoned_nights(connection: sa.Connection) -> list[datetime]:
    """For when no other night can be running. Returns when each began."""
    nights = NIGHTS.c
    running = sa.select(NIGHTS).where(nights.status == "running")
    rows = connection.execute(running.order_by(nights.id)).all()
    for row in rows:
        end_night(connection, row.id, "crashed", INTERRUPTED)
    return [row.started_at for row in rows]


def last_start(connection: sa.Connection) -> datetime | None:
    """When a night last began, whatever became of it."""
    nights = NIGHTS.c
    return connection.scalar(
        sa.select(sa.func.max(nights.started_at)).where(nights.status != "missed")
    )


def next_due(connection: sa.Connection) -> datetime | None:
    return connection.scalar(sa.select(SCHEDULE.c.next_due))


def set_next_due(connection: sa.Connection, due: datetime) -> None:
    connection.execute(sa.delete(SCHEDULE))
    connection.execute(sa.insert(SCHEDULE).values(next_due=due))


def owed_night(connection: sa.Connection, by: datetime) -> datetime | None:
    """The time of a scheduled night that was due by then, and has not begun."""
    due = next_due(connection)
    began = last_start(connection)
    return due if due and due <= by and (began is None or began < due) else None
