"""Build a run's report."""

from collections.abc import Callable
from contextlib import AbstractContextManager, ExitStack
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, Generic, TypeVar

from epidb.store.database import Database
from epidb.store.results.latest import require_run, retraction_notices
from epidb_reports.pages.alerts import ALERTS_PAGE, write_alerts
from epidb_reports.pages.compare_page import write_comparison
from epidb_reports.pages.csv_labels import report_labels
from epidb_reports.pages.models import write_models
from epidb_reports.pages.output import INDEX, publish
from epidb_reports.pages.overview import write_empty, write_overview
from epidb_reports.pages.planning import PLANNING_PAGE, has_plans, write_planning
from epidb_reports.pages.regions import write_region_pages
from epidb_reports.pages.run import write_run
from epidb_reports.pages.site import Site
from epidb_reports.pages.studies import write_studies
from epidb_reports.pages.trust import MODELS_PAGE
from epidb_reports.queries.regions import RegionReader
from epidb_reports.queries.results import has_releases, load_latest, load_results
from epidb_reports.queries.rows import Connection
from epidb_reports.queries.run import load_run_details
from epidb_reports.sections import Study
from epidb_reports.summaries.overview import load_overview
from epidb_reports.summaries.report import ReportSummary, summarise_report

COMPARISON = "compare.html"
MANY_PAGES = 600
"""For fewer regions, starting processes takes longer than it saves."""

Share = Callable[[Callable[[slice], None]], AbstractContextManager[None]]
"""Runs a task while its block does, once in each of some processes, each with its own slice."""


Rows = TypeVar("Rows")


@dataclass(frozen=True)
class Page(Generic[Rows]):
    """A page that the menu links to."""

    link: str
    name: str
    """In the menu."""
    load: Callable[[Connection, ReportSummary], Rows]
    """From `queries/`: reads what the page shows."""
    write: Callable[[Site, str, Rows], None]
    """From `pages/`: is given the link, and what was read."""
    is_present: Callable[[ReportSummary], bool] = lambda report: True


PAGES: list[Page[Any]] = [
    Page(INDEX, "Briefing", load_overview, write_overview),
    Page(ALERTS_PAGE, "Alerts", lambda _, report: report, write_alerts),
    Page(PLANNING_PAGE, "Planning", lambda _, report: report, write_planning, has_plans),
    Page(MODELS_PAGE, "Models", lambda _, report: report, write_models),
    Page(
        "studies.html",
        "Studies",
        lambda _, report: report,
        write_studies,
        is_present=lambda report: bool(report.studies),
    ),
    Page("run.html", "Run", load_run_details, write_run),
    Page(
        COMPARISON,
        "Comparison",
        lambda _, report: report,
        write_comparison,
        is_present=lambda report: report.comparison is not None,
    ),
]
"""In the menu's order. A new page needs a query, a function that writes it, and a line here."""


def build_report(
    database: Database,
    out: Path,
    run_id: int | None = None,
    comparison: Study | None = None,
    share: Share | None = None,
) -> Path:
    """By default, of each source's latest run. Returns the path of the first page."""
    with database.read() as connection:
        if run_id is None:
            results = load_latest(connection)
        else:
            results = load_results(connection, require_run(connection, run_id))
        with publish(out) as folder:
            if results is None:
                site = Site(folder, run=None, retraction_label=None, menu={INDEX: "Briefing"})
                write_empty(site, has_releases(connection), retraction_notices(connection).values())
            else:
                report = summarise_report(connection, results, comparison)
                site = _write_pages(connection, folder, report, share)
            site.copy_assets()
    return (out / INDEX).absolute()


def _write_pages(
    connection: Connection, folder: Path, report: ReportSummary, share: Share | None
) -> Site:
    pages = [page for page in PAGES if page.is_present(report)]
    site = Site(
        folder,
        report_labels(report.results),
        run=report.results.run,
        retraction_label=report.results.retraction_label,
        menu={page.link: page.name for page in pages},
    )
    write_regions = partial(_write_regions, site, report)
    region_count = sum(source.fits["region"].nunique() for source in report.results.sources)
    with ExitStack() as elsewhere:
        if share and region_count > MANY_PAGES:
            url = connection.engine.url.render_as_string(hide_password=False)
            elsewhere.enter_context(share(partial(_connected, url, write_regions)))
        else:
            write_regions(connection, slice(None))
        for page in pages:
            page.write(site, page.link, page.load(connection, report))
    return site


def _write_regions(site: Site, report: ReportSummary, connection: Connection, share: slice) -> None:
    for source in report.results.sources:
        reader = RegionReader(connection, source, report.results.last_run)
        write_region_pages(site, report, reader, share)


def _connected(url: str, write: Callable[[Connection, slice], None], share: slice) -> None:
    with Database(url) as database, database.read() as connection:
        write(connection, share)
