"""Recognise a reporting triangle, and what each of its delays holds."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from epidb.ingest.reading.sheet import Sheet
from epidb.ingest.tables import names
from epidb.ingest.tables.applying.triangles import Runs, delay_of
from epidb.ingest.tables.content import named, variety
from epidb.ingest.tables.names import stratum_kind
from epidb.ingest.tables.plan import Plan
from epidb.ingest.tables.planning.columns import Columns
from epidb.ingest.tables.planning.times import time_columns

FEWEST_DELAYS = 3
RARE_FALLS, COMMON_FALLS = 0.1, 0.4
"""Of the changes from one delay to the next: totals seldom fall, and increments mostly do."""


@dataclass(frozen=True)
class Triangle:
    """It has a column for each delay, or a row for each, with its length or its date."""

    across: list[int]
    delay: int | None = None
    report: int | None = None

    @property
    def used(self) -> list[int]:
        return [i for i in (self.delay, self.report) if i is not None]


def take_triangle(columns: Columns, keys: Sequence[int]) -> Triangle | None:
    sheet = columns.sheet
    delays = {i: d for i in columns.free if (d := delay_of(sheet.header[i])) is not None}
    closed = sorted(delay for delay in delays.values() if np.isfinite(delay))
    is_bare = all(sheet.header[i].isdecimal() for i in delays)  # wards may be numbered from 1
    if len(closed) >= FEWEST_DELAYS and closed[0] <= 1 - is_bare and (np.diff(closed) == 1).all():
        return Triangle(columns.take(list(delays)))
    strata = [i for i in columns.free if stratum_kind(sheet.header[i])]
    found = [i for i in columns.free if sheet.keys[i] in names.DELAYS][:1]
    reports = [i for i in named(sheet, names.REPORTED) if i in columns.free]
    reports = [i for i in reports if i in time_columns(sheet)][:1]
    if variety(sheet, *keys, *strata, *found, *reports) == variety(sheet, *keys, *strata):
        return None
    columns.take([*found, *reports])
    return Triangle([], next(iter(found), None), next(iter(reports), None))


def plan_triangle(sheet: Sheet, runs: Runs, plan: Plan) -> Plan:
    if plan.triangle is None:
        _, changes = runs.changes()
        falls = (changes < 0).sum() / max(np.count_nonzero(changes), 1)
        if RARE_FALLS < falls < COMMON_FALLS or not changes.any():
            raise sheet.file.error(
                "it is a reporting triangle, but it is not clear what each delay holds. Say which "
                "with --triangle increments (what came in then) or --triangle totals (all so far).",
                triangle="increments",
            )
        reason = f"{falls:.0%} of the changes from one delay to the next are falls"
        plan = plan.choosing(reason, triangle="increments" if falls >= COMMON_FALLS else "totals")
    if plan.triangle == "increments" and plan.absent is None and (gaps := runs.gaps()).any():
        has_zeros = (runs.cells.values == 0).any()
        likely, other = ("missing", "zero") if has_zeros else ("zero", "missing")
        raise sheet.error(
            int(np.argmax(gaps)) // runs.cells.width,
            f"a delay is empty, and a longer one is not. Say what that means with "
            f"--absent {likely} or --absent {other}.",
            absent=likely,
        )
    return plan
