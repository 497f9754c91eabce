"""A clinic's weekly export, and the ingest of a night that reads it."""

from pathlib import Path

import numpy as np
import pandas as pd

from epidb_flows.settings import load_settings
from epidb_flows.steps.ingest.inputs import describe_inputs
from epidb_flows.steps.ingest.storing import ingest

REGIONS = [f"Ward {letter}" for letter in "ABCDEFGHIJKL"]
HISTORY = "SELECT region, signal, date, value, issued FROM v_observation_history"
VALUES = "SELECT region, signal, date, value FROM v_observations"


def export(weeks):
    """Each export begins as the shorter ones do. The first week ends on 2024-01-06."""
    counts = np.random.default_rng(5).poisson(300, (60, len(REGIONS)))[:weeks]
    days = pd.date_range("2024-01-06", periods=weeks, freq="7D").strftime("%Y-%m-%d")
    rows = pd.MultiIndex.from_product([days, REGIONS], names=["date", "region"])
    return pd.DataFrame({"flu_admissions": counts.ravel()}, index=rows).reset_index()


def scaled(frame, factor, region=None):
    is_changed = (frame["region"] == region) if region else slice(None)
    frame = frame.copy()
    frame.loc[is_changed, "flu_admissions"] *= factor
    return frame


def publish(content, name="wards.csv"):
    text = content if isinstance(content, str) else content.to_csv(index=False)
    Path(name).write_text(text)
    return name


def ingest_at_night(content, name="wards.csv", db=None, **flags):
    settings = load_settings(url=db)
    inputs = describe_inputs(settings, "table", [publish(content, name)], optional=True, **flags)
    return ingest(settings, inputs, is_night=True)


def states(cli):
    return [
        state for _, state in cli.rows("SELECT DISTINCT hold_id, state FROM v_holds ORDER BY 1")
    ]
