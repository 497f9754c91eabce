"""The command that compares models, other teams' among them."""

import textwrap
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from epidb_flows.cli.options import Db, Sources

if TYPE_CHECKING:
    import pandas as pd

IN_TABLE = [
    *("model", "outside", "forecasts", "share_of_tasks", "relative_skill", "relative_to_ensemble"),
    *("relative_to_baseline", "wis", "coverage_50", "coverage_95", "levels", "hindsight"),
]
"""The comparisons are those of the Models page."""
LINE_WIDTH = 100


def leaderboard(
    source: Sources = None,
    signal: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Default: all. Can be repeated.")
    ] = None,
    purpose: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="operational, backtest, experiment or outside."),
    ] = None,
    unmarked: Annotated[
        bool, typer.Option("--unmarked", help="Leave out the periods that events mark.")
    ] = False,
    style: Annotated[Literal["table", "csv", "json"], typer.Option("--format")] = "table",
    db: Db = None,
) -> None:
    """Rank the models, other teams' among them, on the tasks that they share."""
    from epidb.store.results.leaderboard import read_leaderboard
    from epidb_flows.cli.printing import PRINTERS, cells_of
    from epidb_flows.settings import load_settings
    from epidb_flows.steps.score.forecasts import score

    with load_settings(url=db).open() as database:
        score(database)
        with database.read() as connection:
            board = read_leaderboard(
                connection, source or (), signal or (), purpose or (), unmarked=unmarked
            )
    if style == "table":
        _print_records(board)
        return
    PRINTERS[style](list(board.columns), cells_of(board))


def _print_records(board: "pd.DataFrame") -> None:
    from epidb.store.results.complete_scores import RECORD
    from epidb.store.results.ranking import is_partial
    from epidb_reports.pages.teams import caveats, how_to_compare, why_apart
    from epidb_reports.pages.trust import describe_waiting
    from epidb_reports.queries.scores import PURPOSE_TITLES

    if board.empty:
        print("No forecast is scored yet. Scores appear as later data arrive, or from a backtest.")
        return
    board = board.assign(wis=board["wis"].mask(is_partial(board)))
    for _, record in board.groupby(RECORD, sort=False):
        source, purpose, signal = record[RECORD].iloc[0]
        print(f"{signal} ({source}; {PURPOSE_TITLES[purpose]})\n")
        scored = record[record["forecasts"] > 0]
        _print_models(scored[scored["ranked"]])
        if not scored["ranked"].all():
            print("Not ranked:\n")
            _print_models(scored[~scored["ranked"]].drop(columns="relative_skill"))
        if sentences := [*why_apart(scored), *caveats(scored, scored), *describe_waiting(record)]:
            print(*map(_wrapped, sentences), sep="\n", end="\n\n")
    if not board["forecasts"].any():
        return
    print(
        "A lower score is better for the model in that row. Relative figures compare two models on"
        "\njust the tasks that both forecast. The mean wis is over each model's own tasks."
    )
    if sentence := how_to_compare(board, "relative_to_ensemble"):
        print(_wrapped(sentence))


def _print_models(models: "pd.DataFrame") -> None:
    from epidb_flows.cli.printing import cells_of, print_table

    if len(models):
        shown = models.filter(IN_TABLE).dropna(axis="columns", how="all").round(3)
        print_table(list(shown.columns), cells_of(shown))
        print()


def _wrapped(sentence: str) -> str:
    return textwrap.fill(sentence, LINE_WIDTH, break_on_hyphens=False)
