"""Commands for a release that a night has held."""

from typing import Annotated

import typer

from epidb_flows.cli.options import Db

HoldId = Annotated[
    int | None,
    typer.Argument(metavar="[HOLD]", min=1, help="Its number. Default: what is waiting."),
]


def held(hold_id: HoldId = None, db: Db = None) -> None:
    """Show why a release was held, and how it differs from the data in use."""
    from epidb_flows.settings import load_settings
    from epidb_flows.steps.ingest.deciding import describe_holds

    with load_settings(url=db).open() as database:
        print(describe_holds(database, hold_id))


def accept(hold_id: HoldId = None, db: Db = None) -> None:
    """Store a held release, under the date on which it was issued."""
    from epidb_flows.cli.summaries import print_scored
    from epidb_flows.settings import load_settings
    from epidb_flows.steps.fit.run import taking_turns
    from epidb_flows.steps.ingest.deciding import accept_hold
    from epidb_flows.steps.score.forecasts import score

    settings = load_settings(url=db)
    with settings.open() as database, taking_turns(settings):
        print(f"Accepted. {accept_hold(database, hold_id)}")
        print_scored(score(database))
    print("The next night will forecast from it. To do that now, run `epidb nightly`.")


def reject(hold_id: HoldId = None, db: Db = None) -> None:
    """Leave a held release out for good. Its file is still kept."""
    from epidb_flows.settings import load_settings
    from epidb_flows.steps.ingest.deciding import reject_hold

    with load_settings(url=db).open() as database:
        print(reject_hold(database, hold_id))
