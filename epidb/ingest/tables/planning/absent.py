"""Notice a table that may have rows only for the periods with cases."""

from collections.abc import Sequence

import numpy as np

from epidb.domain.signal import Kind
from epidb.ingest.parsed import Block
from epidb.ingest.reading.sheet import Sheet

FEWEST_ABSENT, MANY_ABSENT = 2, 0.25
"""Periods with no row, for zeros to have been left out: a number, and a share."""
SMALL_COUNT = 2
"""Where counts go down to this and never to zero, a few absent rows are suspect too."""


def question_absent(sheet: Sheet, blocks: Sequence[Block]) -> str | None:
    """Asks, if the signals are new. Otherwise it returns any warning."""
    counts = [b for b in blocks if b.signal.kind is Kind.COUNT and b.issued is None]
    given = np.concatenate([[], *(block.values[np.isfinite(block.values)] for block in counts)])
    absent = sum(map(_gaps, counts))
    has_totals = any(block.signal.kind.is_cumulative for block in blocks)  # rows are then reports
    if has_totals or absent < FEWEST_ABSENT or given.min() <= 0:
        return None
    if absent < MANY_ABSENT * (absent + len(given)) and given.min() > SMALL_COUNT:
        return None
    problem = f"{absent:,} {counts[0].period.noun}s have no row, and no row has a zero"
    if all(block.signal.name in sheet.options.signals for block in counts):
        return f"{problem}; they are left as they are, unless you pass --absent zero"
    raise sheet.file.error(
        f"{problem}. Say what they mean with --absent zero (there were no cases) or "
        "--absent missing (nothing was reported).",
        absent="zero",
    )


def _gaps(block: Block) -> int:
    """Periods with no row, between a region's first and last."""
    assert block.covered is not None
    begun, unended = (
        np.logical_or.accumulate(block.covered[:, ::step], axis=1)[:, ::step] for step in (1, -1)
    )
    return int((begun & unended & ~block.covered).sum())
