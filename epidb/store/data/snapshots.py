"""Keep each ingested file's bytes, checksum and origin."""

import hashlib

import sqlalchemy as sa

from epidb.clock import now
from epidb.ingest.reading.files import File, is_url
from epidb.store import schema
from epidb.store.data import archive
from epidb.store.data.holds import REJECTED, WAITING


def checksum(file: File) -> str:
    return hashlib.sha256(file.content).hexdigest()


def store_snapshot(
    connection: sa.Connection, source: str, file: File, *, is_personal: bool = False
) -> int:
    """Returns the snapshot's id. The same bytes are stored once, and personal ones never."""
    snapshots, downloads = schema.snapshots.c, schema.downloads.c
    sha256 = checksum(file)
    content = b"" if is_personal else file.content
    known = connection.scalar(
        sa.select(snapshots.id).where(snapshots.source == source, snapshots.sha256 == sha256)
    )
    snapshot: int = (
        known
        or connection.execute(
            sa.insert(schema.snapshots)
            .values(source=source, origin=file.origin, sha256=sha256, size=len(file.content))
            .values(fetched_at=now(), **archive.pack(connection, source, content)._asdict())
            .returning(snapshots.id)
        ).scalar_one()
    )
    if known and is_personal:  # it may once have been read as a table of values
        archive.erase(connection, known)
    if is_url(file.origin):
        connection.execute(sa.delete(schema.downloads).where(downloads.url == file.origin))
    if is_url(file.origin) and not is_personal:  # there would be no copy to fall back on
        connection.execute(
            sa.insert(schema.downloads).values(
                url=file.origin, snapshot_id=snapshot, etag=file.etag, modified=file.modified
            )
        )
    return snapshot


def retracted_ingest(connection: sa.Connection, source: str, sha256: str) -> int | None:
    """The last ingest of a file with this checksum, if that was retracted."""
    releases, snapshots = schema.releases.c, schema.snapshots.c
    last = connection.execute(
        sa.select(releases.ingest, releases.retracted)
        .join_from(schema.releases, schema.snapshots)
        .where(snapshots.source == source, snapshots.sha256 == sha256)
        .order_by(releases.id.desc())
        .limit(1)
    ).first()
    return last.ingest if last and last.retracted else None


def has_personal_files(connection: sa.Connection, source: str) -> bool:
    """Whether any of its files was a line list, of which no content is kept."""
    snapshots = schema.snapshots.c
    personal = sa.select(snapshots.id).where(snapshots.source == source, archive.IS_EMPTY)
    return connection.scalar(personal.where(snapshots.size > 0).limit(1)) is not None


def last_download(connection: sa.Connection, url: str) -> File | None:
    """What an address gave last time, for a conditional request."""
    downloads = schema.downloads.c
    query = sa.select(downloads.snapshot_id, downloads.etag, downloads.modified)
    row = connection.execute(query.where(downloads.url == url)).first()
    if row is None:
        return None
    return File(url, archive.read(connection, row.snapshot_id), row.etag, row.modified)


def settled_downloads(connection: sa.Connection) -> set[str]:
    """The addresses that have given a file that was not held, or were found to be retired."""
    downloads, holds = schema.downloads.c, schema.holds.c
    held = sa.select(holds.snapshot_id).where(holds.state.in_([WAITING, REJECTED]))
    stored = sa.select(downloads.url).where(downloads.snapshot_id.not_in(held))
    retired = sa.select(schema.retired_downloads.c.url)
    return {*connection.scalars(stored), *connection.scalars(retired)}


def store_retired(connection: sa.Connection, source: str, url: str, message: str) -> None:
    retired = schema.retired_downloads
    if connection.scalar(sa.select(retired.c.url).where(retired.c.url == url)) is None:
        connection.execute(sa.insert(retired).values(url=url))
        finding = {"source": source, "kind": "retired", "date": now().date(), "message": message}
        connection.execute(sa.insert(schema.checks).values(**finding))
