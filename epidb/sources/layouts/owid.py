"""Our World in Data's charts, and its tables of COVID-19 and mpox."""

import numpy as np

from epidb.domain.gazetteer import find_country
from epidb.domain.region import Region
from epidb.domain.signal import COVID
from epidb.ingest.reading.sheet import Cells, Sheet
from epidb.ingest.tables.layout import Layout
from epidb.ingest.tables.vocabulary import find_disease, words_of
from epidb.sources.layouts.rewriting import Rewriting

TITLE = "Our World in Data"
COUNTS = ("total_cases", "new_cases", "total_deaths", "new_deaths")
MPOX_BEGINS = "2022-05-01"
"""The first day of its table of mpox, which has the columns of COVID-19's but no continents."""


def _places(table: Rewriting) -> Cells:
    """The world, continents and income groups have no code, or one of Our World in Data's own."""
    names = table.column("entity", "location", "country")
    codes = table.column("iso_code", "code")
    regions = {
        (name, code): find_country(code) or find_country(name) or Region(name, name, "aggregate")
        for name, code in set(zip(names, codes, strict=True))
    }
    table.add_regions(region for region in regions.values() if region.level == "aggregate")
    return np.array([regions[pair].code for pair in zip(names, codes, strict=True)], dtype=object)


def cases_and_deaths(sheet: Sheet) -> Sheet:
    table = Rewriting(sheet)
    columns = {
        "date": table.column("date"),
        "country": _places(table),
        **table.optional(**{name: name for name in (*COUNTS, "population")}),
    }
    is_mpox = not table.has("continent") and min(columns["date"]).startswith(MPOX_BEGINS)
    disease = find_disease(words_of(sheet.file.name)) or ("mpox" if is_mpox else COVID)
    table.note("only the cases and deaths are read; name any other column with --value-column")
    return table.result(columns, disease=[disease], level="country")


def chart(sheet: Sheet) -> Sheet:
    table = Rewriting(sheet)
    columns = {"date": table.column("day", "date"), "country": _places(table)}
    columns |= {heading: table.column_at(position) for heading, position in table.unread().items()}
    return table.result(columns, level="country")


LAYOUTS = [
    Layout(TITLE, "isocode location date newcasessmoothed", cases_and_deaths),
    Layout(TITLE, "isocode continent location date totalcases", cases_and_deaths),
    Layout(TITLE, "code country date newcasessmoothed", cases_and_deaths),
    Layout(TITLE, "entity code day", chart),
    Layout(TITLE, "entity code date", chart),
]
