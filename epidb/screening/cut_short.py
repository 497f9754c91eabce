"""A file that stops before its end."""

import re
from collections.abc import Sequence

import numpy as np

from epidb.screening.comparison import Comparison, last_true
from epidb.screening.verdict import Suspicion

TAIL_BYTES = 40
"""Enough to hold any number."""


def open_number(content: bytes) -> str | None:
    """The digits that a text ends in, if no line end follows them."""
    digits = re.search(rb"[,;\t| ]\"?(\d+\.?\d*)\Z", content[-TAIL_BYTES:])
    return digits[1].decode() if digits else None


def find_cut(signals: Sequence[Comparison], last_digits: str | None) -> list[Suspicion]:
    listed = [signal for signal in signals if signal.is_listed.any()]
    message = _ends_early(listed)
    for signal in listed:
        message = message or (last_digits and _cut_number(signal, last_digits))
    return [Suspicion("cut_short", f"it seems cut short: {message}")] if message else []


def _ends_early(signals: Sequence[Comparison]) -> str | None:
    if not signals:
        return None
    end = max(last_true(signal.covered).max() for signal in signals)
    former_end = max(last_true(s.expected & np.isfinite(s.before)).max() for s in signals)
    days = signals[0].days
    if end < former_end:
        return f"it ends on {days[end]}, and the last release ran to {days[former_end]}"
    return None


def _cut_number(signal: Comparison, digits: str) -> str | None:
    for row, column in np.argwhere(signal.revised & (signal.given == float(digits))):
        if f"{signal.before[row, column]:.15g}".startswith(digits):
            was = signal.show(signal.before[row, column])
            return f"it ends in '{digits}', where {signal.when(column)} was {was}"
    return None
