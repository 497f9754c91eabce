"""Other teams on the leaderboard."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import epidb
from benchmarks.teams import SCORES, beside_reference
from epidb.store.results.ranking import relative_skill, skill_with_partial
from epidb_reports.pages.teams import caveats
from estimators.evaluation.scoring import weighted_interval_score
from estimators.protocol import QUANTILE_LEVELS
from tests.teams import ingest_truth, season, submission, truth, weeks_after

SMALL = {"regions": ["US-AL", "US-CA"], "workers": 1}


@pytest.fixture
def db():
    with epidb.connect(create=True) as db:
        yield db


def board(db, purpose, **choices):
    return db.leaderboard(purpose=purpose, **choices).set_index("model")


@pytest.mark.both_databases
def test_teams_are_compared_with_each_purpose_on_its_own_tasks(url, request, cli):
    db = epidb.connect(url, create=True)
    request.addfinalizer(db.close)
    ingest_truth(db, 0)
    db.fit("baseline", **SMALL)
    db.ingest("forecasts", season([-2, -1, 0], bias=1.1), model="lab")
    assert len(db.errors(model="lab")) == 6
    ingest_truth(db, 4)
    db.backtest(weeks_after(-2), weeks_after(-1), "baseline", **SMALL)
    errors = db.errors()
    of_lab = errors[errors["model"] == "lab"]
    assert len(of_lab) == 24
    assert set(of_lab["purpose"]) == {"outside"}
    rows = submission(bias=1.1)
    expected = weighted_interval_score(
        rows["value"].to_numpy().reshape(-1, len(QUANTILE_LEVELS)),
        rows["value"][rows["output_type_id"] == 0.5].to_numpy() / 1.1,
    )
    assert of_lab["wis"][of_lab["origin"] == weeks_after(0)].tolist() == pytest.approx(expected)

    for purpose, tasks in (("operational", 8), ("backtest", 16)):
        ours = errors[errors["purpose"] == purpose]
        ratio = of_lab["wis"][of_lab["origin"].isin(ours["origin"])].sum() / ours["wis"].sum()
        lab = board(db, purpose).loc["lab"]
        assert (lab["forecasts"], lab["outside"]) == (tasks, True)
        assert lab["scaled_relative_skill"] == pytest.approx(ratio)
        of_view = db.sql(
            "SELECT sum(relative_wis * baseline_wis * forecasts) / sum(baseline_wis * forecasts) "
            f"FROM v_leaderboard WHERE model = 'lab' AND purpose = '{purpose}'"
        )
        assert of_view.iloc[0, 0] == pytest.approx(ratio)
    assert "flu_admissions (nhsn; other teams alone)" in cli("leaderboard").out

    revised = truth(4)
    revised.loc[revised["date"] == weeks_after(4), "flu_admissions"] = 7
    db.ingest(revised, name="nhsn")
    assert db.errors(model="lab")["observed"].eq(7).sum() == 2
    assert board(db, "outside").loc["lab", "wis"] == pytest.approx(
        db.errors(model="lab")["wis"].mean()
    )

    pd.testing.assert_frame_equal(db.leaderboard(unmarked=True), db.leaderboard())
    event = {"start": [weeks_after(4)], "end": weeks_after(4), "kind": "ignore", "note": "typo"}
    db.ingest("events", pd.DataFrame(event).assign(region="", signal=""))
    assert board(db, "operational", unmarked=True)["forecasts"].tolist() == [6, 6]


def test_a_team_that_skips_tasks_gains_nothing_and_moves_nobody(db):
    ingest_truth(db)
    db.backtest(weeks_after(-2), weeks_after(0), "baseline", **SMALL)
    db.ingest("forecasts", season([-2, -1, 0], bias=1.2), model="steady")
    before = board(db, "backtest")
    easy = submission(bias=1.0, horizons=[0], locations=["01"])
    db.ingest("forecasts", easy, model="picky")
    after = board(db, "backtest")
    assert after.index[-1] == "picky"
    assert after.loc["picky", "share_of_tasks"] == pytest.approx(1 / 24)
    pd.testing.assert_frame_equal(after.drop(index="picky"), before)

    rows = season([-2, -1, 0], bias=1.2)
    db.ingest("forecasts", rows[rows["output_type_id"].isin([0.01, 0.5, 0.99])], model="terse")
    terse, steady = (board(db, "backtest").loc[model] for model in ("terse", "steady"))
    assert terse["wis"] < 0.8 * steady["wis"]
    assert terse["relative_skill"] == pytest.approx(steady["relative_skill"], rel=0.1)

    index = db.report(run=1)
    assert "There are also forecasts by " in index.read_text(encoding="utf-8")
    page = index.with_name("models.html").read_text(encoding="utf-8")
    assert "a team, 3 levels" in page
    assert "terse have fewer than 23 quantile levels" in page
    assert "under 75% of the tasks" in page


def test_the_page_and_the_command_agree_and_no_row_contradicts_itself(db, cli):
    ingest_truth(db)
    db.ingest("forecasts", season([-1, 0], bias=3), model="Hub-ensemble")
    assert "run epidb backtest" in " ".join(cli("leaderboard").out.split())
    members = {"ensemble.members": "baseline,damped"}
    db.backtest(weeks_after(-1), weeks_after(0), "ensemble", settings=members, **SMALL)
    db.ingest("forecasts", season([-1, 0]), model="seer", issued="2024-02-01")
    db.ingest("forecasts", season([-1, 0], bias=1.01), model="close")
    db.ingest("forecasts", season([-1, 0], bias=1.02), model="near")
    db.ingest("forecasts", submission(bias=1.1, locations=["01"]), model="few")
    ranked = board(db, "backtest")
    errors = db.errors()
    errors = errors[(errors["region"] == "US-AL") & (errors["origin"] == weeks_after(0))]
    summed = errors.groupby("model")["wis"].sum()
    comparisons = ranked.filter(like="relative").loc["few"].dropna().to_dict()
    assert comparisons == pytest.approx(
        {"relative_to_ensemble": summed["few"] / summed["ensemble"]}
    )

    folder = db.report(run=1).parent
    [table] = folder.glob("csv/models-*-backtests*-leaderboard.csv")
    shown = pd.read_csv(table, index_col="model")
    assert shown.index.tolist() == ranked.index.tolist()
    for on_page, in_command in {
        "relative skill": "relative_skill",
        "score / ensemble": "relative_to_ensemble",
        "score / baseline": "relative_to_baseline",
    }.items():
        np.testing.assert_allclose(shown[on_page], ranked[in_command].round(2))
    np.testing.assert_allclose(shown["mean WIS"][:-1], ranked["wis"][:-1], atol=0.05)
    assert shown["made by"][["seer", "close"]].tolist() == ["a team, issued late", "a team"]
    page = (folder / "models.html").read_text(encoding="utf-8")
    backtests = page[: page.index("Another sample: other teams alone")]
    assert "Hub-ensemble, 95%" in backtests
    assert "SUIR" not in page
    printed = " ".join(cli("leaderboard").out.split())
    assert "ensemble did better, and under 1, the team did" in printed
    assert "If it says “worse”, epidb&#39;s ensemble did better" in page
    for text in (page, printed):
        assert "under 75% of the tasks (few)" in text

    assert ranked["relative_skill"].idxmin() == "seer"
    assert ranked.index[~ranked["ranked"]].tolist() == ["seer", "few"] == ranked.index[-2:].tolist()
    assert backtests.index("near (") < backtests.index("not ranked") < backtests.index("seer (")
    assert printed.index("near") < printed.index("Not ranked") < printed.index("seer")


def test_a_rank_that_goes_against_the_ratio_to_the_ensemble_is_explained():
    ranked = pd.DataFrame(
        {
            "model": ["ensemble", "crossed", "plain"],
            "outside": [False, True, True],
            "relative_skill": [0.9, 1.0, 1.1],
            "relative_to_ensemble": [1, 0.95, 1.2],
        }
    ).assign(share_of_tasks=0.8, levels=23, ranked=True)
    [sentence] = caveats(ranked, ranked)
    assert sentence.startswith("To compare crossed with the ensemble, go by its figure")


def test_a_partial_model_is_put_on_the_scale_of_the_rest():
    scores = np.array([1.0, 2.0, 8.0, 2.0])
    sums = np.tile(scores[:, None], 4)
    skill = skill_with_partial(sums, np.array([False, False, False, True]))
    assert skill[:3] == pytest.approx(relative_skill(sums[:3, :3]))
    assert skill[3] == pytest.approx(skill[1])


def test_pruning_and_copying_keep_them_and_their_comparisons(db, cli):
    ingest_truth(db)
    db.backtest(weeks_after(-2), weeks_after(0), "baseline", **SMALL)
    db.ingest("forecasts", season([-2, -1, 0], bias=1.2), model="lab")
    before = board(db, "backtest")
    cli("db", "prune", "--keep", 1)
    assert len(db.runs()) == 1
    db.ingest("forecasts", submission(-2), model="late")
    pd.testing.assert_frame_equal(board(db, "backtest"), before)
    cli("db", "copy", "copy.sqlite")
    with epidb.connect("copy.sqlite") as copy:
        assert len(copy.errors(model="lab")) == 24
    cli("retract", 2)
    assert board(db, "backtest")["forecasts"].to_dict() == {"baseline": 24}


def test_our_own_export_reads_back_under_another_name(db, cli):
    ingest_truth(db)
    run = db.fit("baseline", origin=weeks_after(0), **SMALL)
    exported = db.report(run=run).parent / "csv" / "forecasts.csv"
    assert "--model NAME" in cli.error("ingest", "forecasts", exported)
    cli("ingest", "forecasts", exported, "--model", "table")
    cli("export", "hubverse", "--out", Path("hub.csv"), "--model", "baseline", "--run", run)
    cli("ingest", "forecasts", "hub.csv")
    assert board(db, "experiment")["relative_skill"].to_dict() == pytest.approx(
        {"baseline": 1, "table": 1, "hub": 1}
    )


def test_three_real_teams_get_their_reference_scores(data):
    both = beside_reference(data / "hubs" / "flusight", "hub.sqlite")
    assert both["model"].nunique() == 3
    for name in SCORES.values():
        np.testing.assert_allclose(both[f"{name}_ours"], both[name], rtol=1e-7, atol=1e-9)
