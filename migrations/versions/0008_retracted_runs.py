"""Runs that rest on a retracted release are marked, and so are their scores."""

from pathlib import Path

import sqlalchemy as sa
from alembic import op

from epidb_migrations.scripts import run_script

revision = "0008"
down_revision = "0007"

QUANTILES = [f"q{level:03d}" for level in (10, 25, *range(50, 951, 50), 975, 990)]


def upgrade() -> None:
    for table in ("run_sources", "score_sums", "skill"):
        op.add_column(
            table, sa.Column("retracted", sa.Boolean(), nullable=False, server_default=sa.false())
        )
    op.add_column("run_sources", sa.Column("reference_regions", sa.Text()))
    postgres = op.get_bind().dialect.name == "postgresql"
    run_script(
        Path(__file__).with_suffix(".sql"),
        # SQLite has no statistics to plan by, and keeps the order of a CROSS JOIN.
        then="JOIN" if postgres else "CROSS JOIN",
        hindsight="(u.hindsight OR coalesce(f.trained_until > f.origin, FALSE)) AS hindsight",
        quantiles=", ".join(f"c.{name}" for name in QUANTILES),
        keys="""f.run_id, f.source, f.model, f.region,
       CASE WHEN c.differenced = 1 THEN 'new_' || s.signal ELSE s.signal END AS signal, f.origin""",
        **{name: _dated(name, postgres) for name in ("horizon", "first_horizon", "last_horizon")},
    )


def _dated(horizon: str, postgres: bool) -> str:
    """SQL for the date that lies a horizon of row `c` after the origin of fit `f`."""
    if postgres:
        return f"""CASE WHEN f.period = 30
            THEN CAST(f.origin + 1 + c.{horizon} * INTERVAL '1 month' AS DATE) - 1
            ELSE f.origin + c.{horizon} * f.period END"""
    return f"""CASE WHEN f.period = 30
            THEN date(f.origin, '+1 day', c.{horizon} || ' months', '-1 day')
            ELSE date(f.origin, (c.{horizon} * f.period) || ' days') END"""
