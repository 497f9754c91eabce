"""Each series' headline forecast, by the source's own periods."""

from collections.abc import Mapping

import sqlalchemy as sa

from epidb.arrays import Floats
from epidb.store.results.forecasts import load_fans
from epidb_reports.queries.results import Source
from epidb_reports.queries.situations import Situation


def load_headlines(
    connection: sa.Connection, source: Source, situations: Mapping[int, Situation]
) -> dict[int, Floats]:
    """By series, a row for each period ahead with the columns of `FAN`.

    A total has the forecast of its values per period.
    """
    fits = source.fits
    fit_ids = dict(zip(zip(fits["region"], fits["model"], strict=True), fits["id"], strict=True))
    fit_of_series = {
        series_id: fit_ids.get((situation.key.region, situation.row.model))
        for series_id, situation in situations.items()
    }
    fans = load_fans(connection, {int(fit_id) for fit_id in fit_of_series.values() if fit_id})
    headlines = {}
    for (fit_id, series_id, is_differenced), fan in fans.items():
        shown_id = source.totals.get(series_id, series_id)
        if fit_of_series.get(shown_id) != fit_id:
            continue
        is_total = situations[shown_id].signal.kind.is_cumulative and series_id == shown_id
        if is_differenced or not is_total:
            headlines[shown_id] = fan
    return headlines
