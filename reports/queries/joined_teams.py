"""The forecasts of the other teams that a run's ensemble was asked to take in."""

import json

import numpy as np
import sqlalchemy as sa

from epidb.arrays import Floats
from epidb.store.data.panel import TEAMS
from epidb.store.knowledge.outside import load_outside
from epidb.store.results.forecasts import FAN
from epidb.store.results.runs import run_version
from epidb_reports.queries.results import Source

TeamFans = dict[tuple[str, int, int], Floats]
"""By team, series and whether differenced: a row per horizon, with the columns of `FAN`. NaN is a
level or a horizon that the team did not give."""


def load_team_fans(connection: sa.Connection, source: Source) -> TeamFans:
    """From the run's own origin, as the run knew them."""
    if (issued_by := source.panel.cut.as_of.get(TEAMS)) is None:
        return {}
    models = json.loads(source.run.settings)["model"].values()
    teams = [team for settings in models for team in settings.get("outside", ())]
    version = run_version(connection, source.fitted_in)
    rows = load_outside(connection, source.panel, teams, 0, issued_by, version)
    quantiles = rows[["q500", *FAN[1:]]].to_numpy()
    horizons = rows["horizon"].to_numpy()
    fans: TeamFans = {}
    paths = zip(rows["model"], rows["series_id"], rows["differenced"], strict=True)
    for path, horizon, levels in zip(paths, horizons, quantiles, strict=True):
        fan = fans.setdefault(path, np.full((horizons.max(), len(FAN)), np.nan))
        fan[horizon - 1] = levels
    return fans
