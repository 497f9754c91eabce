"""A replay stands in for a track record until there is one."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
from pytest import approx

from tests.samples import winters, write_states

QUICK = ("--model", "baseline")


def test_a_first_report_has_a_replay_that_agrees_with_a_backtest(cli, url):
    values = {name: winters(2, seed=seed) for seed, name in enumerate(("Ohio", "Utah"))}
    cli("ingest", "table", write_states(**{name: one[:-1] for name, one in values.items()}))
    assert "replayed" in cli("fit", "--model", "damped", "--out", "report").err
    assert (
        "made 24 forecasts in a replay, from 3 past dates" in Path("report/briefing.md").read_text()
    )
    assert "not made in real time" in Path("report/models.html").read_text()
    assert cli.rows("SELECT count(*) FROM v_runs UNION ALL SELECT count(*) FROM v_skill") == [
        (1,),
        (0,),
    ]
    assert "replayed" not in cli("report").err

    [(origin,)] = cli.rows("SELECT max(origin) FROM v_replays")
    cli("backtest", "--start", origin, "--end", origin, "--model", "damped")
    query = f"SELECT wis FROM {{}} WHERE origin = '{origin}' AND model = 'damped' ORDER BY horizon"
    assert np.ravel(cli.rows(query.format("v_replays"))) == approx(
        np.ravel(cli.rows(query.format("v_scores")))
    )
    cli("ingest", "table", write_states(**values))
    cli("fit", "--model", "damped", "--out", "report")
    assert "made 2 forecasts in routine runs" in Path("report/briefing.md").read_text()
    assert "not made in real time" not in Path("report/models.html").read_text()


def test_settings_that_name_a_group_do_not_stop_the_replay(cli):
    Path("epidb.toml").write_text(
        'replay = 1\n[groups]\nPair = ["Ohio", "Utah"]\n'
        '[[capacities]]\nregion = "Pair"\nsignal = "flu_admissions"\nbeds = 100\n'
        '[[alerts]]\nregions = ["Pair"]\nsignal = "flu_admissions"\nthreshold = 100\n'
    )
    cli("ingest", "table", write_states(Ohio=winters(2), Utah=winters(2, seed=1)))
    cli("fit", "--model", "ensemble", "--out", "report")
    assert "made 8 forecasts in a replay" in Path("report/briefing.md").read_text()


def test_forecasts_of_incomplete_weeks_do_not_count_towards_trust(cli):
    days = pd.date_range("2024-01-06", periods=41, freq="7D")

    def releases(count, fit=True):
        rows = [
            (days[n] + pd.Timedelta(days=4), day, "Alder", 400 if i == n else 1000)
            for n in range(20, count)
            for i, day in enumerate(days[: n + 1])
        ]
        pd.DataFrame(rows, columns=["as_of", "date", "region", "flu_admissions"]).to_csv(
            "t.csv", index=False
        )
        cli("ingest", "table", "t.csv")
        if fit:
            cli("fit", *QUICK, "--out", "report")
        return Path("report/briefing.md").read_text()

    first = releases(38)
    assert "(400 reported so far)" in first
    assert "in a replay, from 3 past dates. Its 95% ranges held 100%" in first

    second = releases(39)
    assert "in a replay" in second
    assert (
        "1 more forecast that the baseline made in routine runs waits for complete data" in second
    )
    for text in (Path("report/models.html").read_text(), cli("leaderboard").out):
        assert "1 forecast of 1 model waits for complete data. None is judged yet." in text
    assert not list(Path("report/csv").glob("models-*-leaderboard.csv"))

    assert "made 1 forecast in real time, from 1 date. Its 95% ranges held 100%" in releases(40)
    [table] = Path("report/csv").glob("models-*-leaderboard.csv")
    columns = ["forecasts", "within 95% interval (%)", "waiting"]
    assert pd.read_csv(table)[columns].to_numpy().tolist() == [[1, 100, 2]]
    [by_horizon] = Path("report/csv").glob("models-*-error-by-weeks-ahead.csv")
    assert pd.read_csv(by_horizon).filter(like="T =").to_dict("list") == {"T = 1": [0]}

    # A release moves the incomplete week on, before any fit has seen it.
    releases(41, fit=False)
    for flags in ([], ["--unmarked"]):
        [row] = json.loads(cli("leaderboard", "--format", "json", *flags).out)
        assert (row["forecasts"], row["waiting"], row["coverage_95"]) == (3, 3, 1)
