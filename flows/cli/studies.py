"""Commands that work on finished runs, and on the papers."""

import os
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import Annotated, Literal

import typer

from epidb_flows.cli.options import Assignments, Db, Occupied, Run, Stay, date_option

Source = Annotated[str | None, typer.Option(metavar="NAME", help="If the run covers several.")]
Signal = Annotated[str | None, typer.Option(metavar="NAME", help="If the model fitted several.")]


def _stored(run_id: int) -> None:
    print(f"Stored with run {run_id}. For its charts: epidb report --run {run_id}")


def scenario(
    region: Annotated[
        str | None, typer.Option(metavar="REGION", help="A code or a name, if the run has several.")
    ] = None,
    change: Annotated[
        list[str] | None,
        typer.Option(
            metavar="LEVER=VALUES",
            help=(
                "Such as transmission=0.8,1.2 or wait=5:30:5. Repeat it to sweep two. Leave it "
                "out to list the levers."
            ),
        ),
    ] = None,
    start: Annotated[
        date | None, date_option("When the change begins. Default: the day after the origin.")
    ] = None,
    model: Annotated[str | None, typer.Option(metavar="NAME", help="Default: the lever's.")] = None,
    days: Annotated[int, typer.Option(min=1, max=1100, help="To project after the origin.")] = 120,
    capacity: Annotated[
        float | None, typer.Option(metavar="BEDS", help="Give the chance of passing so many beds.")
    ] = None,
    stay: Stay = None,
    occupied: Occupied = None,
    run: Run = None,
    source: Source = None,
    signal: Signal = None,
    assignments: Assignments = None,
    db: Db = None,
) -> None:
    """Ask what a change in transmission, a vaccine or a model's lever would do."""
    from epidb_flows.cli.summaries import print_study
    from epidb_flows.settings import assign, load_settings
    from epidb_flows.studies.scenario import run_scenarios

    settings = load_settings(url=db).model_copy(update={"model": assign({}, assignments or ())})
    of_what_if = {"start": start, "capacity": capacity, "stay": stay, "occupied": occupied}
    with settings.open() as database:
        saved = run_scenarios(
            database, settings, region, change or (), days, model, run, source, signal, **of_what_if
        )
    print_study(saved.study)
    _stored(saved.run_id)


def analyze(
    kind: Annotated[
        Literal["factors", "weather"], typer.Argument(help="Default: factors.")
    ] = "factors",
    model: Annotated[str, typer.Option(metavar="NAME")] = "eakf",
    parameter: Annotated[str, typer.Option(metavar="NAME", help="Or MODEL.NAME.")] = "tau",
    covariate: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Repeatable. Default: gdp, latitude and longitude."),
    ] = None,
    predict: Annotated[
        list[str] | None,
        typer.Option(metavar="PLACE", help="A region, or NAME:gdp=1e12,latitude=37.5. Repeatable."),
    ] = None,
    log: Annotated[bool, typer.Option(help="Model the parameter's logarithm.")] = True,
    start: Annotated[date | None, date_option("The weather regression's first day.")] = None,
    end: Annotated[date | None, date_option("Its last day.")] = None,
    run: Run = None,
    source: Source = None,
    signal: Signal = None,
    db: Db = None,
) -> None:
    """Relate a parameter to regional facts, or R(t) to the weather."""
    from epidb_flows.cli.summaries import print_study
    from epidb_flows.settings import load_settings
    from epidb_flows.studies.analyze import analyze_factors, analyze_weather, choose_run
    from epidb_reports.sections import store_study

    if "." in parameter:
        model, parameter = parameter.split(".", 1)
    with load_settings(url=db).open() as database:
        with database.read() as connection:
            run = choose_run(connection, run, "rt" if kind == "weather" else model, source)
            if kind == "weather":
                study = analyze_weather(connection, run, start, end, source, signal)
            else:
                study = analyze_factors(
                    connection,
                    run,
                    model,
                    parameter,
                    covariate or (),
                    predict or (),
                    source,
                    log,
                    signal,
                )
        with database.write() as connection:
            store_study(connection, run, study)
    print_study(study)
    _stored(run)


def reproduce(
    paper: Annotated[
        str | None, typer.Argument(help="suir, saiuhr, seaiuhr, seird or eakf. Default: all.")
    ] = None,
    data: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Real files. Default: EPIDB_DATA, or none.")
    ] = None,
    out: Annotated[Path, typer.Option(metavar="DIR", help="For HTML and CSV.")] = Path(
        "reproduction"
    ),
    save: Annotated[
        bool, typer.Option("--save", help="Also store it with the latest run.")
    ] = False,
    db: Db = None,
) -> None:
    """Show the papers' printed figures beside those computed here."""
    from epidb.store.results.latest import require_run
    from epidb_flows.cli.summaries import print_study
    from epidb_flows.settings import load_settings
    from epidb_flows.studies.papers import reproduce_papers
    from epidb_reports.pages.output import check_folder
    from epidb_reports.pages.studies import build_studies
    from epidb_reports.sections import store_study

    check_folder(out)
    if save:
        with load_settings(url=db).open() as database, database.read() as connection:
            run = require_run(connection, None)
    folder = data or os.environ.get("EPIDB_DATA")
    studies = reproduce_papers(paper, Path(folder) if folder else None)
    if paper:
        print_study(studies[paper.lower()])
    else:
        for part in (slice(1), slice(1, None)):  # every paper's summary comes first
            for study in studies.values():
                print_study(replace(study, sections=study.sections[part]))
    if save:
        with load_settings(url=db).open() as database, database.write() as connection:
            for study in studies.values():
                store_study(connection, run, study)
        _stored(run)
    print(f"Report: {build_studies(studies, out)}")
