"""CDC's weekly share of emergency department visits, from its syndromic surveillance (NSSP)."""

import re

import numpy as np

from epidb.domain.period import Period
from epidb.domain.signal import COVID, INFLUENZA, RSV, Kind, Signal
from epidb.domain.us_places import jurisdiction
from epidb.ingest.issue_dates import issue_date
from epidb.ingest.parsed import Parsed
from epidb.ingest.reading.dates import read_dates
from epidb.ingest.reading.files import File
from epidb.ingest.reading.numbers import read_shares
from epidb.ingest.reading.options import ReadOptions
from epidb.ingest.reading.sheet import key, read_sheet
from epidb.ingest.rows import Rows, find_places
from epidb.ingest.socrata_paths import resource_path
from epidb.sources import cdc
from epidb.sources.publisher import Publisher

DATASET = "rdmq-nq56"
COLUMNS = {
    Signal(
        f"{name}_ed_percent", Kind.PERCENT, f"{label} share of ED visits", disease, "visits"
    ): column
    for name, label, disease, column in (
        ("covid", "COVID-19", COVID, "percent_visits_covid"),
        ("flu", "Flu", INFLUENZA, "percent_visits_influenza"),
        ("rsv", "RSV", RSV, "percent_visits_rsv"),
    )
}
ALL_RESPIRATORY = "percent_visits_ari"
"""In the later layout. It is never truly zero."""


def recognises(name: str) -> bool:
    return bool(re.search(r"nssp|rdmqnq56", key(name)))


def parse(file: File, options: ReadOptions) -> Parsed:
    sheet = read_sheet(
        file,
        options,
        lambda keys: {"weekend", "geography"} <= set(keys),
        "NSSP's table, with 'week_end'",
    )
    notes = list(sheet.notes)
    whole = np.array([key(name) == "all" for name in sheet.text(sheet.column("county"))])
    if not whole.any():
        raise file.error(
            "it has only counties' rows, which repeat the value of a larger area. Download the "
            "rows whose county is 'All'."
        )
    if not whole.all():
        notes.append(
            f"counties' rows, which repeat a larger area's value, were left out: {(~whole).sum():,}"
        )
    sheet = sheet.where(whole)
    regions, codes = find_places(sheet, sheet.column("geography"), jurisdiction, "a US state")
    rows = Rows.of(sheet, codes, read_dates(sheet, sheet.column("week_end"), usual="mdy"))
    shares = np.array([read_shares(sheet, sheet.column(name)) for name in COLUMNS.values()])
    unreported = (shares == 0).all(axis=0)
    if (column := sheet.find(ALL_RESPIRATORY)) is not None:
        unreported &= ~(read_shares(sheet, column) > 0)
    if unreported.any():
        shares[:, unreported] = np.nan
        notes.append(f"rows of nothing but zeros were taken as not reported: {unreported.sum():,}")
    issued = issue_date(file, rows.last, cdc.PUBLISHED_AFTER)
    blocks = [
        rows.block(signal, values, family="states", period=Period.WEEK, issued=issued)
        for signal, values in zip(COLUMNS, shares, strict=True)
    ]
    return Parsed(regions, blocks, notes)


PUBLISHER = Publisher(
    parse,
    recognises,
    credit="US Centers for Disease Control and Prevention, National Syndromic Surveillance Program",
    licence=cdc.LICENCE,
    late_after=cdc.LATE_AFTER,
    url=cdc.URL,
    downloads=[resource_path(DATASET)],
    url_setting="cdc_url",
    where="county = 'All'",
)
