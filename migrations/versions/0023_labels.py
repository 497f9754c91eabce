"""Names and notes are stored once, fits' states are compressed, and a file may have a base."""

import zlib
from pathlib import Path
from typing import Any

import sqlalchemy as sa
from alembic import op

from epidb_migrations.scripts import run_script

revision = "0023"
down_revision = "0022"

SLOTS = range(30)
STATES_AT_ONCE = 5_000


def upgrade() -> None:
    _create_tables()
    op.add_column("fits", sa.Column("notes_id", sa.Integer()))
    op.add_column("snapshots", sa.Column("base_id", sa.Integer()))
    _compress_states()
    run_script(Path(__file__).with_suffix(".sql"), **_parts())


def _key(name: str, target: str | None = None) -> sa.Column[Any]:
    refers = [sa.ForeignKey(target)] if target else []
    return sa.Column(name, sa.Integer(), *refers, primary_key=True, autoincrement=False)


def _required(name: str, kind: Any) -> sa.Column[Any]:
    return sa.Column(name, kind, nullable=False)


def _create_tables() -> None:
    op.create_table("fit_notes", _key("id"), _required("notes", sa.Text()))
    op.create_table("fit_states", _key("fit_id", "fits.id"), _required("state", sa.LargeBinary()))
    op.create_table(
        "parameter_labels", _key("id"), _required("name", sa.Text()), sa.Column("flag", sa.Text())
    )
    op.create_table(
        "parameter_values",
        _key("fit_id", "fits.id"),
        _key("label_id"),
        _required("value", sa.Double()),
        sa.Column("lower", sa.Double()),
        sa.Column("upper", sa.Double()),
        sa.Column("date", sa.Date()),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "curve_labels",
        _key("id"),
        _required("name", sa.Text()),
        _required("start", sa.Date()),
        _required("period", sa.Integer()),
    )
    op.create_table(
        "curve_values",
        _key("fit_id", "fits.id"),
        *(_key(name) for name in ("label_id", "part", "line")),
        *(sa.Column(f"v{slot}", sa.Double()) for slot in SLOTS),
        sqlite_with_rowid=False,
    )


def _compress_states() -> None:
    connection = op.get_bind()
    next_states = sa.text(
        "SELECT id, state FROM fits WHERE state IS NOT NULL AND id > :last ORDER BY id LIMIT :count"
    )
    insert = sa.text("INSERT INTO fit_states (fit_id, state) VALUES (:fit_id, :state)")
    last = 0
    while fits := connection.execute(next_states, {"last": last, "count": STATES_AT_ONCE}).all():
        rows = [{"fit_id": fit.id, "state": zlib.compress(fit.state.encode())} for fit in fits]
        connection.execute(insert, rows)
        last = fits[-1].id


def _parts() -> dict[str, str]:
    """In the views, `f` is a fit, `n` a label, `c` a strip and `i` a slot of it."""
    postgres = op.get_bind().dialect.name == "postgresql"
    step = f"(c.part * {len(SLOTS)} + i.slot)"
    if postgres:
        dated = f"""CASE WHEN n.period = 30
            THEN CAST(n.start + 1 + {step} * INTERVAL '1 month' AS DATE) - 1
            ELSE n.start + {step} * n.period END"""
    else:
        dated = f"""CASE WHEN n.period = 30
            THEN date(n.start, '+1 day', {step} || ' months', '-1 day')
            ELSE date(n.start, ({step} * n.period) || ' days') END"""
    # A name of the form SIGNAL.NAME is taken apart. Any other is of the fit's own signal.
    prefix = """(SELECT max(s.signal) FROM series s
        WHERE s.source = f.source AND s.region = f.region
        AND substr(n.name, 1, length(s.signal) + 1) = s.signal || '.')"""
    quantity = f"substr(n.name, coalesce(length({prefix}) + 2, 1))"

    def picked(strip: str) -> str:
        return f"CASE i.slot {' '.join(f'WHEN {slot} THEN {strip}.v{slot}' for slot in SLOTS)} END"

    return {
        "then": "JOIN" if postgres else "CROSS JOIN",  # SQLite keeps the order of a CROSS JOIN
        "hindsight": "(u.hindsight OR coalesce(f.trained_until > f.origin, FALSE)) AS hindsight",
        "signal_and_quantity": f"coalesce({prefix}, f.signal) AS signal, {quantity} AS quantity",
        "strip": ", ".join(f"c.v{slot}" for slot in SLOTS),
        "slots": ", ".join(f"({slot})" for slot in SLOTS),
        "dated": dated,
        "value": picked("c"),
        "lower": picked("l"),
        "upper": picked("h"),
    }
