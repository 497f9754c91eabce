"""Other teams in the ensemble, and what a run may know of them."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.special import ndtri

import epidb
from epidb.domain.quantiles import QUANTILES
from estimators.forecasts.levels import fill_levels
from estimators.protocol import QUANTILE_LEVELS
from tests.teams import admissions, ingest_truth, season, submission, weeks_after

SMALL = {"regions": ["US-AL", "US-CA"], "workers": 1}
PAST = range(-6, 0)


def chosen(*teams):
    return {"ensemble.members": "baseline,damped", "ensemble.outside": teams}


def headline(db, run):
    return db.forecasts(model="ensemble", run=run).set_index(["region", "horizon"])[list(QUANTILES)]


def fit(db, *teams, **choices):
    return db.fit("ensemble", settings=chosen(*teams), **SMALL, **choices)


def weights(db, run, region="US-AL"):
    rows = db.parameters(region, "ensemble", run=run)
    return dict(zip(rows["quantity"].str.removeprefix("weight_"), rows["value"], strict=True))


@pytest.fixture(scope="module")
def start(tmp_path_factory):
    """A database at the origin, and the ensemble's forecasts there with no other team."""
    path = tmp_path_factory.mktemp("teams") / "start.sqlite"
    with epidb.connect(path, create=True) as db:
        ingest_truth(db, 0)
        alone = headline(db, fit(db))
    return path, alone


@pytest.fixture
def db(start):
    Path("epidb.sqlite").write_bytes(start[0].read_bytes())
    with epidb.connect() as db:
        yield db


def test_weight_is_earned_and_only_by_those_named(db, start):
    db.ingest("forecasts", season([*PAST, 0]), model="Good")
    db.ingest("forecasts", pd.concat([season(PAST, bias=3), submission()]), model="poor")
    db.ingest("forecasts", submission(), model="new")
    pd.testing.assert_frame_equal(headline(db, fit(db)), start[1])
    run = fit(db, "good", "poor", "new")
    earned = weights(db, run)
    assert earned["Good"] > 0.8 > earned["new"] > earned.get("poor", 0)
    assert sum(earned.values()) == pytest.approx(1)
    expected = [admissions("06", week) for week in (1, 2, 3, 4)]
    assert headline(db, run).loc["US-CA", "q500"].tolist() == pytest.approx(expected, rel=0.03)
    assert "ensemble.outside=good,poor,new" in db.runs()["command"].iloc[-1]
    with pytest.raises(epidb.EpidbError, match="Choose from: Good"):
        fit(db, "god")
    with pytest.raises(epidb.EpidbError, match=r"goes in ensemble\.outside"):
        db.fit("ensemble", settings={"ensemble.members": "baseline,Good"})


def test_the_ensemble_stays_where_a_team_is_absent_or_broken(db, start):
    db.ingest("forecasts", season([*PAST, 0], locations=["01"], horizons=[0, 1]), model="part")
    db.ingest("forecasts", season(PAST), model="gone")
    db.ingest("forecasts", pd.concat([season(PAST), submission(bias=200)]), model="wild")
    run = fit(db, "part", "gone", "wild")
    moved = (headline(db, run) != start[1]).any(axis=1)
    assert moved[moved].index.tolist() == [("US-AL", 1), ("US-AL", 2)]
    [notes] = db.fits("US-AL", "ensemble", run=run)["notes"]
    for note in ("2 of 4 horizons", "gone is left out, as it has no", "wild is left out, as its f"):
        assert note in notes


def test_a_team_with_nothing_in_time_is_noted_and_one_that_joins_is_on_the_page(db, start, page):
    ingest_truth(db, 4)
    db.ingest("forecasts", submission(), model="late", issued="2024-02-01")
    db.ingest("forecasts", submission(bias=1.2), model="lab")
    alone = fit(db, "late", origin=weeks_after(0))
    pd.testing.assert_frame_equal(headline(db, alone), start[1])
    joined = fit(db, "lab", "late", origin=weeks_after(0))
    for run in (alone, joined):
        [notes] = db.fits("US-AL", "ensemble", run=run)["notes"]
        assert "late is left out, as it has no forecast from this origin that was issued" in notes
    region = db.report(run=joined).parent / "regions" / "nhsn_US-AL.html"
    page.goto(region.resolve().as_uri())
    share = weights(db, joined)["lab"]
    assert f"lab has {share:.0%} of the weight" in page.inner_text("#rivals")
    [median] = db.sql(
        "SELECT value FROM v_forecasts WHERE model = 'lab' AND region = 'US-AL' AND horizon = 4"
    )["value"]
    drawn = page.eval_on_selector("#rivals .chart", "chart => chart.data[0]")
    assert drawn["x"][drawn["y"].index("lab")] == pytest.approx(median, rel=0.005)
    assert "late" not in drawn["y"]
    page.evaluate("$('.pair').style.width = '600px'")
    page.wait_for_function("$('#rivals svg').clientWidth === $('#rivals .chart').clientWidth")


def test_nothing_issued_later_reaches_an_earlier_run(db, start):
    def backtest():
        errors = db.backtest(*[weeks_after(0)] * 2, "ensemble", settings=chosen("lab"), **SMALL)
        return headline(db, errors["run_id"].max())

    db.ingest("forecasts", submission(bias=1.2), model="lab", issued="2024-01-04")
    db.ingest("forecasts", season(PAST), model="lab", issued="2024-01-04")
    live = fit(db, "lab")
    assert weights(db, live)["lab"] == pytest.approx(1 / 3, abs=0.1), "a late record earns nothing"
    version = db.runs()["data_version"].max()
    on_thursday = headline(db, live)
    assert not on_thursday.equals(start[1])

    ingest_truth(db, 4)
    db.ingest("forecasts", submission(bias=0.8), model="lab", issued="2024-02-01")
    db.ingest("forecasts", season([1, 2]), model="lab")
    assert db.runs()["data_version"].max() == version
    pd.testing.assert_frame_equal(backtest(), start[1])
    pd.testing.assert_frame_equal(headline(db, fit(db, "lab", as_of="2024-01-03")), start[1])
    for when in ({"as_of": "2024-01-04"}, {"origin": weeks_after(0)}):
        pd.testing.assert_frame_equal(headline(db, fit(db, "lab", **when)), on_thursday)

    # One from before that release is seen, so the backtest is not taken from its earlier run.
    db.ingest("forecasts", submission(bias=1.2), model="lab", issued="2024-01-02")
    pd.testing.assert_frame_equal(backtest(), on_thursday)


def test_a_run_that_read_retracted_forecasts_is_marked(db, cli, start):
    db.ingest("forecasts", submission(bias=1.2), model="lab")
    fit(db, "lab")
    assert "1 run" in cli("retract").out
    pd.testing.assert_frame_equal(headline(db, fit(db, "lab")), start[1])
    assert db.runs()["retracted"].tolist() == [False, True, False]


def test_a_total_moves_with_its_blended_counts():
    weeks = range(-40, 1)
    deaths = np.cumsum([admissions("01", week) for week in weeks])
    table = pd.DataFrame({"date": map(weeks_after, weeks), "region": "US-AL", "deaths": deaths})
    with epidb.connect("totals.sqlite", create=True) as db:
        db.ingest(table, cumulative=True)
        rows = season([*PAST, 0], locations=["01"]).assign(target="wk inc death")
        db.ingest("forecasts", rows, model="lab")
        run = db.fit("ensemble", settings=chosen("lab"), workers=1)
        medians = db.forecasts(model="ensemble", run=run).groupby("signal")["value"].agg(list)
    expected = [admissions("01", week) for week in (1, 2, 3, 4)]
    assert medians["new_deaths"] == pytest.approx(expected, rel=0.03)
    assert np.subtract(medians["deaths"], deaths[-1]) == pytest.approx(
        np.cumsum(expected), rel=0.05
    )


def test_missing_levels_are_filled_as_for_a_normal_distribution():
    normal = np.tile(100 + 10 * ndtri(QUANTILE_LEVELS), (2, 1))
    given = normal.copy()
    given[0, ~np.isin(QUANTILE_LEVELS, [0.1, 0.5, 0.9])] = np.nan
    assert fill_levels(given) == pytest.approx(normal)
