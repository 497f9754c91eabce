"""Make SQLite return rows in any order that a query allows, as Postgres may."""

import random
import re
import sqlite3
from contextlib import contextmanager

import sqlalchemy as sa

INNERMOST = re.compile(r"'[^']*'|\([^()]*\)")


def _outermost(query):
    """The query with blanks over its texts and all that is in brackets."""
    while (blanked := INNERMOST.sub(lambda part: "_" * len(part[0]), query)) != query:
        query = blanked
    return query.upper()


def shuffle(query):
    """The same query, with chance settling whatever its ORDER BY does not."""
    outer = _outermost(query)
    if not re.match(r"\s*(SELECT|WITH\b.*\bSELECT)\b", outer, re.DOTALL):
        return query
    is_ordered = "ORDER BY" in outer
    if re.search(r"\b(UNION|EXCEPT|INTERSECT)\b", outer):
        return query if is_ordered else f"SELECT * FROM ({query}) ORDER BY chance()"
    end = limit.start() if (limit := re.search(r"\bLIMIT\b", outer)) else len(query)
    return f"{query[:end]} {',' if is_ordered else 'ORDER BY'} chance() {query[end:]}"


@contextmanager
def rows_shuffled(seed=0):
    chance = random.Random(seed).random

    def rewrite(connection, _cursor, query, values, *_):
        driver = connection.connection.driver_connection
        if not isinstance(driver, sqlite3.Connection) or "sqlite_master" in query:
            return query, values
        if not connection.info.get("shuffles"):
            connection.info["shuffles"] = True
            driver.create_function("chance", 0, chance)
            driver.execute("PRAGMA reverse_unordered_selects = ON")  # for the inner queries
        return shuffle(query), values

    sa.event.listen(sa.Engine, "before_cursor_execute", rewrite, retval=True)
    try:
        yield
    finally:
        sa.event.remove(sa.Engine, "before_cursor_execute", rewrite)
