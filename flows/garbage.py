"""Tune Python's garbage collector, and give freed memory back."""

import atexit
import ctypes
import gc
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TypeVar

Result = TypeVar("Result")
ALLOCATIONS = 50_000
"""Between collections. At Python's 700, they take a seventh of the time of the imports."""


def collect_seldom() -> None:
    """For the processes that are epidb's own."""
    gc.set_threshold(ALLOCATIONS)
    atexit.register(gc.freeze)  # a last search of all that was imported takes a quarter of a second


@contextmanager
def collecting_seldom() -> Iterator[None]:
    """For a stretch of epidb's work in a process that may be the user's."""
    before = gc.get_threshold()
    gc.set_threshold(ALLOCATIONS)
    try:
        yield
    finally:
        gc.set_threshold(*before)


@contextmanager
def without_cycle_search() -> Iterator[None]:
    """A million cells would set off Python's search for cycles again and again, to find none."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()


def with_memory_returned(work: Callable[[], Result]) -> Result:
    """The GNU C library would keep what the work freed, just when its result is copied to another
    process and memory is most needed."""
    result = work()
    return_memory()
    return result


def return_memory() -> None:
    """Hand what has been freed back to the system."""
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)
