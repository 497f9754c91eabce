"""The nightly job as a Prefect flow: ingest, refit, score, report."""

from flows import prefect_setup  # isort: skip

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import sqlalchemy as sa
from prefect import flow, task
from prefect.cache_policies import NO_CACHE

from flows.settings import Settings
from flows.steps.fit import RunSummary, fit
from flows.steps.ingest import Intake, ingest
from flows.steps.inputs import Input
from flows.steps.plan import Request, choose_cuts, select_series
from flows.steps.score import score
from reports.build import build_report

step = task(cache_policy=NO_CACHE, persist_result=False)


@dataclass(frozen=True)
class Job:
    """One night's work. It stays in this process: Prefect is told nothing that could be secret."""

    settings: Settings = field(repr=False)
    inputs: Sequence[Input] = field(repr=False)
    request: Request
    force: bool = False


@dataclass(frozen=True)
class Night:
    intake: Intake
    run: RunSummary
    scored: int
    report: Path


@step
def ingest_data(job: Job) -> Intake:
    def check(connection: sa.Connection) -> None:
        """An unknown region or origin shows only now, and must leave the database as it was."""
        selection = select_series(connection, job.settings, job.request.sources)
        choose_cuts(connection, selection, job.request)

    return ingest(job.settings, job.inputs, check)


@step
def refit_models(job: Job) -> RunSummary:
    with job.settings.open() as database:
        return fit(database, job.settings, job.request, reuse=not job.force)


@step
def score_forecasts(job: Job) -> int:
    with job.settings.open() as database:
        return score(database)


@step
def write_report(job: Job, run_id: int) -> Path:
    with job.settings.open() as database:
        return build_report(database, job.settings.out, run_id)


def run_nightly(job: Job) -> Night:
    @flow(name="epidb-nightly", persist_result=False)
    def nightly() -> Night:
        intake = ingest_data(job)
        run = refit_models(job)
        return Night(intake, run, score_forecasts(job), write_report(job, run.run_id))

    prefect_setup.connect()
    return nightly()
