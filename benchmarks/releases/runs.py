"""Runs of successive releases, each as the table that its publisher would have served."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date, timedelta
from pathlib import Path

import pandas as pd

from benchmarks.common import LAST_DAY, data_folder
from epidb.ingest.reading.options import TableLayout

JHU_LAST_DAY = date(2023, 3, 9)
CUT_RELEASES = 40
"""How many releases are cut from a set that has only its final values."""


@dataclass(frozen=True)
class Release:
    issued: date
    table: pd.DataFrame
    """Of text."""


@dataclass(frozen=True)
class Run:
    name: str
    releases: Sequence[Release]
    publisher: str = "table"
    file_name: str = "release.csv"
    region_column: str = "region"
    date_column: str | None = "date"
    """None if each date has a column."""
    value_columns: Sequence[str] = ()
    layout: TableLayout = field(default_factory=TableLayout)


def _read(path: Path) -> pd.DataFrame:
    return pd.read_csv(path, dtype=str, keep_default_na=False)


def _by_as_of(rows: pd.DataFrame) -> list[Release]:
    rows = rows[rows["as_of"] <= str(LAST_DAY)]
    return [
        Release(date.fromisoformat(str(day)), table.drop(columns="as_of"))
        for day, table in rows.groupby("as_of")
    ]


def _hub_run(name: str, rows: pd.DataFrame, signals: dict[str, str], **layout: str) -> Run:
    """`signals` gives a column's name for each of the hub's targets."""
    rows = rows.pivot(index=["as_of", "date", "region"], columns="target", values="value")
    rows = rows.rename(columns=signals).fillna("").reset_index()
    columns = list(signals.values())
    return Run(name, _by_as_of(rows), value_columns=columns, layout=TableLayout(**layout))  # type: ignore[arg-type]


def real_runs() -> Iterator[Run]:
    hubs = data_folder() / "hubs"
    flusight = _read(hubs / "flusight/truth_vintages.csv.gz")
    names = dict(zip(flusight["location"], flusight["location_name"], strict=True))

    def vintages(hub: str) -> pd.DataFrame:
        rows = _read(hubs / hub / "truth_vintages.csv.gz")
        return rows.assign(region=rows["location"].replace(names))

    rows = vintages("flusight").rename(columns={"value": "flu_admissions"})
    columns = ["flu_admissions", "weekly_rate"]
    releases = _by_as_of(rows[["as_of", "date", "region", *columns]])
    yield Run("FluSight 2023-24", releases, value_columns=columns, layout=TableLayout(country="US"))
    signals = {"wk inc flu hosp": "flu_admissions"}
    yield _hub_run("FluSight 2024-25", vintages("flusight-2024"), signals, country="US")
    signals = {"wk inc covid hosp": "covid_admissions"}
    yield _hub_run("COVID-19 hub 2024-25", vintages("covid-2024"), signals, country="US")
    signals = {"ILI incidence": "ili_rate"}
    yield _hub_run("RespiCast", vintages("respicast"), signals, level="country")

    rows = vintages("us-covid")
    is_snapshot = rows["origin"] == "snapshot"
    signals = {"wk inc case": "new_cases", "wk inc death": "new_deaths"}
    yield _hub_run("US COVID-19 2020-21", rows[is_snapshot], signals, country="US")
    signals = {"wk inc death": "new_deaths"}
    yield _hub_run("US deaths, late 2021", rows[~is_snapshot], signals, country="US")

    rows = _read(data_folder() / "delays/nhsn_reporting_vintages_2024-25.csv.gz")
    columns = [f"totalconf{disease}newadm" for disease in ("c19", "flu", "rsv")]
    yield Run(
        "NHSN", _by_as_of(rows), "nhsn", "nhsn.csv", "jurisdiction", "weekendingdate", columns
    )

    jhu = data_folder() / "jhu"
    folders = {date.fromisoformat(path.name): path for path in sorted(jhu.glob("vintages/*"))}
    for signal in ("confirmed", "deaths", "recovered"):
        name = f"time_series_covid19_{signal}_global.csv"
        releases = [
            Release(day, _read(folder / name))
            for day, folder in (folders | {JHU_LAST_DAY: jhu}).items()
        ]
        yield Run(f"JHU {signal}", releases, "jhu", name, "Country/Region", None)


def _cut_by_date(name: str, rows: pd.DataFrame, first: int, layout: TableLayout) -> Run:
    """A release for each period from the `first`, with no revisions."""
    days = sorted(rows["date"].unique())[first:][:CUT_RELEASES]
    releases = [Release(date.fromisoformat(day), rows[rows["date"] <= day]) for day in days]
    return Run(name, releases, layout=layout)


def _cut_by_report(name: str, rows: pd.DataFrame, column: str, first: int) -> Run:
    """The rows that were known on each of some successive dates of report."""
    days = sorted(rows[column].unique())[first:][:CUT_RELEASES]
    week = timedelta(weeks=1)
    releases = [Release(date.fromisoformat(day) + week, rows[rows[column] <= day]) for day in days]
    layout = TableLayout(level="country") if "location" in rows else TableLayout(region="Here")
    return Run(name, releases, layout=layout)


def other_runs() -> Iterator[Run]:
    """Sources that no constant of the check was chosen on."""
    data = data_folder()
    counts = TableLayout(signal="reports", level="custom", cumulative=False, absent="missing")
    for path in sorted(data.glob("endemic/*/counts.csv.gz")):
        yield _cut_by_date(path.parent.name, _read(path), 104, counts)
    for name in _read(data / "outbreaks/index.csv")["name"]:
        yield _cut_by_date(name, _read(data / f"outbreaks/{name}.csv"), 6, counts)

    beds = _read(data / "beds/COVID19BE_HOSP.csv.gz").rename(columns=str.lower)
    beds = beds[["date", "province", "total_in", "total_in_icu", "new_in"]]
    yield _cut_by_date("Belgian beds", beds, 6, TableLayout(level="custom", cumulative=False))

    dengue = _read(data / "delays/dengue_puerto_rico_linelist.csv.gz")
    yield _cut_by_report("Dengue line list", dengue, "report_week", 30)
    mpox = _read(data / "delays/mpox_nyc_linelist.csv.gz")[["dx_date", "dx_report_date"]]
    mpox.columns = pd.Index(["diagnosis_date", "report_date"])
    yield _cut_by_report("Mpox line list", mpox, "report_date", 6)
    germany = _read(data / "delays/germany_covid19_hosp.csv.gz")
    yield _cut_by_report("German admissions triangle", germany, "report_date", 10)
