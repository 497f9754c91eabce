"""Pages for scenarios, analyses and reproductions."""

import re
import unicodedata
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain, count
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from epidb.domain.period import Period
from epidb_reports.formats import column_text, compact
from epidb_reports.model_titles import model_title
from epidb_reports.pages.output import INDEX, publish
from epidb_reports.pages.site import Site
from epidb_reports.sections import WHAT_IF, Section, Study, columns_of
from epidb_reports.summaries.report import ReportSummary
from epidb_reports.summaries.series_notes import PlainWords, with_long_dates

MOST_ROWS = 300
"""On a page; the CSV has them all."""
LONGEST_NAME = 100
"""In characters, of a title in a file's name, so that any system takes it."""


def prepare_sections(
    site: Site, name: str, sections: Sequence[Section], study: str = ""
) -> list[dict[str, Any]]:
    """Write each section's CSV, and give what the `sections` macro needs."""
    parts = []
    for section, file in zip(sections, write_csv_files(site, name, sections, study), strict=True):
        columns = list(
            zip(*section.table.head(MOST_ROWS).to_numpy(dtype=object).tolist(), strict=True)
        )
        numeric = [not any(isinstance(cell, str) for cell in column) for column in columns]
        texts = map(partial(_plain_cells, section), section.table.columns, columns)
        rows = list(zip(*texts, strict=True))
        parts.append(
            {
                "section": section,
                "rows": rows,
                "numeric": numeric,
                "csv": file,
                "chart": chart_data(section),
            }
        )
    return parts


def write_csv_files(
    site: Site, page: str, sections: Sequence[Section], study: str = ""
) -> list[str]:
    """Gives each section's file name. One with no rows has a name, but no file."""
    files: list[str] = []
    for section in sections:
        file = _file_name(page, section, files)
        if not section.table.empty:
            title = f"{study}: {section.title}" if study else section.title
            site.csv(file, section.table.assign(table_title=title, **site.about))
        files.append(file)
    return files


def _plain_cells(section: Section, heading: str, cells: Sequence[Any]) -> list[str]:
    """As the page shows a column. Its CSV keeps the dates and the models' names as stored."""
    texts = column_text(cells, has_mixed_units=section.has_mixed_units)
    if heading == "model":
        return [model_title(text) for text in texts]
    return [with_long_dates(text) for text in texts]


def _file_name(page: str, section: Section, taken: Collection[str]) -> str:
    """From the title, so that a download says what it holds."""
    title = "summary" if section.is_summary else section.title
    letters = unicodedata.normalize("NFKD", title).encode("ascii", "ignore").decode()
    slug = "-".join(re.findall(r"[a-z0-9]+", letters.lower()))[:LONGEST_NAME].strip("-") or "table"
    names = chain([f"{page}-{slug}"], (f"{page}-{slug}-{suffix}" for suffix in count(2)))
    return next(name for name in names if name not in taken)


def write_study(site: Site, link: str, study: Study) -> None:
    name = link.removesuffix(".html").replace("/", "-")
    parts = prepare_sections(site, name, study.sections, study.title)
    site.page(link, "study.html", study=study, parts=parts)


def write_studies(site: Site, link: str, report: ReportSummary) -> None:
    """A page for each of a run's studies, and one that lists them."""
    links = {
        f"studies/{number}.html": _in_plain_words(study, report.words)
        for number, study in report.studies.items()
    }
    _write_listed(site, link, "Scenarios and analyses", links)


def _in_plain_words(study: Study, words: PlainWords) -> Study:
    """Sections keep their titles, which name CSV files. So does a what-if, which a user named."""
    sections = [replace(section, note=words.clause(section.note)) for section in study.sections]
    title = study.title if study.kind == WHAT_IF else words.clause(study.title)
    return replace(study, title=title, sections=sections)


def _write_listed(site: Site, link: str, title: str, studies: Mapping[str, Study]) -> None:
    for study_link, study in studies.items():
        write_study(site, study_link, study)
    site.page(link, "studies.html", studies=studies, title=title)


def chart_data(section: Section) -> dict[str, Any] | None:
    if (chart := section.chart) is None:
        return None
    data = columns_of(section.table if chart.data is None else chart.data)
    period = None
    if chart.x == "date":
        days = pd.DatetimeIndex(data["date"])
        data["date"], period = days.strftime("%Y-%m-%d").tolist(), _period_of(days).noun
        for name in (chart.y, *(chart.interval or ())):  # rounded as the page's words are
            data[name] = compact(np.array(data[name], float))
    wanted = {"x": chart.x, "y": chart.y, "by": chart.by, "label": next(iter(data))}
    if chart.interval:
        wanted |= dict(zip(("lower", "upper"), chart.interval, strict=True))
    return {
        "kind": chart.kind,
        "projectionFrom": chart.projection_from,
        "limit": chart.limit,
        "origin": chart.origin,
        "period": period,
        "names": wanted,
        **{role: name and data[name] for role, name in wanted.items()},
    }


def _period_of(days: pd.DatetimeIndex) -> Period:
    """What each of a chart's dates stands for."""
    distinct = days.unique()
    if distinct.is_month_end.all():
        return Period.MONTH
    return Period.WEEK if len(distinct) > 1 and distinct.day_of_week.nunique() == 1 else Period.DAY


def build_studies(studies: Mapping[str, Study], out: Path) -> Path:
    """A site of studies alone, keyed by the names of their pages."""
    with publish(out) as folder:
        site = Site(folder, run=None, retraction_label=None, menu={INDEX: "Papers"})
        site.copy_assets()
        links = {f"{name}.html": study for name, study in studies.items()}
        _write_listed(site, INDEX, "The papers, printed beside computed", links)
    return (out / INDEX).absolute()
