"""Johns Hopkins University CSSE: time series, the lookup table and daily reports."""

import re
from collections import defaultdict
from dataclasses import replace
from datetime import date

import numpy as np

from epidb.arrays import Floats
from epidb.domain.period import Period
from epidb.domain.region import Region, known
from epidb.domain.signal import CASES, DEATHS, RECOVERED, Signal
from epidb.ingest.parsed import Block, Parsed
from epidb.ingest.reading.dates import date_columns, header_dates
from epidb.ingest.reading.files import File
from epidb.ingest.reading.numbers import read_numbers
from epidb.ingest.reading.options import ReadOptions
from epidb.ingest.reading.sheet import Sheet, read_sheet
from epidb.sources.jhu.daily_reports import parse_report
from epidb.sources.jhu.places import RECOVERED_ENDED, place, row_regions, unknown_names
from epidb.sources.publisher import Publisher

URL = "https://raw.githubusercontent.com/CSSEGISandData/COVID-19/master/csse_covid_19_data"
DOWNLOADS = (
    "UID_ISO_FIPS_LookUp_Table.csv",
    *(
        f"csse_covid_19_time_series/time_series_covid19_{name}_global.csv"
        for name in ("confirmed", "deaths", "recovered")
    ),
)
SIGNALS = {"confirmed": CASES, "cases": CASES, "death": DEATHS, "recover": RECOVERED}

FAMILIES = {
    "global": (("AF", "AL", "DZ"), "ZW", 150),
    "us": (("US-01001", "US-01003", "US-01005"), "US-56045", 3000),
}
"""A whole file's first places in alphabetical order, its last, and the fewest rows it has."""


def recognises(name: str) -> bool:
    names = r"(time_series_covid19_|uid_iso_fips|\d\d-\d\d-\d{4}).*\.(csv|tsv|xlsx)"
    return bool(re.match(names, name.lower()))


def parse(file: File, options: ReadOptions) -> Parsed:
    sheet = read_sheet(
        file,
        options,
        lambda keys: {"countryregion", "provincestate"} <= set(keys),
        "a JHU table with the columns 'Province/State' and 'Country/Region'",
    )
    if dated := date_columns(sheet):
        return _parse_series(sheet, dated)
    if sheet.find("Confirmed") is not None:
        return parse_report(sheet)
    return _parse_lookup(sheet)


def _parse_lookup(sheet: Sheet) -> Parsed:
    people = read_numbers(sheet, [sheet.column("Population")], whole=True)
    facts = np.hstack([np.where(people > 0, people, np.nan), _coordinates(sheet)])
    regions = [
        replace(r, population=known(size), latitude=known(north), longitude=known(east))
        for r, (size, north, east) in zip(row_regions(sheet), facts.tolist(), strict=True)
    ]
    return Parsed(regions, notes=sheet.notes)


def _coordinates(sheet: Sheet) -> Floats:
    return read_numbers(sheet, [sheet.column("Lat"), sheet.column("Long_")])


def _parse_series(sheet: Sheet, columns: list[int]) -> Parsed:
    signal = _signal(sheet.file)
    dates = header_dates(sheet, columns, usual="mdy")
    regions = row_regions(sheet)
    rows: dict[str, int] = {}
    for row, region in enumerate(regions):
        if rows.setdefault(region.code, row) != row:
            other = sheet.lines[rows[region.code]]
            raise sheet.error(row, f"{region.name} is also on line {other}. Remove one of them.")
    family = "global" if sheet.find("Admin2") is None else "us"
    complete = _is_complete(sheet, family, set(rows))

    offsets = (dates - dates.min()).astype(int)
    values = np.full((len(regions), offsets.max() + 1), np.nan)
    values[:, offsets] = read_numbers(sheet, columns, whole=True)
    _check_last_cell(sheet, values[-1])
    first: date = dates.min().item()
    notes = list(sheet.notes)
    if (population := sheet.find("Population")) is not None:
        people = read_numbers(sheet, [population], whole=True)[:, 0].tolist()
        regions = [
            replace(r, population=n if n > 0 else None)
            for r, n in zip(regions, people, strict=True)
        ]

    totals, sums = _totals(regions, values, family)
    values = np.vstack([values, *sums])
    if signal is RECOVERED and (unreported := _unreported(values, first)).any():
        values[unreported] = np.nan
        notes.append(f"{unreported.sum():,} zeros mean 'no longer reported' and were left out")
    covered = np.zeros(values.shape, dtype=bool)
    covered[:, offsets] = True
    block = Block(
        signal=signal,
        period=Period.DAY,
        regions=[*rows, *(total.code for total in totals)],
        first=first,
        values=values,
        family=family,
        issued=dates.max().item(),
        covered=covered,
        complete=complete,
        totals={total.code: parts for total, parts in totals.items()},
    )
    return Parsed([*regions, *totals], [block], notes, unknown=unknown_names(regions))


def _signal(file: File) -> Signal:
    named_signals = {signal for word, signal in SIGNALS.items() if word in file.name.lower()}
    if len(named_signals) != 1:
        raise file.error(
            "only its name tells what a JHU series counts. Put 'confirmed', 'deaths' or "
            "'recovered' in the name, as in time_series_covid19_confirmed_global.csv."
        )
    return named_signals.pop()


def _is_complete(sheet: Sheet, family: str, codes: set[str]) -> bool:
    """Whether this is a whole release, as opposed to some rows picked from one."""
    opening, closing, fewest = FAMILIES[family]
    if sheet.options.partial or not codes.issuperset(opening):
        return False
    if closing not in codes:
        raise sheet.file.broken(
            "cut_short",
            "the file ends here, before the end of the alphabet, so it looks cut short. "
            "Download it again, or pass --partial if you left rows out on purpose.",
            int(sheet.lines[-1]),
        )
    return len(codes) >= fewest


def _check_last_cell(sheet: Sheet, last_row: Floats) -> None:
    """A file cut inside its very last number has every cell, but no line end and a collapse."""
    unended = sheet.file.content[-1:].isdigit() or sheet.file.content.endswith(b",")
    collapsed = len(last_row) > 1 and last_row[-2] > 0 and not last_row[-1] * 5 > last_row[-2]
    if unended and collapsed and sheet.file.content[-2:] != b",0":
        message = "the last number is cut short. Download the file again."
        raise sheet.file.broken("cut_short", message, int(sheet.lines[-1]))


def _totals(
    regions: list[Region], values: Floats, family: str
) -> tuple[dict[Region, list[str]], list[Floats]]:
    """Sums for the countries that are given only as provinces, or the states only as counties."""
    given = {region.code for region in regions}
    parts: dict[str, list[int]] = defaultdict(list)
    for row, region in enumerate(regions):
        if region.parent and region.parent not in given and (family, region.parent) != ("us", "US"):
            parts[region.parent].append(row)
    totals = {}
    sums = []
    for code, rows in parts.items():
        total = place("US", code[3:]) if family == "us" else place(code.removeprefix("X-"))
        people = [regions[row].population or 0 for row in rows]
        totals[replace(total, code=code, population=sum(people) or None, rough=True)] = [
            regions[row].code for row in rows
        ]
        sums.append(values[rows].sum(axis=0))
    return totals, sums


def _unreported(values: Floats, first: date) -> np.ndarray:
    """Zeros after a positive count, or after JHU stopped. The rule never looks ahead."""
    ended = np.arange(values.shape[1]) > (RECOVERED_ENDED - first).days
    return np.asarray((values <= 0) & ((np.fmax.accumulate(values, axis=1) > 0) | ended))


PUBLISHER = Publisher(
    parse,
    recognises,
    ended=True,
    credit="JHU CSSE COVID-19 Data (Dong, Du and Gardner)",
    licence="CC BY 4.0",
    url=URL,
    downloads=DOWNLOADS,
    url_setting="jhu_url",
)
