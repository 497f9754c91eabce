"""The season of 2025-26, on which nothing was trained, tuned or chosen.

It is run once, with the models that ship and the default settings. Each task is forecast from the
hub's own release of that week, which holds the admissions and the share of emergency visits.
"""

from dataclasses import dataclass
from datetime import date
from pathlib import Path

import pandas as pd

from benchmarks.accuracy.running import forecasts_of_tasks, run_origins
from benchmarks.accuracy.sets import SIGNAL, SOURCE, hub_tasks, load_vintages
from benchmarks.accuracy.tables import scored
from benchmarks.common import data_folder, print_markdown
from epidb.domain.signal import INFLUENZA, RSV
from epidb_flows.scratch import scratch

LEAST_SHARE = 0.75
"""A team is compared only if it forecast more than this share of the tasks."""
WORST_SHOWN = 5
"""The tasks and the rounds that went worst are listed."""


@dataclass(frozen=True)
class Season:
    title: str
    folder: str
    """Within the data's `hubs/`."""
    disease: str
    target: str
    """The start of the hub's names for the admissions and the visits."""
    hub_ensemble: str


SEASONS = (
    Season(
        "FluSight 2025-26",
        "test-season/flusight-2025",
        INFLUENZA,
        "wk inc flu",
        "FluSight-ensemble",
    ),
    Season("RSV 2025-26", "test-season/rsv-2025", RSV, "wk inc rsv", "RSVHub-ensemble"),
)


def forecast(data: Path, season: Season) -> pd.DataFrame:
    """The ensemble's scored forecast of each task that it has one for."""
    tasks = hub_tasks(season.folder, None, data, (season.hub_ensemble,))
    admissions = {"signal": SIGNAL, "kind": "count", "outcome": "admissions"}
    visits = {"signal": "visits", "kind": "proportion", "outcome": "visits"}
    with scratch(models=["ensemble"], workers=1) as settings:
        for name, source, about in (
            ("hosp", SOURCE, admissions),
            ("prop ed visits", "visits", visits),
        ):
            target = f"{season.target} {name}"
            load_vintages(
                settings, data, season.folder, target, source, disease=season.disease, **about
            )
        runs = run_origins(settings, sorted(map(date.fromisoformat, set(tasks["origin"]))))
        rows = forecasts_of_tasks(settings, runs, tasks)
    return scored(rows[rows["model"] == "ensemble"])


def summary(rows: pd.DataFrame) -> dict[str, str]:
    return {
        "WIS": f"{rows['ours'].mean():.1f}",
        "The hub ensemble's": f"{rows['wis'].mean():.1f}",
        "Ratio": f"{rows['ours'].sum() / rows['wis'].sum():.3f}",
        "On the log scale": f"{rows['ours_log'].sum() / rows['wis_log'].sum():.3f}",
        "50% coverage": f"{rows['in_50'].mean():.1%}",
        "95% coverage": f"{rows['in_95'].mean():.1%}",
    }


def print_season(data: Path, season: Season, rows: pd.DataFrame) -> None:
    tasks = f"{len(rows):,} of {rows['tasks'].iloc[0]:,}"
    print_markdown(pd.DataFrame([{"Set": season.title, "Tasks": tasks, **summary(rows)}]))
    by_horizon = [
        {"Weeks ahead": ahead, **summary(part)} for ahead, part in rows.groupby("horizon")
    ]
    print_markdown(pd.DataFrame(by_horizon))
    rows = rows.assign(lost=rows["ours"] - rows["wis"])
    worst_origins = rows.groupby("origin")["lost"].sum().nlargest(WORST_SHOWN).index
    by_origin = [{"Origin": day, **summary(rows[rows["origin"] == day])} for day in worst_origins]
    print_markdown(pd.DataFrame(by_origin))
    columns = ["region", "origin", "horizon", "observed", "q025", "q500", "q975", "ours", "wis"]
    print_markdown(rows.nlargest(WORST_SHOWN, "lost")[columns].round(1))
    teams = pd.read_csv(data / "hubs" / season.folder / "leaderboard.csv")
    teams = teams[teams["share"] > LEAST_SHARE].sort_values("vs_ensemble")
    print_markdown(teams[["model", "share", "vs_ensemble"]].round(3))


def main() -> None:
    for season in SEASONS:
        print_season(data_folder(), season, forecast(data_folder(), season))


if __name__ == "__main__":
    main()
