"""Compress the bytes of ingested files, and read them back exactly.

A publisher's new file is mostly its last one again. So a large file is kept as its differences from
an earlier file of the source, its base: Zstandard compresses it with the base as the dictionary.
Other files are kept whole, with gzip. A base is always whole, so no read needs over two snapshots.
"""

import gzip
from typing import NamedTuple

import sqlalchemy as sa
import zstandard

from epidb.store import schema

SMALLEST_BYTES = 100_000
"""A smaller file takes little room even when it is kept whole."""
CANDIDATE_BASES = 20
"""The base is the nearest in size of so many of the source's newest whole files."""
LARGEST_SHARE = 0.25
"""Differences grow with each release. Past this share of the base's stored size, the file is kept
whole, and is a better base for the next ones."""
LEVEL = 3
"""Zstandard's default. Higher levels take longer, and save little more."""
LARGEST_WINDOW_BITS = 27
"""Zstandard looks back 128 MB at most, which is all that it will read without being told to."""
BYTES_PER_HASH = 4
"""The base is searched by way of a table with an entry for so many of its bytes. With the
default table, most of a large base would be forgotten."""

_SNAPSHOTS = schema.snapshots.c
IS_EMPTY = sa.and_(
    _SNAPSHOTS.base_id.is_(None), sa.func.length(_SNAPSHOTS.content) == len(gzip.compress(b""))
)


class Packed(NamedTuple):
    """Two columns of `snapshots`."""

    content: bytes
    base_id: int | None = None


def pack(connection: sa.Connection, source: str, content: bytes) -> Packed:
    if len(content) >= SMALLEST_BYTES and (base_id := _choose_base(connection, source, content)):
        base = _load(connection, base_id).content
        differences = _differences(content, gzip.decompress(base))
        if len(differences) <= LARGEST_SHARE * len(base):
            return Packed(differences, base_id)
    return _whole(content)


def read(connection: sa.Connection, snapshot_id: int) -> bytes:
    content, base_id = _load(connection, snapshot_id)
    if base_id is None:
        return gzip.decompress(content)
    dictionary = _as_dictionary(read(connection, base_id))
    return zstandard.ZstdDecompressor(dict_data=dictionary).decompress(content)


def erase(connection: sa.Connection, snapshot_id: int) -> None:
    """Empty a snapshot. Any file that had it as its base is first made whole."""
    dependants = connection.scalars(
        sa.select(_SNAPSHOTS.id).where(_SNAPSHOTS.base_id == snapshot_id)
    )
    for dependant in dependants.all():
        _replace(connection, dependant, _whole(read(connection, dependant)))
    _replace(connection, snapshot_id, _whole(b""))


def _whole(content: bytes) -> Packed:
    return Packed(gzip.compress(content, 1, mtime=0))


def _choose_base(connection: sa.Connection, source: str, content: bytes) -> int | None:
    newest = (
        sa.select(_SNAPSHOTS.id, _SNAPSHOTS.size)
        .where(_SNAPSHOTS.source == source, _SNAPSHOTS.base_id.is_(None), ~IS_EMPTY)
        .where(_SNAPSHOTS.size >= SMALLEST_BYTES)
        .order_by(_SNAPSHOTS.id.desc())
        .limit(CANDIDATE_BASES)
    )
    gaps = {row.id: abs(row.size - len(content)) for row in connection.execute(newest)}
    return min(gaps, key=gaps.__getitem__, default=None)


def _differences(content: bytes, base: bytes) -> bytes:
    window_bits = min((len(base) + len(content)).bit_length(), LARGEST_WINDOW_BITS)
    hash_bits = (min(len(base), 2**window_bits) // BYTES_PER_HASH).bit_length()
    parameters = zstandard.ZstdCompressionParameters.from_level(
        LEVEL, window_log=window_bits, hash_log=hash_bits, write_checksum=True
    )
    dictionary = _as_dictionary(base)
    compressor = zstandard.ZstdCompressor(dict_data=dictionary, compression_params=parameters)
    return compressor.compress(content)


def _as_dictionary(base: bytes) -> zstandard.ZstdCompressionDict:
    return zstandard.ZstdCompressionDict(base, dict_type=zstandard.DICT_TYPE_RAWCONTENT)


def _load(connection: sa.Connection, snapshot_id: int) -> Packed:
    query = sa.select(_SNAPSHOTS.content, _SNAPSHOTS.base_id).where(_SNAPSHOTS.id == snapshot_id)
    return Packed(*connection.execute(query).one())


def _replace(connection: sa.Connection, snapshot_id: int, packed: Packed) -> None:
    snapshot = sa.update(schema.snapshots).where(_SNAPSHOTS.id == snapshot_id)
    connection.execute(snapshot.values(**packed._asdict()))
