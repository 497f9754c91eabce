"""The files of ECDC's European Respiratory Virus Surveillance Summary (ERVISS)."""

import numpy as np

from epidb.ingest.reading.sheet import Sheet, key
from epidb.ingest.tables.layout import Layout
from epidb.ingest.tables.vocabulary import is_total
from epidb.sources.layouts.rewriting import column, optional, rewritten


def erviss_pathogens(sheet: Sheet) -> Sheet:
    """A pathogen's own row has the type of its own name, and the subtype 'total' or the same."""
    pathogen, kind, subtype = (column(sheet, f"pathogen{part}") for part in ("", "type", "subtype"))
    is_whole = np.array([is_total(cell) for cell in subtype]) | (subtype == kind)
    part = np.where(is_whole, np.where(kind == pathogen, "total", kind), subtype)
    columns = {"iso_week": column(sheet, "yearweek"), "country": column(sheet, "countryname")}
    indicator = column(
        sheet, "indicator", lambda c: "percent positive" if key(c) == "positivity" else c
    )
    columns |= {"signal": pathogen + " " + indicator, "subtype": part}
    columns |= optional(sheet, age="age", survtype="survtype", value="value")
    return rewritten(sheet, columns, cumulative=False)


LAYOUTS = [
    Layout(
        "ERVISS",
        "countryname yearweek pathogen pathogentype pathogensubtype indicator",
        erviss_pathogens,
    ),
]
