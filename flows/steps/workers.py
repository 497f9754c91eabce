"""Run batches of fits in other processes, so that one that hangs or crashes stops no other."""

from collections import Counter
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from dataclasses import replace
from functools import partial
from itertools import islice

from epidb.errors import EpidbError
from epidb_flows.garbage import with_memory_returned
from epidb_flows.settings import Settings
from epidb_flows.steps.pool import is_kept_here, stop_workers, worker_count, worker_pool
from estimators import PooledModel
from estimators.pipeline.batches import Batch, run_batch
from estimators.pipeline.runner import Outcome
from estimators.registry import BUILT_IN, load_model

FEWEST_FITS = 400
"""With fewer, starting processes takes longer than the work."""
MOST_FITS = 8_000
"""With more, memory is needed for the results, so the workers give theirs back and then end."""
MOST_SEARCHES = 3
"""Times that a model's batch is split up to find the region at fault."""
STARTUP_SECONDS = 30

Submit = Callable[[Batch], "Future[list[Outcome]]"]


def run_batches(
    batches: Sequence[Batch], settings: Settings, submit: Submit | None = None
) -> Generator[tuple[int, list[Outcome]], None, None]:
    """Each batch's index and outcomes, in the order they finish. `submit` sends one elsewhere."""
    if submit:
        yield from _collect(batches, submit, settings.fit_timeout)
        return
    fits = sum(len(b.regions) * len(b.models) for b in batches)
    small = worker_count(settings) == 1 or fits < FEWEST_FITS
    is_bounded = all(name in BUILT_IN for batch in batches for name in batch.models)
    if is_kept_here() or (small and is_bounded):
        yield from enumerate(map(run_batch, batches))
        return
    with worker_pool(settings) as pool:

        def schedule(batch: Batch) -> "Future[list[Outcome]]":
            work = partial(run_batch, batch)
            task = work if fits < MOST_FITS else partial(with_memory_returned, work)
            return pool.schedule(task, timeout=settings.fit_timeout)

        results = _collect(batches, schedule, settings.fit_timeout)
        yield from islice(results, len(batches) - 1)
        last = next(results)
    if fits >= MOST_FITS:
        stop_workers()
    yield last


def _collect(
    batches: Sequence[Batch], submit: Submit, timeout: float
) -> Iterator[tuple[int, list[Outcome]]]:
    """A lost batch is tried again in parts, until the fault is one model's in one region."""
    running = {submit(batch): (index, batch) for index, batch in enumerate(batches)}
    parts, searches = Counter(range(len(batches))), Counter[str]()
    outcomes: dict[int, list[Outcome]] = {index: [] for index in parts}
    patience = 2 * timeout + STARTUP_SECONDS  # a batch may wait behind one that hangs
    while running:
        done = wait(running, patience, FIRST_COMPLETED).done
        if not done:
            raise EpidbError(
                f"No worker has answered for {patience:.0f} s. Restart the workers, or "
                "raise fit_timeout."
            )
        for future in done:
            index, batch = running.pop(future)
            parts[index] -= 1
            if (error := future.exception()) is None:
                outcomes[index] += future.result()
            elif smaller := _split(batch, searches):
                running |= {submit(part): (index, part) for part in smaller}
                parts[index] += len(smaller)
            elif not batch.periods_back:
                hung = isinstance(error, TimeoutError)
                reason = (
                    f"it did not finish within {timeout:g} s"
                    if hung
                    else f"its process was lost: {error}"
                )
                outcomes[index] += [
                    Outcome(m, data.code, "failed", reason)
                    for m in batch.models
                    for data in batch.regions
                ]
            if not parts[index]:
                yield index, outcomes.pop(index)


def _split(batch: Batch, searches: Counter[str]) -> list[Batch]:
    if len(batch.models) > 1:
        return [replace(batch, models={name: chosen}) for name, chosen in batch.models.items()]
    [name] = batch.models
    if len(batch.regions) == 1 or batch.periods_back or isinstance(load_model(name), PooledModel):
        return []
    searches[name] += 1
    return (
        [replace(batch, regions=[data]) for data in batch.regions]
        if searches[name] <= MOST_SEARCHES
        else []
    )
