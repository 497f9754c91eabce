"""Watch batches that run elsewhere, so that a fit that hangs or crashes stops no other."""

from collections import Counter
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from dataclasses import replace
from functools import partial

from epidb.errors import EpidbError
from epidb_flows.garbage import return_memory, with_memory_returned
from estimators import PooledModel
from estimators.fitting.batches import Batch, Finished, run_batch
from estimators.forecasts.outcome import Outcome
from estimators.registry import load_model

MOST_SEARCHES = 3
"""Times that a model's batch is split up to find the region at fault."""
STARTUP_SECONDS = 30
"""A worker may take this long to start and import the models."""

Submit = Callable[[Batch], "Future[list[Outcome]]"]


def supervise(
    batches: Sequence[Batch],
    submit: Submit,
    timeout: float,
    stays_here: Callable[[Batch], bool] = lambda _: False,
) -> Finished:
    """A lost batch is tried again in parts, until the fault is one model's in one region.

    The batches that `stays_here` picks are run in this process, once the others are submitted.
    """
    here = {index: batch for index, batch in enumerate(batches) if stays_here(batch)}
    elsewhere = {index: batch for index, batch in enumerate(batches) if index not in here}
    running = {submit(batch): (index, batch) for index, batch in elsewhere.items()}
    for index, batch in here.items():
        return_memory()
        yield index, with_memory_returned(partial(run_batch, batch))
    return_memory()  # of what the caller did meanwhile
    parts_left = Counter(elsewhere.keys())
    searches = Counter[str]()
    outcomes: dict[int, list[Outcome]] = {index: [] for index in parts_left}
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
            parts_left[index] -= 1
            if (error := future.exception()) is None:
                outcomes[index] += future.result()
            elif parts := _split(batch, searches):
                running |= {submit(part): (index, part) for part in parts}
                parts_left[index] += len(parts)
            elif not batch.is_refit:
                outcomes[index] += _failures(batch, error, timeout)
            if not parts_left[index]:
                yield index, outcomes.pop(index)


def _split(batch: Batch, searches: Counter[str]) -> list[Batch]:
    """By model, and then by region. Empty if it can be split no further."""
    if len(batch.models) > 1:
        return [replace(batch, models={name: chosen}) for name, chosen in batch.models.items()]
    [name] = batch.models
    if len(batch.regions) == 1 or batch.is_refit or isinstance(load_model(name), PooledModel):
        return []
    searches[name] += 1
    if searches[name] > MOST_SEARCHES:
        return []
    return [replace(batch, regions=[data]) for data in batch.regions]


def _failures(batch: Batch, error: BaseException, timeout: float) -> list[Outcome]:
    reason = f"its process was lost: {error}"
    if isinstance(error, TimeoutError):
        reason = f"it did not finish within {timeout:g} s"
    return [
        Outcome(model, data.code, "failed", reason)
        for model in batch.models
        for data in batch.regions
    ]
