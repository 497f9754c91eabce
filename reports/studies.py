"""Pages for scenarios, analyses and reproductions."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from epidb.studies import Section, Study, columns_of
from reports.output import INDEX, publish
from reports.site import Site


def write_study(site: Site, link: str, study: Study, **values: Any) -> None:
    sections = []
    for number, section in enumerate(study.sections, 1):
        name = f"{link.removesuffix('.html').replace('/', '-')}-{number}"
        if not section.table.empty:
            site.csv(name, section.table)
        sections.append({"section": section, "csv": name, "chart": _chart(section)})
    site.page(link, "study.html", study=study, sections=sections, **values)


def _chart(section: Section) -> dict[str, Any] | None:
    if (chart := section.chart) is None:
        return None
    data = columns_of(section.table if chart.data is None else chart.data)
    wanted = {"x": chart.x, "y": chart.y, "by": chart.by, "label": next(iter(data))}
    return {
        "kind": chart.kind,
        "names": wanted,
        **{role: name and data[name] for role, name in wanted.items()},
    }


def build_studies(studies: Mapping[str, Study], out: Path) -> Path:
    """A site of studies alone, keyed by the names of their pages."""
    with publish(out) as folder:
        site = Site(folder)
        site.copy_assets()
        links = {f"{name}.html": study for name, study in studies.items()}
        for link, study in links.items():
            write_study(site, link, study)
        site.page(INDEX, "studies.html", studies=links)
    return (out / INDEX).absolute()
