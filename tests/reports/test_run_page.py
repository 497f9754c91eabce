"""What the Run page, and `fit`, say of the series that models left out."""

from pathlib import Path

import numpy as np
import pandas as pd

from epidb_reports.reasons import kind_of, reason_for
from epidb_reports.summaries.fits import _left_out
from tests.samples import winters, write_states


def test_a_reason_is_split_by_its_signals():
    signals = ("flu", "rsv")
    reason = "only 4 new flu in 8 weeks; 10 are needed; only 0 new rsv in 8 weeks; 10 are needed"
    flu, rsv = (reason_for(signal, reason, signals) for signal in signals)
    assert rsv == "only 0 new rsv in 8 weeks; 10 are needed"
    assert kind_of(flu, signals) == kind_of(rsv, signals)
    assert reason_for("rsv", "needs a population", signals) == "needs a population"


def test_a_note_on_several_signals_is_the_reason_for_each():
    note = "rate_young, rate_old: the population of a stratum is not known"
    assert _left_out("rate_old", f"rate: it was fitted\n{note}", is_taken=False) == note


def test_skipped_signals_are_counted_and_each_reason_is_given_once(cli):
    Path("epidb.toml").write_text('replay = 1\n[groups]\n"The Pair" = ["US-OH", "US-UT"]')
    flu = {"Ohio": winters(4), "Utah": winters(4, seed=1)}
    rsv = {
        name: np.where(np.arange(len(counts)) > 130, counts, np.nan) for name, counts in flu.items()
    }
    cli("ingest", "table", write_states(**flu))
    cli("ingest", "table", write_states("rsv.csv", "rsv_admissions", **rsv))
    models = ("--model", "seasonal", "--model", "renewal", "--model", "rt")
    printed = cli("fit", *models, "--out", "report").err

    assert printed.count("over a year of weeks") == 1
    assert "GROUP" not in printed
    assert printed.count("to 2 regions of table") == printed.count("are replayed") == 1
    series = pd.read_csv("report/csv/run-series-of-table.csv", index_col=["model", "signal"])
    assert series.loc["seasonal", ["fitted", "skipped"]].to_dict("index") == {
        "flu_admissions": {"fitted": 3, "skipped": 0},
        "rsv_admissions": {"fitted": 0, "skipped": 3},
    }
    assert series.loc["rt", "fitted"].tolist() == [3, 3]
    page = Path("report/run.html").read_text()
    assert "RSV admissions: 3 years of data are needed to show a season." in page
    assert "No release is waiting" in page
