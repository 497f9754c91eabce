"""Names and notes that many results repeat are stored once, and the results have their ids."""

from collections.abc import Sequence
from typing import Any

import sqlalchemy as sa

from epidb.store import bulk, schema

MOST_SEARCHED = 5_000
"""A label is looked for among so many of the newest. An older one is stored again, so that no run
gets slower as the table grows, and long texts need no index."""

Label = tuple[Any, ...]
"""The cells of a row, without its id."""


def label_table(name: str, *columns: sa.Column[Any]) -> sa.Table:
    key = sa.Column("id", sa.Integer, primary_key=True, autoincrement=False)
    return sa.Table(name, schema.metadata, key, *columns)


class Labels:
    """One table's labels, for the length of a transaction that writes."""

    def __init__(self, connection: sa.Connection, table: sa.Table) -> None:
        self._connection = connection
        self._table = table
        newest = sa.select(table).order_by(table.c.id.desc()).limit(MOST_SEARCHED)
        rows = connection.execute(newest).all()
        self._ids = {tuple(cells): label_id for label_id, *cells in rows}
        self._last_id = rows[0].id if rows else 0

    def ids_of(self, labels: Sequence[Label]) -> list[int]:
        """Those that the table lacks are added to it."""
        rows = []
        for label in labels:
            if label not in self._ids:
                self._last_id += 1
                self._ids[label] = self._last_id
                rows.append(dict(zip(self._table.c.keys(), (self._last_id, *label), strict=True)))
        if rows:
            self._connection.execute(sa.insert(self._table), rows)
        return [self._ids[label] for label in labels]


def delete_unused(connection: sa.Connection, table: sa.Table, reference: sa.Column[Any]) -> None:
    """`reference` is the column that holds the table's ids."""
    used = set(connection.scalars(sa.select(reference).distinct()))
    unused = set(connection.scalars(sa.select(table.c.id))) - used
    connection.execute(sa.delete(table).where(bulk.among(table.c.id, unused)))
