import numpy as np
import pytest
import sqlalchemy as sa

from epidb.ingest.reading.files import File
from epidb.store import schema
from epidb.store.data import archive
from epidb.store.data.snapshots import has_personal_files, last_download, store_snapshot
from epidb.store.database import Database

ADDRESS = "https://example.org/cases.csv"


def table(rows, seed=0):
    counts = np.random.default_rng(seed).integers(10**6, size=rows)
    return "".join(f"{day},{count}\n" for day, count in enumerate(counts)).encode()


@pytest.fixture
def connection(url):
    with Database(url, create=True) as database, database.write() as connection:
        yield connection


def store(connection, content, **flags):
    return store_snapshot(connection, "cases", File(ADDRESS, content), **flags)


def stored_sizes(connection):
    snapshots = schema.snapshots.c
    sizes = sa.select(sa.func.length(snapshots.content)).order_by(snapshots.id)
    return connection.scalars(sizes).all()


def test_a_file_takes_the_room_of_what_is_new_in_it(connection):
    files = [table(10_000), table(10_100), table(12_000, seed=1), table(10_200)]
    ids = [store(connection, content) for content in files]
    first, second, unrelated, fourth = stored_sizes(connection)
    assert max(second, fourth) < first / 20 < unrelated / 10
    assert [archive.read(connection, snapshot) for snapshot in ids] == files
    assert last_download(connection, ADDRESS).content == files[-1]
    assert not has_personal_files(connection, "cases")


@pytest.mark.parametrize("personal", [0, 1])
def test_erasing_a_file_leaves_the_other_whole(connection, personal):
    files = [table(10_000), table(10_100)]
    ids = [store(connection, content) for content in files]
    store(connection, files[personal], is_personal=True)
    files[personal] = b""
    assert [archive.read(connection, snapshot) for snapshot in ids] == files
    assert has_personal_files(connection, "cases")
