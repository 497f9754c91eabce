"""Take the columns and rows of a publisher's table, and put a plain table together from them."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from epidb.arrays import Mask
from epidb.domain.region import Region
from epidb.ingest.reading.numbers import MISSING, is_number
from epidb.ingest.reading.sheet import Cells, Sheet, key, preview
from epidb.ingest.tables.applying.drafts import name_signal

STRATA = ("subtype", "variant", "age")


def changed(cells: Cells, change: Callable[[str], Any]) -> Cells:
    """`change` is called once for each distinct cell."""
    index, distinct = pd.factorize(cells)
    return np.array([change(cell) for cell in distinct], dtype=object)[index]


def has_number(cells: Cells) -> Mask:
    return changed(cells, is_number).astype(bool)


@dataclass
class Rewriting:
    """It notes which columns have been read, so that it can name the others."""

    sheet: Sheet
    read: set[int] = field(default_factory=set)

    def has(self, *names: str) -> bool:
        return any(key(name) in self.sheet.keys for name in names)

    def column(self, *names: str) -> Cells:
        """The first of `names` that the table has."""
        return self.column_at(self.sheet.column(*names))

    def column_at(self, position: int) -> Cells:
        self.read.add(position)
        return self.sheet.text(position)

    def keys(self, *names: str) -> Cells:
        """A column without case, spaces or punctuation."""
        return changed(self.column(*names), key)

    def optional(self, **names: str) -> dict[str, Cells]:
        """Those of these columns that the table has, under their new names."""
        return {new: self.column(old) for new, old in names.items() if self.has(old)}

    def unread(self) -> dict[str, int]:
        """The positions of the other columns that have a name and anything in them."""
        return {
            heading: position
            for position, heading in enumerate(self.sheet.header)
            if heading and position not in self.read and not self._is_empty(position)
        }

    def _is_empty(self, position: int) -> bool:
        return all(cell.lower() in MISSING for cell in self.sheet.sample(position, len(MISSING)))

    def keep(self, is_wanted: Mask, others: str) -> None:
        if not is_wanted.any():
            raise self.sheet.file.error(
                f"it has only {others}, which are not read. Check that this is the right file."
            )
        if not is_wanted.all():
            self.sheet = self.sheet.where(is_wanted)
            self.note(f"rows left out: {(~is_wanted).sum():,} of {others}")

    def note(self, text: str) -> None:
        self.sheet = self.sheet.noting(text)

    def add_regions(self, regions: Iterable[Region]) -> None:
        options = self.sheet.options
        by_code = {region.code: region for region in regions} | dict(options.regions)
        self.sheet = self.sheet.with_options(replace(options, regions=by_code))

    def type_flags(
        self, signals: Cells, values: Cells, type_of: Callable[[str], str | None]
    ) -> list[str]:
        """SIGNAL=TYPE for each new signal whose kind or disease the publisher documents."""
        types = {
            name_signal(self.sheet, signal): type_of(signal)
            for signal in pd.unique(signals[has_number(values)])
        }
        stored = self.sheet.options.signals
        return [f"{name}={text}" for name, text in types.items() if text and name not in stored]

    def strata_flags(self, columns: Mapping[str, Cells]) -> list[str]:
        """The columns for --by, even if this file has only their total: the next may have more."""
        is_summed = self.sheet.options.table.duplicates == "sum"
        return [] if is_summed else [name for name in columns if name in STRATA]

    def result(self, columns: Mapping[str, Cells], **defaults: Any) -> Sheet:
        """These columns alone, with `defaults` for the flags that the user has not given."""
        if unread := list(self.unread()):
            self.note(f"columns that this layout does not read: {preview(unread, len(unread))}")
        options = self.sheet.options
        flags = vars(options.table)
        open_flags = {name: value for name, value in defaults.items() if flags[name] in (None, ())}
        for name in ("kind", "disease"):  # of two for one signal, the later holds
            if flags[name] and all("=" in flag for flag in flags[name]):
                open_flags[name] = [*defaults.get(name, ()), *flags[name]]
        return replace(
            self.sheet,
            header=list(columns),
            cells=np.column_stack(list(columns.values())),
            options=replace(options, table=replace(options.table, **open_flags)),
        )
