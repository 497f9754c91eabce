"""A long table with the columns date, region, signal and value, and optionally population."""

from dataclasses import replace

import numpy as np

from epidb.gazetteer import find_country, unlisted
from epidb.parsed import CUMULATIVE_SIGNALS, Parsed
from epidb.reading.dates import read_dates
from epidb.reading.files import File
from epidb.reading.numbers import read_numbers
from epidb.reading.options import ReadOptions
from epidb.reading.sheet import read_sheet
from epidb.sources.long import Rows


def parse(file: File, options: ReadOptions) -> Parsed:
    sheet = read_sheet(file, options, lambda keys: "date" in keys, "a table with a 'date' column")
    names, signals = (sheet.text(sheet.column(name)) for name in ("region", "signal"))
    values, people = read_numbers(sheet, [sheet.column("value"), sheet.column("population")]).T
    regions = {
        name: replace(find_country(name) or unlisted(name, "custom"), population=size)
        for name, size in zip(names, people.tolist(), strict=True)
    }
    days = read_dates(sheet, sheet.column("date"))
    rows = Rows.of(sheet, [regions[name].code for name in names], days)
    blocks = [
        rows.where(signals == signal).block(
            signal, values, cumulative=signal in CUMULATIVE_SIGNALS, family="table"
        )
        for signal in np.unique(signals)
    ]
    return Parsed(list(regions.values()), blocks, sheet.notes)
