"""The sets of forecasts to be beaten: their tasks, and how their data go into a database."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from functools import partial
from pathlib import Path

import pandas as pd

from epidb.domain.gazetteer import find_state
from epidb_flows.scratch import load
from epidb_flows.settings import Settings
from epidb_flows.training.corpus import read_tables

HUB_ENSEMBLES = (
    "FluSight-ensemble",
    "CovidHub-ensemble",
    "COVIDhub-ensemble",
    "respicast-hubEnsemble",
)
FLU = "influenza"
COVID = "covid-19"
TASK = ["target", "location", "reference_date", "horizon"]
SOURCE = "own"
"""The name under which a set's target is ingested."""
SIGNAL = "target"


@dataclass(frozen=True)
class Lead:
    """A signal with no releases. Each final value is taken as issued `delay` days late."""

    file: str
    signal: str
    delay: int
    sooner: tuple[date, int] | None = None
    """The first week that came out sooner, and the delay from then on."""


NSSP_ON_WEDNESDAYS = date(2025, 6, 14), 4
"""NSSP's public file comes on Fridays, after the hubs' deadline. CDC has put a Wednesday copy in
the COVID-19 hub's repository since 2025-06-18."""
NSSP = {
    name: Lead("nssp", f"{name}_ed_percent", 6, NSSP_ON_WEDNESDAYS) for name in ("flu", "covid")
}
FLU_LEADS = (
    NSSP["flu"],
    Lead("labs states", "flu_positive_percent", 6),
    Lead("ilinet states", "ili_percent", 6),
)


@dataclass(frozen=True)
class ForecastSet:
    title: str
    trained_until: date
    """On or before the first origin. Sets that start close together share a date."""
    tasks: Callable[[Path], pd.DataFrame]
    """Region, origin, horizon, as_of, observed, and the rival's wis and wis_log."""
    ingest: Callable[[Settings, Path], None]
    on_log_scale: bool = False
    is_led: bool = False
    is_revised: bool = True
    """Its newest values fill up, so it is also run without nowcasts."""


def read(path: Path) -> pd.DataFrame:
    return pd.read_csv(path, dtype={"location": str})


def hub_tasks(
    hub: str, subset: str | None, data: Path, models: tuple[str, ...] = HUB_ENSEMBLES
) -> pd.DataFrame:
    tasks = read(data / f"hubs/{hub}/tasks.csv.gz")
    scores = read(data / f"hubs/{hub}/reference_scores.csv.gz")
    theirs = scores[scores["model"].isin(models) & (scores["in_benchmark"] == 1)]
    tasks = tasks[tasks["set"] == subset] if subset else tasks
    tasks = tasks.merge(theirs[[*TASK, "observed", "wis", "wis_log"]])
    codes = {
        place: find_state("US", place).code if place.isdecimal() else place
        for place in set(tasks["location"])
    }
    return tasks.assign(
        region=tasks["location"].map(codes), origin=tasks["last_week"], horizon=tasks["weeks_ahead"]
    )


def endemic_tasks(name: str, data: Path) -> pd.DataFrame:
    tasks = read(data / f"endemic/{name}/reference_scores.csv.gz").drop(columns="model")
    codes = [place if place.startswith("DE-") else f"Place {place}" for place in tasks["region"]]
    return tasks.assign(region=codes, as_of=None)


def load_frame(settings: Settings, frame: pd.DataFrame, source: str, **flags: object) -> None:
    path = settings.out.with_name(f"{source}.csv")
    frame.to_csv(path, index=False)
    load(settings, "table", path, name=source, **flags)


def load_vintages(
    settings: Settings, data: Path, hub: str, target: str | None, source: str, **flags: object
) -> None:
    rows = read(data / f"hubs/{hub}/truth_vintages.csv.gz")
    rows = rows[rows["target"] == target] if target else rows
    load_frame(
        settings, rows[["as_of", "date", "location", "value"]], source, **{"signal": SIGNAL} | flags
    )


def _load_lead(settings: Settings, data: Path, lead: Lead, first: date) -> None:
    table = read_tables(data, lead.file)[lead.signal]
    signal = table.signal
    frame = table.frame.loc["2015-01-01":"2025-07-31"]
    rows = (
        frame.rename_axis(index="date", columns="region").stack().dropna().reset_index(name="value")
    )
    rows = rows[rows["region"].str.fullmatch("US(-..)?")]
    delays = pd.Series(lead.delay, rows.index)
    if lead.sooner:
        first_week, shorter_delay = lead.sooner
        delays[rows["date"] >= pd.Timestamp(first_week)] = shorter_delay
    rows["as_of"] = (rows["date"] + pd.to_timedelta(delays, "D")).clip(lower=pd.Timestamp(first))
    about = {"kind": signal.kind, "disease": signal.disease, "outcome": signal.outcome}
    load_frame(settings, rows, lead.file, signal=lead.signal, **about)


def _load_reporting(settings: Settings, data: Path, hub: str, disease: str) -> None:
    """NHSN's share of hospitals reporting, as part of the hub's release of the same week."""
    rows = pd.read_csv(data / "delays/nhsn_reporting_vintages_2024-25.csv.gz")
    rows = rows.assign(date=rows["weekendingdate"].str[:10], region="US-" + rows["jurisdiction"])
    tasks = hub_tasks(hub, None, data)
    issued = dict(zip(tasks["origin"], tasks["as_of"], strict=True))
    rows["as_of"] = rows.groupby("as_of")["date"].transform("max").map(issued)
    column = f"totalconf{'flu' if disease == FLU else 'c19'}newadmperchosprep"
    rows["value"] = rows[column].clip(upper=1)
    rows = rows[rows["region"].isin(tasks["region"]) & (rows["date"] >= "2024-11-09")]
    about = {"kind": "proportion", "disease": disease, "outcome": "reporting"}
    frame = rows[["as_of", "date", "region", "value"]].dropna()
    load_frame(settings, frame, SOURCE, signal="hospitals", **about)


def _admissions(
    hub: str, disease: str, leads: tuple[Lead, ...], first: date, settings: Settings, data: Path
) -> None:
    load_vintages(
        settings, data, hub, None, SOURCE, kind="count", disease=disease, outcome="admissions"
    )
    if hub.endswith("2024"):
        _load_reporting(settings, data, hub, disease)
    for lead in leads:
        _load_lead(settings, data, lead, first)


def _us_covid(outcome: str, leads: tuple[Lead, ...], settings: Settings, data: Path) -> None:
    sources = {"cases": SOURCE} if outcome == "cases" else {"deaths": SOURCE, "cases": "cases"}
    for name, source in sources.items():
        load_vintages(
            settings,
            data,
            "us-covid",
            f"wk inc {name[:-1]}",
            source,
            kind="count",
            disease=COVID,
            outcome=name,
            signal=f"new_{name}",
        )
    for lead in leads:  # the hub's releases of cases end on 2021-08-23
        _load_lead(settings, data, lead, date(2021, 8, 24))


def _respicast(settings: Settings, data: Path) -> None:
    load_vintages(
        settings, data, "respicast", None, SOURCE, kind="rate", disease="ili", outcome="visits"
    )


def _endemic(name: str, settings: Settings, data: Path) -> None:
    rows = pd.read_csv(data / f"endemic/{name}/counts.csv.gz")
    rows["region"] = rows["region"].where(
        rows["region"].str.startswith("DE-"), "Place " + rows["region"]
    )
    load_frame(settings, rows, SOURCE, signal=SIGNAL, kind="count", week_start=False)


def _hub_set(
    title: str, hub: str, until: date, disease: str, leads: tuple[Lead, ...]
) -> ForecastSet:
    ingest = partial(_admissions, hub, disease, leads, until)
    return ForecastSet(title, until, partial(hub_tasks, hub, None), ingest, is_led=True)


def _us_set(name: str, until: date, leads: tuple[Lead, ...] = ()) -> ForecastSet:
    outcome, _, years = name.partition("-")
    tasks = partial(hub_tasks, "us-covid", name)
    ingest = partial(_us_covid, outcome, leads)
    title = f"US {outcome} {years}"
    return ForecastSet(title, until, tasks, ingest, is_led=outcome == "deaths", is_revised=False)


def _endemic_set(title: str, name: str, until: date) -> ForecastSet:
    tasks = partial(endemic_tasks, name)
    ingest = partial(_endemic, name)
    return ForecastSet(title, until, tasks, ingest, on_log_scale=True, is_revised=False)


AUTUMN_2024 = date(2024, 10, 12)
SETS = {
    "flusight": _hub_set("FluSight 2023-24", "flusight", date(2023, 10, 7), FLU, FLU_LEADS),
    "flusight-2024": _hub_set("FluSight 2024-25", "flusight-2024", AUTUMN_2024, FLU, FLU_LEADS),
    "covid-2024": _hub_set(
        "COVID-19 admissions 2024-25", "covid-2024", AUTUMN_2024, COVID, (NSSP["covid"],)
    ),
    "respicast": ForecastSet(
        "RespiCast 2024-25",
        AUTUMN_2024,
        partial(hub_tasks, "respicast", None),
        _respicast,
        on_log_scale=True,
    ),
    "cases-2020-21": _us_set("cases-2020-21", date(2020, 7, 18)),
    "deaths-2020-21": _us_set("deaths-2020-21", date(2020, 10, 24)),
    "deaths-2021": _us_set("deaths-2021", date(2021, 4, 17), (Lead("cdc", "cases", 1),)),
    "norovirus": _endemic_set("Norovirus", "norovirus", date(2012, 1, 1)),
    "chickenpox": _endemic_set("Chickenpox", "chickenpox", date(2012, 1, 1)),
    "dengue": _endemic_set("Dengue, San Juan", "dengue-san-juan", date(2005, 4, 1)),
    "vietnam": _endemic_set("Vietnam, monthly", "vietnam-monthly", date(2005, 4, 1)),
}
