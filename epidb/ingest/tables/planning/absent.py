"""Notice a table that may have rows only for the periods with cases."""

from collections.abc import Sequence

import numpy as np

from epidb.arrays import Floats, Mask
from epidb.domain.signal import Kind
from epidb.ingest.parsed import Block
from epidb.ingest.reading.sheet import Sheet
from epidb.ingest.tables.names import SUPPORTING
from epidb.ingest.tables.plan import Plan

FEWEST_ABSENT = 2
"""Periods with no row, for zeros to have been left out."""
MANY_ABSENT = 0.25
"""As a share of the periods."""
SMALL_COUNT = 2
"""Where counts go down to this and never to zero, a few absent rows are suspect too."""
LARGE_COUNT = 20
"""Counts that are mostly over this on either side of the gaps were not zero in between."""
NEARLY_ALL = 0.9
"""Of the periods. If so many have some row, surveillance never paused."""
MANY_ONES = 50
"""With so many counts of one and no zero, zeros have surely been left out."""


def plan_absent(sheet: Sheet, blocks: Sequence[Block], plan: Plan) -> Plan:
    """Asks if the values do not settle it, unless the source has the signals already."""
    counts = [b for b in blocks if b.signal.kind is Kind.COUNT and b.issued is None]
    counts = [block for block in counts if not SUPPORTING.search(block.signal.name)]
    given = np.concatenate([[], *(block.values[np.isfinite(block.values)] for block in counts)])
    absent = sum(int(_gaps(block).sum()) for block in counts)
    has_totals = any(block.signal.kind.is_cumulative for block in blocks)  # rows are then reports
    if has_totals or absent < FEWEST_ABSENT or given.min() <= 0:
        return plan
    if absent < MANY_ABSENT * (absent + len(given)) and given.min() > SMALL_COUNT:
        return plan
    problem = f"{absent:,} {counts[0].period.noun}s have no row, and no row has a zero"
    if all(block.signal.name in sheet.options.signals for block in counts):
        warning = f"{problem}; they are left as they are, unless you pass --absent zero"
        return plan.because({"absent": warning})
    beside_gaps = np.concatenate([_beside_gaps(block) for block in counts])
    usual = np.median(beside_gaps) if len(beside_gaps) else 0
    if usual > LARGE_COUNT:
        note = f"{problem}; they are missing, since the counts beside them are far from zero"
        return plan.because({"absent": note})
    if (given == 1).sum() >= MANY_ONES and usual <= SMALL_COUNT and _reports_throughout(counts):
        return plan.choosing("counts dwindle to 1 beside them, and none is 0", absent="zero")
    raise sheet.file.error(
        f"{problem}. Say what they mean with --absent zero (there were no cases) or "
        "--absent missing (nothing was reported).",
        absent="zero",
    )


def _gaps(block: Block) -> Mask:
    """Periods with no row, between a region's first and last."""
    assert block.covered is not None
    has_begun = np.logical_or.accumulate(block.covered, axis=1)
    goes_on = np.logical_or.accumulate(block.covered[:, ::-1], axis=1)[:, ::-1]
    return has_begun & goes_on & ~block.covered


def _beside_gaps(block: Block) -> Floats:
    gaps = _gaps(block)
    is_beside = np.roll(gaps, 1, axis=1) | np.roll(gaps, -1, axis=1)
    return block.values[is_beside & np.isfinite(block.values)]


def _reports_throughout(blocks: Sequence[Block]) -> bool:
    """Whether nearly every period has some row. Surveillance may stop between seasons."""
    days = np.unique(np.concatenate([block.days for block in blocks]))
    reported = [block.days[np.isfinite(block.values).any(axis=0)] for block in blocks]
    return len(np.unique(np.concatenate(reported))) >= NEARLY_ALL * len(days)
