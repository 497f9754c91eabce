"""OpenDengue's extracts."""

import numpy as np

from epidb.domain.gazetteer import find_country
from epidb.ingest.reading.numbers import MISSING
from epidb.ingest.reading.sheet import Sheet
from epidb.ingest.tables.layout import Layout
from epidb.sources.layouts.rewriting import Rewriting, changed


def extract(sheet: Sheet) -> Sheet:
    """It mixes weeks, months and years. A source holds one of the first two."""
    table = Rewriting(sheet)
    lengths = table.keys("T_res")
    stored = sheet.options.period.noun if sheet.options.period else None
    period = sheet.options.table.period or stored or ("week" if "week" in lengths else "month")
    table.keep(lengths == period, "other lengths (see T_res)")
    if period == "week" and "month" in lengths:
        table.note("to store its months too, ingest it again with --period month --name NAME")
    codes = changed(table.column("ISO_A0"), lambda code: code if find_country(code) else "")
    columns = {
        "week_ending" if period == "week" else "month": table.column("calendar_end_date"),
        "country": np.where(codes == "", table.column("adm_0_name"), codes),
        "state": changed(table.column("adm_1_name"), _name_or_blank),
        "district": changed(table.column("adm_2_name"), _name_or_blank),
        "dengue_cases": table.column("dengue_total"),
    }
    return table.result(columns, period=period, cumulative=False, absent="missing")


def _name_or_blank(name: str) -> str:
    return "" if name.lower() in MISSING else name


LAYOUTS = [
    Layout(
        "OpenDengue", "adm0name adm1name adm2name isoa0 calendarenddate denguetotal tres", extract
    )
]
