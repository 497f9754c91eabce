"""Recognise a reporting triangle, and what each of its delays holds."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from epidb.ingest.reading.sheet import Sheet
from epidb.ingest.tables import names
from epidb.ingest.tables.applying.triangles import Runs, delay_of
from epidb.ingest.tables.content import named, variety
from epidb.ingest.tables.names import stratum_kind
from epidb.ingest.tables.plan import Plan
from epidb.ingest.tables.planning.columns import Columns, Triangle
from epidb.ingest.tables.planning.times import time_columns

FEWEST_DELAYS = 3
"""Columns named 0, 1, 2 or the like, for a table to be a triangle."""
RARE_FALLS = 0.1
"""Of the changes from one delay to the next. Totals seldom fall."""
COMMON_FALLS = 0.4
"""Increments mostly do."""
TAILING_OFF = 0.7
"""Increments end at under this share of their largest, and totals stay near theirs."""
COMMON_REPEATS = 0.1
"""The share of cells that equal the one before, at which totals are seen to have settled."""
LARGE_COUNT = 10
"""Increments of this size seldom repeat by chance."""


def take_triangle(columns: Columns, keys: Sequence[int]) -> Triangle | None:
    sheet = columns.sheet
    delays = {i: d for i in columns.free if (d := delay_of(sheet.header[i])) is not None}
    closed = sorted(delay for delay in delays.values() if np.isfinite(delay))
    is_bare = all(sheet.header[i].isdecimal() for i in delays)  # wards may be numbered from 1
    latest_start = 0 if is_bare else 1
    if len(closed) >= FEWEST_DELAYS and closed[0] <= latest_start and (np.diff(closed) == 1).all():
        return Triangle(columns.take(list(delays)))
    strata = [i for i in columns.free if stratum_kind(sheet.header[i])]
    lengths = [i for i in columns.free if sheet.keys[i] in names.DELAYS][:1]
    reports = [i for i in named(sheet, names.REPORTED) if i in columns.free]
    reports = [i for i in reports if i in time_columns(sheet)][:1]
    if variety(sheet, *keys, *strata, *lengths, *reports) == variety(sheet, *keys, *strata):
        return None
    columns.take([*lengths, *reports])
    return Triangle([], next(iter(lengths), None), next(iter(reports), None))


def _find_what_delays_hold(sheet: Sheet, runs: Runs) -> tuple[str, str]:
    """Totals or increments, and why. Totals that are revised down fall too, but not by much."""
    later, changes = runs.changes()
    values, groups = runs.cells.values, runs.groups
    falls = (changes < 0).sum() / max(np.count_nonzero(changes), 1)
    reason = f"{falls:.0%} of the changes from one delay to the next are falls"
    has_one_row_each = runs.repeats() < COMMON_REPEATS * len(changes)  # as totals must
    if falls <= RARE_FALLS and changes.any() and has_one_row_each:
        return "totals", reason
    last = pd.Series(values[later]).groupby(groups[later]).last()
    largest = pd.Series(values).groupby(groups).max()[last.index]
    tails_off = last.sum() < TAILING_OFF * largest.sum()
    may_be_totals = has_one_row_each and not tails_off
    if tails_off and falls >= COMMON_FALLS:
        return "increments", reason
    repeats = (changes == 0) & (values[later] >= LARGE_COUNT)
    if may_be_totals and changes.any() and repeats.mean() >= COMMON_REPEATS:
        return "totals", "each period's cells settle, and then stay the same"
    meanings = ["--triangle increments (what came in then)", "--triangle totals (all so far)"]
    likely, other = meanings[::-1] if may_be_totals else meanings
    raise sheet.file.error(
        "it is a reporting triangle, but it is not clear what each delay holds. "
        f"Say which with {likely} or {other}.",
        triangle="totals" if may_be_totals else "increments",
    )


def plan_triangle(sheet: Sheet, runs: Runs, plan: Plan) -> Plan:
    if plan.triangle is None:
        holds, reason = _find_what_delays_hold(sheet, runs)
        plan = plan.choosing(reason, triangle=holds)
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
