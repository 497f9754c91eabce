"""Sums over all origins: each region's, which `v_leaderboard` reads, and each pair of models'."""

from pathlib import Path

import sqlalchemy as sa
from alembic import op

from epidb_migrations.scripts import run_script

revision = "0024"
down_revision = "0023"

COUNTS = (
    *("forecasts", "with_error", "with_wis", "with_parts", "with_log", "with_50", "with_95"),
    *("with_baseline", "with_hindsight", "retracted"),
)
SUMS = (
    *("relative_error", "wis", "dispersion", "overprediction", "underprediction", "log_wis"),
    *("covered_50", "covered_95", "baseline_wis", "wis_beside_baseline"),
)
MEANS = """count(*), avg(e.relative_error), avg(e.wis), avg(e.dispersion), avg(e.overprediction),
       avg(e.underprediction), avg(e.log_wis), avg(e.covered_50), avg(e.covered_95),
       avg(e.baseline_wis)"""


def upgrade() -> None:
    op.create_table("summed_sources", sa.Column("source", sa.Text(), primary_key=True))
    op.create_table(
        "region_sums",
        *(sa.Column(name, sa.Text(), primary_key=True) for name in ("region", "source", "signal")),
        *(
            sa.Column(name, sa.Integer(), primary_key=True, autoincrement=False)
            for name in ("differenced", "horizon")
        ),
        sa.Column("model", sa.Text(), primary_key=True),
        *(sa.Column(name, sa.Integer(), nullable=False) for name in COUNTS),
        *(sa.Column(name, sa.Double(), nullable=False) for name in SUMS),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "pair_totals",
        *(
            sa.Column(name, sa.Text(), primary_key=True)
            for name in ("source", "purpose", "signal", "model", "other")
        ),
        sa.Column("parts", sa.Integer(), nullable=False),
        *(sa.Column(name, sa.Double(), nullable=False) for name in ("wis", "other_wis")),
        sqlite_with_rowid=False,
    )
    postgres = op.get_bind().dialect.name == "postgresql"
    # SQLite has no statistics to plan by, and keeps the order of a CROSS JOIN.
    then = "JOIN" if postgres else "CROSS JOIN"
    run_script(Path(__file__).with_suffix(".sql"), then=then, means=MEANS)
