"""Store a zero for each period that has no row."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from epidb.domain.signal import Kind
from epidb.ingest.parsed import Block


def with_zeros(blocks: Sequence[Block]) -> tuple[list[Block], str]:
    """The blocks with their zeros, and a note that counts them."""
    filled = [_with_zeros(block, blocks) for block in blocks]
    added = _count_values(filled) - _count_values(blocks)
    return filled, f"periods with no row, stored as zero: {added:,}"


def _count_values(blocks: Sequence[Block]) -> int:
    return sum(int(np.isfinite(block.values).sum()) for block in blocks)


def _with_zeros(block: Block, blocks: Sequence[Block]) -> Block:
    """Over all the periods of its release. An empty or suppressed cell stays missing."""
    if block.signal.kind not in (Kind.COUNT, Kind.RATE) or block.covered is None:
        return block
    release = [other for other in blocks if other.issued == block.issued]
    first, last = min(other.first for other in release), max(other.last for other in release)
    before, after = block.period.between(first, block.first), block.period.between(block.last, last)
    values = np.pad(np.where(block.covered, block.values, 0), ((0, 0), (before, after)))
    return replace(block, first=first, values=values, covered=None)
