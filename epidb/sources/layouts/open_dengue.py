"""OpenDengue's extracts."""

import numpy as np

from epidb.domain.gazetteer import find_country
from epidb.ingest.reading.numbers import MISSING
from epidb.ingest.reading.sheet import Sheet, key
from epidb.ingest.tables.layout import Layout
from epidb.sources.layouts.rewriting import column, only, rewritten


def open_dengue(sheet: Sheet) -> Sheet:
    """It mixes weeks, months and years. A source holds one of the first two."""
    lengths, layout = column(sheet, "T_res", key), sheet.options.table
    stored = sheet.options.period.noun if sheet.options.period else None
    period = layout.period or stored or ("week" if "week" in lengths else "month")
    sheet = only(sheet, lengths == period, "other lengths (see T_res)")
    if period == "week" and "month" in lengths:
        sheet = sheet.noting(
            "to store its months too, ingest it again with --period month --name NAME"
        )
    names, codes = (
        column(sheet, "adm_0_name"),
        column(sheet, "ISO_A0", lambda c: c if find_country(c) else ""),
    )
    columns = {"week_ending" if period == "week" else "month": column(sheet, "calendar_end_date")}
    columns["country"] = np.where(codes == "", names, codes)
    for new, old in (("state", "adm_1_name"), ("district", "adm_2_name")):
        columns[new] = column(sheet, old, lambda cell: "" if cell.lower() in MISSING else cell)
    columns["dengue_cases"] = column(sheet, "dengue_total")
    return rewritten(sheet, columns, period=period, cumulative=False, absent="missing")


LAYOUTS = [
    Layout(
        "OpenDengue",
        "adm0name adm1name adm2name isoa0 calendarenddate denguetotal tres",
        open_dengue,
    ),
]
