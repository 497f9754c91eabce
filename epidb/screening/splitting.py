"""The part of a suspect file that can be stored."""

from dataclasses import replace

import numpy as np

from epidb.domain.signal import imputed_name
from epidb.ingest.parsed import Block, Parsed
from epidb.screening.verdict import Verdict


def without_suspect_series(parsed: Parsed, verdict: Verdict) -> Parsed:
    """A region that has nothing left is left out too, as are its facts."""
    trimmed = (_without_regions(block, _held_regions(block, verdict)) for block in parsed.blocks)
    blocks = [block for block in trimmed if block]
    gone = _regions_of(parsed) - _regions_of(replace(parsed, blocks=blocks))
    gone_names = {region.name for region in parsed.regions if region.code in gone}
    return replace(
        parsed,
        blocks=blocks,
        regions=[region for region in parsed.regions if region.code not in gone],
        covariates={key: value for key, value in parsed.covariates.items() if key[0] not in gone},
        unknown=[name for name in parsed.unknown if name not in gone_names],
    )


def _regions_of(parsed: Parsed) -> set[str]:
    return {region for block in parsed.blocks for region in block.regions}


def _held_regions(block: Block, verdict: Verdict) -> set[str]:
    """Those that are suspect, and the totals that the parser summed from any of them."""
    held: set[str] = set()
    for suspicion in verdict.suspicions:
        signal = suspicion.signal
        if signal is None or block.signal.name in (signal, imputed_name(signal)):
            held |= {suspicion.region} if suspicion.region else set(block.regions)
    while totals := _totals_of(block, held) - held:  # a total may be part of another
        held |= totals
    return held


def _totals_of(block: Block, regions: set[str]) -> set[str]:
    return {total for total, parts in block.totals.items() if not regions.isdisjoint(parts)}


def _without_regions(block: Block, held: set[str]) -> Block | None:
    """What is left no longer lists its whole family, or the held series would be withdrawn."""
    if not held:
        return block
    is_kept = np.array([region not in held for region in block.regions])
    if not is_kept.any():
        return None
    return replace(
        block,
        regions=[region for region in block.regions if region not in held],
        values=block.values[is_kept],
        covered=None if block.covered is None else block.covered[is_kept],
        complete=False,
        totals={total: parts for total, parts in block.totals.items() if total not in held},
    )
