"""Tables that a page shows in a reader's words, while their CSV files keep the stored names."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from epidb_reports.formats import column_text, is_long_text
from epidb_reports.pages.site import Site
from epidb_reports.pages.studies import MOST_ROWS, chart_data, write_csv_files
from epidb_reports.sections import Section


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
        is_mixed = self.download is not None and self.download.has_mixed_units
        columns = (
            column_text(cells.tolist(), has_mixed_units=is_mixed)
            for _, cells in self.shown.head(MOST_ROWS).items()
        )
        return list(zip(*columns, strict=True))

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
    return "long" if any(map(is_long_text, texts)) else ""


class CsvFiles:
    """Writes the tables' CSV files, each once, though several tables may share one."""

    def __init__(self, site: Site, page: str, tables: Sequence[Table]) -> None:
        sections = {id(table.download): table.download for table in tables if table.download}
        files = write_csv_files(site, page, list(sections.values()))
        self._files = dict(zip(sections, files, strict=True))
        self._charts = {key: chart_data(section) for key, section in sections.items()}

    def link(self, table: Table) -> str | None:
        if table.download is None or table.download.table.empty:
            return None
        return f"csv/{self._files[id(table.download)]}.csv"

    def chart(self, table: Table) -> dict[str, Any] | None:
        return self._charts.get(id(table.download))
