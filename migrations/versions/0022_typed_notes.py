"""What readers had to tell from the wording of notes gets columns of its own."""

import sqlalchemy as sa
from alembic import op

revision = "0022"
down_revision = "0021"

OF_SUMS = (
    "the forecast is the sum of those of its ",
    "the forecast is not the sum of those of its ",
)
"""How the asides that earlier runs stored among their notes begin."""


def upgrade() -> None:
    op.add_column("capacities", sa.Column("assumptions", sa.Text()))
    op.add_column("situations", sa.Column("asides", sa.Text()))
    situations = sa.table("situations", sa.column("notes"), sa.column("asides"))
    connection = op.get_bind()
    with_sums = sa.select(situations.c.notes).where(situations.c.notes.contains("the sum of those"))
    for notes in connection.scalars(with_sums.distinct()).all():
        asides = "\n".join(note for note in notes.splitlines() if note.startswith(OF_SUMS))
        rows = sa.update(situations).where(situations.c.notes == notes)
        connection.execute(rows.values(asides=asides or None))
