"""What the webhook is owed, and an id for each alert."""

from pathlib import Path

import sqlalchemy as sa
from alembic import op

from epidb_migrations.scripts import run_script

revision = "0010"
down_revision = "0009"


def upgrade() -> None:
    op.create_table(
        "outbox",
        sa.Column("id", sa.Integer(), primary_key=True),
        sa.Column("queued_at", sa.DateTime(), nullable=False),
        sa.Column("status", sa.Text()),
        sa.Column("message", sa.Text()),
        sa.Column("began_in", sa.Integer()),
        sa.Column("series_id", sa.Integer()),
        sa.Column("rule", sa.Text()),
        sa.Column("refusal", sa.Text()),
        sa.Column("is_paused", sa.Boolean(), nullable=False),
        sqlite_autoincrement=True,
    )
    op.create_index("ix_outbox_alert", "outbox", ["began_in", "series_id", "rule"], unique=True)
    run_script(
        Path(__file__).with_suffix(".sql"),
        hindsight="u.hindsight OR coalesce(u.trained_until > u.origin, FALSE) AS hindsight",
    )
