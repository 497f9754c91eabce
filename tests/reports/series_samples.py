"""An invented series, as a report summarises it."""

from datetime import date, timedelta

import numpy as np

from epidb.domain.period import Period
from epidb.domain.signal import Kind, Signal
from epidb.store.data.panel import SeriesKey
from epidb_reports.queries.situations import SituationRow
from epidb_reports.summaries.series import SeriesSummary

ORIGIN = date(2024, 12, 28)
FLU = Signal("flu", Kind.COUNT, "Flu")
CHANCES = {"growing": 0.97, "steady": 0.5, "declining": 0.03}


def weekly(values, ahead=(), direction="steady", signal=FLU, **columns):
    row = SituationRow(direction, value=values[-1], reported=values[-1], trend_from="forecast")
    row = row._replace(chance_growing=CHANCES.get(direction), **columns)
    fan = None
    if len(ahead):
        fan = np.outer(ahead, [1, 0.5, 0.8, 1.2, 2])
        ends = {"next": fan[0], "last": fan[-1]}
        row = row._replace(
            model="ensemble",
            last_date=ORIGIN + timedelta(weeks=len(ahead)),
            **{f"{end}_value": step[0] for end, step in ends.items()},
            **{f"{end}_lower": step[1] for end, step in ends.items()},
            **{f"{end}_upper": step[4] for end, step in ends.items()},
        )
    key = SeriesKey(1, "US", signal, "weekly")
    values = np.array(values, float)
    return SeriesSummary(key, values, ORIGIN, Period.WEEK, 1, None, row, {}, fan=fan)
