"""Store a workbook's cell that shows 3.1% as 3.1 in a percent, and as 0.031 in a proportion."""

from dataclasses import replace

import numpy as np

from epidb.domain.signal import Kind
from epidb.ingest.reading.sheet import preview
from epidb.ingest.reading.typed import ShownAsPercent
from epidb.ingest.tables.applying.drafts import Drafting
from epidb.ingest.tables.applying.signals import stratum_key

DECIMALS_KEPT = 12
"""More are the noise of multiplying by 100."""


def with_percents_as_shown(drafting: Drafting) -> Drafting:
    cells, signals = drafting.cells, drafting.plan.signals
    if drafting.rows.sheet.delimiter:
        return drafting
    is_formatted = np.array([isinstance(text, ShownAsPercent) for text in cells.texts], bool)
    values = cells.values.copy()
    names = set()
    for name, part in drafting.parts(is_formatted & np.isfinite(values)):
        planned = signals.get(stratum_key(drafting.draft(name, part, None))) or signals.get(name)
        if planned and planned.kind is Kind.PERCENT:
            values[part] = np.round(100 * values[part], DECIMALS_KEPT)
            names.add(name)
    if names:
        drafting.notes.append(
            f"cells formatted as percent, read as shown: {preview(sorted(names))}"
        )
    return replace(drafting, cells=replace(cells, values=values))
