"""Rewrite a table in which each date spans several columns, such as Cases and Deaths."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from epidb.ingest.reading.sheet import Sheet
from epidb.ingest.tables.content import content_of_cell


def with_subheadings_down(sheet: Sheet, upper: Sequence[str], lower: Sequence[str]) -> Sheet:
    """It gets one column for each date, and a row for each subheading. Other tables are kept."""
    spanning: list[str] = []
    for heading in upper:
        spanning.append(heading or (spanning[-1] if spanning else ""))
    dated = [i for i, heading in enumerate(spanning) if content_of_cell(heading) == "time"]
    by_pair = {(spanning[i], lower[i].strip()): i for i in dated}
    dates = list(dict.fromkeys(date for date, _ in by_pair))
    subheadings = list(dict.fromkeys(name for _, name in by_pair))
    is_regular = len(dated) == len(by_pair) == len(dates) * len(subheadings)
    if not (dated and is_regular and all(subheadings)):
        return sheet
    kept = [i for i in range(len(upper)) if i not in dated]
    blocks = [
        np.column_stack(
            [
                sheet.cells[:, kept],
                np.full(len(sheet.cells), name, dtype=object),
                sheet.cells[:, [by_pair[date, name] for date in dates]],
            ]
        )
        for name in subheadings
    ]
    header = [*(sheet.header[i] for i in kept), "signal", *dates]
    lines = np.tile(sheet.lines, len(subheadings))
    return replace(sheet, header=header, cells=np.vstack(blocks), lines=lines)
