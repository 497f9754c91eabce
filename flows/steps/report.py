"""Write a report, with a large one's region pages shared among the worker processes."""

import pickle
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

from pebble import ProcessExpired

from epidb.errors import EpidbError
from epidb.store.database import Database
from epidb_flows.garbage import collecting_seldom
from epidb_flows.pool import worker_count, worker_pool
from epidb_flows.settings import Settings
from epidb_reports.build import build_report
from epidb_reports.sections import Study

MOST_WRITERS = 6
"""Each holds a copy of the run's data, and more would finish before the CSV files do."""


def write_report(
    database: Database, settings: Settings, run_id: int | None, comparison: Study | None = None
) -> Path:
    share = partial(_shared, settings) if worker_count(settings) > 1 else None
    with collecting_seldom():
        return build_report(database, settings.out, run_id, comparison, share)


@contextmanager
def _shared(settings: Settings, task: Callable[[slice], None]) -> Iterator[None]:
    count = min(worker_count(settings), MOST_WRITERS)
    # The pool would pickle it in a thread of its own, while this one fills the summaries' caches.
    # An error in that thread is not reported, and the wait below would never end.
    pickled = pickle.dumps(task)
    with worker_pool(settings) as pool:
        shares = [
            pool.schedule(_run, [pickled, slice(first, None, count)]) for first in range(count)
        ]
        yield
        try:
            for share in shares:
                share.result()
        except ProcessExpired as error:
            raise EpidbError(
                f"A process that wrote the report was lost: {error}. The last report is "
                "unchanged. If memory is short, set workers to 1."
            ) from error


def _run(pickled_task: bytes, share: slice) -> None:
    pickle.loads(pickled_task)(share)
