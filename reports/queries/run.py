"""What a run was made from, and its results as whole tables."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd
import sqlalchemy as sa

from epidb.store.data.holds import Hold
from epidb.store.frames import read_frame
from epidb.store.results.curves import curve_names
from epidb_reports.formats import split_name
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
    fitted_series: Mapping[str, pd.DataFrame]
    """By source, from `load_fitted_series`."""
    holds: Sequence[Hold]


def load_run_details(connection: sa.Connection, report: Report) -> RunDetails:
    sources = report.results.sources
    releases = [release for source in sources for release in _releases(connection, source)]
    downloads = load_downloads(connection, report.results)
    fitted = {source.name: load_fitted_series(connection, source) for source in sources}
    flags = _flags(connection, sources)
    return RunDetails(report.results, releases, flags, downloads, fitted, report.holds)


def load_fitted_series(connection: sa.Connection, source: Source) -> pd.DataFrame:
    """The model, region and signal of each forecast or, for a model that makes none, curve."""
    forecast = read_frame(
        connection,
        "SELECT DISTINCT f.model, f.region, s.signal FROM fits f JOIN paths p ON p.fit_id = f.id "
        "JOIN series s ON s.id = p.series_id WHERE f.run_id = :id AND f.source = :source",
        id=source.fitted_in,
        source=source.name,
    )
    successes = source.fits[source.fits["status"] == "ok"]
    estimating = successes[~successes["model"].isin(forecast["model"])].set_index("id")
    curves = pd.DataFrame(curve_names(connection, estimating.index), columns=["id", "name"])
    estimated = curves.astype({"id": int}).join(estimating, on="id")
    # A curve is named SIGNAL.NAME, unless it is of its fit's own signal.
    prefixes = estimated["name"].map(lambda name: split_name(name)[0] or None)
    estimated["signal"] = prefixes.where(prefixes.notna(), estimated["signal"])
    signals = {key.signal for key, _ in source.targets}
    of_totals = {
        signal.increments_name: signal.name for signal in signals if signal.increments_name
    }
    named = pd.concat(
        rows[["model", "region", "signal"]].astype(object) for rows in (forecast, estimated)
    )
    named = named.dropna().replace({"signal": of_totals})
    # A fit that names no signal, as that of the fatality does, is of its whole region.
    unnamed = successes[["model", "region"]].merge(named, "left")
    unnamed = unnamed.loc[unnamed["signal"].isna(), ["model", "region"]]
    every_signal = pd.DataFrame({"signal": [signal.name for signal in signals]})
    return pd.concat([named, unnamed.merge(every_signal, "cross")]).drop_duplicates()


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
