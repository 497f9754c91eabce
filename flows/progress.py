"""Messages and progress, on standard error."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

QUIET_SECONDS = 5.0
"""In a log, progress gets a line this often."""

_busy: ContextVar[bool] = ContextVar("busy", default=False)
_quiet: ContextVar[bool] = ContextVar("quiet", default=False)


def say(message: str) -> None:
    if not _quiet.get():
        print(message, file=sys.stderr, flush=True)


@contextmanager
def quietly() -> Iterator[None]:
    """Show no messages and no progress."""
    token = _quiet.set(True)
    try:
        yield
    finally:
        _quiet.reset(token)


@contextmanager
def track(description: str, total: int) -> Iterator[Callable[[int], None]]:
    """Yields a function to call with each amount done. Work inside other work shows nothing."""
    if _busy.get() or _quiet.get():
        yield lambda _: None
        return
    token = _busy.set(True)
    try:
        if sys.stderr.isatty():
            from rich.console import Console  # here, as a log has no use for them
            from rich.progress import BarColumn, Progress, TaskProgressColumn, TimeElapsedColumn

            columns = ("{task.description}", BarColumn(), TaskProgressColumn(), TimeElapsedColumn())
            with Progress(*columns, console=Console(stderr=True), transient=True) as bar:
                task = bar.add_task(description, total=total)
                yield lambda amount: bar.advance(task, amount)
        else:
            say(f"{description} ...")
            yield _log_progress(description, total)
    finally:
        _busy.reset(token)


def _log_progress(description: str, total: int) -> Callable[[int], None]:
    done = 0
    shown = time.monotonic()

    def advance(amount: int) -> None:
        nonlocal done, shown
        done += amount
        if time.monotonic() - shown > QUIET_SECONDS and done < total:
            shown = time.monotonic()
            say(f"{description}: {100 * done // total}% done")

    return advance
