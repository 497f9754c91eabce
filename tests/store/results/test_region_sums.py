"""`v_leaderboard` gives the same from the kept sums as it would from every score."""

import numpy as np
import pandas as pd
import pytest

import epidb
from epidb.domain.period import Period
from epidb.store.results import region_sums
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
