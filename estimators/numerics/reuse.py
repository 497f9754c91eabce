"""Keep results from one origin of a backtest to the next, which would work them out again.

A result's key holds all of its inputs. So it is the one that the work would give, and nothing that
a later origin knows can reach an earlier one. Outside `reusing`, nothing is kept.
"""

from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any, TypeVar, cast

import numpy as np

Result = TypeVar("Result")

MOST_BYTES = 100_000_000
"""Enough for the paths of 200 weekly series over a year. Further results are not kept."""
ENTRY_BYTES = 500
"""About what a key and a small result take."""


@dataclass
class Kept:
    results: dict[Hashable, Any] = field(default_factory=dict)
    size: int = 0
    """In bytes."""


_kept: ContextVar[Kept | None] = ContextVar("kept", default=None)


@contextmanager
def reusing(kept: Kept) -> Iterator[None]:
    token = _kept.set(kept)
    try:
        yield
    finally:
        _kept.reset(token)


def remembered(key: Hashable, work: Callable[[], Result]) -> Result:
    """The result that was kept, which may be None, or else that of the work, which is then kept."""
    kept = _kept.get()
    if kept and key in kept.results:
        return cast(Result, kept.results[key])
    result = work()
    keep(key, result)
    return result


def recall(key: Hashable) -> Any:
    """The result that was kept, or None."""
    kept = _kept.get()
    return kept.results.get(key) if kept else None


def keep(key: Hashable, result: object) -> None:
    """In place of any earlier result with this key, if there is room. An array turns read-only."""
    if (kept := _kept.get()) is None:
        return
    size = kept.size + _size_of(result) - _size_of(kept.results.get(key))
    if size <= MOST_BYTES:
        if isinstance(result, np.ndarray):
            result.setflags(write=False)
        kept.results[key] = result
        kept.size = size


def _size_of(result: object) -> int:
    return 0 if result is None else ENTRY_BYTES + getattr(result, "nbytes", 0)
