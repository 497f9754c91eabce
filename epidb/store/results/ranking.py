"""Relative skill, from each two models' summed scores on the tasks that they share.

Throughout, `sums[a, b]` is model a's summed score on the tasks that it shares with b, or NaN
if there are none. Lower is better.
"""

import numpy as np
import pandas as pd

from epidb.arrays import Floats, Mask

LEAST_SHARE_OF_TASKS = 0.75
"""Another team's model with fewer of a record's tasks has no say in any other model's skill."""


def relative_skill(sums: Floats) -> Floats:
    """Pairwise relative skill, as scoringutils defines it.

    A model's skill is the geometric mean of its ratios to all that it has met, itself included.
    """
    with np.errstate(all="ignore"):
        logs = np.log(sums / sums.T)
        np.fill_diagonal(logs, 0)
        met = (~np.isnan(logs)).sum(axis=1)
        skill = np.exp(np.nansum(logs, axis=1) / met)
    return np.where((met > 1) & np.isfinite(skill), skill, np.nan)


def skill_with_partial(sums: Floats, partial: Mask) -> Floats:
    """The models that are not partial have their `relative_skill` among themselves.

    A partial one is then placed on their scale, and moves none of them:

        skill[a] = geometric mean, over the full models b that it has met, of ratio[a, b] * skill[b]
    """
    is_full = ~partial
    skill = np.full(len(sums), np.nan)
    skill[is_full] = relative_skill(sums[np.ix_(is_full, is_full)])
    with np.errstate(all="ignore"):
        ratios = (sums / sums.T)[np.ix_(partial, is_full)]
        if is_full.sum() == 1 and np.isfinite(ratios).any():
            skill[is_full] = 1  # it has met no other full model, and is itself the scale
        logs = np.log(ratios * skill[is_full])
        skill[partial] = np.exp(np.nansum(logs, axis=1) / (~np.isnan(logs)).sum(axis=1))
    return np.where(np.isfinite(skill), skill, np.nan)


def is_partial(models: pd.DataFrame) -> pd.Series:
    """Whether each is another team's, and has too few of its record's tasks to be ranked."""
    return models["outside"].astype(bool) & (models["share_of_tasks"] < LEAST_SHARE_OF_TASKS)


def is_late(models: pd.DataFrame) -> pd.Series:
    """Whether each is another team's, and has forecasts that were issued after they were due."""
    return models["outside"].astype(bool) & models["hindsight"].astype(bool)


def with_one_comparison(models: pd.DataFrame) -> pd.DataFrame:
    """A partial team keeps its ratio to the ensemble, or else to the baseline, or else its skill.

    Its figures are from other tasks than those of the rows beside it. Set against those, two of
    them could show it as both better and worse than one model.
    """
    beside_ensemble = is_partial(models) & models["relative_to_ensemble"].notna()
    beside_baseline = is_partial(models) & models["relative_to_baseline"].notna()
    has_ratio = beside_ensemble | beside_baseline
    return models.assign(
        relative_to_baseline=models["relative_to_baseline"].mask(beside_ensemble),
        relative_skill=models["relative_skill"].mask(has_ratio),
        scaled_relative_skill=models["scaled_relative_skill"].mask(has_ratio),
    )


def skill_table(totals: pd.DataFrame, pairs: pd.DataFrame) -> pd.DataFrame:
    """`totals`, with the columns of `v_skill` that compare the models of each signal.

    `totals` has a row for each signal and model, with its `forecasts` and whether it is `outside`.
    `pairs` has one for each signal, model and other, with their `wis` and `other_wis`.
    """
    tables = []
    for signal, rows in totals.groupby("signal"):
        models = pd.Index(rows["model"])
        of_signal = pairs[pairs["signal"] == signal]
        first = models.get_indexer(pd.Index(of_signal["model"]))
        second = models.get_indexer(pd.Index(of_signal["other"]))
        sums = np.full((len(models), len(models)), np.nan)
        sums[first, second] = of_signal["wis"]
        sums[second, first] = of_signal["other_wis"]
        rows = rows.assign(share_of_tasks=rows["forecasts"] / rows["forecasts"].max())
        skill = skill_with_partial(sums, is_partial(rows).to_numpy())
        baseline = dict(zip(models, skill, strict=True)).get("baseline") or np.nan
        tables.append(
            rows.assign(
                relative_skill=skill,
                scaled_relative_skill=skill / baseline,
                relative_to_ensemble=_ratios_to("ensemble", models.tolist(), sums),
            )
        )
    return pd.concat(tables) if tables else totals


def _ratios_to(model: str, models: list[str], sums: Floats) -> Floats:
    """Each model's summed score over this one's, on the tasks that the two share."""
    if model not in models:
        return np.full(len(models), np.nan)
    column = models.index(model)
    ratios = sums[:, column] / np.where(sums[column] > 0, sums[column], np.nan)
    ratios[column] = 1
    return np.asarray(ratios)
