"""How wrong past forecasts were."""

from collections.abc import Sequence

import pandas as pd
import sqlalchemy as sa

from reports.frames import read_frame


def error_by_horizon(connection: sa.Connection, run_ids: Sequence[int]) -> pd.DataFrame:
    """Mean e(t,T) by source, signal, model and horizon. A refitted origin counts once."""
    frame = read_frame(
        connection,
        f"""
        SELECT f.source,
               CASE WHEN e.differenced = 1 THEN 'new_' || s.signal ELSE s.signal END AS signal,
               f.model, e.horizon, avg(e.relative_error) AS error,
               avg(e.wis) AS wis, count(*) AS forecasts,
               max(CASE WHEN u.hindsight THEN 1 ELSE 0 END) AS hindsight
        FROM fits f
        JOIN run_sources u ON u.run_id = f.run_id AND u.source = f.source
        JOIN errors e ON e.fit_id = f.id
        JOIN series s ON s.id = e.series_id
        WHERE f.id IN (
            SELECT max(id) FROM fits WHERE run_id IN ({",".join(map(str, run_ids))})
            GROUP BY source, origin, model, region
        )
        GROUP BY 1, 2, 3, 4 ORDER BY 1, 2, 3, 4
        """,
    )
    return frame.astype({"error": float, "wis": float})
