"""The other teams whose forecasts can be set beside a report's."""

import sqlalchemy as sa

from epidb.store import schema
from epidb_reports.queries.results import Results


def load_team_names(connection: sa.Connection, results: Results) -> list[str]:
    """Those with forecasts of its sources that have not been retracted."""
    submissions = schema.submissions.c
    query = sa.select(submissions.model).where(
        submissions.source.in_([source.name for source in results.sources]),
        submissions.retracted.is_(None),
    )
    return sorted(connection.scalars(query.distinct()))
