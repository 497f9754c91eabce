"""Open SQLite or Postgres, and give out transactions that behave alike on both."""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import sqlalchemy as sa
from sqlalchemy.exc import DBAPIError

import epidb_migrations as migrations
from epidb.clock import now
from epidb.errors import EpidbError, InputError
from epidb.store.urls import parse_url, public_name, without_login

WRITE_LOCK = 0x65706964
"""Key of the Postgres advisory lock that lets one writer in at a time, as SQLite does."""
BUSY_SECONDS = 600
"""How long a writer waits for another. A large ingest or run takes minutes."""
PAGE_BYTES = 8192
"""For a new file. Rows of curves leave less of such a page empty than of SQLite's usual half."""
CACHE_KIB = 64 * 1024
OLDEST_SQLITE = (3, 35)
"""The first with RETURNING, DROP COLUMN and MATERIALIZED."""


class NoDatabase(InputError):
    """Nothing has been stored at this URL yet."""


class Database:
    """A database whose schema is current. With `create`, an empty or missing one is set up."""

    def __init__(self, target: str, *, create: bool = False, check: bool = True) -> None:
        self.upgraded = False
        self.backup: Path | None = None
        self.url = parse_url(target)
        self.path = Path(str(self.url.database)) if self.url.drivername == "sqlite" else None
        self.label = str(self.path or public_name(self.url))
        if self.path:
            _check_sqlite_version()
            self._check_path(self.path, create)
            self.engine = sa.create_engine(self.url, connect_args={"timeout": BUSY_SECONDS})
            sa.event.listen(self.engine, "connect", _configure_sqlite)
        else:
            timeout = {} if "connect_timeout" in self.url.query else {"connect_timeout": 10}
            self.engine = sa.create_engine(self.url, pool_pre_ping=True, connect_args=timeout)
            sa.event.listen(self.engine, "connect", _configure_postgres)
        try:
            if check:
                self._check_schema(create)
        except BaseException:
            self.close()
            raise

    def __enter__(self) -> "Database":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self.engine.dispose()

    @contextmanager
    def read(self) -> Iterator[sa.Connection]:
        """A transaction that sees one state of the database throughout."""
        with self._transaction() as connection:
            connection.exec_driver_sql(
                "BEGIN"
                if self.path
                else "SET TRANSACTION ISOLATION LEVEL REPEATABLE READ READ ONLY"
            )
            yield connection

    @contextmanager
    def write(self) -> Iterator[sa.Connection]:
        """A transaction that waits for any other writer, and commits whole or not at all."""
        with self._transaction() as connection:
            connection.exec_driver_sql(
                "BEGIN IMMEDIATE" if self.path else f"SELECT pg_advisory_xact_lock({WRITE_LOCK})"
            )
            yield connection

    def shrink(self) -> None:
        """Give a SQLite file's empty pages back to the disk. Postgres reuses its own."""
        if self.path:
            with self.explained(), self.engine.connect() as connection:
                connection.exec_driver_sql("VACUUM")

    @contextmanager
    def _transaction(self) -> Iterator[sa.Connection]:
        with self.explained(), self.engine.begin() as connection:
            yield connection

    @contextmanager
    def explained(self) -> Iterator[None]:
        """Turn the driver's errors into ones that say what to do."""
        try:
            yield
        except (DBAPIError, self.engine.dialect.loaded_dbapi.Error) as error:
            first: BaseException = error
            while (
                isinstance(first.__context__, DBAPIError | sqlite3.Error)
                and "savepoint" in str(first).lower()
            ):
                first = first.__context__  # a full disk also fails the rollback, which says less
            explained = self._explain(getattr(first, "orig", first))
            names_login = without_login(self.url, str(error)) != str(error)
            if names_login:  # a traceback, as in Prefect's log, would show the driver's own words
                raise explained from None
            raise explained from error

    def _explain(self, error: BaseException) -> EpidbError:
        cause = without_login(self.url, str(error)).strip().splitlines()[0].rstrip(".")
        if "not a database" in cause:
            return InputError(
                f"{self.label} is not a SQLite database. Give another path with --db."
            )
        if "disk" in cause or "space" in cause:
            fix = "Free some disk space"
        elif self.path:
            fix = "Check that the file and its folder can be written to"
        else:
            fix = "Check that the server is up and that the URL is right"
        return EpidbError(
            f"Database {self.label}: {cause}. {fix}, then run the command again; "
            "nothing that was stored is lost."
        )

    def _check_path(self, path: Path, create: bool) -> None:
        if path.is_dir():
            raise InputError(f"{path} is a folder. Give --db a file, such as epidb.sqlite.")
        if create:
            path.parent.mkdir(parents=True, exist_ok=True)
        elif not path.exists():
            raise self._empty()

    def _empty(self) -> NoDatabase:
        return NoDatabase(
            f"There is no epidb database at {self.label}. Load data first, with "
            "`epidb ingest table FILE` or `epidb ingest nhsn`, or name another database with --db."
        )

    def _check_schema(self, create: bool) -> None:
        known = migrations.revisions()
        with self.read() as connection:
            tables = sa.inspect(connection).get_table_names()
            version = "SELECT version_num FROM alembic_version"
            revision = connection.scalar(sa.text(version)) if "alembic_version" in tables else None
        if revision == known[-1]:
            return
        if revision is not None and revision not in known:
            if "run_sources" in tables:
                raise InputError(f"{self.label} was written by a newer epidb. Upgrade epidb.")
            raise InputError(f"{self.label} belongs to another program. Give epidb its own.")
        if revision is None and not create:
            raise self._empty()
        if self.path:
            with self._transaction() as connection:
                connection.exec_driver_sql(f"PRAGMA page_size = {PAGE_BYTES}")
                connection.exec_driver_sql("PRAGMA journal_mode = WAL")
                if revision is not None:
                    self.backup = Path(f"{self.path}.{revision}.{now():%Y%m%dT%H%M%S}.backup")
                    connection.exec_driver_sql("VACUUM INTO ?", (str(self.backup),))
        with self.write() as connection:
            migrations.upgrade(connection)
            if revision is not None:
                _rebuild_summaries(connection)
        self.upgraded = True
        if revision is not None:
            self.shrink()  # a table that is rewritten leaves its old pages empty


def exists(target: str) -> bool:
    try:
        Database(target).close()
    except NoDatabase:
        return False
    return True


def _check_sqlite_version() -> None:
    if sqlite3.sqlite_version_info < OLDEST_SQLITE:
        oldest = ".".join(map(str, OLDEST_SQLITE))
        raise InputError(
            f"epidb needs SQLite {oldest} or later, and this Python has {sqlite3.sqlite_version}. "
            "Install a Python with a newer SQLite, or give --db a Postgres URL."
        )


def _rebuild_summaries(connection: sa.Connection) -> None:
    """They follow from the stored runs, so a migration need not know how to make them."""
    from epidb.store import bulk  # here, as they load NumPy and pandas
    from epidb.store.outside_views import include_outside
    from epidb.store.results import latest, region_sums, retracted_runs, track_record
    from epidb.store.tables import all_tables

    include_outside(connection)
    bulk.update_statistics(connection, *all_tables())
    retracted_runs.mark_retracted_runs(connection)
    latest.refresh_latest_fits(connection)
    if not connection.scalar(sa.text("SELECT count(*) FROM skill")):
        track_record.summarise_all(connection)
    region_sums.start_summing(connection)


def _configure_postgres(connection: Any, _: Any) -> None:
    """The views have long expressions, which are slow to compile, and many tables to join."""
    connection.execute("SET join_collapse_limit = 16")
    connection.execute("SET from_collapse_limit = 16")
    connection.execute("SET jit = off")
    connection.commit()


def _configure_sqlite(connection: sqlite3.Connection, _: Any) -> None:
    connection.isolation_level = None  # `read` and `write` say BEGIN themselves
    connection.execute("PRAGMA foreign_keys = ON")
    connection.execute(f"PRAGMA cache_size = -{CACHE_KIB}")
