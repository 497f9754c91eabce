"""What a leaderboard gains when other teams are on it.

`ranked` is always rows of `read_leaderboard`, so that the page and the command agree.
"""

from collections.abc import Collection, Sequence

import pandas as pd

from epidb.domain.quantiles import QUANTILES
from epidb.store.results.fits import StoredParameter
from epidb.store.results.ranking import LEAST_SHARE_OF_TASKS, is_late, is_partial
from epidb.store.results.track_record import OUTSIDE
from epidb.wording import counted, list_first
from epidb_reports.model_titles import model_title

TEAMS_NAMED = 5
ENSEMBLES_DRAWN = 2
"""Of other teams. A chart has no colours for more."""


def made_by(model: pd.Series) -> str:
    if not model["outside"]:
        return "epidb"
    marks = ["a team"]
    if model["hindsight"]:
        marks.append("issued late")
    if model["levels"] < len(QUANTILES):
        marks.append(counted(int(model["levels"]), "level"))
    return ", ".join(marks)


def team_title(model: pd.Series) -> str:
    """A model's name in a table that has both epidb's and other teams'."""
    if model["outside"]:
        return f"{model['model']} ({made_by(model)})"
    return model_title(model["model"])


def how_to_compare(ranked: pd.DataFrame, column: str | None = None) -> str:
    """Which figure says whether epidb beats a hub. `column` is the command's, for the ratio."""
    teams = ranked[ranked["outside"] & (ranked["forecasts"] > 0)]
    if teams.empty:
        return ""
    question = "To see whether epidb is better than a hub or another team"
    if teams["relative_to_ensemble"].isna().all():
        return f"{question}, run epidb backtest --model ensemble over the dates that they forecast."
    if column is None:
        return (
            f"{question}, read “Against the ensemble” in that team's row. If it says “worse”, "
            "epidb's ensemble did better."
        )
    return (
        f"{question}, read {column} in that team's row: over 1, epidb's ensemble did better, and "
        "under 1, the team did."
    )


def describe_tasks(ranked: pd.DataFrame) -> str:
    if ranked["purpose"].iloc[0] == OUTSIDE:
        return "These are all the other teams' forecasts that have an outcome."
    return "Other teams are scored here on just the tasks that these runs forecast too."


def caveats(shown: pd.DataFrame, ranked: pd.DataFrame) -> list[str]:
    """Sentences on the teams among `shown`, rows of one record, whose figures could mislead."""
    teams = shown[shown["outside"]]
    ensemble_skill = ranked["relative_skill"][ranked["model"] == "ensemble"].max()
    skill_to_ensemble = (teams["relative_skill"] / ensemble_skill).round(2)
    to_ensemble = teams["relative_to_ensemble"].round(2)
    is_ranked_too_low = (skill_to_ensemble > 1) & (to_ensemble < 1)
    is_ranked_too_high = (skill_to_ensemble < 1) & (to_ensemble > 1)
    return [
        *_about(
            teams[(teams["levels"] < len(QUANTILES)) & ~is_partial(teams)],
            f"The forecasts of {{}} have fewer than {len(QUANTILES)} quantile levels. A mean score "
            "over fewer is often lower and cannot be compared with the others, so the ranks and "
            "comparisons fill in the missing levels.",
        ),
        *_about(
            teams[teams["ranked"] & (is_ranked_too_low | is_ranked_too_high)],
            "To compare {} with the ensemble, go by its figure against the ensemble and not by "
            "rank, which also counts tasks that the two do not share.",
        ),
    ]


def why_apart(ranked: pd.DataFrame) -> list[str]:
    """Sentences on those of one record's teams that are not ranked."""
    return [
        *_about(
            ranked[is_late(ranked)],
            "Some forecasts of {} count as issued after they were due, so they may have had "
            "hindsight.",
        ),
        *_about(
            ranked[is_partial(ranked)],
            f"A team with under {LEAST_SHARE_OF_TASKS:.0%} of the tasks ({{}}) moves no other "
            "model's skill. It has no means and only one comparison, as figures from its own tasks "
            "cannot be set against those of other rows.",
        ),
    ]


def _about(teams: pd.DataFrame, sentence: str) -> list[str]:
    """The sentence with these teams' names in its braces, unless there are none."""
    names = list_first(teams["model"].tolist(), TEAMS_NAMED)
    return [sentence.format(names)] if names else []


def hub_ensembles(ranked: pd.DataFrame) -> list[str]:
    """Hubs name a model TEAM-MODEL. The hub's own team is the one that also has a baseline."""
    models = ranked["model"][ranked["outside"]].tolist()
    hubs = {name.partition("-")[0] for name in models if "baseline" in name.casefold()}
    ensembles = [name for name in models if "ensemble" in name.casefold()]
    hubs_first = sorted(ensembles, key=lambda name: name.partition("-")[0] not in hubs)
    return hubs_first[:ENSEMBLES_DRAWN]


def describe_joined(
    signal: str, of_ensemble: Sequence[StoredParameter], teams: Collection[str]
) -> str:
    """The other teams that have a weight in a region's ensemble, or nothing if none has."""
    weights = {parameter.name: parameter.value for parameter in of_ensemble}
    shares = [
        f"{team} has {weight:.0%} of the weight"
        for team in teams
        if (weight := weights.get(f"{signal}.weight_{team}"))
    ]
    return " and ".join(shares)
