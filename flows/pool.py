"""The worker processes. Each imports this module as it starts, so it imports little itself."""

import atexit
import multiprocessing
import os
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from importlib import import_module
from multiprocessing import resource_tracker
from pathlib import Path
from typing import TYPE_CHECKING

from pebble import ProcessPool
from pebble.pool.process import WORKERS_NAME

from epidb_flows.garbage import collect_seldom

if TYPE_CHECKING:
    from epidb.store.database import Database
    from epidb_flows.settings import Settings

THREAD_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
MANY_REGIONS = 40
"""Every model on so many regions is sure to be work enough for the workers."""
PRELOADED = ("estimators.fitting.batches", "estimators.models.renewal.model")
"""Slow to import, and with nothing to compile, which each worker would do again."""

_kept_here: ContextVar[bool] = ContextVar("kept_here", default=False)
_pools: dict[tuple[int, Path], ProcessPool] = {}


@contextmanager
def in_this_process(wanted: bool = True) -> Iterator[None]:
    """Start no workers, whatever the work. Nothing then stops a model that hangs."""
    token = _kept_here.set(wanted)
    try:
        yield
    finally:
        _kept_here.reset(token)


def is_kept_here() -> bool:
    return _kept_here.get()


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _pool(workers: int) -> ProcessPool:
    """It is kept, since a backtest needs it again and again, until this process moves to another
    folder. Its workers would go on reading relative paths from the old one."""
    key = workers, Path.cwd()
    if key not in _pools:
        stop_workers()
        spawn = multiprocessing.get_context("spawn")
        _pools[key] = ProcessPool(workers, context=spawn, initializer=_start_worker)
        atexit.register(stop_workers)
        _start(_pools[key])
    return _pools[key]


def stop_workers() -> None:
    while _pools:
        _stop(_pools.popitem()[1])


def _start(pool: ProcessPool) -> None:
    for name in THREAD_LIMITS:
        os.environ.setdefault(name, "1")
    # Workers inherit the mask, so Ctrl-C reaches this process alone, even while they start.
    if os.name == "posix":
        resource_tracker.ensure_running()  # first, since starting it clears the mask
        before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
        try:
            pool.schedule(int)
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _start_worker() -> None:
    def end_with_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    collect_seldom()
    threading.Thread(target=end_with_parent, daemon=True).start()
    for module in PRELOADED:
        import_module(module)


def _stop(pool: ProcessPool) -> None:
    pool.stop()
    # Joining removes the workers' locks first, which one that is still starting would trip over.
    for worker in multiprocessing.active_children():
        if worker.name == WORKERS_NAME:
            worker.kill()
    pool.join()


def worker_count(settings: "Settings") -> int:
    return 1 if is_kept_here() else settings.workers or cores()


@contextmanager
def worker_pool(settings: "Settings") -> Iterator[ProcessPool]:
    """Its processes are stopped if anything goes wrong, since they may have work in hand."""
    try:
        yield _pool(worker_count(settings))
    except BaseException:
        stop_workers()
        raise


def start_early(database: "Database", settings: "Settings") -> None:
    """If a large run is coming, let the workers start while this process imports and reads."""
    if worker_count(settings) == 1 or settings.regions or settings.models:
        return
    query = "SELECT level FROM regions WHERE code IN (SELECT region FROM series)"
    with database.read() as connection:
        levels = connection.exec_driver_sql(query).scalars().all()
    if sum(level in settings.levels for level in levels) >= MANY_REGIONS:
        _pool(worker_count(settings))
