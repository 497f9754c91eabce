"""Relate a run's estimates to facts about the regions, or its R(t) to the weather."""

from collections.abc import Sequence
from dataclasses import asdict, replace
from datetime import date
from typing import Any

import numpy as np
import pandas as pd
import sqlalchemy as sa

from epidb.domain.lookup import resolve_region
from epidb.domain.period import Period
from epidb.domain.region import GROUP
from epidb.errors import InputError, unknown
from epidb.store.data.regions import load_regions
from epidb.store.frames import read_frame
from epidb.store.knowledge import Knowledge
from epidb.store.results.fits import FITS
from epidb.store.results.latest import OPERATIONAL, latest_with, require_run
from epidb.store.results.runs import recall_knowledge
from epidb_flows.progress import say
from epidb_flows.steps.plan.region_data import region_data
from epidb_reports.sections import Chart, Section, Study
from estimators import RegionData, Skip
from estimators.evaluation.regression import (
    Regression,
    associate,
    normality,
    panel_regression,
    regress,
)
from estimators.models.suir.weather import daily_weather

USUAL_FACTORS = ("gdp", "latitude", "longitude")
POINTS_DRAWN = 2000
FEWEST_CASES = 40
"""In a region of the weather regression, as in the paper."""


def choose_run(
    connection: sa.Connection, run_id: int | None, model: str, source: str | None
) -> int:
    """The run asked for, or else the latest that fitted the model."""
    fits = FITS.c
    wanted = [fits.model == model, *([fits.source == source] if source else [])]
    if run_id is None and (latest := latest_with(connection, *wanted)):
        if latest.purpose != OPERATIONAL:
            say(f"No operational run has {model}, so this uses run {latest.run_id}.")
        return latest.run_id
    return require_run(connection, run_id)


def _of_signal(rows: pd.DataFrame, signal: str | None) -> pd.DataFrame:
    """By default, the estimates that have plain names, or those of the only signal."""
    signals = sorted(rows["signal"].dropna().unique())
    plain = rows["name"] == rows["quantity"]
    if signal is not None:
        signal = signal if signal in signals else signal.removeprefix("new_")
        if signal not in signals:
            raise unknown("signal with that estimate:", signal, signals)
        return rows[rows["signal"] == signal]
    if plain.any() or len(signals) == 1:
        return rows[plain] if plain.any() else rows
    raise InputError(
        f"There are estimates for {', '.join(signals)}. Choose one, as in --signal {signals[0]}."
    )


def _one_source(
    connection: sa.Connection, run_id: int, rows: pd.DataFrame, source: str | None
) -> tuple[pd.DataFrame, list[RegionData], Knowledge]:
    """The rows of one source, and what the run knew of their regions, in both its shapes."""
    sources = sorted(rows["source"].unique())
    if source is None and len(sources) > 1:
        raise InputError(f"Run {run_id} covers {' and '.join(sources)}. Choose one with --source.")
    if source is not None and source not in sources:
        raise unknown("source", source, sources)
    source = source or sources[0]
    groups = [code for code, region in load_regions(connection).items() if region.level == GROUP]
    rows = rows[(rows["source"] == source) & ~rows["region"].isin(groups)]
    knowledge = recall_knowledge(connection, run_id, source, set(rows["region"]))
    return rows, region_data(knowledge), knowledge


def _facts(connection: sa.Connection, knowledge: Knowledge) -> pd.DataFrame:
    """A row per region and a column per fact, as the run saw them.

    A fact that was stored only since then is taken as it is now, so that one can be ingested
    for the analysis.
    """
    latest = read_frame(connection, "SELECT * FROM v_covariates").set_index(["region", "name"])
    values = latest["value"].to_dict()
    values.update(knowledge.load_facts(connection).items())
    return pd.Series(values, dtype=float).unstack() if values else pd.DataFrame()


def _hindsight(knowledge: Knowledge) -> str:
    return " (fitted with hindsight)" if knowledge.hindsight else ""


def _coefficients(title: str, names: Sequence[str], regression: Regression, note: str) -> Section:
    columns = {
        "coefficient": regression.coefficients,
        "lower": regression.lower,
        "upper": regression.upper,
        "p": regression.p,
    }
    table = pd.DataFrame({"factor": ["intercept", *names], **columns})
    return Section(
        title,
        table,
        f"{note} R squared is {regression.r_squared:.3f}; the F test's p is {regression.f_p:.2g}.",
    )


def analyze_factors(
    connection: sa.Connection,
    run_id: int,
    model: str,
    parameter: str,
    factors: Sequence[str] = (),
    predict: Sequence[str] = (),
    source: str | None = None,
    log: bool = True,
    signal: str | None = None,
) -> Study:
    query = "SELECT * FROM v_parameters WHERE run_id = :id ORDER BY region, name"
    stored = read_frame(connection, query, id=run_id)
    name = f"{model}.{parameter}"
    is_named = (stored["name"] == parameter) | (stored["quantity"] == parameter)
    rows = stored[(stored["model"] == model) & is_named]
    if rows.empty:
        if model not in set(stored["model"]):
            raise InputError(
                f"Run {run_id} has no parameters of '{model}'. Run `epidb fit --model {model}`, "
                "or choose another --model or --run."
            )
        raise unknown(
            f"parameter of {model}:",
            parameter,
            sorted(set(stored[stored["model"] == model]["quantity"])),
        )
    rows, regions, knowledge = _one_source(connection, run_id, _of_signal(rows, signal), source)
    signal = rows["signal"].iloc[0]
    of_signal = "" if rows["name"].iloc[0] == parameter else f" of {signal}"
    values = rows.set_index("region")["value"].sort_index()
    if log and (values <= 0).any():
        raise InputError(
            f"{name} is not positive in {values.idxmin()}, so it has no logarithm. Pass --no-log."
        )
    response, label = (np.log(values), f"log {parameter}") if log else (values, parameter)

    everywhere = _facts(connection, knowledge)
    facts = everywhere.reindex(values.index)
    totals = {d.code: np.nanmax(d.series["cases"].values) for d in regions if "cases" in d.series}
    facts = facts.assign(cases=pd.Series(totals, dtype=float)).dropna(axis=1, how="all")
    for factor in set(factors) - set(facts):
        raise InputError(
            f"{unknown('covariate', factor, facts.columns)} `epidb ingest covariates` adds more."
        )
    associations = {
        name: associate(response.to_numpy(), facts[name].to_numpy()) for name in factors or facts
    }
    correlations = [
        {"factor": name, **asdict(association)}
        for name, association in associations.items()
        if association
    ]
    if not correlations:
        raise InputError(
            f"Fewer than four regions have differing values of {name} and a covariate. Fit more "
            "regions."
        )

    usual = [name for name in USUAL_FACTORS if name in facts and facts[name].notna().mean() > 0.5]
    used = facts[list(dict.fromkeys(factors)) or usual or [correlations[0]["factor"]]].dropna()
    try:
        line = regress(response[used.index].to_numpy(), used.to_numpy())
    except Skip as skip:
        raise InputError(
            f"The model cannot be fitted: {skip}. Choose other --covariate values."
        ) from None

    def expected(columns: pd.DataFrame) -> np.ndarray:
        result = line.predict(columns[used.columns].to_numpy(dtype=float))
        return np.exp(result) if log else result

    known = load_regions(connection)
    scores = pd.DataFrame({"region": used.index, "name": [known[code].name for code in used.index]})
    scores = scores.assign(estimated=values[used.index].to_numpy(), expected=expected(used))
    sections = [
        Section(
            "Correlations",
            pd.DataFrame(correlations),
            f"With {label}, whose own Shapiro-Wilk p is {normality(response.to_numpy()):.2g}. "
            f"Of its {len(rows)} estimates, {rows['flag'].notna().sum()} are flagged.",
        ),
        _coefficients(
            "Linear model",
            list(used.columns),
            line,
            f"Of {label}, in {len(used)} regions, with 95% intervals.",
        ),
        Section(
            "Regions",
            scores.assign(residual=scores["estimated"] - scores["expected"]).sort_values(
                "residual"
            ),
            "For eakf.tau the residual is the control score: below zero, transmission fell "
            "faster than the factors explain."
            if name == "eakf.tau"
            else "",
            Chart("scatter", "expected", "estimated"),
        ),
    ]
    if predict:
        places = pd.DataFrame(
            [_place(text, list(used.columns), everywhere, connection) for text in predict]
        )
        note = _unused_factors(predict, list(used.columns))
        sections.append(Section("Predictions", places.assign(expected=expected(places)), note))
    return Study("factors", f"Factors behind {name}{of_signal}{_hindsight(knowledge)}", sections)


def _place(
    text: str, factors: list[str], facts: pd.DataFrame, connection: sa.Connection
) -> dict[str, object]:
    """A stored region, or NAME:FACTOR=VALUE,FACTOR=VALUE."""
    name = text.partition(":")[0]
    try:
        values: dict[Any, float] = _given_factors(text)
        if not values:
            region = resolve_region(name, load_regions(connection))
            values = facts.loc[region.code].dropna().to_dict()
        return {"place": name, **{factor: values[factor] for factor in factors}}
    except (KeyError, ValueError):
        example = ",".join(f"{factor}=..." for factor in factors)
        raise InputError(f"'{text}' lacks a factor. Write --predict '{name}:{example}'.") from None


def _given_factors(place: str) -> dict[str, float]:
    """From NAME:FACTOR=VALUE,FACTOR=VALUE. A name alone gives none."""
    given = place.partition(":")[2]
    pairs = (part.split("=") for part in given.split(",")) if given else ()
    return {factor.strip(): float(value) for factor, value in pairs}


def _unused_factors(places: Sequence[str], factors: list[str]) -> str:
    """A note on the values that were given for a place, but that the linear model does not use."""
    unused = {factor for place in places for factor in _given_factors(place)} - set(factors)
    if not unused:
        return ""
    return (
        f"What you gave for {', '.join(sorted(unused))} was not used, as the linear model has only "
        f"{', '.join(factors)}. To add a factor, ingest it and name it with --covariate."
    )


def analyze_weather(
    connection: sa.Connection,
    run_id: int,
    start: date | None = None,
    end: date | None = None,
    source: str | None = None,
    signal: str | None = None,
) -> Study:
    rows = read_frame(
        connection,
        "SELECT source, region, signal, name, quantity, date, value FROM v_series "
        "WHERE run_id = :id AND model = 'rt' AND quantity = 'R_wallinga_teunis' "
        "ORDER BY region, name, date",
        id=run_id,
    )
    if rows.empty:
        raise InputError(f"Run {run_id} has no R(t). Run `epidb fit --model rt`.")
    rows, regions, knowledge = _one_source(connection, run_id, _of_signal(rows, signal), source)
    signals = dict(zip(rows["region"], rows["signal"], strict=True))
    parts = [pd.DataFrame(columns=["region", "date", "temperature", "humidity"])]
    for data in regions:
        weather = daily_weather(data)
        series = data.series[signals[data.code]]
        size = np.nanmax(series.values) if series.cumulative else np.nansum(series.values)
        if weather is not None and (size > FEWEST_CASES or not series.is_headcount):
            days = (
                Period(data.period)
                .shift(data.origin, np.arange(1 - weather.shape[1], 1))
                .astype(str)
            )
            parts.append(
                pd.DataFrame(
                    {
                        "region": data.code,
                        "date": days,
                        "temperature": weather[0],
                        "humidity": weather[1],
                    }
                )
            )
    panel = rows[["region", "date", "value"]].merge(pd.concat(parts)).dropna()
    panel = panel[panel["date"].between(str(start or date.min), str(end or date.max))]
    names = ["temperature", "humidity"]
    try:
        regression = panel_regression(
            panel["value"].to_numpy(), panel[names].to_numpy(float), panel["region"].to_numpy()
        )
    except Skip as skip:
        raise InputError(
            f"R(t) and the weather overlap too little: {skip}. Run `epidb ingest covariates`, "
            "then fit `rt` at an origin that the weather covers."
        ) from None
    note = (
        f"Wallinga-Teunis R, with an intercept for each of {panel['region'].nunique()} regions, on "
        f"{len(panel):,} days from {panel['date'].min()} to {panel['date'].max()}. Anything else "
        "that changed over those days, such as control measures, is confounded with the weather."
    )
    section = _coefficients("Panel regression", names, regression, note)
    points = (
        panel[["region", "temperature", "value"]]
        .rename(columns={"value": "R"})
        .iloc[:: len(panel) // POINTS_DRAWN + 1]
    )
    return Study(
        "weather",
        f"R(t) and the weather{_hindsight(knowledge)}",
        [replace(section, chart=Chart("scatter", "temperature", "R", data=points))],
    )
