"""Keep a large run's forecasts and curves in a temporary file, since they would not fit in memory.

A shelved fit is read like any other. Its mappings and its list of curves fetch each item from the
file when it is asked for, exactly as it was.
"""

import os
import pickle
import tempfile
import threading
import weakref
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple, TypeVar

from epidb.errors import EpidbError
from estimators.forecasts.outcome import Outcome

Item = TypeVar("Item")


class Extent(NamedTuple):
    """Where an item lies in the file, in bytes."""

    start: int
    length: int


class Shelf:
    """The file has no name, so it is gone when nothing refers to it or the process is killed."""

    def __init__(self) -> None:
        self._file = tempfile.TemporaryFile()  # noqa: SIM115
        self._lock = threading.Lock()
        weakref.finalize(self, self._file.raw.close)

    def write(self, item: object) -> Extent:
        content = pickle.dumps(item, pickle.HIGHEST_PROTOCOL)
        try:
            with self._lock:
                start = self._file.seek(0, os.SEEK_END)
                self._file.write(content)
                self._file.flush()
        except OSError as error:
            raise EpidbError(
                f"A run this large keeps its forecasts in {tempfile.gettempdir()}, which failed: "
                f"{error.strerror}. Free some disk space there, or name another folder in TMPDIR."
            ) from error
        return Extent(start, len(content))

    def read(self, extent: Extent) -> Any:
        with self._lock:
            self._file.seek(extent.start)
            content = self._file.read(extent.length)
        return pickle.loads(content)


class ShelvedMapping(Mapping[str, Item]):
    __slots__ = ("_extents", "_shelf")

    def __init__(self, shelf: Shelf, items: Mapping[str, Item]) -> None:
        self._shelf = shelf
        self._extents = {name: shelf.write(item) for name, item in items.items()}

    def __getitem__(self, name: str) -> Item:
        return self._shelf.read(self._extents[name])

    def __contains__(self, name: object) -> bool:
        return name in self._extents

    def __iter__(self) -> Iterator[str]:
        return iter(self._extents)

    def __len__(self) -> int:
        return len(self._extents)

    def __reduce__(self) -> tuple[Any, ...]:
        """Another process gets the items themselves."""
        return dict, (dict(self),)


class ShelvedList(Sequence[Item]):
    __slots__ = ("_extent", "_length", "_shelf")

    def __init__(self, shelf: Shelf, items: Sequence[Item]) -> None:
        self._shelf = shelf
        self._extent = shelf.write(list(items))
        self._length = len(items)

    def __getitem__(self, index: Any) -> Any:
        return self._shelf.read(self._extent)[index]

    def __iter__(self) -> Iterator[Item]:
        return iter(self._shelf.read(self._extent))

    def __len__(self) -> int:
        return self._length

    def __reduce__(self) -> tuple[Any, ...]:
        """Another process gets the items themselves."""
        return list, (list(self),)


def shelved(outcome: Outcome, shelf: Shelf | None) -> Outcome:
    """The same outcome, with its fit's arrays on the shelf. With no shelf, they stay in memory."""
    fit = outcome.fit
    if shelf is None or fit is None:
        return outcome
    if fit.forecasts and not isinstance(fit.forecasts, ShelvedMapping):
        fit = replace(fit, forecasts=ShelvedMapping(shelf, fit.forecasts))
    if fit.rehearsals and not isinstance(fit.rehearsals, ShelvedMapping):
        fit = replace(fit, rehearsals=ShelvedMapping(shelf, fit.rehearsals))
    if fit.curves and not isinstance(fit.curves, ShelvedList):
        fit = replace(fit, curves=ShelvedList(shelf, fit.curves))
    return outcome if fit is outcome.fit else replace(outcome, fit=fit)
