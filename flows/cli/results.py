"""Commands that read results."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from flows.cli.options import Db, Out, Run


def report(run: Run = None, out: Out = None, db: Db = None) -> None:
    """Write a run's HTML pages and CSV files."""
    from flows.settings import load_settings
    from flows.steps.score import score
    from reports.build import build_report

    settings = load_settings(url=db, out=out)
    with settings.open() as database:
        score(database)
        print(f"Report: {build_report(database, settings.out, run)}")


def sql(
    query: Annotated[str, typer.Argument(metavar="QUERY", help="One SELECT, or - to read it in.")],
    style: Annotated[Literal["table", "csv", "json"], typer.Option("--format")] = "table",
    db: Db = None,
) -> None:
    """Query the database, read-only. Start from v_runs, v_forecasts or v_errors."""
    import sys

    from epidb.query import run_query
    from flows.cli.printing import PRINTERS
    from flows.settings import load_settings

    text = sys.stdin.read() if query == "-" else query
    with load_settings(url=db).open() as database, run_query(database, text) as (names, rows):
        PRINTERS[style](names, rows)


def export(
    style: Annotated[Literal["hubverse"], typer.Argument(metavar="FORMAT", help="hubverse")],
    out: Annotated[
        Path, typer.Option(metavar="PATH", help="A .csv or .parquet file, or a folder.")
    ],
    run: Run = None,
    model: Annotated[str, typer.Option(metavar="NAME")] = "ensemble",
    signal: Annotated[
        str | None, typer.Option(metavar="NAME", help="Default: flu_admissions, or the only one.")
    ] = None,
    source: Annotated[
        str | None, typer.Option(metavar="NAME", help="If several have the signal.")
    ] = None,
    target: Annotated[
        str | None, typer.Option(metavar="NAME", help="The hub's name for the signal.")
    ] = None,
    tasks: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A hub's tasks.json, to check against.")
    ] = None,
    db: Db = None,
) -> None:
    """Write a run's weekly forecasts as a forecast hub submission."""
    from flows.progress import say
    from flows.settings import load_settings
    from reports.hubverse import build_submission, write_submission

    with load_settings(url=db).open() as database, database.read() as connection:
        rows, notes = build_submission(connection, run, model, signal, source, target, tasks)
    for note in notes:
        say(note)
    print(f"Wrote {len(rows):,} rows to {write_submission(rows, out, model)}")
