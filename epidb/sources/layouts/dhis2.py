"""The exports of DHIS2, and the tables of its forecasting platform, CHAP."""

import re

from epidb.ingest.reading.sheet import Sheet, key
from epidb.ingest.tables.layout import Layout
from epidb.sources.layouts.rewriting import column, only, optional, rewritten


def chap(sheet: Sheet) -> Sheet:
    """DHIS2's forecasting tables. Their other columns are covariates, and their numbers no FIPS."""
    columns = optional(
        sheet, time_period="time_period", district="location", population="population"
    )
    columns["disease_cases"] = column(sheet, "disease_cases")
    note = "only disease_cases and population are read; the other columns are covariates"
    weeks = "mmwr" if "sunw" in columns["time_period"][0].lower() else "iso"
    return rewritten(sheet, columns, cumulative=False, weeks=weeks).noting(note)


def dhis2(sheet: Sheet) -> Sheet:
    """Data values. A period of six digits is a month, and weeks are ISO's unless they say Sun."""
    if "deleted" in sheet.keys:
        sheet = only(sheet, column(sheet, "deleted", key) != "true", "deleted values")
    signal, place = (
        sheet.column("dataelement", "data"),
        sheet.column("orgunit", "organisation unit"),
    )
    columns = {"period": column(sheet, "period"), "district": sheet.text(place)}
    columns |= {"signal": sheet.text(signal), "value": column(sheet, "value")}
    parts = optional(sheet, category="categoryoptioncombo", attribute="attributeoptioncombo")
    parts = {name: cells for name, cells in parts.items() if len(set(cells)) > 1}
    first = columns["period"][0].lower()
    period, weeks = (
        "month" if re.fullmatch(r"\d{6}", first) else None,
        "mmwr" if "sunw" in first else "iso",
    )
    return rewritten(
        sheet, columns | parts, period=period, weeks=weeks, by=list(parts), cumulative=False
    )


LAYOUTS = [
    Layout("CHAP", "timeperiod diseasecases", chap),
    Layout("DHIS2", "dataelement period orgunit value", dhis2),
    Layout("DHIS2", "data period organisationunit value", dhis2),
]
