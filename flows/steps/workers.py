"""Spread fits over the machine's cores."""

from collections.abc import Iterator, Sequence
from concurrent.futures import as_completed

import loky

from estimators.pipeline import Batch, run_batch
from estimators.runner import Outcome

FEWEST_FITS = 400
"""With fewer, starting processes takes longer than the work."""
ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def run_batches(batches: Sequence[Batch], workers: int) -> Iterator[tuple[int, list[Outcome]]]:
    """Each batch's index and outcomes, in the order they finish."""
    workers = workers or loky.cpu_count()
    if workers == 1 or sum(len(b.regions) * len(b.models) for b in batches) < FEWEST_FITS:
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
