"""Printed figures beside computed ones, and the summary of how well they agree."""

from collections.abc import Iterable, Sequence
from datetime import date
from decimal import Decimal
from typing import Any

import pandas as pd

from epidb_reports.sections import Chart, Section

Row = tuple[str, float | date | None, float | date | None, str]
"""What it is, the printed value, the computed one, and why they differ if it is by more than
rounding."""
ROUNDING = "Rounding."
UNEXPLAINED = "Not explained."
NOT_COMPUTED = "Not computed: "
NEAR = 0.1
"""A figure is near the printed one if it is within this share of it."""
NEAR_DAYS = 3
"""A date is near the printed one if it is within this many days."""


def _describe(row: Row, step: float | None) -> list[Any]:
    item, printed, computed, cause = row
    if printed is None or computed is None:
        return [item, printed, computed, None, cause]
    if isinstance(printed, date) or isinstance(computed, date):
        days = (pd.Timestamp(computed) - pd.Timestamp(printed)).days
        return [item, str(printed), str(computed), days, (cause or UNEXPLAINED) if days else ""]
    step = step or 10.0 ** int(Decimal(str(printed)).as_tuple().exponent)
    difference = float(computed - printed)
    if abs(difference) <= step / 2 * (1 + 1e-9):
        cause = ROUNDING if difference else ""
    else:
        cause = cause or UNEXPLAINED
    return [item, float(printed), float(computed), difference, cause]


def compare(
    title: str,
    rows: Iterable[Row],
    note: str = "",
    chart: Chart | None = None,
    step: float | None = None,
) -> Section:
    """`step` is what the paper rounds to. By default, that is each figure's last digit."""
    columns = ["item", "printed", "computed", "difference", "cause"]
    table = pd.DataFrame([_describe(row, step) for row in rows], columns=columns, dtype=object)
    return Section(title, table, note, chart, has_mixed_units=True)


def _is_near(printed: Any, difference: float) -> bool:
    return abs(difference) <= (NEAR_DAYS if isinstance(printed, str) else NEAR * abs(printed))


def _tally(section: Section) -> dict[str, Any] | None:
    if section.note.startswith(NOT_COMPUTED):
        reason = section.note.removeprefix(NOT_COMPUTED)
        return {"part": section.title, "verdict": "not computed", "cause": f"I{reason[1:]}"}
    if "computed" not in section.table or section.table["difference"].isna().all():
        return None
    rows = section.table[section.table["difference"].notna()]
    apart = rows[~rows["cause"].isin(["", ROUNDING])]
    near = sum(map(_is_near, apart["printed"], apart["difference"]))
    same = len(rows) - len(apart)
    far = len(apart) - near
    verdict = "reproduced" if apart.empty else "nearly reproduced"
    if far:
        verdict = "partly reproduced" if 2 * far < len(rows) else "not reproduced"
    counts = {"as printed": same, "near": near, "further": far}
    causes = " ".join(apart["cause"].value_counts().index[:2])
    return {"part": section.title, "verdict": verdict, **counts, "cause": causes}


def summarise(sections: Sequence[Section]) -> Section:
    counts = ["as printed", "near", "further"]
    rows = [row for row in map(_tally, sections) if row]
    columns = ["part", "verdict", *counts, "cause"]
    table = pd.DataFrame(
        [[row.get(c) for c in columns] for row in rows], columns=columns, dtype=object
    )
    same, near, far = (sum(row.get(name, 0) for row in rows) for name in counts)
    note = (
        f"Of {same + near + far} printed figures, {same} come out as printed, {near} within "
        f"{NEAR:.0%} or {NEAR_DAYS} days, and {far} further off."
        if same + near + far
        else "No printed figure could be computed without the data folder."
    )
    return Section("Summary", table, note, is_summary=True)
