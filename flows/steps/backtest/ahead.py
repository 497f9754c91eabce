"""Fit a backtest's next origins in other processes, while the earlier ones are stored.

Pooled models cannot be shared out by region, so a run of them alone would use one core.
"""

from collections import deque
from collections.abc import Iterator, Sequence
from concurrent.futures import Future
from contextlib import ExitStack
from functools import cached_property

from pebble import ProcessPool

from epidb.errors import InputError
from epidb.store.database import Database
from epidb.store.results.finishing import RunResults
from epidb.store.results.runs import SourceSpec, find_run
from epidb_flows.pool import in_this_process, worker_count, worker_pool
from epidb_flows.progress import quietly
from epidb_flows.settings import Settings
from epidb_flows.steps.fit.executor import MOST_FITS, Executor
from epidb_flows.steps.fit.source import fit_source
from epidb_flows.steps.plan.request import Request
from epidb_flows.steps.plan.run import plan_run
from epidb_flows.steps.plan.work import Work
from estimators.numerics.reuse import Kept, reusing
from estimators.registry import load_model

FEWEST_ORIGINS = 8
"""With fewer, starting processes takes longer than it saves."""
_KEPT_IN_WORKER = Kept()
"""Each worker has its own, for the origins that it fits."""


class Ahead:
    """The fits that were started before their origin's turn.

    A result is found again by its source's fingerprint, so it is not used if its data have changed
    since. If it failed, the run fits that source in the usual way.
    """

    def __init__(self, database: Database, settings: Settings, stack: ExitStack) -> None:
        self._database = database
        self._settings = settings
        self._stack = stack
        self._started: dict[str, Future[RunResults]] = {}
        self._seen: set[str] = set()
        """Every fingerprint that was started, since several days can share one weekly origin."""

    def through(self, requests: Sequence[Request]) -> Iterator[Request]:
        """Yields each request, having started it and enough of the next to keep the cores busy."""
        workers = worker_count(self._settings)
        is_worthwhile = workers > 1 and len(requests) >= FEWEST_ORIGINS
        unstarted = deque(requests if is_worthwhile else ())
        for number, request in enumerate(requests):
            left_for_later = max(len(requests) - (number + 1) - workers, 0)
            while len(unstarted) > left_for_later:
                if not self._start(unstarted.popleft()):
                    unstarted.clear()
            yield request

    def results_of(self, source: SourceSpec) -> RunResults | None:
        future = self._started.pop(source.fingerprint, None)
        return future.result() if future and not future.exception() else None

    @cached_property
    def _pool(self) -> ProcessPool:
        return self._stack.enter_context(worker_pool(self._settings))

    def _start(self, request: Request) -> bool:
        """Returns whether such a run suits being fitted ahead."""
        with self._database.read() as connection:
            try:
                works, spec = plan_run(connection, self._settings, request)
            except InputError:  # its own turn will say so, once the origins before it are stored
                return False
            if not all(map(_suits, works)):
                return False
            if find_run(connection, spec):
                return True
        for work, source in zip(works, spec.sources, strict=True):
            if source.fingerprint not in self._seen:
                self._seen.add(source.fingerprint)
                self._started[source.fingerprint] = self._pool.schedule(
                    _fit_alone, [self._settings, work], timeout=self._settings.fit_timeout
                )
        return True


def _suits(work: Work) -> bool:
    """Whether a source can be fitted whole in one worker.

    It cannot if a model needs refits, which are shared between origins, or if a model may hang,
    since its fits must then be watched one by one.
    """
    is_small = len(work.regions) * len(work.models) < MOST_FITS
    models = map(load_model, work.models)
    return is_small and all(model.always_ends and not model.calibrate for model in models)


def _fit_alone(settings: Settings, work: Work) -> RunResults:
    with in_this_process(), quietly(), reusing(_KEPT_IN_WORKER):
        return fit_source(settings, work, Executor(settings))
