"""The Models page's tables of one sample of forecasts, and their CSV files."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from epidb.domain.period import Period
from epidb.store.results.complete_scores import SUMS, WITH_INTERVAL
from epidb.store.results.ranking import is_partial
from epidb.wording import counted
from epidb_reports.formats import HORIZONS, long_date, rounded_alike, whole_percent
from epidb_reports.model_titles import model_title
from epidb_reports.pages.tables import Table
from epidb_reports.pages.teams import (
    caveats,
    describe_tasks,
    hub_ensembles,
    made_by,
    team_title,
    why_apart,
)
from epidb_reports.pages.trust import against_no_change
from epidb_reports.sections import Chart, Section
from epidb_reports.summaries.verdicts import Sample

BEST_DRAWN = 3
"""So many of the best models have their calibration drawn, beside the ensembles and baseline."""
GAIN = "gain over SIR (%)"
IN_DETAIL = {
    "mean WIS": "Mean score",
    "log WIS": "Log score",
    "error (%)": "Error (%)",
    "too high (% of WIS)": "Too high (%)",
    "too low (% of WIS)": "Too low (%)",
}
"""The columns of a leaderboard's CSV that the page shows in a second table."""
UNSHARED_MEANS = ["mean WIS", "log WIS", "error (%)"]
"""These depend on which tasks a model took on."""
UNMARKED = (
    "Forecasts are left out if their target's period is marked as ignore, backlog or holiday, or "
    "if they cross a marked break. Those of pruned runs are all counted."
)


@dataclass(frozen=True)
class Board:
    """Every model's scores for one signal, from the runs of one purpose."""

    file_title: str
    """Begins the names of its CSV files."""
    period: Period
    headline: str | None
    ranked: pd.DataFrame
    """Its rows of `Scores.ranked`. The next three are likewise cut from `Scores`."""
    sums: pd.DataFrame
    unmarked: pd.DataFrame
    regional: pd.DataFrame

    @property
    def scored(self) -> pd.DataFrame:
        """The rows of `ranked` that have any forecast of a complete period."""
        return self.ranked[self.ranked["forecasts"] > 0].reset_index(drop=True)


def ranking_tables(board: Board, heading: str, notes: list[str]) -> list[Table]:
    """The ranking and then, if there are any, the teams that stand apart from it."""
    scored = board.scored
    if scored.empty:
        return [Table(heading, notes=notes)]
    notes = [
        describe_dates(board.sums["first_origin"].min(), board.sums["last_origin"].max()),
        *notes,
    ]
    if scored["outside"].any():
        notes.append(describe_tasks(scored))
    shown = _shown_ranking(scored)
    in_ranking = scored["ranked"]
    ranking = Table(
        heading,
        shown[in_ranking].dropna(axis="columns", how="all"),
        [" ".join([*notes, *caveats(scored[in_ranking], scored)])],
        Section(f"{board.file_title}: leaderboard", _leaderboard(board)),
        marked_row=board.headline and model_title(board.headline),
        has_figures=True,
    )
    if in_ranking.all():
        return [ranking]
    apart = shown[~in_ranking].drop(columns="Relative skill").dropna(axis="columns", how="all")
    reasons = " ".join([*why_apart(scored), *caveats(scored[~in_ranking], scored)])
    return [ranking, Table("Teams that are not ranked", apart, [reasons], has_figures=True)]


def replay_table(sample: Sample, model: str, heading: str) -> Table:
    figures = {
        "model": model,
        "relative_to_baseline": sample.against_baseline,
        "coverage_50": sample.coverage_50,
        "coverage_95": sample.coverage_95,
        "forecasts": sample.forecasts,
    }
    note = (
        f"{describe_dates(sample.origins[0].origin, sample.origins[-1].origin)} They were not "
        "made in real time: the model was run again from these dates, to stand in until there are "
        "other scores."
    )
    shown = _shown_figures(pd.DataFrame([figures]))
    return Table(heading, shown, [note], marked_row=model_title(model), has_figures=True)


def describe_dates(first: str, last: str) -> str:
    if first == last:
        return f"Forecasts from {long_date(first)}."
    return f"Forecasts from {long_date(first)} to {long_date(last)}."


def detail_tables(board: Board) -> list[Table]:
    if board.scored.empty:
        return []
    tables = [] if board.unmarked.empty else [_unmarked(board)]
    detail = _leaderboard(board)[["model", *IN_DETAIL]]
    shown = _titled(detail).rename(columns=IN_DETAIL)
    note = "These are means over each model's own forecasts, so they do not rank the models."
    tables += [_calibration(board), Table("Scores in detail", shown, [note], has_figures=True)]
    tables.append(_errors_by_horizon(board))
    if not board.regional.empty:
        tables.append(_regional_errors(board))
    return tables


def _each(cells: pd.Series, describe: Callable[[float], str]) -> pd.Series:
    return cells.astype(float).map(describe, na_action="ignore")


def _percent(share: float) -> str:
    return f"{whole_percent(share)}%"


def _shown_figures(models: pd.DataFrame) -> pd.DataFrame:
    """The figures that a verdict rests on. `models` has columns of `read_leaderboard`."""
    return pd.DataFrame(
        {
            "Model": models["model"].map(model_title),
            "Against no change": _each(models["relative_to_baseline"], against_no_change),
            "In 95% range": _each(models["coverage_95"], _percent),
            "In 50% range": _each(models["coverage_50"], _percent),
            "Forecasts": models["forecasts"],
        }
    )


def _shown_ranking(scored: pd.DataFrame) -> pd.DataFrame:
    shown = _shown_figures(scored)
    shown["Relative skill"] = _each(scored["relative_skill"], "{:.2f}".format)
    if scored["outside"].any():
        shown["Model"] = scored.apply(team_title, axis="columns")
        shown["Against the ensemble"] = _each(scored["relative_to_ensemble"], against_no_change)
        shown["Share of tasks"] = _each(scored["share_of_tasks"], _percent)
    if scored["waiting"].any():
        shown["Waiting"] = scored["waiting"]
    return shown


def _titled(table: pd.DataFrame) -> pd.DataFrame:
    return table.assign(model=table["model"].map(model_title))


def _means(sums: pd.DataFrame) -> pd.DataFrame:
    """By model, the columns of a leaderboard's CSV that need no ranking."""
    totals = sums.groupby("model")[[*SUMS, *WITH_INTERVAL]].sum(min_count=1)
    baseline_wis = totals["baseline_wis"].where(totals["baseline_wis"] > 0)

    def percent(part: str, whole: str, digits: int = 0) -> pd.Series:
        return (100 * totals[part] / totals[whole]).round(digits)

    return pd.DataFrame(
        {
            "forecasts": totals["forecasts"].astype(int),
            "score / baseline": (totals["wis_beside_baseline"] / baseline_wis).round(2),
            "mean WIS": rounded_alike((totals["wis"] / totals["forecasts"]).to_numpy(), 3),
            "log WIS": (totals["log_wis"] / totals["with_log"]).round(3),
            "error (%)": percent("relative_error", "with_error", 1),
            "within 50% interval (%)": percent("covered_50", "with_50"),
            "within 95% interval (%)": percent("covered_95", "with_95"),
            "too high (% of WIS)": percent("overprediction", "wis"),
            "too low (% of WIS)": percent("underprediction", "wis"),
        }
    )


def _leaderboard(board: Board) -> pd.DataFrame:
    """For the CSV, in the order and with the comparisons of `epidb leaderboard`."""
    scored = board.scored
    table = _means(board.sums).loc[scored["model"]].reset_index()
    table[UNSHARED_MEANS] = table[UNSHARED_MEANS].mask(is_partial(scored), axis=0)
    table.insert(2, "relative skill", scored["relative_skill"].round(2))
    table["score / baseline"] = scored["relative_to_baseline"].round(2)
    for level in (50, 95):
        table[f"within {level}% interval (%)"] = (100 * scored[f"coverage_{level}"]).round()
    table["waiting"] = scored["waiting"]
    if scored["outside"].any():
        table["made by"] = scored.apply(made_by, axis="columns")
        table["share of tasks (%)"] = (100 * scored["share_of_tasks"]).round(1)
        table["score / ensemble"] = scored["relative_to_ensemble"].round(2)
        table["ranked"] = scored["ranked"]
    return table


def _unmarked(board: Board) -> Table:
    means = _means(board.unmarked).sort_values(["score / baseline", "mean WIS"]).reset_index()
    figures = means.assign(
        relative_to_baseline=means["score / baseline"],
        coverage_50=means["within 50% interval (%)"] / 100,
        coverage_95=means["within 95% interval (%)"] / 100,
    )
    return Table(
        "The same forecasts without the marked periods",
        _shown_figures(figures),
        [UNMARKED],
        Section(f"{board.file_title}: leaderboard without the marked periods", means),
        has_figures=True,
    )


def _calibration(board: Board) -> Table:
    best = board.scored["model"][board.scored["ranked"]].head(BEST_DRAWN)
    models = [*best, "ensemble", "baseline", *hub_ensembles(board.scored)]
    drawn = board.sums[board.sums["model"].isin(models)]
    ahead = f"{board.period.noun}s ahead"
    held = "held the outcome (%)"
    lines = pd.concat(
        pd.DataFrame(
            {
                "line": drawn["model"].map(model_title) + f", {level}%",
                ahead: drawn["horizon"],
                held: 100 * drawn[f"covered_{level}"] / drawn[f"with_{level}"],
            }
        )
        for level in (95, 50)
    )
    chart = Chart("line", ahead, held, "line", lines)
    return Table(
        "How often the ranges held the outcome",
        notes=["Honest ranges hold it 95% (solid lines) and 50% (dotted lines) of the time."],
        download=Section(f"{board.file_title}: calibration", pd.DataFrame(), chart=chart),
    )


def _errors_by_horizon(board: Board) -> Table:
    partial = board.scored["model"][is_partial(board.scored)]
    sums = board.sums[~board.sums["model"].isin(partial)]
    errors = sums.assign(error=sums["relative_error"] / sums["with_error"])
    table = _by_horizon(errors, ["model"])
    unit = f"{board.period.noun}s"
    download = Section(f"{board.file_title}: error by {unit} ahead", table)
    shown = _in_periods(_titled(table), board.period)
    return Table(f"Mean error (%) by {unit} ahead", shown, download=download, has_figures=True)


def _regional_errors(board: Board) -> Table:
    table = _with_gain(_by_horizon(board.regional, ["region", "model"]))
    gain = "The gain is how much smaller SUIR's error was than SIR's, on average."
    return Table(
        "Mean error (%) in the largest regions",
        _in_periods(_titled(table), board.period),
        [gain] if GAIN in table else [],
        Section(f"{board.file_title}: error in the largest regions", table),
    )


def _horizon_column(horizon: int) -> str:
    return f"T = {horizon}"


def _in_periods(table: pd.DataFrame, period: Period) -> pd.DataFrame:
    names = {_horizon_column(horizon): counted(horizon, period.noun) for horizon in HORIZONS}
    return table.rename(columns=names)


def _by_horizon(errors: pd.DataFrame, rows: list[str]) -> pd.DataFrame:
    tabled = errors[errors["horizon"].isin(HORIZONS)]
    table = 100 * tabled.set_index([*rows, "horizon"])["error"].unstack()
    return table.round(1).rename(columns=_horizon_column).reset_index()


def _with_gain(table: pd.DataFrame) -> pd.DataFrame:
    """The mean over horizons of 1 - SUIR / SIR, in percent."""
    if not {"sir", "suir"} <= set(table["model"]):
        return table
    sir, suir = (
        table[table["model"] == model].drop(columns="model").set_index("region")
        for model in ("sir", "suir")
    )
    gain = (100 * (1 - suir / sir.replace(0, np.nan)).mean(axis=1)).round()
    return table.assign(**{GAIN: table["region"].map(gain).where(table["model"] == "suir")})
