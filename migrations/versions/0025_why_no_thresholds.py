"""A situation says why it has no intensity thresholds, which its report had to guess."""

import sqlalchemy as sa
from alembic import op

revision = "0025"
down_revision = "0024"


def upgrade() -> None:
    op.add_column("situations", sa.Column("why_no_thresholds", sa.Text()))
