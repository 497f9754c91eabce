"""What the layouts use to take a table's columns and rows apart, and put them together again."""

import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from epidb.domain.gazetteer import digits
from epidb.domain.region import Region
from epidb.domain.us_places import jurisdiction
from epidb.ingest.reading.sheet import Cells, Sheet, key
from epidb.ingest.tables.vocabulary import is_total


def column(sheet: Sheet, name: str, change: Callable[[str], str] = str) -> Cells:
    index, distinct = sheet.distinct(sheet.column(name))
    return np.array([change(cell) for cell in distinct], dtype=object)[index]


def optional(sheet: Sheet, **names: str) -> dict[str, Cells]:
    return {new: column(sheet, old) for new, old in names.items() if key(old) in sheet.keys}


def rewritten(sheet: Sheet, columns: Mapping[str, Cells], **defaults: Any) -> Sheet:
    """With these columns alone, and with `defaults` for the flags that the user has not given."""
    layout = sheet.options.table
    layout = replace(
        layout, **{k: v for k, v in defaults.items() if getattr(layout, k) in (None, ())}
    )
    cells = np.column_stack(list(columns.values()))
    return replace(
        sheet, header=list(columns), cells=cells, options=replace(sheet.options, table=layout)
    )


def only(sheet: Sheet, keep: np.ndarray, others: str) -> Sheet:
    if not keep.any():
        raise sheet.file.error(
            f"it has only {others}, which are not read. Check that this is the right file."
        )
    return (
        sheet
        if keep.all()
        else sheet.where(keep).noting(f"rows left out: {(~keep).sum():,} of {others}")
    )


def knowing(sheet: Sheet, regions: list[Region]) -> Sheet:
    known = {region.code: region for region in regions} | dict(sheet.options.regions)
    return replace(sheet, options=replace(sheet.options, regions=known))


def us_places(sheet: Sheet, name: str) -> tuple[Sheet, Cells]:
    """The nation, states and HHS regions by their codes, and any other place as it is."""

    def find(cell: str) -> Region | None:
        if is_total(cell) or key(cell) in ("nat", "entirenetwork"):
            return jurisdiction("US")
        return (
            None if digits(cell) else jurisdiction(re.sub(r"(?i)^hhs ?(region)?", "Region", cell))
        )

    found = {cell: find(cell) for cell in sheet.distinct(sheet.column(name))[1]}
    codes = column(sheet, name, lambda cell: region.code if (region := found[cell]) else cell)
    return knowing(sheet, list(filter(None, found.values()))), codes
