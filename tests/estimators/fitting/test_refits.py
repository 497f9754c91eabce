"""A backtest's origins share their refits, and get the numbers that they would alone."""

from pathlib import Path

import pandas as pd
import pytest

import epidb
from estimators.fitting import batches
from tests.samples import winters, write_states

MODELS = [
    w for name in ("sir", "suir", "seird", "saiuhr", "seaiuhr", "eakf") for w in ("--model", name)
]
LAST = "2019-12-21"


@pytest.fixture
def refitted(monkeypatch):
    """The origin of each refit that is made."""
    origins, run_model = [], batches.run_model

    def counted(model, regions, settings, context):
        origins.extend(str(data.origin) for data in regions if context.forecasts_only)
        return run_model(model, regions, settings, context)

    monkeypatch.setattr(batches, "run_model", counted)
    return origins


def last_forecasts(cli, db, start):
    cli("ingest", "table", "flu.csv", "--db", db)
    cli("backtest", "--start", start, "--end", LAST, *MODELS, "--workers", 1, "--db", db)
    query = f"SELECT * FROM v_forecasts WHERE origin = '{LAST}' ORDER BY model, region, horizon"
    with epidb.connect(db) as stored:
        return stored.sql(query).drop(columns=["run_id"])


def test_a_backtest_refits_each_earlier_origin_once(cli, refitted):
    write_states(Ohio=winters(2), Utah=winters(2, seed=1))
    together = last_forecasts(cli, "together.sqlite", "2019-12-07")
    assert len(refitted) == 6 * 2 * 5  # models, regions, and the origins before the first
    alone = last_forecasts(cli, "alone.sqlite", LAST)
    assert len(alone) == 6 * 2 * 4
    pd.testing.assert_frame_equal(together, alone)


def test_revised_data_are_refitted(cli, refitted):
    first = pd.read_csv(write_states(Ohio=winters(2))).query("date <= '2019-12-14'")
    second = (
        pd.read_csv("flu.csv").query("date <= @LAST").eval("flu_admissions = 2 * flu_admissions")
    )
    both = pd.concat([first.assign(as_of="2019-12-14"), second.assign(as_of=LAST)])
    both.to_csv("flu.csv", index=False)
    together = last_forecasts(cli, "together.sqlite", "2019-12-14")
    assert len(refitted) == 2 * 6 * 5
    pd.testing.assert_frame_equal(together, last_forecasts(cli, "alone.sqlite", LAST))


def test_no_fit_is_shared_across_the_day_on_which_an_event_was_issued(cli):
    write_states(Ohio=winters(2))
    Path("events.csv").write_text(
        "region,signal,start,end,kind\nOhio,,2019-11-03,2019-11-16,ignore"
    )

    def forecasts(db, start, *, is_marked):
        cli("ingest", "table", "flu.csv", "--db", db)
        if is_marked:
            cli("ingest", "events", "events.csv", "--issued", "2019-12-18", "--db", db)
        cli("backtest", "--start", start, "--end", LAST, "--model=sir", "--workers=1", "--db", db)
        query = "SELECT q025, value, q975 FROM v_forecasts WHERE origin = '{}' ORDER BY horizon"
        return [cli.rows(query.format(origin), "--db", db) for origin in ("2019-12-14", LAST)]

    before, after = forecasts("together.sqlite", "2019-12-14", is_marked=True)
    unmarked_before, unmarked_after = forecasts("unmarked.sqlite", "2019-12-14", is_marked=False)
    assert before == unmarked_before
    assert after != unmarked_after
    assert after == forecasts("alone.sqlite", LAST, is_marked=True)[1]
