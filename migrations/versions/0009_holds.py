"""Releases that a night kept back, and why."""

from pathlib import Path

import sqlalchemy as sa
from alembic import op

from epidb_migrations.scripts import run_script

revision = "0009"
down_revision = "0008"


def upgrade() -> None:
    op.create_table(
        "holds",
        sa.Column("id", sa.Integer(), primary_key=True),
        sa.Column("source", sa.Text(), nullable=False),
        sa.Column("snapshot_id", sa.Integer(), sa.ForeignKey("snapshots.id"), nullable=False),
        sa.Column("origin", sa.Text(), nullable=False),
        sa.Column("digest", sa.Text(), nullable=False),
        sa.Column("issued", sa.Date(), nullable=False),
        sa.Column("held_at", sa.DateTime(), nullable=False),
        sa.Column("data_version", sa.Integer(), nullable=False),
        sa.Column("is_whole", sa.Boolean(), nullable=False),
        sa.Column("partial_ingest", sa.Integer()),
        sa.Column("state", sa.Text(), nullable=False),
        sa.Column("decided_at", sa.DateTime()),
        sa.Column("content", sa.LargeBinary()),
    )
    op.create_table(
        "hold_reasons",
        sa.Column("hold_id", sa.Integer(), sa.ForeignKey("holds.id"), primary_key=True),
        sa.Column("position", sa.Integer(), primary_key=True),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("message", sa.Text(), nullable=False),
        sa.Column("signal", sa.Text()),
        sa.Column("region", sa.Text()),
    )
    run_script(Path(__file__).with_suffix(".sql"))
