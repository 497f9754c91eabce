import errno
import gc
import pickle
import weakref
from datetime import date
from unittest.mock import Mock

import numpy as np
import pytest

from epidb.errors import EpidbError
from estimators import Context, Curve, Fit, Forecast
from estimators.fitting.batches import Batch, run_here
from estimators.fitting.refits import Refits
from estimators.forecasts.outcome import Outcome
from estimators.forecasts.shelf import Shelf, ShelvedMapping, shelved
from estimators.pipeline import run_pipeline
from estimators.registry import load_model
from tests.samples import seasons, weekly_regions

VALUES = np.array([0.1, 1 / 3, np.nan])
FIT = Fit({"cases": Forecast(VALUES)}, curves=[Curve("R", date(2020, 1, 1), VALUES)])


def test_another_process_gets_a_shelved_fit_whole():
    outcome = shelved(Outcome("m", "XX", "ok", fit=FIT), Shelf())
    fit = pickle.loads(pickle.dumps(outcome)).fit
    assert (type(fit.forecasts), type(fit.curves)) == (dict, list)
    np.testing.assert_array_equal(fit.forecasts["cases"].value, VALUES)
    np.testing.assert_array_equal(fit.curves[0].values, VALUES)


def test_the_shelf_changes_no_number(monkeypatch):
    names = ("ensemble", "learned", "autoregression", "outbreak", "baseline")
    models = {name: load_model(name).settings() for name in names}

    def run():
        regions = weekly_regions(seasons(regions=3, weeks=70).astype(float))
        return run_pipeline(models, regions, Context(4)).outcomes

    in_memory = run()
    monkeypatch.setattr("estimators.fitting.fit.MOST_IN_MEMORY", 1)
    for expected, outcome in zip(in_memory, run(), strict=True):
        assert isinstance(outcome.forecasts, ShelvedMapping)
        assert list(outcome.forecasts) == list(expected.forecasts)
        for signal, forecast in outcome.forecasts.items():
            np.testing.assert_array_equal(forecast.quantiles, expected.forecasts[signal].quantiles)


def test_a_backtests_kept_forecasts_hold_no_origins_file_open():
    models = {"sir": load_model("sir").settings()}
    regions = weekly_regions(seasons(regions=1, weeks=70).astype(float), disease="influenza")
    refits, shelf = Refits(), Shelf()
    batch = Batch(models, regions, Context(4), shelf=shelf)
    [(_, [outcome])] = refits.execute(run_here, [batch])
    assert outcome.status == "ok"
    assert isinstance(outcome.forecasts, ShelvedMapping)
    first_shelf = weakref.ref(shelf)
    del shelf, batch, outcome
    gc.collect()
    assert first_shelf() is None


def test_a_full_disk_is_explained(monkeypatch):
    full = Mock(**{"write.side_effect": OSError(errno.ENOSPC, "No space left on device")})
    monkeypatch.setattr("tempfile.TemporaryFile", lambda: full)
    with pytest.raises(EpidbError, match=r"No space left on device.*TMPDIR"):
        Shelf().write(VALUES)
