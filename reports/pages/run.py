"""The Run page: what a run was made from, and what went wrong in it."""

import json
import re
from collections.abc import Sequence

import pandas as pd

from epidb_reports.pages.compare import flatten
from epidb_reports.pages.downloads import write_downloads
from epidb_reports.pages.site import Site
from epidb_reports.pages.studies import prepare_sections
from epidb_reports.queries.results import Results
from epidb_reports.queries.run import Release, RunDetails
from epidb_reports.sections import Section, Study


def write_run(site: Site, link: str, details: RunDetails) -> None:
    """With the run's own tables as CSV."""
    write_downloads(site, details.results, details.downloads)
    study = _describe_run(details.results, details.releases, details.flags)
    parts = prepare_sections(site, "run", study.sections)
    site.page(link, "run.html", study=study, parts=parts, only=details.downloads.only_model)


def _describe_run(results: Results, releases: Sequence[Release], flags: pd.DataFrame) -> Study:
    run = results.run
    fits = pd.concat(source.fits for source in results.sources)
    about = {
        "Kind": run.kind,
        "Purpose": run.purpose,
        "Started (UTC)": str(run.started_at)[:19],
        "Data version": str(run.data_version),
        "Code version": run.code_version,
        "Seed": str(run.seed),
        "Hindsight": "yes: later or late-issued data, or later training" if run.hindsight else "no",
    }
    for source in results.sources:
        if source.fitted_in != run.run_id:
            about[f"Fits of {source.name}"] = f"made in run {source.fitted_in}"
    statuses = pd.crosstab(fits["model"], fits["status"]).reindex(
        columns=["ok", "skipped", "failed"], fill_value=0
    )
    failed = fits[fits["status"] == "failed"]
    skipped = fits[fits["status"] == "skipped"]
    kinds = skipped["reason"].map(lambda reason: re.sub(r"\d[\d,.-]*", "", reason))
    reasons = skipped.groupby([skipped["model"], kinds.rename("kind")])["reason"].agg(
        regions="size", example="first"
    )
    return Study(
        "run",
        f"Run {run.run_id}",
        [
            Section("Versions", pd.DataFrame(about.items(), columns=["item", "value"])),
            Section(
                "Files",
                _files(releases),
                "The latest releases that the run could see, with the start of each file's "
                "SHA-256.",
            ),
            Section(
                "Timings",
                pd.DataFrame(json.loads(run.timings).items(), columns=["step", "seconds"]),
            ),
            Section("Fits", statuses.rename(columns={"ok": "fitted"}).reset_index()),
            Section(
                "Failures",
                failed[["region", "source", "model", "reason"]],
                "" if len(failed) else "No fit failed.",
            ),
            Section("Checks", flags, "" if len(flags) else "Every forecast passed its checks."),
            Section(
                "Why models were skipped",
                reasons.reset_index().drop(columns="kind"),
                "" if len(skipped) else "None was.",
            ),
            Section(
                "Settings",
                pd.DataFrame(
                    flatten(json.loads(run.settings)).items(), columns=["setting", "value"]
                ),
            ),
        ],
    )


def _files(releases: Sequence[Release]) -> pd.DataFrame:
    table = pd.DataFrame(releases, columns=Release._fields).rename(columns={"last_date": "data to"})
    return table.assign(
        file=table["file"].str.replace(r".*[/\\]", "", regex=True), sha256=table["sha256"].str[:12]
    )
