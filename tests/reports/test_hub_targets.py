"""A hub's target data go in and come out in the hub's units. The numbers are made up."""

import json
from pathlib import Path

import pandas as pd
import pytest

SUNDAYS = pd.date_range(end="2025-01-05", periods=20, freq="7D")
SATURDAYS = SUNDAYS - pd.Timedelta(days=1)
EXPORT = ("export", "hubverse", "--model", "baseline", "--out")


def target_data(cli, target, weeks, levels, *flags):
    """Each series wavers about its level, and ends on it."""
    rows = [
        (target, place, week, round(level * (1 + (len(weeks) - number) % 3 / 10), 6))
        for place, level in levels.items()
        for number, week in enumerate(weeks, 1)
    ]
    table = pd.DataFrame(rows, columns=["target", "location", "date", "value"])
    table.to_csv(f"{target}.csv", index=False)
    cli("ingest", "table", f"{target}.csv", *flags)


def erviss_data(cli, source):
    rows = [
        f"primary care syndromic,{country},{week:%G-W%V},ILIconsultationrate,total,{rate}\n"
        for country, rate in {"Austria": 800.5, "Finland": 20.5, "Luxembourg": 4.5}.items()
        for week in SUNDAYS
    ]
    header = "survtype,countryname,yearweek,indicator,age,value\n"
    Path("ILIARIRates.csv").write_text(header + "".join(rows))
    cli("ingest", *source, "ILIARIRates.csv")


def medians(path="out.csv"):
    rows = pd.read_csv(path, dtype={"location": str}).query("output_type_id == 0.5")
    return rows.groupby(["target", "location"])["value"].first().to_dict()


@pytest.mark.parametrize("source", [["erviss"], ["table"], ["table", "--where", "age=total"]])
def test_ervisss_rates_per_hundred_are_scaled_for_respicast(cli, source):
    erviss_data(cli, source)
    cli("fit", "--model", "baseline")
    target = ["--target", "ILI incidence"] if "--where" in source else []
    assert (
        "multiplied by 1,000, as the hub's targets are: 'LU'"
        in cli(*EXPORT, "out.csv", *target).err
    )
    assert {place: value for (_, place), value in medians().items()} == pytest.approx(
        {"AT": 800.5, "FI": 20.5, "LU": 4500}
    )


@pytest.mark.parametrize("flags", [[], ["--signal", "ili_rate"]])
def test_respicasts_own_targets_are_not_scaled_again(cli, flags):
    target_data(cli, "ILI incidence", SUNDAYS, {"AT": 800.5, "LU": 4500.5, "UA": 90.5}, *flags)
    cli("fit", "--model", "baseline")
    notes = cli(*EXPORT, "out.csv").err
    assert medians() == pytest.approx(
        {("ILI incidence", "AT"): 800.5, ("ILI incidence", "LU"): 4500.5}
    )
    assert "Left out 'ARI incidence': baseline has no weekly forecasts of ari_rate" in notes
    assert "RespiCast does not take them: 'UA'" in notes
    assert "takes only csv" in cli.error(*EXPORT, "out.parquet")
    assert not Path("out.parquet").exists()


def test_a_target_that_two_signals_serve_is_written_once(cli):
    erviss_data(cli, ["erviss"])
    target_data(cli, "ILI incidence", SUNDAYS, {"AT": 700.5, "LU": 4400.5})
    cli("fit", "--model", "baseline")
    assert "pass --signal ili_incidence" in cli(*EXPORT, "out.csv").err
    assert not pd.read_csv("out.csv").drop(columns="value").duplicated().any()
    assert medians()["ILI incidence", "LU"] == pytest.approx(4500)
    cli(*EXPORT, "out.csv", "--signal", "ili_incidence")
    assert medians()["ILI incidence", "LU"] == pytest.approx(4400.5)


def test_flusights_share_of_visits_comes_out_beside_its_admissions(cli):
    target_data(cli, "wk inc flu hosp", SATURDAYS, {"01": 200})
    target_data(cli, "wk inc flu prop ed visits", SATURDAYS, {"01": 0.02})
    cli("fit", "--model", "baseline")
    cli(*EXPORT, "out.csv")
    assert medians() == pytest.approx(
        {("wk inc flu hosp", "01"): 200, ("wk inc flu prop ed visits", "01"): 0.02}
    )
    notes = cli(*EXPORT, "one.csv", "--signal", "flu_admissions").err
    assert "Left out 'wk inc flu prop ed visits': --signal chooses another" in notes


def test_any_hubs_target_comes_out_by_its_configuration(cli):
    target_data(cli, "Weekly mumps cases", SATURDAYS, {"01": 30})
    cli("fit", "--model", "baseline")
    ids = {"target": {"required": ["Weekly mumps cases", "Weekly mumps deaths"]}}
    task = {"task_ids": ids, "output_type": {"quantile": {}}}
    Path("tasks.json").write_text(json.dumps({"rounds": [{"model_tasks": [task]}]}))
    Path("admin.json").write_text(json.dumps({"file_format": ["csv"]}))
    assert "Left out 'Weekly mumps deaths'" in cli(*EXPORT, "out.csv", "--tasks", "tasks.json").err
    assert medians() == {("Weekly mumps cases", "01"): 30}
    assert "takes only csv" in cli.error(*EXPORT, "out.parquet", "--tasks", "tasks.json")


def test_respicasts_real_target_data_come_out_as_they_went_in(cli, data):
    path, tasks = data / "hubs/respicast/truth_final.csv.gz", "hubs/config/respicast_tasks.json"
    cli("ingest", "table", path)
    cli("fit", "--model", "baseline", "--origin", "2025-01-05")
    cli(*EXPORT, "out.csv", "--tasks", data / tasks, "--run", "1")
    last = pd.read_csv(path).query("date == '2025-01-05'").set_index("location")["value"]
    assert {place: medians()["ILI incidence", place] for place in ("AT", "LU", "MT")} == (
        pytest.approx(last[["AT", "LU", "MT"]].to_dict())
    )


def test_a_file_of_shares_does_not_revise_one_of_counts(cli):
    Path("counts.csv").write_text("date,location,value,weekly_rate\n2025-01-04,01,200,3.9\n")
    Path("visits-prop.csv").write_text("date,location,value\n2025-01-04,01,0.02\n")
    cli("ingest", "table", "counts.csv", "--per-period", "--period", "week")
    assert "--signal visits_prop" in cli.error("ingest", "table", "visits-prop.csv")
    assert cli.rows("SELECT value FROM v_observations WHERE signal = 'value'") == [(200,)]
