"""Match stored forecasts with what was later reported, and store their errors."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import sqlalchemy as sa

from epidb import bulk, schema
from epidb.bulk import Floats, Ints
from epidb.history import data_version

KEY = ("fit_id", "series_id", "horizon")


@dataclass(frozen=True)
class Unscored:
    """Forecasts whose truth has arrived, been revised or been withdrawn (NaN)."""

    keys: Ints
    scored_before: np.ndarray
    truth_version: Floats
    observed: Floats
    predicted: Floats
    quantiles: Floats


def runs_to_score(connection: sa.Connection) -> list[int]:
    r, s = schema.runs.c, schema.scorings.c
    current = sa.exists().where(s.run_id == r.id, s.data_version == data_version(connection))
    query = sa.select(r.id).where(r.status == "finished", ~current).order_by(r.id)
    return list(connection.scalars(query))


def find_unscored(connection: sa.Connection, run_id: int) -> Unscored:
    f, e, o = schema.forecasts.c, schema.errors.c, schema.observations.c
    newest = (
        sa.select()
        .where(o.series_id == f.series_id, o.date == f.target_date, o.retired.is_(None))
        .order_by(o.issued.desc(), o.release_id.desc())
        .limit(1)
    )
    observed, release = (newest.add_columns(c).scalar_subquery() for c in (o.value, o.release_id))
    query = (
        sa.select(*(f[name] for name in KEY), e.observed, release, observed, f.value)
        .add_columns(*(f[name] for name in schema.QUANTILES))
        .select_from(schema.fits)
        .join(schema.forecasts, f.fit_id == schema.fits.c.id)
        .outerjoin(schema.errors, sa.and_(*(e[name] == f[name] for name in KEY)))
        .where(schema.fits.c.run_id == run_id, observed.is_distinct_from(e.observed))
    )
    rows = bulk.fetch_numbers(connection, query)
    keys = rows[:, :3].astype(np.int64)
    return Unscored(keys, np.isfinite(rows[:, 3]), rows[:, 4], rows[:, 5], rows[:, 6], rows[:, 7:])


def store_errors(
    connection: sa.Connection, run_id: int, unscored: Unscored, scores: Mapping[str, Floats]
) -> None:
    e = schema.errors.c
    if outdated := unscored.keys[unscored.scored_before].tolist():
        delete = sa.delete(schema.errors).where(*(e[name] == sa.bindparam(name) for name in KEY))
        connection.execute(delete, [dict(zip(KEY, key, strict=True)) for key in outdated])
    known = np.isfinite(unscored.observed)
    bulk.insert(
        connection,
        schema.errors,
        {
            **dict(zip(KEY, unscored.keys[known].T, strict=True)),
            "observed": unscored.observed[known],
            "truth_version": unscored.truth_version[known].astype(np.int64),
            **{name: values[known] for name, values in scores.items()},
        },
    )
    connection.execute(sa.delete(schema.scorings).where(schema.scorings.c.run_id == run_id))
    connection.execute(
        sa.insert(schema.scorings).values(run_id=run_id, data_version=data_version(connection))
    )
