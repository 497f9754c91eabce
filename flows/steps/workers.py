"""Spread fits over the machine's cores."""

from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import as_completed

import loky

from estimators import Context, ModelSettings, PooledModel, RegionData
from estimators.registry import load_model
from estimators.runner import Batch, Outcome, run_batch

BATCH_REGIONS = 12
FEWEST_BATCHES = 3
"""With fewer, starting processes takes longer than the work."""
ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def make_batches(
    models: Mapping[str, ModelSettings], regions: Sequence[RegionData], context: Context
) -> list[Batch]:
    """A batch of all regions for each pooled model, then small ones for the other models."""
    pooled = [name for name in models if isinstance(load_model(name), PooledModel)]
    batches = [Batch({name: models[name]}, regions, context) for name in pooled]
    if single := {name: settings for name, settings in models.items() if name not in pooled}:
        starts = range(0, len(regions), BATCH_REGIONS)
        batches += [Batch(single, regions[i : i + BATCH_REGIONS], context) for i in starts]
    return batches


def run_batches(batches: Sequence[Batch], workers: int) -> Iterator[tuple[int, list[Outcome]]]:
    """Each batch's index and outcomes, in the order they finish."""
    workers = workers or loky.cpu_count()
    if workers == 1 or len(batches) < FEWEST_BATCHES:
        yield from enumerate(map(run_batch, batches))
        return
    pool = loky.get_reusable_executor(workers, timeout=60, env=ONE_THREAD)
    futures = {pool.submit(run_batch, batch): index for index, batch in enumerate(batches)}
    try:
        for future in as_completed(futures):
            yield futures[future], future.result()
    except BaseException:
        pool.shutdown(wait=True, kill_workers=True)
        raise
