"""What a run was made from, and its results as whole tables."""

from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd
import sqlalchemy as sa

from epidb.store.frames import read_frame
from epidb_reports.queries.downloads import Downloads, load_downloads
from epidb_reports.queries.report import Report
from epidb_reports.queries.results import Results, Source
from epidb_reports.queries.rows import read_rows

RELEASES_SHOWN = 20
"""Of each source, the latest."""


class Release(NamedTuple):
    source: str
    signal: str
    issued: str
    last_date: str
    file: str
    sha256: str


@dataclass(frozen=True)
class RunDetails:
    results: Results
    releases: list[Release]
    flags: pd.DataFrame
    """By model and action, how many forecasts the checks acted on, with one of the reasons."""
    downloads: Downloads


def load_run_details(connection: sa.Connection, report: Report) -> RunDetails:
    sources = report.results.sources
    releases = [release for source in sources for release in _releases(connection, source)]
    downloads = load_downloads(connection, report.results)
    return RunDetails(report.results, releases, _flags(connection, sources), downloads)


def _flags(connection: sa.Connection, sources: list[Source]) -> pd.DataFrame:
    query = "SELECT * FROM v_flags WHERE run_id = :id AND source = :source"
    rows = pd.concat(
        read_frame(connection, query, id=source.run.run_id, source=source.name).astype(str)
        for source in sources
    ).sort_values(["source", "region", "signal"])
    rows["example"] = rows["region"] + ", " + rows["signal"] + ": " + rows["reason"]
    by_action = rows.groupby(["model", "action"])["example"]
    return by_action.agg(forecasts="size", example="first").reset_index()


def _releases(connection: sa.Connection, source: Source) -> list[Release]:
    """The latest that the run could see."""
    as_of = max(source.panel.cut.as_of.values())
    query = f"""
        SELECT source, signal, issued, last_date, file, sha256 FROM v_releases
        WHERE source = :source AND release_id <= :version AND issued <= '{as_of}'
        ORDER BY issued DESC, release_id DESC LIMIT {RELEASES_SHOWN}
    """
    return read_rows(
        connection, Release, query, source=source.name, version=source.run.data_version
    )
