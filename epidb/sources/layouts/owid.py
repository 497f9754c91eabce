"""Our World in Data's charts, and its tables of COVID-19 and mpox."""

import numpy as np

from epidb.domain.gazetteer import find_country
from epidb.domain.region import Region
from epidb.ingest.reading.sheet import Cells, Sheet, key
from epidb.ingest.tables.layout import Layout
from epidb.ingest.tables.vocabulary import find_disease, words_of
from epidb.sources.layouts.rewriting import column, knowing, optional, rewritten

OWID_COUNTS = ("total_cases", "new_cases", "total_deaths", "new_deaths")


def _owid_places(sheet: Sheet) -> tuple[Sheet, Cells]:
    """The world, continents and income groups have no code, or one of Our World in Data's own."""
    names = sheet.text(sheet.column("entity", "location", "country"))
    codes = sheet.text(sheet.column("iso_code", "code"))
    found = {
        (name, code): find_country(code) or find_country(name) or Region(name, name, "aggregate")
        for name, code in set(zip(names, codes, strict=True))
    }
    places = np.array([found[pair].code for pair in zip(names, codes, strict=True)], dtype=object)
    return knowing(sheet, [r for r in found.values() if r.level == "aggregate"]), places


def owid_covid(sheet: Sheet) -> Sheet:
    sheet, places = _owid_places(sheet)
    columns = {"date": column(sheet, "date"), "country": places}
    columns |= optional(sheet, **{name: name for name in (*OWID_COUNTS, "population")})
    disease = find_disease(words_of(sheet.file.name)) or "covid-19"
    note = "only the cases and deaths are read; name any other column with --value-column"
    return rewritten(sheet, columns, disease=[disease], level="country").noting(note)


def owid_chart(sheet: Sheet) -> Sheet:
    sheet, places = _owid_places(sheet)
    rest = {
        name: sheet.text(i)
        for i, name in enumerate(sheet.header)
        if key(name) not in ("entity", "code", "day")
    }
    return rewritten(
        sheet, {"date": column(sheet, "day"), "country": places, **rest}, level="country"
    )


LAYOUTS = [
    Layout("Our World in Data", "isocode location date newcasessmoothed", owid_covid),
    Layout("Our World in Data", "isocode continent location date totalcases", owid_covid),
    Layout("Our World in Data", "code country date newcasessmoothed", owid_covid),
    Layout("Our World in Data", "entity code day", owid_chart),
]
