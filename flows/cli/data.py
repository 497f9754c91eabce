"""Commands that set up and load data."""

from datetime import date
from pathlib import Path
from typing import Annotated, Literal

import typer

from flows.cli.options import Db, date_option


def init() -> None:
    """Write a commented epidb.toml."""
    from flows.settings import FILE
    from flows.settings_file import write_settings_file

    write_settings_file(Path(FILE))
    print(f"Wrote {FILE}")


def ingest(
    source: Annotated[
        str, typer.Argument(metavar="SOURCE", help="jhu, nyt, cdc, nhc or covariates")
    ],
    paths: Annotated[
        list[str] | None,
        typer.Argument(metavar="[PATH or URL]...", help="Files or folders. Default: download."),
    ] = None,
    issued: Annotated[date | None, date_option("Default: the last date in the file.")] = None,
    encoding: Annotated[str | None, typer.Option(help="If it cannot be detected.")] = None,
    date_order: Annotated[
        Literal["dmy", "mdy", "ymd"] | None, typer.Option(help="How to read 01/02/2024.")
    ] = None,
    decimal: Annotated[
        Literal["point", "comma"] | None, typer.Option(help="How to read 1.234 and 1,234.")
    ] = None,
    partial: Annotated[
        bool, typer.Option("--partial", help="Rows were left out of the file on purpose.")
    ] = False,
    year: Annotated[
        int | None, typer.Option(min=2019, max=2199, help="Of undated bulletins.")
    ] = None,
    db: Db = None,
) -> None:
    """Store a publisher's files as a release. Only what changed is added."""
    from epidb.reading.options import ReadOptions
    from flows.cli.summaries import print_ingested, print_scored
    from flows.settings import load_settings
    from flows.steps import ingest as step
    from flows.steps.score import score

    settings = load_settings(url=db)
    options = ReadOptions(encoding, date_order, decimal, partial, year)
    targets = step.find_targets(settings, source.lower(), paths or ())
    inputs = [step.Input(source.lower(), target, options, issued) for target in targets]
    print_ingested(step.ingest(settings, inputs))
    with settings.open() as database:
        print_scored(score(database))
