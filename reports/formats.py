"""Numbers and names as people read them."""

import math
from collections.abc import Sequence
from datetime import date
from itertools import accumulate, pairwise
from typing import Any, Literal

import numpy as np

from epidb.arrays import Floats
from epidb.domain.period import Period
from epidb.domain.signal import COVID, RSV, Kind, Signal
from epidb.wording import counted

UNITS = {Kind.PERCENT: "%"}
"""What follows a value on a page."""


BARE_LABELS = ("value", "count")
"""They say nothing, so the disease is named in their place."""
YEAR = 365.25
"""In days, on average."""
MONTH = 30.44
"""In days, on average."""
RATIOS = ("Rt", "R", "R_wallinga_teunis", "R0", "R0_eq25", "R_settled")
"""Reproduction numbers."""
RATIO_DECIMALS = 2
"""Words and charts give a reproduction number so many."""
DIGITS = 3
"""The significant digits that a page shows."""
WHOLE_FROM = 10 ** (DIGITS - 1)
"""A page shows no decimals of a number this large."""
WHOLE_CELLS_FROM = 1000
"""A study's table shows no decimals of a number this large."""
MOST_SHARED_DECIMALS = 3
"""A column whose numbers need more was not rounded."""
LONG_TEXT = 32
"""In characters. A table's cell with a longer text is given room to wrap."""
HORIZONS = (1, 2, 3, 4, 5, 6, 7, 14, 21, 28)
"""In periods: those whose errors are tabled."""
LARGEST_WHOLE = 1e15
"""Beyond about this, a float no longer holds every whole number."""
EXACT_POWER = 22
"""The highest power of ten that a float holds exactly."""


def number(value: float | None) -> str:
    """Three significant digits, or the whole number if that is longer. It rounds as `compact`
    does, so that a page's scripts show the same."""
    if value is None or not math.isfinite(value):
        return "–"
    rounded = _rounded(float(value))
    if rounded % 1 == 0:
        return f"{rounded:,.0f}"
    return np.format_float_positional(rounded) if 1e-6 <= abs(rounded) < 1e-4 else f"{rounded:.3g}"


def _rounded(value: float) -> float:
    """`compact` for one value, without the cost of an array."""
    if not value or abs(value) >= WHOLE_FROM:
        return round(value)
    scale = 10.0 ** min(decimals_shown(value), EXACT_POWER)
    return round(value * scale) / scale


def decimals_shown(value: float) -> int:
    """Those that give it `DIGITS` significant digits. A large number, or zero, has none."""
    if not value:
        return 0
    return max(DIGITS - 1 - math.floor(math.log10(abs(value))), 0)


def split_name(name: str) -> tuple[str, str]:
    """A parameter's or a curve's SIGNAL.QUANTITY. The signal is empty if it is the fit's."""
    signal, _, quantity = name.rpartition(".")
    return signal, quantity


def estimate(value: float | None, name: str) -> str:
    """Of a parameter, whose name may begin with its signal's."""
    _, quantity = split_name(name)
    if quantity not in RATIOS or value is None or math.isnan(value):
        return number(value)
    return f"{value:.{RATIO_DECIMALS}f}"


def amount(value: float | None, kind: Kind) -> str:
    text = number(value)
    return text if text == "–" else text + UNITS.get(kind, "")


def roughly(value: float, kind: Kind) -> str:
    """An expected value, in a sentence."""
    if not kind.is_headcount:
        return f"about {amount(value, kind)}"
    return "under 1" if value < 1 else f"about {round(value):,}"


def whole_percent(share: float) -> int:
    return round(100 * share)


def chance(probability: float) -> str:
    """Nothing is ever certain."""
    if 0.005 < probability < 0.995:
        return f"{whole_percent(probability)}%"
    return "over 99%" if probability > 0.5 else "under 1%"


def signed(share: float | None) -> str:
    """A change, in whole percent."""
    if share is None:
        return "–"
    return f"{share:+,.0%}".replace("-", "\N{MINUS SIGN}") if round(share, 2) else "0%"


def listed(names: Sequence[str], joint: str = "and") -> str:
    comma, before_last = separators(names, joint)
    return before_last.join(filter(None, [comma.join(names[:-1]), *names[-1:]]))


def separators(names: Sequence[str], joint: str = "and") -> tuple[str, str]:
    """The usual one and the last. With commas, "Hebei, China" would read as two places."""
    if len(names) > 2 and any(", " in name for name in names):
        return "; ", f"; {joint} "
    return ", ", f" {joint} "


def some_of(names: Sequence[str], most: int) -> str:
    """The first names, and the number of the rest. One more is named rather than counted."""
    if len(names) <= most + 1:
        return listed(names)
    return listed([*names[:most], f"{len(names) - most:,} others"])


def age(days: int) -> str:
    """In the unit that a person would use."""
    for length, noun in ((YEAR, "year"), (MONTH, "month"), (7, "week")):
        if days >= 2 * length + 1:
            return counted(int(days / length), noun)
    return counted(days, "day")


def capital(text: str) -> str:
    return text[:1].upper() + text[1:]


def in_sentence(title: str) -> str:
    """Without its capital, unless that belongs to an abbreviation."""
    return title if title[1:2].isupper() else title[:1].lower() + title[1:]


def step_date(day: Any, step: Period) -> str:
    """A week's last day, or a month's name."""
    return f"{date.fromisoformat(str(day)[:10]):%B %Y}" if step is Period.MONTH else long_date(day)


def step_ending(day: Any, step: Period) -> str:
    """A week or a month, by its last day."""
    return step_date(day, step) if step is Period.MONTH else f"the week to {long_date(day)}"


def steps_ending(day: Any, step: Period, count: int) -> str:
    """So many weeks or months, by their last day."""
    if count == 1:
        return step_ending(day, step)
    return f"the {counted(count, step.noun)} to {step_date(day, step)}"


def words(name: str) -> str:
    return name.replace("_", " ")


def is_long_text(text: str) -> bool:
    return len(text) > LONG_TEXT


def cell_text(cell: Any) -> str:
    """Any cell of a study's table, with a digit more than `number` gives, to show differences."""
    if isinstance(cell, float | int) and not math.isnan(cell):
        return f"{cell:,.0f}" if WHOLE_CELLS_FROM <= abs(cell) < 1e10 else f"{cell:.4g}"
    return "–" if cell is None or isinstance(cell, float) else str(cell)


def long_date(day: Any) -> str:
    parsed = date.fromisoformat(str(day)[:10])
    return f"{parsed.day} {parsed:%b %Y}"


def significant(values: Floats, digits: int) -> Floats:
    with np.errstate(all="ignore"):
        power = digits - 1 - np.floor(np.log10(np.abs(values)))
        scale = 10.0 ** np.fmin(np.abs(power), EXACT_POWER)
        return np.where(
            power >= 0, np.rint(values * scale) / scale, np.rint(values / scale) * scale
        )


def rounded_alike(values: Floats, digits: int) -> Floats:
    """All to the same decimals, which give the smallest so many significant digits."""
    sizes = np.abs(values[np.isfinite(values) & (values != 0)])
    if not sizes.size:
        return values
    decimals = digits - 1 - math.floor(math.log10(sizes.min()))
    return np.round(values, max(decimals, 0))


def compact(values: Floats, digits: int = DIGITS) -> list[float | None]:
    """For a page's data: whole numbers exactly, others to a few digits, and None for NaN."""
    rounded, sizes = np.rint(values), np.abs(values)
    is_fine = (rounded != values) & ~(sizes >= 10 ** (digits - 1))
    if not is_fine.any() and sizes.max(initial=0) < LARGEST_WHOLE:
        return rounded.astype(np.int64).tolist()
    rounded[is_fine] = significant(values[is_fine], digits)
    cells = rounded.astype(object)
    is_whole = (rounded == np.rint(rounded)) & (sizes < LARGEST_WHOLE)
    cells[is_whole] = rounded[is_whole].astype(np.int64)
    cells[np.isnan(rounded)] = None
    return cells.tolist()


def compact_each(arrays: Sequence[Floats]) -> list[list[float | None]]:
    """In one pass, which is several times faster for many short arrays."""
    cells = compact(np.concatenate([np.empty(0), *arrays]))
    edges = accumulate(map(len, arrays), initial=0)
    return [cells[start:end] for start, end in pairwise(edges)]


def disease_title(signal: Signal) -> str:
    """Its own label, where its disease is not known."""
    if signal.disease in (COVID, RSV):
        return str(signal.disease).upper()
    return capital(signal.disease or signal.label)


def signal_title(signal: Signal, form: Literal["plain", "total", "new"] = "plain") -> str:
    """With its stratum. `form` tells a cumulative signal's totals from its changes."""
    label = disease_title(signal) if signal.label.lower() in BARE_LABELS else signal.label
    title = f"{label}, {signal.stratum}" if signal.stratum else label
    if form == "plain" or not signal.kind.is_cumulative:
        return title
    return f"{form.capitalize()} {in_sentence(title)}"


def column_text(cells: Sequence[Any], *, has_mixed_units: bool = False) -> list[str]:
    """Numbers of one quantity that were rounded alike are shown with the same decimals."""
    if has_mixed_units:
        return list(map(cell_text, cells))
    numbers = [cell for cell in cells if isinstance(cell, float | int) and math.isfinite(cell)]
    places = _shared_decimals(numbers)
    return [
        f"{cell:,.{places}f}" if places is not None and cell in numbers else cell_text(cell)
        for cell in cells
    ]


def _shared_decimals(numbers: Sequence[float]) -> int | None:
    """None if they were not rounded alike."""
    if all(abs(value) >= WHOLE_CELLS_FROM for value in numbers):
        return 0
    for decimals in range(MOST_SHARED_DECIMALS + 1):
        if all(round(value, decimals) == value for value in numbers):
            return decimals
    return None
