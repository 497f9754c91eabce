"""The plan by which each of a user's tables was read."""

from pathlib import Path

import sqlalchemy as sa
from alembic import op

from epidb_migrations.scripts import run_script

revision = "0011"
down_revision = "0010"


def upgrade() -> None:
    op.create_table(
        "plans",
        sa.Column("id", sa.Integer(), primary_key=True),
        sa.Column("source", sa.Text(), nullable=False),
        sa.Column("ingest", sa.Integer(), nullable=False),
        sa.Column("file_name", sa.Text(), nullable=False),
        sa.Column("header", sa.Text(), nullable=False),
        sa.Column("flags", sa.Text(), nullable=False),
        sa.Column("text", sa.Text(), nullable=False),
    )
    run_script(Path(__file__).with_suffix(".sql"))
