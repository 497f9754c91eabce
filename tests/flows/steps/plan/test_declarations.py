"""A run goes by what a model declares, whether it is a plug-in or built in."""

import sys
from dataclasses import replace
from datetime import date, timedelta
from importlib.metadata import EntryPoint

import numpy as np
import pytest

from epidb_flows.steps.fit.executor import Executor
from estimators import (
    Curve,
    Fit,
    Forecast,
    Lever,
    Model,
    Projection,
    Scenarios,
    registry,
)
from estimators.fitting import batches
from estimators.registry import load_model
from tests.samples import trained_until, write_table

COUNTS = [30, 41, 38, 55, 70, 64, 90, 120, 111, 150, 170, 160, 200, 230]
ORIGIN = date(2024, 4, 6)  # that of the last count


def carry_forward(data, settings, context):
    last = data.series["flu_admissions"].values[-1]
    return Fit(
        {"flu_admissions": Forecast(np.full(context.horizon, last))},
        state={"level": last},
    )


@pytest.fixture
def install(monkeypatch):
    """Call it with declarations, to have an entry point `mine` for a model that makes them."""

    def install(**declarations):
        model = Model("mine", carry_forward, **declarations)
        monkeypatch.setattr(sys.modules[__name__], "MINE", model, raising=False)
        entry = EntryPoint("mine", f"{__name__}:MINE", registry.GROUP)
        monkeypatch.setitem(registry._entries(), "mine", entry)

    return install


@pytest.fixture
def redeclare(monkeypatch):
    """Call it with a built-in model's name and the declarations to change."""

    def redeclare(name, **declarations):
        module, _, attribute = registry.BUILT_IN[name].partition(":")
        model = replace(load_model(name), **declarations)
        monkeypatch.setattr(sys.modules[module], attribute, model)

    return redeclare


@pytest.fixture
def batches_run(monkeypatch):
    """Every batch that reaches a model. It is run in this process, wherever it was sent."""
    by_place = {"here": [], "workers": []}

    def run_in(place, given):
        by_place[place] += given
        return batches.run_here(given)

    monkeypatch.setattr("epidb_flows.steps.fit.executor.run_here", lambda b: run_in("here", b))
    monkeypatch.setattr(Executor, "_run_in_workers", lambda _, b, **__: run_in("workers", b))
    return by_place


@pytest.fixture(params=["mine", "sir"])
def declaring(request, cli, install, redeclare, batches_run):
    """Call it with declarations. It returns the name of a plug-in or a built-in that makes them."""
    cli("ingest", "table", write_table(flu_admissions=COUNTS), "--issued", ORIGIN + timedelta(4))

    def declaring(**declarations):
        if request.param == "mine":
            install(**declarations)
        else:
            redeclare(request.param, **declarations)
        return request.param

    return declaring


@pytest.mark.parametrize("is_led", [True, False])
def test_only_a_model_that_reads_leading_signals_gets_them_and_their_hindsight(
    cli, declaring, batches_run, is_led
):
    visits = write_table("visits.csv", flu_visits=COUNTS)
    cli("ingest", "table", visits, "--name", "ed", "--issued", ORIGIN + timedelta(90))
    cli("fit", "--source", "table", "--model", declaring(leading_signals=is_led, always_ends=True))
    given = {other.name for batch in batches_run["here"] for other in batch.regions[0].others}
    assert given == ({"flu_visits of ed"} if is_led else set())
    assert cli.rows("SELECT status, hindsight FROM v_fits") == [("ok", is_led)]


@pytest.mark.parametrize(("days_later", "is_hindsight"), [(0, False), (1, True)])
def test_training_past_the_origin_is_hindsight_for_that_model_alone(
    cli, declaring, monkeypatch, days_later, is_hindsight
):
    last_day = ORIGIN + timedelta(days_later)
    trained_until(monkeypatch, str(last_day))
    model = declaring(trained_until=last_day)
    cli("fit", "--model", model, "--model", "damped", "--model", "baseline")
    rows = cli.rows("SELECT model, hindsight, trained_until FROM v_fits")
    labels = {name: label for name, *label in rows}
    assert labels[model] == labels["damped"] == [is_hindsight, str(last_day)]
    assert labels["baseline"] == [False, None]


def test_an_ensemble_has_the_later_training_of_its_members(cli, declaring, monkeypatch):
    trained_until(monkeypatch, str(ORIGIN))
    last_day = ORIGIN + timedelta(1)
    model = declaring(trained_until=last_day)
    cli("fit", "--model", "ensemble", "--set", f"ensemble.members={model},damped")
    labels = cli.rows("SELECT hindsight, trained_until FROM v_fits WHERE model = 'ensemble'")
    assert labels == [(True, str(last_day))]


def test_references_that_are_a_list_are_refused_by_name():
    with pytest.raises(TypeError, match=r"references is \['Texas'\], and must be a function"):
        Model("mine", carry_forward, references=["Texas"])


def test_a_training_date_that_is_text_is_refused_by_name():
    with pytest.raises(TypeError, match=r"trained_until is '2025-12-13', and must be a datetime"):
        Model("mine", carry_forward, trained_until="2025-12-13")


def test_a_backtest_shares_the_refits_of_a_cacheable_model_and_gets_the_same_numbers(
    cli, declaring, batches_run
):
    def backtest(cacheable):
        batches_run["here"].clear()
        model = declaring(cacheable=cacheable, always_ends=True)
        db = ("--db", f"{cacheable}.sqlite")
        cli("ingest", "table", "table.csv", *db)
        cli("backtest", "--start", ORIGIN - timedelta(14), "--end", ORIGIN, "--model", model, *db)
        forecasts = cli.rows("SELECT * FROM v_forecasts ORDER BY origin, horizon", *db)
        assert len(forecasts) == 3 * 4
        return sum(batch.is_refit for batch in batches_run["here"]), forecasts

    shared_refits, shared_forecasts = backtest(cacheable=True)
    refits, forecasts = backtest(cacheable=False)
    assert (shared_refits, refits) == (5, 3 * 5)
    assert shared_forecasts == forecasts


@pytest.mark.parametrize(("always_ends", "place"), [(True, "here"), (False, "workers")])
def test_a_small_run_has_workers_only_if_a_model_may_hang(
    cli, declaring, batches_run, always_ends, place
):
    cli("fit", "--model", declaring(always_ends=always_ends), "--model", "baseline")
    assert [name for name, given in batches_run.items() if given] == [place]


def test_a_plug_in_that_declares_nothing_is_taken_to_need_everything():
    model = Model("mine", carry_forward)
    assert (model.leading_signals, model.cacheable, model.always_ends) == (True, False, False)


def test_a_plug_ins_levers_are_listed_checked_and_pulled_like_any_other(cli, install):
    def project(data, settings, state, changes, days):
        level = state["level"] * changes.get("crowding", 1)
        return Projection([Curve("beds", data.origin + timedelta(days), np.full(days, level))])

    levers = {"crowding": Lever("multiplies the level", 0, 3)}
    install(scenarios=Scenarios(levers, project, needs_state=True), always_ends=True)
    cli("ingest", "table", write_table(flu_admissions=COUNTS))
    cli("fit", "--model", "mine")
    scenario = ("scenario", "--region", "Alder")
    listed = cli.error(*scenario)
    assert "crowding (mine): multiplies the level" in listed
    assert "isolation (suir)" in listed
    assert "from 0 to 3" in cli.error(*scenario, "--change", "crowding=4")
    cli(*scenario, "--change", "crowding=0.5,2")
    assert cli.rows("SELECT model, label, peak FROM v_scenarios ORDER BY scenario") == [
        ("mine", "unchanged", 230),
        ("mine", "crowding 0.5", 115),
        ("mine", "crowding 2", 460),
    ]
