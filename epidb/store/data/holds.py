"""Releases that a night kept back, and what has become of each."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date, datetime

import sqlalchemy as sa

from epidb.clock import now
from epidb.errors import InputError
from epidb.ingest.parsed import Parsed
from epidb.ingest.reading.files import File
from epidb.screening.verdict import Suspicion, Verdict
from epidb.screening.wording import describe_verdict
from epidb.store import bulk, schema
from epidb.store.data.held_content import pack, unpack
from epidb.store.data.history import data_version

WAITING = "waiting"
ACCEPTED = "accepted"
REJECTED = "rejected"
REPLACED = "replaced"
"""A later file has taken its place."""


@dataclass(frozen=True)
class Hold:
    id: int
    source: str
    snapshot_id: int
    origin: str
    digest: str
    issued: date
    held_at: datetime
    data_version: int
    state: str
    verdict: Verdict

    @property
    def file(self) -> File:
        """For its name, and for errors about it. Its bytes are in its snapshot."""
        return File(self.origin, b"")

    def summary(self, day: str) -> str:
        """The terminal, the webhook and the briefing all use these words. `day` is `held_at`."""
        if self.verdict.is_whole:
            what = "A release"
            effect = "The forecasts go on from the last good data."
        else:
            what = "Part of a release"
            effect = "The rest was stored, and the held series keep their last good data."
        return (
            f"{what} of {self.source} ({self.file.name}) was held on {day}. "
            f"{describe_verdict(self.verdict)} {effect}"
        )

    @property
    def complaint(self) -> str:
        return f"{self.summary(str(self.held_at.date()))} To decide, run: epidb held {self.id}"


def store_hold(
    connection: sa.Connection,
    *,
    source: str,
    snapshot_id: int,
    origin: str,
    digest: str,
    verdict: Verdict,
    parsed: Parsed | None,
    partial_ingest: int | None = None,
) -> int:
    """`parsed` has an issue date on each block. It is None for a file that could not be read."""
    blocks = parsed.blocks if parsed else ()
    row = sa.insert(schema.holds).values(
        source=source,
        snapshot_id=snapshot_id,
        origin=origin,
        digest=digest,
        issued=max((block.issued for block in blocks if block.issued), default=now().date()),
        held_at=now(),
        data_version=data_version(connection),
        is_whole=verdict.is_whole,
        partial_ingest=partial_ingest,
        state=WAITING,
        content=pack(parsed) if parsed else None,
    )
    hold_id: int = connection.execute(row.returning(schema.holds.c.id)).scalar_one()
    reasons = [
        {"hold_id": hold_id, "position": position, **vars(suspicion)}
        for position, suspicion in enumerate(verdict.suspicions)
    ]
    connection.execute(sa.insert(schema.hold_reasons), reasons)
    return hold_id


def set_state(connection: sa.Connection, hold: Hold, state: str) -> None:
    row = sa.update(schema.holds).where(schema.holds.c.id == hold.id)
    connection.execute(row.values(state=state, decided_at=now()))


def reject_accepted(connection: sa.Connection, snapshot_id: int) -> None:
    """For a file whose ingest is being retracted."""
    holds = schema.holds.c
    rows = sa.update(schema.holds).where(holds.snapshot_id == snapshot_id, holds.state == ACCEPTED)
    connection.execute(rows.values(state=REJECTED, decided_at=now()))


def held_content(connection: sa.Connection, hold: Hold) -> Parsed | None:
    """None if the file could not be read."""
    holds = schema.holds.c
    content = connection.scalar(sa.select(holds.content).where(holds.id == hold.id))
    return unpack(content) if content else None


def waiting_holds(connection: sa.Connection, source: str | None = None) -> list[Hold]:
    holds = schema.holds.c
    of_source = holds.source == source if source else sa.true()
    return _load(connection, holds.state == WAITING, of_source)


def holds_of_file(connection: sa.Connection, source: str, sha256: str) -> list[Hold]:
    snapshots = schema.snapshots.c
    same_bytes = sa.select(snapshots.id).where(
        snapshots.source == source, snapshots.sha256 == sha256
    )
    return _load(connection, schema.holds.c.snapshot_id.in_(same_bytes))


def require_hold(connection: sa.Connection, hold_id: int | None) -> Hold:
    """With None, the only one that is waiting."""
    if hold_id is not None:
        if numbered := _load(connection, bulk.among(schema.holds.c.id, [hold_id])):
            return numbered[0]
        raise InputError(f"There is no hold {hold_id}. `epidb held` shows those that are waiting.")
    waiting = waiting_holds(connection)
    if not waiting:
        raise InputError("No release is held. Earlier holds are in the view v_holds.")
    if len(waiting) > 1:
        choices = ", ".join(f"{hold.id} ({hold.file.name})" for hold in waiting)
        raise InputError(f"Several releases are held. Give the number of one: {choices}.")
    return waiting[0]


def _load(connection: sa.Connection, *conditions: sa.ColumnElement[bool]) -> list[Hold]:
    """The oldest first."""
    holds, reasons = schema.holds.c, schema.hold_reasons.c
    columns = [column for column in holds if column is not holds.content]
    rows = connection.execute(sa.select(*columns).where(*conditions).order_by(holds.id)).all()
    if not rows:
        return []
    suspicions = defaultdict(list)
    query = sa.select(schema.hold_reasons).where(
        bulk.among(reasons.hold_id, [row.id for row in rows])
    )
    for reason in connection.execute(query.order_by(reasons.hold_id, reasons.position)):
        suspicions[reason.hold_id].append(
            Suspicion(reason.kind, reason.message, reason.signal, reason.region)
        )
    return [
        Hold(
            id=row.id,
            source=row.source,
            snapshot_id=row.snapshot_id,
            origin=row.origin,
            digest=row.digest,
            issued=row.issued,
            held_at=row.held_at,
            data_version=row.data_version,
            state=row.state,
            verdict=Verdict(suspicions[row.id], row.is_whole),
        )
        for row in rows
    ]
