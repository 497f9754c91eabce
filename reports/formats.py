"""Numbers and names as people read them."""

import math
from typing import Any


def number(value: float | None) -> str:
    """Three significant digits, or the whole number if that is longer."""
    if value is None or math.isnan(value):
        return "–"
    if abs(value) >= 100 or value == round(value):
        return f"{value:,.0f}"
    return f"{value:.3g}"


def percent(value: float | None) -> str:
    if value is None or math.isnan(value):
        return "–"
    return (
        f"{value:,.0%}"
        if abs(value) >= 1
        else f"{value:.1%}"
        if abs(value) >= 0.01
        else f"{value:.2%}"
    )


def words(name: str) -> str:
    return name.replace("_", " ")


def cell_text(cell: Any) -> str:
    """Any cell of a study's table, with a digit more than `number` gives, to show differences."""
    if isinstance(cell, float | int) and not math.isnan(cell):
        return f"{cell:,.0f}" if 1000 <= abs(cell) < 1e10 else f"{cell:.4g}"
    return "–" if cell is None or isinstance(cell, float) else str(cell)
