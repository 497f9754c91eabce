"""Commands that set up and load data."""

import shlex
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import date
from itertools import chain
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from epidb.errors import EpidbError, InputError
from epidb.sources.registry import BUILT_IN, EVENTS, FORECASTS, OWN_TABLE
from epidb_flows.cli.options import Db, date_option


def init() -> None:
    """Write a commented epidb.toml."""
    from epidb_flows.database_url import FILE
    from epidb_flows.settings_file import write_settings_file

    write_settings_file(Path(FILE))
    print(f"Wrote {FILE}")


def _flag(help_text: str, metavar: str = "NAME") -> Any:
    return typer.Option(metavar=metavar, help=help_text)


def _typed(help_text: str) -> Any:
    return _flag(f"Table: {help_text} Repeat it for each signal.", "[SIGNAL=]VALUE")


Column = Annotated[str | None, _flag("Table: the column to read this from.", "COLUMN")]


@contextmanager
def _as_a_command(save_plan: Path | None) -> Iterator[None]:
    """Ends open questions with this very command, and the flags that answer them."""
    from epidb.ingest.reading.questions import OpenQuestions
    from epidb_flows.cli.summaries import without_secrets, write_plan

    try:
        yield
    except OpenQuestions as error:
        if save_plan and error.draft and not error.is_blind:
            write_plan(error.draft, save_plan)
            print("It is a draft: check the answers that it marks OPEN.")
        raise error.with_command(["epidb", *map(without_secrets, sys.argv[1:])]) from None


def ingest(
    context: typer.Context,
    source: Annotated[
        str,
        typer.Argument(
            metavar="SOURCE", help=f"{', '.join(BUILT_IN)}, a plug-in's, {EVENTS} or {FORECASTS}"
        ),
    ],
    paths: Annotated[
        list[str] | None,
        typer.Argument(metavar="[PATH or URL]...", help="Files or folders. Default: download."),
    ] = None,
    issued: Annotated[
        date | None, date_option("When it was published, if the file misleads.")
    ] = None,
    name: Annotated[str | None, _flag("The source to store it under. Default: SOURCE.")] = None,
    of_source: Annotated[
        str | None,
        typer.Option(
            "--source", metavar="NAME", help="Events or forecasts: the source they are about."
        ),
    ] = None,
    model: Annotated[str | None, _flag("Forecasts: their model, in place of the file's.")] = None,
    scale: Annotated[
        float | None, _flag("Forecasts: multiply the values by this.", "FACTOR")
    ] = None,
    late_after: Annotated[
        int | None,
        typer.Option(
            metavar="DAYS", min=0, help="Call it late when its data are older; 0 is never."
        ),
    ] = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Say what was understood; store nothing.")
    ] = False,
    plan: Annotated[str | None, _flag("Table: read it by this saved plan.", "FILE")] = None,
    save_plan: Annotated[
        Path | None, _flag("Table: write its plan here, as TOML that you can edit.", "FILE")
    ] = None,
    replan: Annotated[
        bool | None, typer.Option("--replan", help="Table: ignore earlier files' plans.")
    ] = None,
    encoding: Annotated[str | None, _flag("If it cannot be detected, such as cp1251.")] = None,
    date_order: Annotated[
        Literal["dmy", "mdy", "ymd"] | None, typer.Option(help="How to read 01/02/2024.")
    ] = None,
    decimal: Annotated[
        Literal["point", "comma"] | None, typer.Option(help="How to read 1.234 and 1,234.")
    ] = None,
    sheet: Annotated[str | None, _flag("In a workbook with several tables.")] = None,
    partial: Annotated[
        bool, typer.Option("--partial", help="JHU: rows were left out on purpose.")
    ] = False,
    year: Annotated[
        int | None, typer.Option(min=1800, max=2199, help="Of dates that are written without one.")
    ] = None,
    signal: Annotated[
        str | None, _flag("What the values count. Forecasts: also TARGET=SIGNAL,...")
    ] = None,
    region: Annotated[str | None, _flag("Table: its one region, if no column names it.")] = None,
    cumulative: Annotated[
        bool | None,
        typer.Option("--cumulative/--per-period", help="Table: totals to date, or not."),
    ] = None,
    kind: Annotated[
        list[str] | None, _typed("count, cumulative, occupancy, rate, percent or proportion.")
    ] = None,
    disease: Annotated[list[str] | None, _typed("such as flu, covid or dengue.")] = None,
    outcome: Annotated[
        list[str] | None, _typed("such as cases, admissions, inpatients or beds.")
    ] = None,
    stratum: Annotated[list[str] | None, _typed("whom it covers, such as an age group.")] = None,
    label: Annotated[list[str] | None, _typed("its name in reports.")] = None,
    period: Annotated[
        Literal["day", "week", "month"] | None, typer.Option(help="Table: of each value.")
    ] = None,
    week_start: Annotated[
        bool | None, typer.Option("--week-start/--week-end", help="Table: which day names a week.")
    ] = None,
    country: Annotated[str | None, _flag("Table: the regions are parts of this country.")] = None,
    level: Annotated[
        Literal["country", "state", "custom"] | None,
        typer.Option(help="Table: what the regions are; custom matches none to known places."),
    ] = None,
    duplicates: Annotated[
        Literal["sum", "first", "last", "drop"] | None,
        typer.Option(help="Table: two values for one day."),
    ] = None,
    where: Annotated[list[str] | None, _flag("Table: keep only such rows.", "COLUMN=VALUE")] = None,
    by: Annotated[
        list[str] | None, _flag("Table: a series for each of its values.", "COLUMN")
    ] = None,
    weeks: Annotated[
        Literal["iso", "mmwr"] | None,
        typer.Option(help="Table: weeks from Monday, or from Sunday."),
    ] = None,
    absent: Annotated[
        Literal["zero", "missing"] | None,
        typer.Option(help="Table: what a period with no row means."),
    ] = None,
    keep_stray_dates: Annotated[
        bool | None,
        typer.Option(
            "--keep-stray-dates", help="Line list: count cases whose dates look mistyped."
        ),
    ] = None,
    line_list: Annotated[
        bool | None,
        typer.Option("--line-list/--no-line-list", help="Table: a row is one case, or not."),
    ] = None,
    triangle: Annotated[
        Literal["increments", "totals"] | None, typer.Option(help="Table: what each delay holds.")
    ] = None,
    places_in_headers: Annotated[
        bool | None, typer.Option("--places-in-headers", help="Table: as in cases_North.")
    ] = None,
    date_column: Column = None,
    region_column: Column = None,
    value_column: Column = None,
    signal_column: Column = None,
    as_of_column: Column = None,
    population_column: Column = None,
    db: Db = None,
) -> None:
    """Store a publisher's files, or your own table, as a release. Only what changed is added."""
    from epidb.ingest.plan_record import check_plan_path
    from epidb_flows.cli.summaries import (
        print_ingested,
        print_next_steps,
        print_scored,
        print_understood,
        write_plan,
    )
    from epidb_flows.settings import load_settings
    from epidb_flows.steps.ingest import storing as step
    from epidb_flows.steps.ingest.events.storing import ingest_events
    from epidb_flows.steps.ingest.inputs import describe_inputs
    from epidb_flows.steps.ingest.reading import read_inputs, retired_notice
    from epidb_flows.steps.score.forecasts import score

    settings = load_settings(url=db)
    not_for_reading = ("source", "paths", "dry_run", "save_plan", "db", "of_source")
    flags = {
        key: value
        for key, value in context.params.items()
        if key not in not_for_reading and value != ()
    }
    if source.lower() == EVENTS:
        flags |= {"source": of_source, "dry_run": dry_run, "save_plan": save_plan}
        with settings.open() as database:
            print("\n".join(ingest_events(database, settings, paths or (), **flags)))
        return
    if source.lower() == FORECASTS:
        _ingest_forecasts(db, paths or (), dry_run, source=of_source, save_plan=save_plan, **flags)
        return
    if of_source:
        raise InputError("--source is not for data. To store them under a name, give --name.")
    for flag in ("model", "scale"):
        if flags.pop(flag) is not None:
            raise InputError(f"--{flag} is for `epidb ingest forecasts`. Leave it out.")
    inputs = describe_inputs(settings, source.lower(), paths or (), **flags)
    if save_plan and (len(inputs) > 1 or inputs[0].publisher != OWN_TABLE):
        raise InputError("--save-plan is for one file of `epidb ingest table`. Give one at a time.")
    if save_plan:
        check_plan_path(save_plan)
    if dry_run:
        with _as_a_command(save_plan):
            reading = read_inputs(settings, inputs)
        for _, file, parsed in chain(*reading.files.values()):
            print_understood(file, parsed)
            write_plan(parsed.plan, save_plan)
        for line in (*reading.problems.values(), *map(retired_notice, reading.retired)):
            print(line)
        print("Dry run: nothing was stored.")
        return
    with _as_a_command(save_plan):
        intake = step.ingest(settings, inputs)
    print_ingested(intake)
    if inputs[0].publisher == OWN_TABLE:
        write_plan(intake.files[0].plan, save_plan)
        print_next_steps(intake, paths or (), flags, db)
    with settings.open() as database:
        print_scored(score(database))
    for problem in intake.problems.values():
        raise EpidbError(f"The rest was stored, but not all. {problem}")


def _ingest_forecasts(db: str | None, paths: Sequence[str], dry_run: bool, **flags: Any) -> None:
    from epidb_flows.cli.summaries import print_scored, without_secrets
    from epidb_flows.settings import load_settings
    from epidb_flows.steps.ingest.outside.storing import describe_forecasts, ingest_forecasts
    from epidb_flows.steps.score.forecasts import score

    submitted = describe_forecasts(paths, **flags)
    with load_settings(url=db).open() as database:
        intake = ingest_forecasts(database, submitted, dry_run=dry_run)
        print(intake)
        if dry_run:
            print("Dry run: nothing was stored.")
            return
        print_scored(score(database))
    if intake.ingest:
        where = ["--db", without_secrets(db)] if db else []
        print(f"To compare them: {shlex.join(['epidb', 'leaderboard', *where])}")
        print(f"To undo this: {shlex.join(['epidb', 'retract', str(intake.ingest), *where])}")


def retract(
    ingest_id: Annotated[
        int | None,
        typer.Argument(
            metavar="[INGEST]",
            min=1,
            help="Its id, as in v_releases. Default: the last.",
        ),
    ] = None,
    db: Db = None,
) -> None:
    """Undo a wrong ingest. Past runs keep their forecasts, and the data that they saw."""
    from epidb_flows.cli.summaries import print_scored
    from epidb_flows.settings import load_settings
    from epidb_flows.steps.fit.run import taking_turns
    from epidb_flows.steps.ingest.retracting import retract_any
    from epidb_flows.steps.score.forecasts import score

    settings = load_settings(url=db)
    with settings.open() as database, taking_turns(settings):
        print("\n".join(retract_any(database, ingest_id)))
        print_scored(score(database))
