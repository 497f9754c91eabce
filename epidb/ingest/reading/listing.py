"""Name the first few of many things in a message."""

from collections.abc import Iterable, Sequence

NAMES_SHOWN = 6
LINES_SHOWN = 20
LONGEST_QUOTE = 40
"""Characters of a cell or a heading that a message shows."""


def list_first(texts: Sequence[str], most: int, separator: str = ", ") -> str:
    shown = separator.join(texts[:most])
    return f"{shown} and {len(texts) - most:,} more" if len(texts) > most else shown


def list_names(names: Sequence[str], most: int = NAMES_SHOWN) -> str:
    """Each is quoted whole, so that it can be typed into a command."""
    return list_first([f"'{name}'" for name in names], most)


def list_lines(lines: Iterable[int]) -> str:
    numbers = [str(line) for line in sorted(set(lines))]
    return f"{'lines' if len(numbers) > 1 else 'line'} {list_first(numbers, LINES_SHOWN)}"
