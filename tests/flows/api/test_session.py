"""The steps and readers of `epidb.connect`."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import epidb
from estimators import Fit, Forecast, Model
from tests.samples import CASE_FILES, jhu_folder, winters, write_states


def test_the_steps_give_the_commands_numbers_and_each_view_has_a_reader(cli, url):
    Path("epidb.toml").write_text(
        'replay = 1\n[[alerts]]\nsignal = "flu_admissions"\nthreshold = 5'
    )
    path, span = (
        write_states(Ohio=winters(3), Utah=winters(3, seed=1)),
        ("2021-11-06", "2021-11-13"),
    )
    for command in (
        ("ingest", "table", path),
        ("fit", "--model", "ensemble", "--model", "rt", "--out", "theirs"),
        ("backtest", "--start", span[0], "--end", span[1], "--model", "baseline"),
    ):
        cli(*command, "--db", "commands.sqlite")
    with epidb.connect(url, create=True) as db, epidb.connect("commands.sqlite") as theirs:
        db.ingest(pd.read_csv(path))
        assert db.fit(["ensemble", "rt"]) == 1
        assert db.report("ours").name == "index.html"
        assert_frame_equal(db.backtest(*span, "baseline"), theirs.errors(), check_dtype=False)
        views = "forecasts parameters fits series situations alerts chances amounts samples skill"
        for name in (*views.split(), "scores", "replays", "signals"):
            ours = getattr(db, name)()
            assert len(ours), name
            assert_frame_equal(ours, getattr(theirs, name)(), check_dtype=False, obj=name)
        assert db.alerts("Utah")["since"].tolist() == [pd.Timestamp("2022-01-01")]
    assert Path("ours/briefing.md").read_text() == Path("theirs/briefing.md").read_text()


def test_publishers_files_nowcasts_and_figures():
    with pytest.raises(epidb.EpidbError, match="create=True"):
        epidb.connect("new.sqlite")
    with epidb.connect("new.sqlite", create=True) as db:
        db.ingest("jhu", jhu_folder())
        db.ingest(CASE_FILES / "late-reports.csv", name="late")
        db.fit("baseline")
        assert (db.nowcasts()["value"] > db.nowcasts()["reported"]).any()
        reported = db.plot("Italy", "new_cases").data[-1]
        totals = db.observations("Italy", "cases")["value"]
        assert reported.y[-1] == totals.iloc[-1] - totals.iloc[-2]


def test_a_model_of_ones_own_makes_an_experiment_and_is_never_taken_as_done():
    def flat(level):
        ahead = {"flu_admissions": Forecast(np.full(4, level))}
        return Model("flat", lambda *_: Fit(ahead))

    with epidb.connect(create=True) as db:
        db.ingest(write_states(Ohio=winters(1)))
        db.fit(flat(5.0))
        assert db.runs()["purpose"].tolist() == ["experiment"]
        for level in (5.0, 9.0):
            assert set(db.backtest("2019-11-02", "2019-11-02", flat(level))["predicted"]) == {level}


def test_an_ingest_is_retracted_as_the_command_does_it(capsys):
    with epidb.connect("new.sqlite", create=True) as db:
        db.ingest(write_states(Ohio=[1, 2, 3]))
        db.ingest(write_states(Ohio=[1, 2, 4]))
        for wrong in (0, True, "2", 9):
            with pytest.raises(epidb.EpidbError, match="ingest"):
                db.retract(wrong)
        db.retract()
        assert "Retracted ingest 2" in capsys.readouterr().err
        assert db.observations()["value"].tolist() == [1, 2, 3]
