"""A fit is one model's result for one region: its status, notes, parameters and flags."""

import json
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import Any, NamedTuple

import numpy as np
import sqlalchemy as sa

from epidb.store import bulk, schema
from epidb.store.results.labels import Labels, label_table
from epidb.store.results.runs import RUNS

FITS = sa.Table(
    "fits",
    schema.metadata,
    sa.Column("id", sa.Integer, primary_key=True, autoincrement=False),
    sa.Column("run_id", sa.ForeignKey(RUNS.c.id), nullable=False),
    sa.Column("source", sa.Text, nullable=False),
    sa.Column("region", sa.ForeignKey(schema.regions.c.code), nullable=False),
    sa.Column("model", sa.Text, nullable=False),
    sa.Column("origin", sa.Date, nullable=False),
    sa.Column("status", sa.Text, nullable=False),
    sa.Column("reason", sa.Text),
    sa.Column("population", sa.Double),
    sa.Column("diagnostics", sa.Text),
    # what its parameters and curves describe, unless named SIGNAL.NAME
    sa.Column("signal", sa.Text),
    sa.Column("trained_until", sa.Date),  # for a trained model, the last date that it learned from
    sa.Column("notes_id", sa.Integer),
    sa.UniqueConstraint("run_id", "source", "region", "model", name="uq_fits"),
    sa.Index("ix_fits_region", "region", "model", "run_id"),
)

FIT_NOTES = label_table("fit_notes", sa.Column("notes", sa.Text, nullable=False))

# What a scenario needs to run the fitted model again, as JSON compressed with zlib.
FIT_STATES = sa.Table(
    "fit_states",
    schema.metadata,
    sa.Column("fit_id", sa.ForeignKey(FITS.c.id), primary_key=True),
    sa.Column("state", sa.LargeBinary, nullable=False),
    info={"has_small_rows": True},
)

PARAMETER_LABELS = label_table(
    "parameter_labels", sa.Column("name", sa.Text, nullable=False), sa.Column("flag", sa.Text)
)

PARAMETER_VALUES = sa.Table(
    "parameter_values",
    schema.metadata,
    sa.Column("fit_id", sa.ForeignKey(FITS.c.id), primary_key=True),
    sa.Column("label_id", sa.Integer, primary_key=True),
    sa.Column("value", sa.Double, nullable=False),
    sa.Column("lower", sa.Double),
    sa.Column("upper", sa.Double),
    sa.Column("date", sa.Date),
    sqlite_with_rowid=False,
)

PARAMETERS = (
    sa.select(PARAMETER_VALUES, PARAMETER_LABELS.c.name, PARAMETER_LABELS.c.flag)
    .where(PARAMETER_LABELS.c.id == PARAMETER_VALUES.c.label_id)
    .subquery()
)
"""Each parameter with its name and flag. Readers use this, and not the two tables."""

FLAGS = sa.Table(
    "forecast_flags",
    schema.metadata,
    sa.Column("fit_id", sa.ForeignKey(FITS.c.id), primary_key=True),
    sa.Column("signal", sa.Text, primary_key=True),
    sa.Column("action", sa.Text, primary_key=True),
    sa.Column("reason", sa.Text, nullable=False),
    sqlite_with_rowid=False,
)

FLAGGED = "flagged"
"""The action on a forecast that broke a rule. It is stored as it is."""
GAVE_WAY = "gave way"
"""The action on an ensemble's forecast that another took the place of."""


class StoredFlag(NamedTuple):
    signal: str
    action: str
    reason: str

    @property
    def is_failure(self) -> bool:
        """The stored forecast itself broke a rule."""
        return self.action == FLAGGED


class StoredParameter(NamedTuple):
    name: str
    value: float
    lower: float | None
    upper: float | None
    flag: str | None
    date: str | None


@dataclass(frozen=True)
class StoredFit:
    source: str
    region: str
    model: str
    origin: date
    status: str
    reason: str | None = None
    population: float | None = None
    signal: str | None = None
    trained_until: date | None = None
    notes: Sequence[str] = ()
    diagnostics: Mapping[str, float] = field(default_factory=dict)
    state: Mapping[str, Any] = field(default_factory=dict)
    parameters: Sequence[StoredParameter] = ()
    flags: Sequence[StoredFlag] = ()


def store_fits(connection: sa.Connection, run_id: int, fits: Sequence[StoredFit]) -> range:
    """Returns their ids, in order."""
    first_id = (connection.scalar(sa.select(sa.func.max(FITS.c.id))) or 0) + 1
    ids = range(first_id, first_id + len(fits))
    as_given = ("source", "region", "model", "status", "reason", "population", "signal")
    columns = {
        "id": list(ids),
        "run_id": run_id,
        **{name: [getattr(fit, name) for fit in fits] for name in as_given},
        "origin": [fit.origin.isoformat() for fit in fits],
        "trained_until": [fit.trained_until and fit.trained_until.isoformat() for fit in fits],
        "notes_id": _store_notes(connection, fits),
        "diagnostics": [_diagnostics_json(fit) for fit in fits],
    }
    bulk.insert(connection, FITS, columns)
    by_id = dict(zip(ids, fits, strict=True))
    _store_parameters(connection, by_id)
    states = [(fit_id, _packed_state(fit)) for fit_id, fit in by_id.items() if fit.state]
    bulk.insert_rows(connection, FIT_STATES, ("fit_id", "state"), states)
    flags = [(fit_id, *flag) for fit_id, fit in by_id.items() for flag in sorted(fit.flags)]
    bulk.insert_rows(connection, FLAGS, ("fit_id", *StoredFlag._fields), flags)
    return ids


def _store_notes(connection: sa.Connection, fits: Sequence[StoredFit]) -> list[int | None]:
    """Returns the id of each fit's notes, if it has any."""
    texts = ["\n".join(fit.notes) for fit in fits]
    distinct = [text for text in dict.fromkeys(texts) if text]
    ids = Labels(connection, FIT_NOTES).ids_of([(text,) for text in distinct])
    id_of = dict(zip(distinct, ids, strict=True))
    return [id_of.get(text) for text in texts]


def _store_parameters(connection: sa.Connection, fits: Mapping[int, StoredFit]) -> None:
    parameters = [
        (fit_id, parameter) for fit_id, fit in fits.items() for parameter in sorted(fit.parameters)
    ]
    labels = [(parameter.name, parameter.flag) for _, parameter in parameters]
    label_ids = Labels(connection, PARAMETER_LABELS).ids_of(labels)
    rows = [
        (fit_id, label_id, parameter.value, parameter.lower, parameter.upper, parameter.date)
        for (fit_id, parameter), label_id in zip(parameters, label_ids, strict=True)
    ]
    bulk.insert_rows(connection, PARAMETER_VALUES, PARAMETER_VALUES.c.keys(), sorted(rows))


def _packed_state(fit: StoredFit) -> bytes:
    return zlib.compress(json.dumps(fit.state, default=float, separators=(",", ":")).encode())


def load_state(connection: sa.Connection, fit_id: int) -> dict[str, Any]:
    """Empty if the fit kept none."""
    packed = connection.scalar(sa.select(FIT_STATES.c.state).where(FIT_STATES.c.fit_id == fit_id))
    return json.loads(zlib.decompress(packed)) if packed else {}


def _diagnostics_json(fit: StoredFit) -> str | None:
    finite = {name: float(value) for name, value in fit.diagnostics.items() if np.isfinite(value)}
    return json.dumps(finite) if finite else None
