"""Query results as DataFrames that look the same from either database."""

from datetime import date
from typing import Any

import pandas as pd
import sqlalchemy as sa


def read_frame(
    connection: sa.Connection, query: "str | sa.Select[*tuple[Any, ...]]", **values: Any
) -> pd.DataFrame:
    """Dates come back as ISO text."""
    statement = sa.text(query) if isinstance(query, str) else query
    with connection.execute(statement, values) as result:
        names = list(result.keys())
        rows = result.cursor.fetchall()
    frame = pd.DataFrame.from_records(rows, columns=names, coerce_float=True)
    for name in frame.columns if len(frame) else ():
        if frame[name].dtype.kind in "OM" and isinstance(
            frame[name].get(frame[name].first_valid_index()), date
        ):
            frame[name] = frame[name].map({day: str(day) for day in frame[name].dropna().unique()})
    if "hindsight" in frame:
        frame["hindsight"] = frame["hindsight"].astype(bool)
    return frame
