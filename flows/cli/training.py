"""The command that rebuilds the trained models."""

from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer


def train(
    folder: Annotated[Path, typer.Argument(metavar="DATA", help="The folder of real files.")],
    until: Annotated[
        datetime,
        typer.Option(formats=["%Y-%m-%d"], metavar="DATE", help="Use no data dated after this."),
    ],
    out: Annotated[Path, typer.Option(metavar="FILE")] = Path("trained.npz"),
) -> None:
    """Train the learned models afresh, on data up to a date and on simulations."""
    from epidb.clock import now
    from epidb.errors import InputError
    from epidb_flows.progress import say
    from epidb_flows.training.corpus import read_corpus
    from epidb_flows.training.fingerprints import of_real_data, of_simulations
    from epidb_flows.training.outbreaks import read_outbreaks
    from epidb_flows.training.tuning import lessons_of, with_lessons
    from estimators.training.train import train as train_models

    if out.is_dir() or not out.parent.is_dir():
        raise InputError(f"{out} cannot be written. Name a file in a folder that exists.")
    if until.date() > now().date():
        raise InputError(
            f"--until {until.date()} is in the future. Give the last date to learn from."
        )
    real = read_corpus(folder, until.date())
    outbreaks = read_outbreaks(folder, until.date())
    say(
        f"Training on {len(real)} real signals, {len(outbreaks)} real outbreaks and simulations. "
        "It takes about three minutes."
    )
    trained = train_models(real, until.date())
    trained = with_lessons(trained, lessons_of(outbreaks, trained))
    fingerprints = of_simulations() | of_real_data(real, outbreaks, trained)
    replace(trained, fingerprints=fingerprints).save(out)
    print(f'Wrote {out}, trained on data to {until.date()}. To use it, set trained = "{out}".')
