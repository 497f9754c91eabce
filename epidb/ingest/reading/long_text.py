"""Split a long, regular table of text with Arrow, several times faster than line by line."""

import numpy as np
from numpy.typing import NDArray

from epidb.arrays import Ints

Coded = tuple[Ints, NDArray[np.object_]]
"""A column: for each row, which of some cells it has; and those cells, as they first come."""
ALL_DIFFERENT = 10_000
"""A column that starts with so many different cells is of ids, and is not searched for repeats."""


def split_regular(body: str, header: list[str], delimiter: str) -> list[Coded] | None:
    """None if any line needs a closer look: a blank one, a note, a header, or a cell too many."""
    import pyarrow
    from pyarrow import compute, csv

    names = [str(i) for i in range(len(header))]
    try:
        table = csv.read_csv(
            pyarrow.BufferReader(body.encode()),
            csv.ReadOptions(column_names=names),
            csv.ParseOptions(delimiter=delimiter, newlines_in_values='"' in body),
            csv.ConvertOptions(column_types=dict.fromkeys(names, pyarrow.string())),
        )
    except pyarrow.ArrowInvalid:
        return None
    if not header[-1] or len(table) != body.count("\n") + (not body.endswith("\n")):
        return None
    starts = compute.utf8_trim_whitespace(table[0])
    if compute.any(compute.is_in(starts, pyarrow.array(["", header[0]]))).as_py():
        return None
    has_one_cell = np.ones(len(table), bool)
    for cells in table.columns[1:]:
        if has_one_cell.any():
            has_one_cell &= compute.equal(cells, "").to_numpy()
    if has_one_cell.any():
        return None
    columns = []
    for cells in table.columns:
        if len(cells[:ALL_DIFFERENT].unique()) == ALL_DIFFERENT:
            index = np.arange(len(cells))
        else:
            encoded = cells.combine_chunks().dictionary_encode()
            index, cells = encoded.indices.to_numpy(), encoded.dictionary
        # Spaces before a cell are to be skipped, and Arrow would not see a quote after them.
        if compute.any(compute.starts_with(cells, " ")).as_py():
            return None
        columns.append((index, cells.to_numpy(zero_copy_only=False)))
    return columns
