"""Split the stored reason for a skipped fit by signal, and tell which reasons are alike."""

import re
from collections.abc import Collection
from functools import cache

SEPARATOR = "; "
"""Joins the reasons of a region's signals, and also the clauses of one reason."""
NUMBER = re.compile(r"\d[\d,.-]*")


@cache
def _name_pattern(signal: str) -> re.Pattern[str]:
    return re.compile(rf"(?<![\w.])(new_)?{re.escape(signal)}(?!\w)")


def names_signal(text: str, signal: str) -> bool:
    return bool(_name_pattern(signal).search(text))


def split_reason(reason: str, signals: Collection[str]) -> list[str]:
    """A part begins with each clause that names a signal which the part before it does not."""
    parts: list[str] = []
    for clause in reason.split(SEPARATOR):
        named = [signal for signal in signals if names_signal(clause, signal)]
        if parts and all(names_signal(parts[-1], signal) for signal in named):
            parts[-1] += SEPARATOR + clause
        else:
            parts.append(clause)
    return parts


def reason_for(signal: str, reason: str, signals: Collection[str]) -> str:
    """Its own part or, if it has none, the first. A bracket holds one reason, and stays whole."""
    parts = split_reason(reason, signals)
    if any(part.count("(") != part.count(")") for part in parts):
        return reason
    return next((part for part in parts if names_signal(part, signal)), parts[0])


def kind_of(reason: str, signals: Collection[str]) -> str:
    """It is the same for reasons that differ only in their signals, numbers and dates."""
    for signal in signals:
        reason = _name_pattern(signal).sub("", reason)
    return NUMBER.sub("", reason)
