import json
from datetime import date
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from benchmarks.accuracy.running import run_origins
from benchmarks.accuracy.sets import hub_tasks
from benchmarks.accuracy.tables import scored
from epidb.clock import now
from epidb_flows.scratch import load, query, scratch
from tests.samples import seasons, write_table

WEEKS = pd.date_range("2023-01-07", periods=56, freq="7D")


def releases(path, spoil=1):
    """Each of the last twelve weeks' releases. `spoil` multiplies all that is issued after 2024."""
    rng, rows = np.random.default_rng(0), []
    truth = {
        place: rng.poisson(size * np.exp(np.cos(np.arange(56) / 8)))
        for place, size in (("06", 300), ("48", 200), ("66", 9), ("US", 900))
    }
    for last in range(44, 56):
        as_of = WEEKS[last] + pd.Timedelta(days=4)
        for place, values in truth.items():
            shown = np.append(values[:last], values[last] * 0.9).round() * (
                spoil if as_of.year > 2023 else 1
            )
            rows.append(
                pd.DataFrame(
                    {"as_of": as_of, "date": WEEKS[: last + 1], "location": place, "value": shown}
                )
            )
    pd.concat(rows).to_csv(path, index=False)
    return "ingest", "table", path, "--signal", "flu_admissions"


def test_later_releases_change_no_pooled_forecast_interval_or_weight(cli):
    results = []
    for spoil in (1, 7):
        cli(*releases("flu.csv", spoil), "--db", f"{spoil}.sqlite")
        cli(
            "backtest",
            "--start",
            "2023-12-23",
            "--end",
            "2023-12-23",
            "--model",
            "ensemble",
            "--set",
            "ensemble.members=learned,autoregression,boosted,suir",
            "--db",
            f"{spoil}.sqlite",
        )
        results.append(
            [
                cli.rows(f"SELECT * FROM {view}", "--db", f"{spoil}.sqlite")
                for view in ("v_forecasts", "v_parameters")
            ]
        )
    assert results[0] == results[1]
    assert {"ensemble", "boosted", "suir", "baseline"} <= {row[2] for row in results[0][0]}


def test_the_leaderboard_counts_a_refitted_origin_once(cli, url):
    cli(*releases("flu.csv"))
    span = (
        "--start",
        "2023-12-16",
        "--end",
        "2023-12-23",
        "--model",
        "damped",
        "--model",
        "baseline",
    )
    cli("backtest", *span)
    cli("backtest", *span, "--set", "baseline.paths=500")
    where = "region = 'US-CA' AND horizon = 2"
    board = {r["model"]: r for r in cli.records(f"SELECT * FROM v_leaderboard WHERE {where}")}
    wis = dict(
        cli.rows(f"SELECT model, avg(wis) FROM v_errors WHERE {where} AND run_id > 2 GROUP BY 1")
    )
    assert (board["damped"]["forecasts"], board["baseline"]["relative_wis"]) == (2, 1)
    assert board["damped"]["relative_wis"] == pytest.approx(wis["damped"] / wis["baseline"])


def test_counts_of_a_cumulative_series_are_forecast_and_scored(cli, url):
    Path("t.csv").write_text(
        "date,region,cases\n"
        + "".join(f"2024-01-0{i + 1},IT,{n}\n" for i, n in enumerate([10, 20, 30, 45, 47]))
    )
    cli("ingest", "table", "t.csv")
    cli("fit", "--model", "baseline", "--origin", "2024-01-03")
    assert cli.rows(
        "SELECT predicted, observed FROM v_errors WHERE signal = 'new_cases' ORDER BY horizon"
    ) == [(10, 15), (10, 2)]


def test_a_submission_follows_the_hubs_conventions(cli):
    cli(*releases("flu.csv"))
    cli("fit", "--model", "damped", "--as-of", "2024-01-03")
    assert "US-GU" in cli("export", "hubverse", "--model", "damped", "--out", "hub").err
    cli("export", "hubverse", "--model", "damped", "--out", "hub/one.parquet")
    rows = pd.read_csv("hub/2024-01-06-epidb-damped.csv", dtype=str)
    assert list(rows) == [
        "reference_date",
        "target",
        "horizon",
        "target_end_date",
        "location",
        "output_type",
        "output_type_id",
        "value",
    ]
    assert rows.iloc[0, :7].tolist() == [
        "2024-01-06",
        "wk inc flu hosp",
        "0",
        "2024-01-06",
        "06",
        "quantile",
        "0.01",
    ]
    assert (len(rows), set(rows["location"]), rows["target_end_date"].max()) == (
        3 * 4 * 23,
        {"06", "48", "US"},
        "2024-01-27",
    )
    assert (
        pd.read_parquet("hub/one.parquet")["value"].tolist() == rows["value"].astype(float).tolist()
    )
    assert "Choose from: damped" in cli.error("export", "hubverse", "--out", "hub")
    assert ".csv or .parquet" in cli.error(
        "export", "hubverse", "--model", "damped", "--out", "a.txt"
    )


def check_against(tasks, path):
    """Every target and output type of the hub is in the file, with all and only what it allows."""
    rows, seen = pd.read_csv(path, dtype=str), 0
    for task in json.loads(tasks.read_text())["rounds"][0]["model_tasks"]:
        ids = task["task_ids"]
        targets = [*(ids["target"]["required"] or ()), *(ids["target"]["optional"] or ())]
        for target, (kind, rule) in product(targets, task["output_type"].items()):
            own = rows[(rows["target"] == target) & (rows["output_type"] == kind)]
            values, seen = own["value"].astype(float), seen + len(own)
            assert own["location"].nunique() >= 2, (target, kind)
            assert values.between(0, rule["value"].get("maximum", np.inf)).all()
            assert rule["value"]["type"] != "integer" or not (values % 1).any()
            for name, given in (ids | {"output_type_id": rule.get("output_type_id")}).items():
                if given is not None:
                    required, optional = (
                        set(map(str, given.get(k) or ())) for k in ("required", "optional")
                    )
                    assert required <= set(own[name].dropna()) <= required | optional, (
                        target,
                        name,
                    )
            groups = values.groupby([own["location"], own["horizon"]], dropna=False)
            if kind == "pmf":
                assert groups.sum().to_numpy() == pytest.approx(1, abs=1e-8)
            if kind == "sample":
                assert set(groups.size()) == {rule["output_type_id_params"]["min_samples_per_task"]}
                assert set(own.groupby("output_type_id").size()) == {4}
                assert own["output_type_id"].str.len().max() <= 15
    assert seen == len(rows)
    assert not rows.drop(columns="value").duplicated().any()


def test_a_real_submission_is_valid_against_flusights_tasks(cli, data):
    folder = data / "hubs/flusight"
    cli("ingest", "table", folder / "truth_vintages.csv.gz", "--signal", "flu_admissions")
    cli("fit", "--model", "ensemble", "--as-of", "2024-01-03")
    cli("export", "hubverse", "--out", "plain.csv")
    cli("export", "hubverse", "--out", "checked.csv", "--tasks", folder / "tasks.json")
    check_against(folder / "tasks.json", "checked.csv")
    plain, checked = (Path(f"{name}.csv").read_text().splitlines() for name in ("plain", "checked"))
    assert set(checked) < set(plain)
    assert len(checked) == 1 + 53 * 4 * (23 + 5)


def made_up(cli, source, end, places, signals):
    weeks = pd.date_range(end=end, periods=30, freq="7D")
    rows = [
        pd.DataFrame(
            {"date": weeks, "region": place, **{s: counts * by for s, by in signals.items()}}
        )
        for place, counts in zip(places, seasons(len(places), 30, shift=36), strict=True)
    ]
    pd.concat(rows).to_csv("t.csv", index=False)
    cli("ingest", "table", "t.csv", "--name", source, "--per-period", "--issued", end)


def test_every_target_of_each_hub_goes_into_its_rounds_file(cli, data):
    diseases = ("flu", "covid", "rsv")
    made_up(cli, "a", "2025-12-06", ["Ohio", "Texas"], {f"{d}_admissions": 1 for d in diseases})
    made_up(cli, "b", "2025-11-29", ["Ohio", "Texas"], {f"{d}_ed_percent": 0.002 for d in diseases})
    made_up(cli, "c", "2025-12-07", ["Austria", "Belgium"], {"ili_rate": 1.1, "ari_rate": 3.3})
    cli("fit", "--model", "ensemble", "--set", "ensemble.members=learned")
    for hub, day in (("flusight", 13), ("covid", 13), ("rsv", 13), ("respicast", 17)):
        tasks = data / f"hubs/config/{hub}_tasks.json"
        cli("export", "hubverse", "--out", hub, "--tasks", tasks)
        check_against(tasks, f"{hub}/2025-12-{day}-epidb-ensemble.csv")
    cli("export", "hubverse", "--out", "plain.csv")
    check_against(data / "hubs/config/flusight_tasks.json", "plain.csv")
    rows = pd.read_csv("respicast/2025-12-17-epidb-ensemble.csv")
    assert set(rows.loc[rows["horizon"] == 1, "target_end_date"]) == {"2025-12-14"}


def test_late_data_are_forecast_further_ahead_for_the_round(cli, url):
    made_up(cli, "a", "2025-12-06", ["Ohio", "Texas"], {"flu_admissions": 1})
    cli("fit", "--model", "ensemble", "--set", "ensemble.members=learned", "--operational")
    export = ("export", "hubverse", "--out", "hub.parquet", "--reference-date")
    assert "6 weeks ahead" in cli(*export, "2025-12-27").err
    rows = pd.read_parquet("hub.parquet").query("location == '39'")
    medians = rows.query("target == 'wk inc flu hosp' and output_type_id == '0.5'")
    assert [
        (h, str(day), v)
        for h, day, v in medians[["horizon", "target_end_date", "value"]].to_numpy()
    ] == cli.rows(
        "SELECT horizon - 3, target_date, value FROM v_forecasts WHERE run_id = 2 AND horizon >= 3 "
        "AND model = 'ensemble' AND region = 'US-OH' ORDER BY 1"
    )
    assert cli.rows("SELECT purpose FROM v_runs ORDER BY run_id") == [
        ("operational",),
        ("experiment",),
    ]
    for day in ("2025-12-06", "2025-12-15", "2026-03-07"):
        assert "serves the round of 2025-12-13" in cli.error(*export, day)


def test_without_a_date_the_round_is_the_one_that_is_open(cli):
    today = pd.Timestamp(now().date())
    saturday = pd.offsets.Week(weekday=5).rollforward(today + pd.Timedelta(days=3))
    made_up(
        cli,
        "a",
        (saturday - pd.Timedelta(weeks=3)).date(),
        ["Ohio", "Texas"],
        {"flu_admissions": 1},
    )
    cli("fit", "--model", "baseline")
    assert "has closed" in cli("export", "hubverse", "--model", "baseline", "--out", "hub").err
    assert [path.name for path in Path("hub").iterdir()] == [
        f"{saturday.date()}-epidb-baseline.csv"
    ]
    cli("export", "hubverse", "--model", "baseline", "--out", "model-output/team-mine")
    assert Path(f"model-output/team-mine/{saturday.date()}-team-mine.csv").is_file()


def test_rate_changes_follow_flusights_limits(cli):
    made_up(cli, "a", "2025-12-06", ["Ohio", "Vermont"], {"flu_admissions": 1})
    cli("fit", "--model", "ensemble", "--set", "ensemble.members=learned")
    cli("export", "hubverse", "--out", "hub.csv")
    rows = pd.read_csv("hub.csv", dtype={"location": str}).query(
        "target == 'wk flu hosp rate change'"
    )
    for region, location in (("US-OH", "39"), ("US-VT", "50")):
        where = f"WHERE region = '{region}'"
        per_100k = cli.value(f"SELECT DISTINCT population FROM v_fits {where}") / 1e5
        last = cli.value(f"SELECT value FROM v_observations {where} AND date = '2025-12-06'")
        change = np.ravel(cli.rows(f"SELECT value FROM v_samples {where} AND horizon = 2")) - last
        shares = rows.query(f"location == '{location}' and horizon == 1").set_index(
            "output_type_id"
        )["value"]
        stable = abs(change) < max(10, 0.5 * per_100k)
        assert shares["stable"] == pytest.approx(stable.mean(), abs=0.01)
        assert shares["large_increase"] == pytest.approx(
            (~stable & (change >= 3 * per_100k)).mean(), abs=0.01
        )


def test_the_baseline_scores_within_three_percent_of_flusights(data):
    tasks = hub_tasks("flusight", None, data, ("FluSight-baseline",))
    with scratch(models=["baseline"], nowcasts=False) as settings:
        load(
            settings,
            "table",
            data / "hubs/flusight/truth_vintages.csv.gz",
            name="own",
            signal="flu",
        )
        run_origins(settings, map(date.fromisoformat, set(tasks["origin"])))
        rows = scored(
            tasks.merge(
                query(settings, "SELECT * FROM v_forecasts"), on=["region", "origin", "horizon"]
            )
        )
    assert len(rows) == 5720
    assert rows["ours"].mean() == pytest.approx(rows["wis"].mean(), rel=0.03)


@pytest.mark.parametrize("out", ["hub/one.csv", "hub/one.parquet"])
def test_a_rounds_targets_share_its_file_and_a_closed_round_is_named(cli, out):
    counts = 100 + 10 * (np.arange(20) % 3)
    table = write_table(region="Alabama", flu_admissions=counts, flu_ed_percent=counts / 50)
    cli("ingest", "table", table)
    cli("fit", "--model", "baseline")
    export = ("export", "hubverse", "--model", "baseline", "--out")
    for signal in ("flu_admissions", "flu_ed_percent", "flu_admissions"):
        assert "that round closed on 2024-05-22" in cli(*export, out, "--signal", signal).err
    rows = pd.read_csv(out, dtype={"location": str}) if "csv" in out else pd.read_parquet(out)
    assert (len(rows), set(rows["location"])) == (2 * 4 * 23, {"01"})
    medians = rows[rows["output_type_id"].astype(float) == 0.5].groupby("target")["value"].first()
    assert medians.to_dict() == pytest.approx(
        {"wk inc flu hosp": 110, "wk inc flu prop ed visits": 0.022}
    )
    assert "not a hub submission" in cli.error(*export, table)
