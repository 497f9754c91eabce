"""Results that are kept between a backtest's origins are those that the work would give."""

from dataclasses import replace

import numpy as np

from estimators import Context
from estimators.numerics import reuse
from estimators.numerics.reuse import Kept, keep, recall, reusing
from estimators.pipeline import run_pipeline
from estimators.registry import load_model
from estimators.situation.assessment import Watch
from tests.samples import seasons, weekly_regions

MODELS = {
    "damped": load_model("damped").settings(),
    "ensemble": load_model("ensemble").settings(members=["damped"]),
}


def paths_and_thresholds(counts, context):
    regions = [replace(data, hemisphere=1) for data in weekly_regions(counts, disease="influenza")]
    results = run_pipeline(MODELS, regions, context, watch=Watch())
    outlooks = [outlook for outcome in results.outcomes for outlook in outcome.outlooks]
    thresholds = [situation.prospect.thresholds for situation in results.situations]
    assert len(outlooks) == len(counts)
    assert all(limits.method.startswith("mem") for limits in thresholds)
    return (
        [outlook.samples.tolist() for outlook in outlooks],
        [outlook.chances for outlook in outlooks],
        [limits.values.tolist() for limits in thresholds],
    )


def test_reuse_changes_nothing_after_revisions_or_with_another_seed_or_horizon():
    counts = seasons(regions=2, weeks=200) ** 2
    runs = [
        (counts, Context(4)),
        (counts * 2, Context(4)),
        (counts, Context(4, seed=1)),
        (counts, Context(60)),
        (counts, Context(4)),
    ]
    alone = [paths_and_thresholds(*run) for run in runs]
    with reusing(kept := Kept()):
        assert [paths_and_thresholds(*run) for run in runs] == alone
    assert {key[0] for key in kept.results} == {"mem", "path scores"}


def test_nothing_is_kept_outside_a_backtest_or_past_the_limit(monkeypatch):
    keep("first", np.ones(100))
    assert recall("first") is None
    monkeypatch.setattr(reuse, "MOST_BYTES", 2000)
    with reusing(Kept()):
        keep("first", np.ones(100))
        keep("second", np.ones(100))
        keep("first", np.ones(150))
        assert len(recall("first")) == 150
        assert not recall("first").flags.writeable
        assert recall("second") is None
