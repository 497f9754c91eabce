"""Tables and charts as studies and pages describe them, and as the database keeps them."""

import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd
import sqlalchemy as sa

from epidb.store.results.studies import StoredStudy, insert_study, select_studies

WHAT_IF = "what-if"
"""The kind of a what-if's study."""


@dataclass(frozen=True)
class Chart:
    """Names columns of `data`, or of its section's table. `by` splits lines or fills a heat map."""

    kind: Literal["line", "scatter", "heatmap"]
    x: str
    y: str
    by: str | None = None
    data: pd.DataFrame | None = None
    interval: Sequence[str] | None = None
    """The columns of each line's lower and upper bounds."""
    projection_from: str | None = None
    """The date after which the lines are a projection."""
    limit: float | None = None
    """A number of beds, which is drawn across the chart."""
    origin: str | None = None
    """The date from which its lines look ahead, which is drawn as now."""


@dataclass(frozen=True)
class Section:
    """A table whose first column names its rows."""

    title: str
    table: pd.DataFrame
    note: str = ""
    chart: Chart | None = None
    is_summary: bool = False
    """It leads its study."""
    has_mixed_units: bool = False
    """Its rows are of different quantities, such as counts and shares, with their own decimals."""


@dataclass(frozen=True)
class Study:
    kind: str
    title: str
    sections: Sequence[Section]


@dataclass(frozen=True)
class SavedStudy:
    run_id: int
    study_id: int
    study: Study


def columns_of(frame: pd.DataFrame) -> dict[str, list[Any]]:
    """A frame as plain JSON values."""
    return {str(name): list(map(_plain, frame[name].tolist())) for name in frame.columns}


def _plain(cell: Any) -> Any:
    if isinstance(cell, float):
        return float(f"{cell:.8g}") if np.isfinite(cell) else None
    return cell if cell is None or isinstance(cell, int | str) else str(cell)


def store_study(connection: sa.Connection, run_id: int, study: Study) -> int:
    """Keeps the sections whole for reports, and their numbers as rows for SQL."""
    sections = json.dumps([asdict(section) for section in study.sections], default=columns_of)
    values = [
        (section.title, str(row[0]), str(name), float(cell))
        for section in study.sections
        for row in section.table.to_numpy(dtype=object)
        for name, cell in zip(section.table.columns[1:], row[1:], strict=True)
        if isinstance(cell, int | float) and np.isfinite(cell)
    ]
    return insert_study(connection, run_id, StoredStudy(study.kind, study.title, sections), values)


def load_studies(connection: sa.Connection, run_id: int) -> dict[int, Study]:
    return {
        number: Study(
            stored.kind, stored.title, [_section(**part) for part in json.loads(stored.sections)]
        )
        for number, stored in select_studies(connection, run_id).items()
    }


def _section(
    title: str,
    table: Any,
    note: str,
    chart: Any,
    is_summary: bool = False,
    has_mixed_units: bool = False,
) -> Section:
    if chart:
        chart = Chart(**{**chart, "data": chart["data"] and pd.DataFrame(chart["data"])})
    return Section(
        title, pd.DataFrame(table, dtype=object), note, chart, is_summary, has_mixed_units
    )
