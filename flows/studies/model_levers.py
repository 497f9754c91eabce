"""Scenarios of a model's own levers, which change the curve of its stored fit."""

import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import Any, cast

import numpy as np
import pandas as pd
import sqlalchemy as sa

from epidb.domain.lookup import resolve_region
from epidb.errors import InputError, unknown
from epidb.store.data.regions import load_regions
from epidb.store.database import Database
from epidb.store.results.fits import FIT_NOTES, FITS, load_state
from epidb.store.results.latest import OPERATIONAL, latest_with, require_run
from epidb.store.results.runs import RUNS, recall_knowledge
from epidb.store.results.scenarios import StoredScenario, store_scenarios
from epidb_flows.progress import say
from epidb_flows.settings import Settings
from epidb_flows.steps.plan.models import choose_models
from epidb_flows.steps.plan.region_data import marked_region_data
from epidb_flows.studies.beside_headline import beside_headline
from epidb_flows.studies.headline import is_fit_of_run
from epidb_reports.sections import Chart, SavedStudy, Section, Study, store_study
from estimators import DAY, Model, RegionData, Skip
from estimators.fitting.daily_form import daily_form, suitable_signals
from estimators.observation.signals import states_by_signal
from estimators.protocol import Curve, Projection, Scenarios
from estimators.registry import load_model, model_names
from estimators.whatif.request import (
    MOST_MODEL_SCENARIOS,
    check_sweep,
    combinations,
    label_of,
    read_values,
    swept_levers,
)

MOST_LINES = 12
"""A chart of a longer sweep shows about so many scenarios, evenly spaced."""


@dataclass(frozen=True)
class Case:
    changes: Mapping[str, float]
    projection: Projection

    @property
    def label(self) -> str:
        return label_of(self.changes)

    @property
    def peak(self) -> tuple[float, date]:
        return peak_of(self.projection.curves[0])

    @property
    def stored(self) -> StoredScenario:
        curves = self.projection.curves
        columns = [curve_columns(curve) for curve in curves]
        return StoredScenario(self.label, curves[0].name, *self.peak, columns)


def curve_columns(curve: Curve) -> dict[str, np.ndarray]:
    """The days that have values, as columns of `scenario_curves`."""
    kept = np.flatnonzero(np.isfinite(curve.values))
    return {
        "name": np.full(len(kept), curve.name, dtype=object),
        "date": np.datetime64(curve.end) + (kept + 1 - len(curve.values)),
        "value": curve.values[kept],
    }


def peak_of(curve: Curve) -> tuple[float, date]:
    columns = curve_columns(curve)
    highest = int(np.argmax(columns["value"]))
    return float(columns["value"][highest]), columns["date"][highest].item()


def scenario_models() -> dict[str, Scenarios]:
    models = {name: load_model(name) for name in model_names()}
    return {name: m.scenarios for name, m in models.items() if isinstance(m, Model) and m.scenarios}


def _find_fit(
    connection: sa.Connection, run_id: int | None, model: str, region: str, source: str | None
) -> tuple[int, Any]:
    """The run asked for or, by default, the latest that has the fit; and that fit."""
    fits = FITS.c
    known = load_regions(connection)
    wanted = [fits.model == model]
    if run_id is not None:
        wanted.append(is_fit_of_run(require_run(connection, run_id)))
    if source:
        wanted.append(fits.source == source)
    fitted = {
        code: known[code]
        for code in connection.scalars(sa.select(fits.region).where(*wanted).distinct())
    }
    if not fitted:
        raise InputError(
            f"There is no such fit of {model}. Make one with `epidb fit --model {model}`."
        )
    wanted.append(fits.region == resolve_region(region, fitted).code)
    if run_id is None and (latest := latest_with(connection, *wanted)):
        if latest.purpose != OPERATIONAL:
            say(f"No operational run has this fit, so this uses run {latest.run_id}.")
        return _find_fit(connection, latest.run_id, model, region, source)
    with_notes = sa.select(FITS, FIT_NOTES.c.notes).outerjoin(
        FIT_NOTES, FIT_NOTES.c.id == fits.notes_id
    )
    rows = connection.execute(with_notes.where(*wanted)).all()
    good = [row for row in rows if row.status == "ok"]
    if not good:
        raise InputError(
            f"In run {rows[0].run_id}, {model} {rows[0].status} {rows[0].region}: "
            f"{rows[0].reason}. Choose another --run."
        )
    if len(good) > 1:
        raise InputError(
            f"{region} is in {' and '.join(row.source for row in good)}. Choose one with --source."
        )
    assert run_id
    return run_id, good[0]


def _choose_signal(
    fit: Any, whole: Mapping[str, Any], data: RegionData, signal: str | None
) -> tuple[str | None, Mapping[str, Any]]:
    """The one asked for, or the fit's main one, or its only one; and its part of the state."""
    states = states_by_signal(whole, fit.signal)
    if not states and len(data.targets) > 1 and scenario_models()[fit.model].needs_state:
        raise InputError(
            f"Run {fit.run_id} kept nothing of {fit.model} that a scenario could change. Run "
            f"`epidb fit --model {fit.model}`, and try again."
        )
    if signal is None:
        if fit.signal is None and len(states) > 1:
            raise InputError(
                f"{fit.region} has fits of {', '.join(states)}. Choose one, as in --signal "
                f"{next(iter(states))}."
            )
        signal = next(iter(states), None)
        return signal, states.get(signal or "", whole)
    signal = data.totals_by_increments.get(signal, signal)
    if signal not in data.targets:
        raise unknown("signal", signal, data.targets)
    if signal not in states:
        why = [note for note in (fit.notes or "").splitlines() if signal in note][-1:]
        raise InputError(
            f"{fit.model} has no fit of {signal} in {fit.region}{''.join(f' ({w})' for w in why)}. "
            f"Try another --run, or `epidb fit --set {fit.model}.signals={signal}`."
        )
    return signal, states[signal]


def run_model_levers(
    database: Database,
    settings: Settings,
    model: str,
    written: Mapping[str, str],
    days: int,
    *,
    run_id: int | None,
    region: str,
    source: str | None,
    signal: str | None,
) -> SavedStudy:
    """`written` has each lever's values as a text. `settings.model` overrides the run's own."""
    levers = scenario_models()[model].levers
    changes = {name: read_values(name, text, levers[name]) for name, text in written.items()}
    check_sweep(changes, MOST_MODEL_SCENARIOS)
    with database.read() as connection:
        run_id, fit = _find_fit(connection, run_id, model, region, source)
        whole_state = load_state(connection, fit.id)
        knowledge = recall_knowledge(connection, fit.run_id, fit.source, [fit.region])
        [data] = marked_region_data(knowledge)
        used = connection.scalar(sa.select(RUNS.c.settings).where(RUNS.c.id == fit.run_id))
    model_settings = json.loads(used)["model"][model] | settings.model.get(model, {})
    chosen = choose_models(
        settings.model_copy(
            update={"models": [model], "model": {**settings.model, model: model_settings}}
        )
    )[model]
    data = replace(data, population=fit.population)
    signal, state = _choose_signal(fit, whole_state, data, signal)
    needs = cast(Model, load_model(model)).needs
    if signal in suitable_signals(needs, data):
        data = daily_form(needs, data, signal)
    project = scenario_models()[model].project
    try:
        cases = [
            Case(change, project(data, chosen, state, change, days))
            for change in combinations(changes)
        ]
    except Skip as skip:
        raise InputError(f"There is no scenario for {fit.region}: {skip}.") from None
    changed = " and ".join(changes).replace("_", " ")
    title = f"{knowledge.regions[fit.region].name}: {changed} in {model}"
    of_signal = f" of {signal.replace('_', ' ')}" if signal else ""
    caveat = ", made with hindsight" if knowledge.hindsight else ""
    note = f"This is {model}'s own curve, and not the headline forecast."
    note += f" From the fit{of_signal} at {fit.origin}{caveat}."
    if data.period != DAY:
        note += " What is reported is by the week."
    note += "".join(
        f" {name.capitalize().replace('_', ' ')}: {levers[name].meaning}." for name in changes
    )
    note += "".join(f" {sentence}" for sentence in _idle_levers(cases, changes))
    with database.read() as connection:
        beside = beside_headline(connection, run_id, fit, signal, cases[0].projection.curves)
    study = Study(
        "scenario", title, [*describe_cases(cases, changes, note, str(fit.origin)), *beside]
    )
    with database.write() as connection:
        study_id = store_study(connection, run_id, study)
        store_scenarios(connection, study_id, fit.id, signal, [case.stored for case in cases])
    return SavedStudy(run_id, study_id, study)


def _idle_levers(cases: Sequence[Case], changes: Mapping[str, list[float]]) -> list[str]:
    """A sentence for each lever that had no effect, with the model's reason if it gives one."""
    reasons = {name: why for case in cases for name, why in case.projection.idle_levers.items()}
    sentences = [
        f"Changing {name} has no effect: {reasons[name]}." for name in changes if name in reasons
    ]
    unchanged = cases[0].projection.curves[0].values
    if not sentences and all(
        np.array_equal(case.projection.curves[0].values, unchanged, equal_nan=True)
        for case in cases
    ):
        sentences.append(
            f"Changing {' and '.join(changes)} has no effect: the fit already has these values, "
            "or they act on nothing in these days."
        )
    return sentences


def describe_cases(
    cases: Sequence[Case], changes: Mapping[str, list[float]], note: str, origin: str | None = None
) -> list[Section]:
    name = cases[0].projection.curves[0].name.replace("_", " ")
    peak = f"peak {name}"
    table = pd.DataFrame(
        {
            "scenario": case.label,
            **{lever: case.changes.get(lever) for lever in changes},
            peak: case.peak[0],
            "peak date": str(case.peak[1]),
            "peak / unchanged": case.peak[0] / cases[0].peak[0] if cases[0].peak[0] else None,
            **case.projection.values,
        }
        for case in cases
    )
    shown = [cases[0], *cases[1 :: math.ceil((len(cases) - 1) / MOST_LINES)]]
    lines = pd.concat(
        pd.DataFrame(
            {"scenario": case.label, "date": line["date"].astype(str), name: line["value"]}
        )
        for case in shown
        for line in [curve_columns(case.projection.curves[0])]
    )
    if any(case.peak[1] == curve_columns(case.projection.curves[0])["date"][-1] for case in cases):
        note += " A peak on the last day means that the curve is still rising."
    sections = []
    if len(swept := swept_levers(changes)) == 2:
        for measure in (
            peak,
            *(value for value in cases[0].projection.values if value.startswith("R0")),
        ):
            chart = Chart("heatmap", swept[0], swept[1], measure, table[[*swept, measure]].iloc[1:])
            sections.append(Section(f"Surface of {measure}", pd.DataFrame(), chart=chart))
    return [
        *sections,
        Section(
            "Peaks", table, note, Chart("line", "date", name, "scenario", lines, origin=origin)
        ),
    ]
