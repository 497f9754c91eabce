"""Keep the plan of each of a user's tables with its release, for the files that follow it."""

import json
import tomllib

import sqlalchemy as sa

from epidb.ingest.plan_record import TablePlan
from epidb.ingest.reading.files import File
from epidb.store import schema
from epidb.store.data.history import stands

PLANS_OFFERED = 200
"""Of a source's different plans, so many of the newest are tried on a new file."""


def store_plan(connection: sa.Connection, source: str, ingest: int, plan: TablePlan) -> None:
    connection.execute(
        sa.insert(schema.plans).values(
            source=source,
            ingest=ingest,
            file_name=plan.file_name,
            header=plan.header,
            flags=json.dumps(plan.flags, sort_keys=True),
            text=plan.text,
        )
    )


def load_plans(connection: sa.Connection, source: str) -> list[TablePlan]:
    """The newest first, and only the newest for each name, header and flags.

    A plan is void once its ingest is retracted.
    """
    plans, releases = schema.plans.c, schema.releases.c
    standing = sa.select(releases.ingest).where(releases.source == source, stands(schema.releases))
    newest = (
        sa.select(sa.func.max(plans.id))
        .where(plans.source == source, plans.ingest.in_(standing))
        .group_by(plans.file_name, plans.header, plans.flags)
    )
    query = sa.select(schema.plans).where(plans.id.in_(newest)).order_by(plans.id.desc())
    rows = connection.execute(query.limit(PLANS_OFFERED)).all()
    origins = _origins(connection, {row.ingest for row in rows})
    return [
        TablePlan(
            row.text,
            row.file_name,
            row.header,
            json.loads(row.flags),
            origin=origins.get((row.ingest, row.file_name), ""),
        )
        for row in rows
    ]


def _origins(connection: sa.Connection, ingests: set[int]) -> dict[tuple[int, str], str]:
    """The paths or addresses of these ingests' files, by ingest and file name."""
    query = sa.select(schema.releases.c.ingest, schema.snapshots.c.origin).distinct()
    query = query.select_from(schema.releases.join(schema.snapshots))
    rows = connection.execute(query.where(schema.releases.c.ingest.in_(ingests)))
    return {(ingest, File(origin, b"").name): origin for ingest, origin in rows}


def revise_plan(connection: sa.Connection, source: str, snapshot_id: int, plan: TablePlan) -> None:
    """A file was read again, and changed no value. A new plan goes with its earlier ingest."""
    releases = schema.releases.c
    query = sa.select(sa.func.max(releases.ingest)).where(releases.snapshot_id == snapshot_id)
    ingest = connection.scalar(query.where(stands(schema.releases)))
    choices = tomllib.loads(plan.text)
    is_known = any(
        (known.file_name, known.flags) == (plan.file_name, plan.flags)
        and tomllib.loads(known.text) == choices
        for known in load_plans(connection, source)
    )
    if ingest and not is_known:
        store_plan(connection, source, ingest, plan)
