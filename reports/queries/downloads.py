"""A run's results as whole tables."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd
import sqlalchemy as sa

from epidb.domain.headline import rank
from epidb.domain.signal import Signal
from epidb.store.data.signals import load_signals
from epidb.store.frames import read_frame
from epidb_reports.queries.results import Results, Source

EXPORTED_FITS = 1000
"""In a larger run, forecasts.csv and errors.csv hold the headline model alone."""
EXPORTED_VIEWS = {
    "forecasts": ["signal", "horizon"],
    "errors": ["signal", "horizon"],
    "parameters": ["name"],
    "fits": [],
}
"""With what orders the rows of one fit."""


class ExportedView(NamedTuple):
    name: str
    rows: list[pd.DataFrame]
    """For each source, with every column of the view `v_NAME`."""


@dataclass(frozen=True)
class Downloads:
    views: Iterator[ExportedView]
    """Read one at a time, as they may be large."""
    only_model: str | None
    """The one whose forecasts and errors are exported, if not all are."""
    signals: dict[str, list[Signal]]
    """By source, as its run knew them."""


def load_downloads(connection: sa.Connection, results: Results) -> Downloads:
    models = [model for source in results.sources for model in source.fits["model"]]
    only_model = min(models, key=rank) if len(models) > EXPORTED_FITS else None
    signals = {source.name: _signals(connection, source) for source in results.sources}
    return Downloads(_exported_views(connection, results, only_model), only_model, signals)


def _signals(connection: sa.Connection, source: Source) -> list[Signal]:
    stored = load_signals(connection, source.name, source.run.data_version)
    return list((stored | {key.signal.name: key.signal for key in source.panel.series}).values())


def _exported_views(
    connection: sa.Connection, results: Results, only_model: str | None
) -> Iterator[ExportedView]:
    for name in EXPORTED_VIEWS:
        model = only_model if name in ("forecasts", "errors") else None
        parts = [_view_rows(connection, name, source, model) for source in results.sources]
        yield ExportedView(name, parts)


def _view_rows(
    connection: sa.Connection, name: str, source: Source, model: str | None
) -> pd.DataFrame:
    """Errors are listed under the run that made the forecast, the rest under each that has it."""
    run_id = source.fitted_in if name == "errors" else source.run.run_id
    query = f"SELECT * FROM v_{name} WHERE run_id = :id AND source = :source"
    narrowed = " AND model = :model" if model else ""
    rows = read_frame(connection, query + narrowed, id=run_id, source=source.name, model=model)
    return rows.sort_values(["model", "region", *EXPORTED_VIEWS[name]])
