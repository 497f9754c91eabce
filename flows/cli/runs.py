"""Commands that fit models."""

from datetime import date
from pathlib import Path
from typing import Annotated

import typer

from epidb.wording import counted
from epidb_flows.cli.options import (
    AsOf,
    Assignments,
    DataVersion,
    Db,
    Levels,
    Models,
    Origin,
    Out,
    Regions,
    Sources,
    Workers,
    date_option,
)


def demo(
    out: Annotated[Path, typer.Option(metavar="DIR", help="For its report and database.")] = Path(
        "epidb-demo"
    ),
) -> None:
    """Run the nightly flow offline, on a built-in sample, in a database of its own."""
    from epidb_flows.demo.nights import demo_database, run_demo
    from epidb_reports.pages.output import check_folder

    check_folder(out)
    nights = run_demo(out)
    print("The sample is simulated seasons and outbreaks, beside the papers' printed case tables.")
    scored = sum(night.scored for night in nights)
    print(f"Ran {counted(len(nights), 'night')} and scored {counted(scored, 'new forecast')}.")
    print(f'Query: epidb sql --db {demo_database(out)} "SELECT * FROM v_errors LIMIT 5"')
    print(f"Report: {nights[-1].report}")


def nightly(
    folder: Annotated[
        Path | None,
        typer.Option("--from", metavar="DIR", help="Read the files here and download nothing."),
    ] = None,
    origin: Origin = None,
    out: Out = None,
    force: Annotated[
        bool, typer.Option("--force", help="Download and refit even what has not changed.")
    ] = False,
    model: Models = None,
    region: Regions = None,
    level: Levels = None,
    assignments: Assignments = None,
    workers: Workers = None,
    db: Db = None,
) -> None:
    """Ingest, refit, score and report, as a Prefect flow."""
    from epidb_flows.cli.summaries import print_ingested
    from epidb_flows.settings import load_settings
    from epidb_flows.steps.plan.preflight import check_nightly
    from epidb_flows.steps.plan.request import Request

    settings = load_settings(
        assignments or (),
        url=db,
        out=out,
        models=model,
        regions=region,
        levels=level,
        workers=workers,
    )
    inputs = check_nightly(settings, folder)

    from epidb_flows.orchestration.nightly import Job, run_nightly

    night = run_nightly(Job(settings, inputs, Request("nightly", origin=origin), force))
    print_ingested(night.intake)
    print("\n".join(night.summary))
    if night.outages or night.held:
        raise typer.Exit(1)


def fit(
    source: Sources = None,
    model: Models = None,
    region: Regions = None,
    level: Levels = None,
    origin: Origin = None,
    as_of: AsOf = None,
    data_version: DataVersion = None,
    experiment: Annotated[
        bool | None,
        typer.Option(
            "--experiment/--operational",
            help="On the latest data, a run is operational unless it has --set.",
        ),
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Also write the report here.")
    ] = None,
    assignments: Assignments = None,
    workers: Workers = None,
    db: Db = None,
) -> None:
    """Fit models to the stored data, as one versioned run."""
    from epidb_flows.pool import start_early
    from epidb_flows.settings import load_settings

    settings = load_settings(
        assignments or (),
        url=db,
        out=out,
        models=model,
        regions=region,
        levels=level,
        workers=workers,
    )
    with settings.open() as database:
        start_early(database, settings)

        from epidb_flows.cli.summaries import print_incomplete, print_scored, print_unfitted
        from epidb_flows.steps.fit import run as step
        from epidb_flows.steps.plan.request import Request
        from epidb_flows.steps.score.forecasts import score

        is_trial = bool(assignments) if experiment is None else experiment
        request = Request("fit", source or (), origin, as_of, data_version, is_trial)
        run = step.fit(database, settings, request)
        print(run)
        print_unfitted(database, run.run_id)
        if settings.scenarios:
            from epidb_flows.studies.what_ifs.running import run_named_what_ifs

            print("\n".join(run_named_what_ifs(database, run.run_id, settings.scenarios)))
        if scored := score(database):
            print_scored(scored)
            print_incomplete(database)
        if out:
            from epidb_flows.steps.backtest.replay import replay
            from epidb_flows.steps.report import write_report

            replay(database, settings, run.run_id)
            print(f"Report: {write_report(database, settings, run.run_id)}")


def backtest(
    start: Annotated[date, date_option("The first origin.")],
    end: Annotated[date, date_option("The last origin.")],
    every: Annotated[
        int | None, typer.Option(metavar="DAYS", min=1, help="Default: the data's own period.")
    ] = None,
    source: Sources = None,
    model: Models = None,
    region: Regions = None,
    level: Levels = None,
    as_of: AsOf = None,
    data_version: DataVersion = None,
    assignments: Assignments = None,
    workers: Workers = None,
    db: Db = None,
) -> None:
    """Make a run for each origin, and score them. Run it again to resume."""
    from epidb_flows.cli.summaries import print_backtest
    from epidb_flows.settings import load_settings
    from epidb_flows.steps.backtest import origins as step
    from epidb_flows.steps.plan.request import Request
    from epidb_flows.steps.score.forecasts import score

    settings = load_settings(
        assignments or (), url=db, models=model, regions=region, levels=level, workers=workers
    )
    with settings.open() as database:
        request = Request(sources=source or (), as_of=as_of, data_version=data_version)
        runs = step.backtest(database, settings, request, start, end, every)
        score(database)
        print_backtest(database, runs)
