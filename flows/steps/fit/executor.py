"""Where batches of fits are run: in this process, in worker processes, or on a Dask cluster.

A fit, a backtest, a replay and a Python call all go through `Executor`.
"""

from collections.abc import Iterator, Sequence
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice

from epidb.errors import EpidbError
from epidb_flows.garbage import with_memory_returned
from epidb_flows.pool import is_kept_here, stop_workers, worker_count, worker_pool
from epidb_flows.settings import Settings
from epidb_flows.steps.fit.cluster import connect_to_cluster
from epidb_flows.steps.fit.supervision import Submit, supervise
from estimators.fitting.batches import Batch, Finished, run_batch, run_here
from estimators.fitting.refits import Refits
from estimators.forecasts.outcome import Outcome
from estimators.forecasts.shelf import Shelf, shelved
from estimators.registry import is_callers_model, load_model

FEWEST_FITS = 400
"""With fewer, starting processes takes longer than the work."""
MOST_FITS = 8_000
"""With more, memory is needed for the results, so the workers give theirs back and then end."""


@dataclass(frozen=True)
class Executor:
    settings: Settings
    submit_to_cluster: Submit | None = None
    refits: Refits | None = None

    def keeping_refits(self) -> "Executor":
        """For a series of origins with the same settings, whose refits repeat each other."""
        return replace(self, refits=Refits())

    def execute(self, batches: Sequence[Batch]) -> Finished:
        if self.refits:
            return self.refits.execute(self._run, batches)
        return self._run(batches)

    def _run(self, batches: Sequence[Batch]) -> Finished:
        if self.submit_to_cluster:
            return supervise(batches, self.submit_to_cluster, self.settings.fit_timeout)
        fits = sum(len(batch.regions) * len(batch.models) for batch in batches)
        is_small = worker_count(self.settings) == 1 or fits < FEWEST_FITS
        is_safe = all(load_model(name).always_ends for batch in batches for name in batch.models)
        if is_kept_here() or (is_small and is_safe) or all(map(_stays_here, batches)):
            return run_here(batches)
        return self._run_in_workers(batches, is_large=fits >= MOST_FITS)

    def _run_in_workers(self, batches: Sequence[Batch], is_large: bool) -> Finished:
        timeout = self.settings.fit_timeout
        with worker_pool(self.settings) as pool:

            def submit(batch: Batch) -> "Future[list[Outcome]]":
                task = partial(run_batch, batch)
                if is_large:
                    task = partial(with_memory_returned, task)
                future = pool.schedule(task, timeout=timeout)
                if batch.shelf:
                    future.add_done_callback(partial(_shelve_on_arrival, batch.shelf))
                return future

            results = supervise(batches, submit, timeout, _stays_here)
            yield from islice(results, len(batches) - 1)
            # The pool is left first, since closing this generator inside it would stop the workers.
            last = next(results)
        if is_large:
            stop_workers()
        yield last


def _shelve_on_arrival(shelf: Shelf, future: "Future[list[Outcome]]") -> None:
    """Results would otherwise pile up in memory while this process is busy.

    A failure is left for whoever takes the result, who meets it too. This runs in the pool's
    thread, so the taker may already be reading the list. That is harmless: the list keeps its
    length and its values, and at worst a fit is written twice.
    """
    if future.cancelled() or future.exception():
        return
    outcomes = future.result()
    with suppress(EpidbError):
        outcomes[:] = [shelved(outcome, shelf) for outcome in outcomes]


def _stays_here(batch: Batch) -> bool:
    """The trained models are quick, and their results are large to send. This process would
    otherwise only wait, and the workers are spared their libraries."""
    models = [load_model(name) for name in batch.models]
    return all(model.is_trained and model.always_ends for model in models)


@contextmanager
def open_executor(settings: Settings, *, is_nightly: bool = False) -> Iterator[Executor]:
    """An executor for these settings, connected to the Dask cluster if they ask for one.

    A run with a model that a Python caller defines stays here, as workers could not import it.
    """
    is_for_cluster = settings.dask_scheduler and (is_nightly or settings.dask_for == "all")
    if is_for_cluster and not any(map(is_callers_model, settings.models)):
        with connect_to_cluster(settings) as submit:
            yield Executor(settings, submit)
    else:
        yield Executor(settings)
