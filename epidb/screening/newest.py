"""New values that are far above or below those before them."""

from collections.abc import Iterator

import numpy as np

from epidb.screening.comparison import Comparison, last_true, rows_of
from epidb.screening.verdict import Suspicion
from epidb.wording import counted

RECENT = 8
"""Periods that a new value is compared with."""
JUMP = 8.0
"""Times the highest recent value."""
JUMP_SLACK = 5
"""In units of a series' slack: 10 cases."""


def find_implausible(signal: Comparison) -> Iterator[Suspicion]:
    if signal.is_measurement:
        return
    newest = last_true(signal.added)
    for row in rows_of(signal.is_stored & (newest > signal.last_stored)):
        column = int(newest[row])
        recent = signal.after[row, max(column - RECENT, 0) : column]
        if not (recent > 0).any():
            continue
        value, highest = signal.given[row, column], np.nanmax(recent)
        if value > JUMP * (highest + JUMP_SLACK * signal.slack[row]):
            span = counted(len(recent), signal.period.noun)
            message = (
                f"{signal.when(column)} is {signal.show(value)}, "
                f"after {signal.show(highest)} at most in the {span} before"
            )
            yield signal.suspect(row, "implausible", message)
