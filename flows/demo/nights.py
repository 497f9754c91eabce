"""Run the demo's nights, each with the data known by then: early 2020, and a simulated winter."""

from contextlib import suppress
from dataclasses import replace
from datetime import date
from pathlib import Path

import pandas as pd
from pydantic import SecretStr

from epidb.ingest.reading.options import ReadOptions, TableLayout
from epidb.store.data.freshness import source_freshness
from epidb.store.database import NoDatabase
from epidb_flows.compiling import compile_ahead
from epidb_flows.demo import seasons
from epidb_flows.demo.sample import printed_table, simulated_table
from epidb_flows.orchestration import prefect_setup
from epidb_flows.orchestration.nightly import Job, Night, run_nightly
from epidb_flows.progress import track
from epidb_flows.settings import Settings
from epidb_flows.steps.ingest.inputs import Input
from epidb_flows.steps.plan.request import Request
from estimators.beds.capacity import Capacity
from estimators.situation.rules import Rule
from estimators.whatif.request import WhatIf

AS_WRITTEN = ReadOptions(table=TableLayout(cumulative=True, disease=["covid"]))
ORIGINS = tuple(
    date(2020, month, day)
    for month, day in ((1, 27), (2, 10), (2, 25), (3, 3), (3, 10), (3, 17), (3, 24), (3, 31))
)
WEEKLY = "simulated-weekly"
WEEKLY_ORIGINS = tuple(seasons.WEEKS[-2:].date)
BY_WEEK = ReadOptions(table=TableLayout(week_start=False, level="custom"))
ALERT = Rule(
    name="Very high flu ahead",
    signal=seasons.FLU.signal,
    intensity="very high",
    probability=0.6,
    horizon=2,
)
CAPACITY = Capacity(
    name="Flu wards", signal=seasons.FLU.signal, region="Simulated Cedar", beds=300, stay=5
)
WHAT_IF = WhatIf(
    name="Masks in public",
    change={"transmission": [0.9]},
    signal=seasons.FLU.signal,
    region=CAPACITY.region,
)


def demo_database(out: Path) -> Path:
    return out / "demo.sqlite"


def _origins_left(settings: Settings) -> list[date]:
    """A demo that is run again goes on from its last night, as the earlier ones are past."""
    reached = date.min
    origins = (*ORIGINS, *WEEKLY_ORIGINS)
    with suppress(NoDatabase), settings.open() as database, database.read() as connection:
        reached = max(
            (source.last_date for source in source_freshness(connection).values()), default=reached
        )
    return [origin for origin in origins if origin >= min(reached, origins[-1])]


def _daily_job(settings: Settings, folder: Path, origin: date) -> Job:
    inputs = []
    for name, table in (("papers", printed_table()), ("simulated", simulated_table())):
        path = folder / f"{name}-{origin}.csv"
        table[table["date"] <= pd.Timestamp(origin)].to_csv(path, index=False)
        inputs.append(Input("table", str(path), AS_WRITTEN, origin, name))
    return Job(settings, inputs, Request("nightly", (), origin, origin))


def _weekly_job(settings: Settings, folder: Path, origin: date) -> Job:
    table = folder / f"{WEEKLY}-{origin}.csv"
    places = folder / "districts.csv"
    seasons.weekly_table(origin).to_csv(table, index=False)
    seasons.districts().to_csv(places, index=False)
    inputs = [
        Input("table", str(table), BY_WEEK, name=WEEKLY),
        Input("covariates", str(places), issued=WEEKLY_ORIGINS[0]),
    ]
    changes = {"alerts": [ALERT], "levels": [*settings.levels, "aggregate"], "replay": 3}
    if origin == WEEKLY_ORIGINS[-1]:  # the only night that is reported
        changes |= {"capacities": [CAPACITY], "scenarios": [WHAT_IF]}
    return Job(settings.model_copy(update=changes), inputs, Request("nightly"))


def run_demo(out: Path) -> list[Night]:
    """The user's settings play no part, so the demo cannot touch their database."""
    settings = Settings.model_construct(url=SecretStr(str(demo_database(out))), out=out, replay=0)
    (folder := out / "sample").mkdir(parents=True, exist_ok=True)
    compile_ahead()  # while Prefect starts
    prefect_setup.connect()
    nights = []
    origins = _origins_left(settings)
    with track(f"Running the nightly flow up to {origins[-1]}", len(origins)) as advance:
        for origin in origins:
            make = _weekly_job if origin in WEEKLY_ORIGINS else _daily_job
            job = make(settings, folder, origin)
            nights.append(run_nightly(replace(job, is_reported=origin == origins[-1])))
            advance(1)
    return nights
