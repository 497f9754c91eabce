"""Build a run's report."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import sqlalchemy as sa

from epidb.database import Database
from epidb.panel import Panel, list_series, load_panel
from epidb.parsed import INPUT_SIGNALS
from epidb.regions import load_regions
from epidb.runs import choose_run, load_cuts
from epidb.studies import load_studies
from reports.accuracy import error_by_horizon
from reports.frames import read_frame
from reports.output import INDEX, publish, safe_name
from reports.site import Site
from reports.studies import write_study

HEADLINE = ("ensemble", "damped", "suir", "sir", "baseline")
"""The overview shows the first of these that has a forecast."""


def build_report(database: Database, out: Path, run_id: int | None = None) -> Path:
    """Returns the path of the first page."""
    with database.read() as connection:
        run_id = choose_run(connection, run_id)
        with publish(out) as folder:
            site = Site(folder)
            site.copy_assets()
            if run_id is None:
                site.page(INDEX, "empty.html")
            else:
                _write_run(connection, site, run_id)
    return (out / INDEX).absolute()


def _write_run(connection: sa.Connection, site: Site, run_id: int) -> None:
    run = read_frame(connection, "SELECT * FROM v_runs WHERE run_id = :id", id=run_id).iloc[0]
    tables = {
        name: read_frame(connection, f"SELECT * FROM v_{name} WHERE run_id = :id", id=run_id)
        for name in ("fits", "parameters", "forecasts", "errors")
    }
    earlier = read_frame(connection, "SELECT id FROM runs WHERE id <= :id", id=run_id)["id"]
    accuracy = error_by_horizon(connection, earlier.tolist())
    for name, frame in {**tables, "accuracy": accuracy}.items():
        site.csv(name, frame)

    cuts = load_cuts(connection, run_id)
    regions = load_regions(connection)
    groups = {name: dict(iter(t.groupby(["source", "region"]))) for name, t in tables.items()}
    rows = []
    for cut in cuts:
        series = [
            k
            for k in list_series(connection, cut.source)
            if (cut.source, k.region) in groups["fits"]
        ]
        panel = load_panel(connection, cut, series, int(run["data_version"]))
        for code in dict.fromkeys(key.region for key in panel.series):
            parts = {n: g.get((cut.source, code), tables[n].iloc[:0]) for n, g in groups.items()}
            link = f"regions/{safe_name(cut.source, code)}.html"
            charts = list(_charts(panel, code, parts["forecasts"], parts["errors"]))
            records = {
                name: parts[name].astype(object).where(parts[name].notna(), None).to_dict("records")
                for name in ("fits", "parameters")
            }
            site.page(
                link,
                "region.html",
                run=run,
                cut=cut,
                region=regions[code],
                charts=charts,
                **records,
            )
            rows += [
                {
                    "source": cut.source,
                    "region": regions[code],
                    "link": link,
                    **_headline(chart, panel.period),
                }
                for chart in charts
            ]
    studies = {
        f"studies/{number}.html": study
        for number, study in load_studies(connection, run_id).items()
    }
    for link, study in studies.items():
        write_study(site, link, study)
    rows.sort(key=lambda row: (row["signal"], row["model"] is None, -row["latest"]))
    statuses = pd.crosstab(tables["fits"]["model"], tables["fits"]["status"])
    errors = {
        key: part.pivot_table("error", "model", "horizon")
        for key, part in accuracy.groupby(["source", "signal"])
    }
    site.page(
        INDEX,
        "overview.html",
        run=run,
        cuts=cuts,
        outages=connection.execute(
            sa.text("SELECT * FROM v_checks WHERE kind = 'unavailable'")
        ).all(),
        studies=studies,
        rows=rows,
        statuses=statuses.to_dict("index"),
        errors={key: table.T.to_dict() for key, table in errors.items()},
        hindsight=bool(accuracy["hindsight"].any()),
    )


def _charts(
    panel: Panel, code: str, forecasts: pd.DataFrame, errors: pd.DataFrame
) -> Iterator[dict[str, Any]]:
    for key, values in zip(panel.series, panel.values, strict=True):
        if key.region != code or key.signal in INPUT_SIGNALS:
            continue
        later = (
            errors[errors["signal"] == key.signal].drop_duplicates("horizon").sort_values("horizon")
        )
        yield {
            "signal": key.signal,
            "first": str(panel.days[0]),
            "period": panel.period,
            "values": _rounded(values),
            "later": {"dates": later["target_date"].tolist(), "values": later["observed"].tolist()},
            "forecasts": {
                model: {
                    name: _rounded(part[name].to_numpy(float)) for name in ("value", "q025", "q975")
                }
                for model, part in forecasts[forecasts["signal"] == key.signal]
                .sort_values("horizon")
                .groupby("model")
            },
        }


def _rounded(values: np.ndarray) -> list[float | None]:
    return [None if v != v else round(v) if v >= 100 else round(v, 1) for v in values.tolist()]


def _headline(chart: dict[str, Any], period: int) -> dict[str, Any]:
    model = next((name for name in HEADLINE if name in chart["forecasts"]), None)
    return {
        "signal": chart["signal"],
        "latest": next(value for value in reversed(chart["values"]) if value is not None),
        "model": model,
        "forecast": chart["forecasts"][model]["value"][: 7 // period][-1] if model else None,
    }
