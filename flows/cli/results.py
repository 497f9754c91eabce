"""Commands that read results."""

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
