import weakref

import numpy as np
import pytest

from epidb_flows.garbage import without_cycle_search
from estimators import Context
from estimators.fitting.batches import Batch, plan, run_batch
from estimators.registry import load_model
from tests.samples import seasons, weekly_regions


@pytest.mark.parametrize("name", ["damped", "seasonal", "baseline", "seird"])
def test_a_skip_does_not_keep_a_batchs_data_in_memory(name):
    counts = seasons(regions=2, weeks=40).astype(float)
    counts[1, 2:] = np.nan
    models = {name: load_model(name).settings()}
    run_batch(Batch(models, weekly_regions(counts), Context(4)))  # loading a kernel makes cycles
    regions = weekly_regions(counts)
    held = [weakref.ref(data) for data in regions]
    with without_cycle_search():
        outcomes = run_batch(Batch(models, regions, Context(4)))
        del regions
        assert [data() for data in held] == [None, None]
    assert outcomes[1].status == "skipped"


@pytest.mark.parametrize(("horizon", "earliest"), [(1, 5), (4, 5), (6, 7), (26, 8)])
def test_weekly_refits_reach_back_as_far_as_the_horizon_needs(horizon, earliest):
    regions = weekly_regions(seasons(regions=20, weeks=40))
    batches = plan({"sir": load_model("sir").settings()}, regions, Context(horizon))
    refits = [batch for batch in batches if batch.is_refit]
    assert [batch.periods_back for batch in refits] == list(range(1, earliest + 1))
    assert {len(batch.regions) for batch in refits} == {8}


def test_a_member_of_the_ensemble_gets_every_refit():
    regions = weekly_regions(seasons(regions=20, weeks=40))
    batches = plan({"sir": load_model("sir").settings()}, regions, Context(4), members={"sir"})
    assert [len(batch.regions) for batch in batches if batch.is_refit] == [16] * 8
