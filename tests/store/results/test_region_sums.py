"""`v_leaderboard` gives the same from the kept sums as it would from every score."""

import numpy as np
import pandas as pd
import pytest

import epidb
from epidb.domain.period import Period
from epidb.store.results import region_sums
from epidb.store.results.complete_scores import sums_of_pairs
from epidb.store.results.forecasts import last_row
from epidb.store.results.incomplete import Incomplete
from epidb.store.results.regional_errors import regional_errors
from tests.samples import write_states

ORDER = "ORDER BY source, purpose, region, model, signal, horizon"


def test_the_sums_follow_revisions_refits_retraction_and_pruning(cli, url, monkeypatch):
    monkeypatch.setattr(region_sums, "FEWEST_ORIGINS", 2)
    ohio, utah = 100 + np.arange(24.0) ** 2, np.zeros(24)

    def release(weeks):
        cli("ingest", "table", write_states(Ohio=ohio[:weeks], Utah=utah[:weeks]))

    def fit(*flags):
        cli("fit", "--model", "baseline", "--model", "damped", *flags)

    def check(is_summed=True):
        """No period is marked, so `v_unmarked_leaderboard` reads every score."""
        with epidb.connect(url) as db:
            kept = db.sql(f"SELECT * FROM v_leaderboard {ORDER}")
            read = db.sql(f"SELECT * FROM v_unmarked_leaderboard {ORDER}")
            assert len(db.sql("SELECT * FROM summed_sources")) == is_summed
        assert len(kept)
        pd.testing.assert_frame_equal(kept, read, rtol=1e-9, atol=0)
        return kept

    for weeks in (20, 21, 22):
        release(weeks)
        fit()
        if weeks == 21:
            fit("--region", "Ohio", "--set", "baseline.paths=300", "--operational")
    fit("--origin", cli.value("SELECT min(origin) FROM v_runs"))
    ohio[21] += 50
    utah[20] = 3
    release(24)
    before = check()

    with epidb.connect(url) as db, db._database.read() as connection:
        last_date = db.observations()["date"].max().date()
        incomplete = [Incomplete("table", "flu_admissions", Period.WEEK, last_date)]
        errors = db.errors(model="baseline", region="Ohio").sort_values("run_id")
        means = regional_errors(connection, incomplete, "table", ["US-OH"], ["baseline"])
    errors = errors.drop_duplicates(["purpose", "origin", "horizon"], keep="last")
    complete = errors[errors["target_date"].dt.date < last_date]
    expected = complete.groupby(["purpose", "horizon"])["relative_error"].mean()
    assert means["error"].tolist() == pytest.approx(expected.tolist())

    utah[20], ohio[22] = 0, np.nan
    release(24)
    assert check()["forecasts"].sum() < before["forecasts"].sum()
    cli("retract", 3)
    assert check()["retracted"].any()
    cli("db", "prune", "--keep", 3)
    check()


def test_an_exploded_score_does_not_take_the_others_with_it(cli, url, monkeypatch):
    monkeypatch.setattr(region_sums, "FEWEST_ORIGINS", 2)
    ohio = 100 + np.arange(23.0) ** 2
    fit = ("fit", "--model", "baseline", "--model", "damped")
    for weeks in (20, 21, 22):
        cli("ingest", "table", write_states(Ohio=ohio[:weeks], Utah=ohio[:weeks] + 9))
        with epidb.connect(url) as db, db._database.read() as connection:
            last_scored_row = last_row(connection)
        cli(*fit)
    with epidb.connect(url) as db, db._database.write() as connection:
        last_date = db.observations()["date"].max().date()
        pairs_before = sums_of_pairs(connection, [], 4)
        means_before = regional_errors(connection, [], "table", ["US-OH"], ["damped"])
        connection.exec_driver_sql(
            f"UPDATE packed_forecasts SET median = {10**18} WHERE id > {last_scored_row}"
        )
    cli("ingest", "table", write_states(Ohio=ohio, Utah=ohio + 9))

    incomplete = [
        Incomplete("table", "flu_admissions", Period.WEEK, Period.WEEK.after(last_date, 1))
    ]
    with epidb.connect(url) as db, db._database.read() as connection:
        assert db.errors()["wis"].max() > 1e17
        pairs = sums_of_pairs(connection, incomplete, 4)
        means = regional_errors(connection, incomplete, "table", ["US-OH"], ["damped"])
    pd.testing.assert_frame_equal(pairs, pairs_before, rtol=1e-9)
    pd.testing.assert_frame_equal(means, means_before, rtol=1e-9)

    withdrawn = np.append(ohio[:-1], np.nan)
    cli("ingest", "table", write_states(Ohio=withdrawn, Utah=ohio + 9))
    with epidb.connect(url) as db:
        kept = db.sql(f"SELECT * FROM v_leaderboard {ORDER}")
        read = db.sql(f"SELECT * FROM v_unmarked_leaderboard {ORDER}")
    assert read.query("region == 'US-OH'")["wis"].max() < 1000
    pd.testing.assert_frame_equal(kept, read, rtol=1e-9, atol=0)
