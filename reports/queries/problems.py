"""What was found wrong with a region's data, and what was revised."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import sqlalchemy as sa

from epidb.store import bulk, schema
from epidb_reports.queries.results import Source

REVISIONS_SHOWN = CHECKS_SHOWN = 40


def data_problems(
    connection: sa.Connection, source: Source, codes: list[str]
) -> Iterator[tuple[str, dict[str, list[Any]]]]:
    """By region: the latest data checks up to the origin, and the latest revisions."""
    k, o, r = schema.checks.c, schema.observations.c, schema.releases.c
    checks: dict[str, list[Any]] = defaultdict(list)
    query = sa.select(schema.checks).where(
        k.source == source.name, k.region.in_(codes), k.date <= source.panel.cut.origin
    )
    for row in connection.execute(query.order_by(k.date.desc(), k.signal, k.kind, k.message)):
        if len(checks[row.region]) < CHECKS_SHOWN:
            checks[row.region].append(row)
    yield "checks", checks

    keys = {key.id: key for key, _ in source.targets if key.region in codes}
    earlier = schema.observations.alias()
    e = earlier.c
    before = (
        sa.select(e.value)
        .where(e.series_id == o.series_id, e.date == o.date, e.retired.is_(None))
        .where(sa.tuple_(e.issued, e.release_id) < sa.tuple_(o.issued, o.release_id))
        .order_by(e.issued.desc(), e.release_id.desc())
        .limit(1)
        .scalar_subquery()
    )
    others = schema.releases.alias().c
    revising = sa.exists().where(
        others.source == r.source,
        others.signal == r.signal,
        others.id != r.id,
        others.issued <= r.issued,
        others.family == r.family,
    )
    releases = connection.scalars(sa.select(r.id).where(r.source == source.name, revising)).all()
    revisions: dict[str, list[Any]] = defaultdict(list)
    query = sa.select(o.series_id, o.date, o.issued, before.label("before"), o.value).where(
        bulk.among(o.series_id, keys),
        bulk.among(o.release_id, releases),
        o.retired.is_(None),
        before.is_not(None),
    )
    query = query.order_by(o.issued.desc(), o.date.desc(), o.release_id.desc())
    for row in connection.execute(query) if releases else ():
        if len(found := revisions[keys[row.series_id].region]) < REVISIONS_SHOWN:
            found.append((keys[row.series_id].signal.name, row))
    yield "revisions", revisions
