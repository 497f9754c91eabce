"""The Comparison page: the study that `report --compare` prints, in a reader's words."""

import pandas as pd

from epidb_reports.formats import split_name, words
from epidb_reports.model_titles import model_title
from epidb_reports.pages.site import Site
from epidb_reports.pages.tables import CsvFiles, Table
from epidb_reports.summaries.report import ReportSummary
from epidb_reports.summaries.series_notes import PlainWords


def write_comparison(site: Site, link: str, report: ReportSummary) -> None:
    study = report.comparison
    assert study
    tables = [
        Table(section.title, _shown(section.table, report.words), [section.note], section)
        for section in study.sections
    ]
    downloads = CsvFiles(site, link.removesuffix(".html"), tables)
    has_charts = any(map(downloads.chart, tables))
    site.page(
        link,
        "compare.html",
        title=study.title,
        tables=tables,
        downloads=downloads,
        has_charts=has_charts,
    )


def _shown(table: pd.DataFrame, plain: PlainWords) -> pd.DataFrame:
    def parameter_title(name: str) -> str:
        signal, quantity = split_name(name)
        return f"{words(quantity)}, for {plain.clause(signal)}" if signal else words(quantity)

    rewordings = {"model": model_title, "name": parameter_title, "how": plain.clause}
    reworded = {name: table[name].map(rewordings[name]) for name in rewordings if name in table}
    return table.assign(**reworded).rename(columns={"name": "parameter"})
