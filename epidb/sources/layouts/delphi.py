"""The tables of Delphi's Epidata service."""

import re
from dataclasses import replace

import numpy as np

from epidb.ingest.reading.sheet import Sheet, key
from epidb.ingest.tables.layout import Layout
from epidb.ingest.tables.weeks import last_day, week_number
from epidb.sources.layouts.rewriting import column, optional, rewritten, us_places


def _issue_date(cell: str) -> str:
    """An issue that is numbered by its week was out by the end of it."""
    number = week_number(cell, bare=True)
    return str(last_day(number, "mmwr") or cell) if number else cell


def delphi(sheet: Sheet) -> Sheet:
    """Its weeks are MMWR's, by number or by their first day, or in version 5 by their last."""
    time = next(name for name in ("time_value", "reference_time") if key(name) in sheet.keys)
    levels = set(column(sheet, "geo_type", key)) if "geotype" in sheet.keys else set()
    sheet, places = us_places(sheet, "geo_value")
    if levels - {"nation", "state", "county"}:
        kinds = column(
            sheet, "geo_type", lambda kind: "" if kind in ("nation", "state") else f"{kind} "
        )
        renamed = replace(
            sheet, header=["place"], cells=(kinds + column(sheet, "geo_value"))[:, None]
        )
        named, places = us_places(renamed, "place")
        sheet = replace(sheet, options=named.options)
    columns = {"date": column(sheet, time), "location": places, "value": column(sheet, "value")}
    columns |= optional(sheet, signal="signal", age="age_group")
    for name in ("report_time", "version", "issue"):
        if key(name) in sheet.keys:
            columns["as_of"] = column(sheet, name, _issue_date)
    is_weekly = "timetype" in sheet.keys and set(column(sheet, "time_type", key)) == {"week"}
    period = "week" if is_weekly or re.fullmatch(r"\d{6}", columns["date"][0]) else None
    return rewritten(sheet, columns, weeks="mmwr", country="US", period=period)


def delphi_fluview(sheet: Sheet) -> Sheet:
    """As in CDC's own files, a state's share of ILI is unweighted, and any other is weighted."""
    sheet, places = us_places(sheet, "region")
    is_state = np.array([len(code) == len("US-NY") for code in places])
    columns = {"mmwr_week": column(sheet, "epiweek"), "region": places}
    columns["ili_percent"] = np.where(is_state, column(sheet, "ili"), column(sheet, "wili"))
    return rewritten(
        sheet, columns | optional(sheet, as_of="release_date"), weeks="mmwr", country="US"
    )


LAYOUTS = [
    Layout("Delphi", "geovalue timevalue value", delphi),
    Layout("Delphi", "geovalue referencetime value", delphi),
    Layout("Delphi", "region epiweek wili ili", delphi_fluview),
]
