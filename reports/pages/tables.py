"""Tables that a page shows in a reader's words, while their CSV files keep the stored names."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from epidb_reports.formats import column_text
from epidb_reports.pages.site import Site
from epidb_reports.pages.studies import MOST_ROWS, prepare_sections
from epidb_reports.sections import Section

LONG_TEXT = 32
"""In characters. A column with a longer text is given room to wrap."""


@dataclass(frozen=True)
class Table:
    heading: str
    shown: pd.DataFrame = field(default_factory=pd.DataFrame)
    """Its first column names its rows."""
    notes: Sequence[str] = ()
    download: Section | None = None
    """Gives the CSV file its name and its rows, and the page any chart."""
    marked_row: str | None = None
    """The name of the row that the text above speaks of."""
    is_folded: bool = False
    has_figures: bool = False
    """Every column but the first holds numbers, though some may have units or words."""

    @property
    def rows(self) -> list[tuple[str, ...]]:
        columns = (cells.tolist() for _, cells in self.shown.head(MOST_ROWS).items())
        return list(zip(*map(column_text, columns), strict=True))

    @property
    def styles(self) -> list[str]:
        """Each column's class in the style sheet."""
        if self.has_figures:
            return ["name", *["n"] * (self.shown.shape[1] - 1)]
        return [_style(cells.dropna().tolist()) for _, cells in self.shown.items()]


def _style(cells: Sequence[object]) -> str:
    texts = [cell for cell in cells if isinstance(cell, str)]
    if not texts:
        return "n"
    return "long" if max(map(len, texts)) > LONG_TEXT else ""


class Downloads:
    """Writes the tables' CSV files, each once, though several tables may share one."""

    def __init__(self, site: Site, page: str, tables: Sequence[Table]) -> None:
        sections = {id(table.download): table.download for table in tables if table.download}
        parts = prepare_sections(site, page, list(sections.values()))
        self._parts = dict(zip(sections, parts, strict=True))

    def link(self, table: Table) -> str | None:
        part = self._parts.get(id(table.download))
        return f"csv/{part['csv']}.csv" if part and part["rows"] else None

    def chart(self, table: Table) -> dict[str, Any] | None:
        part = self._parts.get(id(table.download))
        return part["chart"] if part else None
