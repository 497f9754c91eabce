from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from estimators.evaluation.regression import panel_regression
from tests.samples import jhu_folder, jhu_text, wave, write_jhu

COUNTRIES = ["Italy", "Spain", "France", "Chile", "Kenya", "Japan", "India", "Peru"]


@pytest.fixture
def fitted(cli):
    cli("ingest", "jhu", jhu_folder(days=34))
    cli("fit", "--region", "IT", "--region", "NA", "--set", "suir.s0=6e7")


def peaks(cli, *changes):
    cli(
        "scenario",
        "--region",
        "Italy",
        *(word for change in changes for word in ("--change", change)),
    )
    latest = "study_id = (SELECT max(study_id) FROM v_scenarios)"
    return [
        peak
        for (peak,) in cli.rows(f"SELECT peak FROM v_scenarios WHERE {latest} ORDER BY scenario")
    ]


def test_scenarios_are_stored_beside_the_unchanged_case(cli, url, fitted):
    unchanged, same, lower = peaks(cli, "isolation=1,0.55")
    assert unchanged == same < lower
    assert cli.rows("SELECT label FROM v_scenarios ORDER BY scenario") == [
        ("unchanged",),
        ("isolation 1",),
        ("isolation 0.55",),
    ]
    top = (
        "SELECT value, date FROM v_scenario_series WHERE scenario = 2 AND name = 'active' ORDER "
        "BY 1 DESC LIMIT 1"
    )
    assert cli.rows(top) == cli.rows("SELECT peak, peak_date FROM v_scenarios WHERE scenario = 2")


@pytest.mark.parametrize(
    "change",
    [
        "diagnosis=1,0.5",
        "r0=1,2",
        "control=0.2,0.05",
        "wait=5,15",
        "incubation=3,7",
        "relaxation=0,0.02",
    ],
)
def test_each_lever_moves_the_peak_the_right_way(cli, fitted, change):
    _, mild, severe = peaks(cli, change)
    assert severe > mild


def test_two_levers_sweep_a_surface(cli, fitted):
    assert len(peaks(cli, "report_rate=0.2:1:0.2", "incubation=1:7:3")) == 1 + 5 * 3
    r0 = dict(cli.rows("SELECT item, value FROM v_studies WHERE name = 'R0'"))
    assert r0["report_rate 1, incubation 1"] < 1 < r0["report_rate 0.2, incubation 7"]


def test_a_surface_is_not_printed_as_an_empty_table(cli, fitted):
    levers = ("--change", "report_rate=0.2,1", "--change", "incubation=1,7")
    printed = cli("scenario", "--region", "Italy", *levers).out
    assert printed.count("This is a chart") == printed.count("Surface of") > 0


def test_cdcs_vaccinations_reach_jhus_fit(cli):
    cli("ingest", "jhu", write_jhu(".", {"US": wave(60, 10**6, 50)}))
    Path("covariates.csv").write_text("region,population\nUSA,10000000\n")
    cli("ingest", "covariates", "covariates.csv")
    days = pd.date_range("2020-03-01", periods=90)
    doses = pd.DataFrame(
        {"Date": days, "Location": "US", "Admin_Dose_1_Cumulative": 50_000 * np.arange(90)}
    )
    doses.to_csv("doses.csv", index=False)
    cli("ingest", "cdc", "doses.csv")
    cli("fit", "--model", "seaiuhr")
    assert cli.rows("SELECT source, origin, hindsight FROM v_fits") == [("jhu", "2020-04-29", 1)]
    psi = cli.value("SELECT min(value) FROM v_series WHERE name = 'psi'")
    assert psi == pytest.approx(((1e7 - 59 * 50_000) / (1e7 - 50_000)) ** 0.63)
    cli("scenario", "--region", "US", "--change", "efficacy=0,1")
    totals = dict(cli.rows("SELECT item, value FROM v_studies WHERE name = 'cases'"))
    assert totals["efficacy 0"] > totals["unchanged"] > totals["efficacy 1"]


@pytest.mark.parametrize(
    ("args", "message"),
    [
        ([], "isolation (suir): multiplies rho"),
        (["--change", "isolaton=1"], "Did you mean 'isolation'"),
        (["--change", "isolation=1", "--change", "r0=1"], "Unknown lever of suir"),
        (["--change", "isolation=a"], "no values"),
        (["--change", "efficacy=2"], "from 0 to 1"),
        (["--change", "wait=0:999:0.001"], "more than 2,500"),
        (["--change", "isolation=1", "--region", "NA"], "suir skipped NA: only"),
    ],
)
def test_a_wrong_scenario_stores_nothing(cli, fitted, args, message):
    assert message in cli.error("scenario", "--region", "IT", *args)
    assert cli.value("SELECT count(*) FROM studies") == 0


def test_factor_analysis_finds_a_planted_relation(cli, url):
    age = np.arange(8) + 30
    cases = {name: 10**6 * np.arange(1, 4) for name in COUNTRIES}
    deaths = {
        name: np.round(cases[name] * np.exp(-8 + 0.1 * years)).astype(int)
        for name, years in zip(COUNTRIES, age, strict=True)
    }
    cli("ingest", "jhu", write_jhu(".", cases), write_jhu(".", deaths, "deaths"))
    pd.DataFrame({"Region": COUNTRIES, "Median age": age}).to_csv("covariates.csv", index=False)
    cli("ingest", "covariates", ".")
    cli("fit", "--model", "fatality")
    analysis = ("analyze", "--parameter", "fatality.CFR", "--covariate", "median_age")
    assert "not used" not in cli(*analysis, "--predict", "Elsewhere:median_age=50").out
    found = {
        (item, name): value
        for item, name, value in cli.rows("SELECT item, name, value FROM v_studies")
    }
    assert found["median_age", "spearman"] == pytest.approx(1)
    assert found["median_age", "coefficient"] == pytest.approx(0.1, abs=1e-4)
    assert found["Elsewhere", "expected"] == pytest.approx(np.exp(-3), rel=1e-3)
    assert found["IT", "residual"] == pytest.approx(0, abs=1e-6)
    printed = cli(*analysis, "--predict", "Elsewhere:median_age=50,gdp=1e12").out
    assert "What you gave for gdp was not used" in printed
    assert "Unknown covariate 'gdp'" in cli.error(
        "analyze", "--parameter", "fatality.CFR", "--covariate", "gdp"
    )
    assert "epidb fit --model eakf" in cli.error("analyze")
    assert "no R(t)" in cli.error("analyze", "weather")


def test_the_panel_regression_is_not_fooled_by_differences_between_regions():
    rng = np.random.default_rng(0)
    groups = np.repeat(np.arange(30), 10)
    x = rng.normal(size=(300, 2)) + groups[:, None]
    found = panel_regression(groups + x @ [-0.04, -0.02] + rng.normal(0, 0.01, 300), x, groups)
    np.testing.assert_allclose(found.coefficients, [14.5, -0.04, -0.02], rtol=0.1)


def test_the_weather_regression_runs_on_stored_r(cli):
    cli("ingest", "jhu", write_jhu(".", {name: wave(seed=i) for i, name in enumerate(COUNTRIES)}))
    cli("fit", "--model", "rt")
    assert "ingest covariates" in cli.error("analyze", "weather")
    rng = np.random.default_rng(0)
    for name in ("tMax", "tMin", "humidity"):  # it warms while the waves pass
        rows = {c: rng.integers(0, 9, 60) + np.arange(60) * (name != "humidity") for c in COUNTRIES}
        Path(f"{name}_Global.csv").write_text(jhu_text(rows))
    cli("ingest", "covariates", ".")
    cli("fit", "--model", "rt")
    assert "8 regions" in cli("analyze", "weather").out.replace("\n", " ")
    assert (
        cli.value("SELECT value FROM v_studies WHERE item = 'temperature' AND name = 'upper'") < 0
    )


def test_a_papers_curve_is_called_that_and_shown_beside_the_headline(cli):
    cli("ingest", "jhu", jhu_folder(days=34))
    cli("fit", "--region", "IT", "--model", "seaiuhr", "--model", "baseline")
    text = " ".join(cli("scenario", "--region", "IT", "--change", "efficacy=0.2").out.split())
    assert "seaiuhr's own curve, and not the headline forecast" in text
    assert "efficacy has no effect: this fit has no vaccination data" in text
    assert "Beside the headline forecast" in text
    assert cli.rows("SELECT DISTINCT section FROM v_studies") == [("Peaks",)]
    assert cli.rows("SELECT DISTINCT part, lower FROM v_scenario_series") == [("model", None)]
