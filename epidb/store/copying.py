"""Copy a database to another."""

from collections.abc import Callable
from datetime import date, datetime

import sqlalchemy as sa

from epidb.errors import InputError
from epidb.store import bulk, schema
from epidb.store.database import Database
from epidb.store.outside_views import include_outside
from epidb.store.results.runs import RUNS
from epidb.store.tables import all_tables


def copy(source: Database, target: Database, advance: Callable[[int], None]) -> int:
    """Copy one state of `source` into an empty `target`, whole or not at all. Returns the rows."""
    if source.url == target.url:
        raise InputError("The source and the target are the same database. Name a new target.")
    total = 0
    with source.read() as reading, target.write() as writing:
        if any(
            writing.scalar(sa.select(sa.func.count()).select_from(t))
            for t in (schema.snapshots, RUNS)
        ):
            raise InputError(f"{target.label} holds data already. Copy into a new database.")
        for table in all_tables():
            has_bytes = any(isinstance(column.type, sa.LargeBinary) for column in table.c)
            holds_files = has_bytes and not table.info.get("has_small_rows")
            rows = reading.execution_options(yield_per=1 if holds_files else 20_000).execute(
                sa.select(table)
            )
            for part in rows.partitions():
                columns = {
                    c.name: _portable(list(cells))
                    for c, cells in zip(table.c, zip(*part, strict=True), strict=True)
                }
                bulk.insert(writing, table, columns)
                total += len(part)
            if not target.path and table.autoincrement_column is not None:
                writing.exec_driver_sql(
                    f"SELECT setval(pg_get_serial_sequence('{table.name}', 'id'), max(id)) FROM "
                    f"{table.name}"
                )
            advance(1)
        include_outside(writing)
    return total


def _portable(cells: list[object]) -> list[object]:
    if not isinstance(sample := next((cell for cell in cells if cell is not None), None), date):
        return cells
    form = "%Y-%m-%d %H:%M:%S.%f" if isinstance(sample, datetime) else "%Y-%m-%d"
    texts = {cell: f"{cell:{form}}" for cell in set(cells) if cell is not None}
    return [texts.get(cell) for cell in cells]
