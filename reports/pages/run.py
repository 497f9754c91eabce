"""The Run page: what a run was made from, and what went wrong in it."""

import json
from collections.abc import Sequence
from datetime import datetime

import pandas as pd

from epidb.store.data.holds import Hold
from epidb.store.results.fits import FLAGGED, GAVE_WAY
from epidb_reports.formats import long_date
from epidb_reports.model_titles import model_title
from epidb_reports.pages.compare import flatten
from epidb_reports.pages.downloads import write_downloads
from epidb_reports.pages.holds import describe_hold
from epidb_reports.pages.run_fits import describe_coverage, fit_tables, skipped_regions
from epidb_reports.pages.site import Site
from epidb_reports.pages.studies import write_csv_files
from epidb_reports.pages.tables import CsvFiles, Table
from epidb_reports.queries.results import Results
from epidb_reports.queries.run import Release, RunDetails
from epidb_reports.sections import Section
from epidb_reports.source_titles import source_title
from epidb_reports.summaries.fits import series_outcomes
from epidb_reports.summaries.series_notes import PlainWords, plain_words

ACTIONS = {FLAGGED: "failed a check", GAVE_WAY: "replaced by another forecast"}
CHECKSUM_DIGITS = 12
"""Enough to tell files apart."""


def write_run(site: Site, link: str, details: RunDetails) -> None:
    """With the run's own tables as CSV."""
    results = details.results
    write_downloads(site, results, details.downloads)
    words = plain_words(results)
    outcomes = pd.concat(
        series_outcomes(source, details.fitted_series[source.name]) for source in results.sources
    )
    settings = flatten(json.loads(results.run.settings))
    timings = json.loads(results.run.timings)
    tables = [
        _holds(details.holds, words),
        *fit_tables(results, outcomes, words),
        _checks(details.flags, words),
        _files(details.releases, words),
        _versions(results),
        _as_stored("Timings", pd.DataFrame(timings.items(), columns=["step", "seconds"])),
        _as_stored("Settings", pd.DataFrame(settings.items(), columns=["setting", "value"])),
    ]
    write_csv_files(site, "run", [skipped_regions(results)])  # for programs: no page links to it
    only_model = details.downloads.only_model
    site.page(
        link,
        "run.html",
        summary=describe_coverage(results, outcomes),
        tables=tables,
        downloads=CsvFiles(site, "run", tables),
        only=only_model and model_title(only_model),
    )


def _as_stored(title: str, table: pd.DataFrame) -> Table:
    return Table(title, table, download=Section(title, table), is_folded=True)


def _holds(holds: Sequence[Hold], words: PlainWords) -> Table:
    notes = [f"{describe_hold(hold, words)} To decide, run: epidb held {hold.id}" for hold in holds]
    return Table("Held releases", notes=notes or ["No release is waiting for a decision."])


def _checks(flags: pd.DataFrame, words: PlainWords) -> Table:
    shown = flags.assign(
        model=flags["model"].map(model_title),
        action=flags["action"].replace(ACTIONS),
        example=flags["example"].map(words.sentence),
    )
    notes = [] if len(flags) else ["Every forecast passed its checks."]
    return Table("Checks", shown, notes, Section("Checks", flags))


def _files(releases: Sequence[Release], words: PlainWords) -> Table:
    table = pd.DataFrame(releases, columns=Release._fields).rename(columns={"last_date": "data to"})
    table = table.assign(
        file=table["file"].str.replace(r".*[/\\]", "", regex=True),
        sha256=table["sha256"].str[:CHECKSUM_DIGITS],
    )
    shown = table.assign(source=table["source"].map(source_title))
    for column in ("signal", "issued", "data to"):
        shown[column] = table[column].map(words.clause, na_action="ignore")
    return Table(
        "Files",
        shown.rename(columns={"sha256": "checksum"}),
        ["The latest releases that the run could see, with the start of each file's SHA-256."],
        Section("Files", table),
        is_folded=True,
    )


def _versions(results: Results) -> Table:
    run = results.run
    started = datetime.fromisoformat(str(run.started_at))
    about = {
        "Kind": run.kind,
        "Purpose": run.purpose,
        "Started (UTC)": f"{started:%Y-%m-%d %H:%M:%S}",
        "Data version": str(run.data_version),
        "Code version": run.code_version,
        "Seed": str(run.seed),
        "Hindsight": "yes: later or late-issued data, or later training" if run.hindsight else "no",
    }
    shown = about | {"Started (UTC)": f"{long_date(started)}, {started:%H:%M:%S}"}
    for source in results.sources:
        if source.fitted_in != run.run_id:
            made_in = f"made in run {source.fitted_in}"
            about[f"Fits of {source.name}"] = made_in
            shown[f"Fits of {source_title(source.name)}"] = made_in
    columns = ["item", "value"]
    download = Section("Versions", pd.DataFrame(about.items(), columns=columns))
    return Table("Versions", pd.DataFrame(shown.items(), columns=columns), download=download)
