"""Capacities, from the settings to the views, the command and Python."""

import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import epidb
from epidb_flows.settings import load_settings
from epidb_flows.steps.fit.run import fit
from epidb_flows.steps.plan.request import Request
from tests.estimators.beds.wards import admissions, present
from tests.samples import write_table

SETTINGS = """
replay = 0
models = ["ensemble"]
[model.ensemble]
members = ["autoregression"]
thresholds = ["flu_inpatients:{beds}"]
[[capacities]]
region = "Alder"
signal = "flu_inpatients"
beds = {beds}
[[capacities]]
name = "Children"
signal = "rsv_admissions"
beds = 30
stay = 4
occupied = 20
occupied_on = 2024-07-27
"""
BEDS = 50


def ingest_ward(cli):
    rng = np.random.default_rng(0)
    daily = admissions(10, 210, rng)
    columns = {
        "flu_admissions": daily.reshape(-1, 7).sum(axis=1),
        "flu_inpatients": present(daily, rng)[6::7],
        "rsv_admissions": rng.poisson(40, 30),
        "flu_deaths": rng.poisson(3, 30),
    }
    cli("ingest", "table", write_table(**columns), "--name", "ward")


def test_the_views_the_command_and_python_give_one_account(cli, url):
    Path("epidb.toml").write_text(SETTINGS.format(beds=BEDS))
    ingest_ward(cli)
    assert f"The chance of passing {BEDS} beds" in cli("fit").out

    stays = cli.records("SELECT * FROM v_stays ORDER BY signal")
    assert [stay["basis"] for stay in stays] == ["learned", "stated"]
    assert stays[0]["bed_days"] == approx(6, rel=0.15)
    of_flu = "signal = 'flu_inpatients' AND horizon > 0"
    forecast = f"SELECT value, q025, q975 FROM v_forecasts WHERE model = 'ensemble' AND {of_flu}"
    by_date = f"SELECT patients, lower, upper FROM v_beds WHERE {of_flu}"
    assert cli.rows(f"{by_date} ORDER BY horizon") == cli.rows(f"{forecast} ORDER BY horizon")
    flu, children = cli.records("SELECT * FROM v_capacities ORDER BY signal")
    above = cli.value("SELECT max(probability) FROM v_chances WHERE event = 'above'")
    assert 0.05 < flu["chance_passed"] == above < 0.95
    assert (children["name"], children["patients"]) == ("Children", 20)

    printed = cli("beds", "--capacity", BEDS).out
    assert printed.startswith(f"The chance of passing {BEDS} beds by 24 Aug 2024 is {above:.0%}.")
    with epidb.connect(url) as database:
        answer = database.beds("Alder", "rsv_admissions", capacity=30)
        stored = database.beds_by_date(signal="rsv_admissions")
        pd.testing.assert_frame_equal(answer.table, stored[answer.table.columns], check_dtype=False)
        redrawn = database.beds(signal="flu_inpatients", capacity=BEDS + 0.5)
        assert redrawn.chance == above
        fewer, same, more = (
            database.beds(signal="flu_inpatients", capacity=beds).table
            for beds in (BEDS - 1, BEDS, BEDS + 1)
        )
        for column in ("chance_above", "chance_passed"):
            assert (fewer[column] >= same[column]).all()
            assert (same[column] >= more[column]).all()
        assert more["patients"].equals(same["patients"])
        assert redrawn.summary.split("The peak need")[1] in printed
        counted_earlier = {"signal": "rsv_admissions", "occupied": 20, "occupied_on": "2024-07-20"}
        assert "with an estimated" in database.beds(capacity=1, **counted_earlier).summary
        assert "an estimated" not in database.beds(signal="flu_inpatients", capacity=1).summary
        assert database.beds(signal="rsv_admissions", capacity=30, stay=9).chance > answer.chance
        assert len(database.capacities()) == len(database.stays()) == 2
    assert "--stay is wrong" in cli.error(
        "beds", "--signal", "rsv_admissions", "--capacity", 30, "--stay", 0
    )


def test_a_run_from_before_assumptions_were_stored_keeps_its_answers(cli, url):
    Path("epidb.toml").write_text(SETTINGS.format(beds=BEDS))
    ingest_ward(cli)
    cli("fit")
    with epidb.connect(url) as database:
        with database._database.write() as connection:
            # As an upgrade leaves them. The peak is one that no redrawing could give.
            connection.exec_driver_sql("UPDATE capacities SET assumptions = NULL, peak = 777")
        assert "777" in database.beds(signal="flu_inpatients", capacity=BEDS).summary
        assert "777" in database.beds(signal="rsv_admissions", capacity=30).summary
        assert "777" not in database.beds(signal="rsv_admissions", capacity=30, stay=9).summary


@pytest.mark.slow
def test_capacities_are_carried_over_repeated_and_pruned(cli, monkeypatch):
    Path("epidb.toml").write_text(SETTINGS.format(beds=BEDS))
    ingest_ward(cli)

    def refit():
        settings = load_settings()
        with settings.open() as database:
            return fit(database, settings, Request(), reuse=True)

    def answers(run):
        return cli.rows(f"SELECT name, chance_passed, peak FROM v_capacities WHERE run_id = {run}")

    refit()
    cli("ingest", "table", write_table("other.csv", norovirus_cases=[5, 4] * 15))
    assert any(source.carried_from for source in refit().spec.sources)
    assert answers(2) == answers(1) != []
    Path("epidb.toml").write_text(SETTINGS.format(beds=BEDS).replace("stay = 4", "stay = 8"))
    refit()
    assert answers(3) != answers(1)

    Path("epidb.toml").write_text("")
    variable, _, *command = shlex.split(cli.value("SELECT command FROM v_runs WHERE run_id = 1"))
    monkeypatch.setenv(*variable.split("=", 1))
    cli(*command)
    assert answers(4) == answers(1)
    cli("fit")
    cli("db", "prune", "--keep", 1)
    assert answers(1) == []
    assert answers(5)


def test_a_groups_beds_are_its_members_and_are_copied_and_retracted(cli):
    rng = np.random.default_rng(0)
    wards = []
    for name, beds in (("Alder", 60), ("Birch", 45)):
        daily = admissions(10, 210, rng)
        ward = {
            "date": pd.date_range("2024-01-06", periods=30, freq="7D"),
            "region": name,
            "flu_admissions": daily.reshape(-1, 7).sum(axis=1),
            "flu_inpatients": present(daily, rng)[6::7],
            "inpatient_beds": beds,
        }
        wards.append(pd.DataFrame(ward))
    pd.concat(wards).to_csv("wards.csv", index=False)
    Path("epidb.toml").write_text(
        'replay = 0\nmodels = ["ensemble"]\n[model.ensemble]\nmembers = ["autoregression"]\n'
        '[groups]\nTrust = ["Alder", "Birch"]\n'
        '[[capacities]]\nsignal = "flu_inpatients"\nbeds = "inpatient_beds"'
    )
    cli("ingest", "table", "wards.csv")
    cli("fit")
    stored = "SELECT beds, chance_passed FROM v_capacities ORDER BY beds"
    answers = cli.rows(stored)
    assert [beds for beds, _ in answers] == [45, 60, 105]
    printed = cli("beds", "--region", "Trust", "--capacity", "inpatient_beds").out
    assert f"105 beds by 24 Aug 2024 is {answers[-1][1]:.0%}" in printed

    cli("db", "copy", "copy.sqlite")
    with epidb.connect("copy.sqlite") as copy:
        assert sorted(copy.capacities()["beds"]) == [45, 60, 105]
    cli("retract", 1)
    assert cli.rows(stored) == answers
    assert "retracted" in cli("beds", "--run", 1, "--region", "Trust", "--capacity", 105).err


def test_a_run_without_the_ensemble_says_what_it_lacks(cli):
    Path("epidb.toml").write_text('[[capacities]]\nsignal = "flu_inpatients"\nbeds = 9')
    ingest_ward(cli)
    assert "add `ensemble` to the models" in cli("fit", "--model", "baseline").out
    assert cli.rows("SELECT status, chance_passed FROM v_capacities") == [("skipped", None)]


TWO = 'signal = "rsv_admissions"\nbeds = 9\n[[capacities]]\nsignal = "rsv_admissions"\n'
WRONG = {
    'signal = "flu_inpatient"\nbeds = 9': "flu_inpatients",
    'signal = "flu_deaths"\nbeds = 9': "not a forecast count of patients",
    'signal = "flu_inpatients"\nbeds = -1': "a number of 0 or more",
    'signal = "flu_inpatients"\nbeds = "many"': "no signal counts beds",
    'signal = "flu_inpatients"\nbeds = 9\nregion = "Birch"': "Birch",
    'signal = "flu_inpatients"\nbeds = 9\nsource = "wards"': "ward",
    'signal = "flu_inpatients"\nbeds = 9\nadmissions = "flu"': "flu_admissions",
    'signal = "flu_inpatients"\nbeds = 9\noccupied_on = 2024-01-01': "give that too",
    f"{TWO}beds = 9": "own `name`",
    f"{TWO}beds = 8\nstay = 3": "differ in `stay`",
}


def test_wrong_settings_are_refused_before_any_run(cli):
    ingest_ward(cli)
    for text, advice in WRONG.items():
        Path("epidb.toml").write_text(f"[[capacities]]\n{text}")
        assert advice in cli.error("fit", "--model", "baseline")
    Path("epidb.toml").unlink()
    assert not cli.rows("SELECT * FROM v_runs")


def test_one_count_of_patients_is_refused_for_several_regions(cli):
    rows = [f"2024-07-{day},{name},9" for day in (13, 20, 27) for name in ("Alder", "Birch")]
    Path("two.csv").write_text("\n".join(["date,region,flu_admissions", *rows]))
    cli("ingest", "table", "two.csv")
    capacity = 'signal = "flu_admissions"\nbeds = 9\noccupied = 5'
    Path("epidb.toml").write_text(f"[[capacities]]\n{capacity}")
    assert "Give the capacity a `region`" in cli.error("fit", "--model", "baseline")
