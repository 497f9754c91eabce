"""CDC's frozen COVID-19 sets: cases and deaths by state, and three layouts of vaccinations."""

import re
from dataclasses import replace
from datetime import timedelta

import numpy as np

from epidb.domain.period import Period
from epidb.domain.signal import (
    CASES,
    DEATHS,
    VACCINATED,
)
from epidb.domain.us_places import NATION, jurisdiction
from epidb.ingest.parsed import Block, Parsed
from epidb.ingest.reading.dates import read_dates
from epidb.ingest.reading.files import File
from epidb.ingest.reading.numbers import read_counts
from epidb.ingest.reading.options import ReadOptions
from epidb.ingest.reading.sheet import Sheet, key, read_sheet
from epidb.ingest.rows import Rows, find_places
from epidb.ingest.socrata_paths import resource_path
from epidb.sources.publisher import Publisher

URL = "https://data.cdc.gov"
LICENCE = "US government work, in the public domain"
PUBLISHED_AFTER = timedelta(days=6)
"""CDC's live sets publish a week on the Friday after it."""
LATE_AFTER = 15
"""In days. A week is 13 days old when the next one comes, and a holiday adds a day or two."""
DATASETS = ("9mfq-cb36", "pwn4-m3yp", "rh2h-3yt2")
"""Cases and deaths by day, which the portal may no longer have; the same by week; vaccinations."""

STATES_AND_DC = 51
"""With fewer jurisdictions than these and New York City, their sum is not the nation."""
FIRST_DOSES = (
    "Admin_Dose_1_Cumulative",  # rh2h-3yt2
    "Administered_Dose1_Recip",  # unsk-b7fc
    "People Receiving 1 or More Doses Cumulative",  # the COVID Data Tracker's download
)


def recognises(name: str) -> bool:
    words = r"casesanddeathsbystate|covid19vaccination|9mfqcb36|pwn4m3yp|rh2h3yt2|unskb7fc"
    return bool(re.search(words, key(name)))


def parse(file: File, options: ReadOptions) -> Parsed:
    sheet = read_sheet(
        file,
        options,
        lambda keys: bool({"totcases", *map(key, FIRST_DOSES)} & set(keys)),
        f"a CDC table with the column 'tot_cases' or '{FIRST_DOSES[0]}'",
    )
    place = sheet.column("state", "Location")
    day = sheet.column("submission_date", "end_date", "Date")
    regions, codes = find_places(sheet, place, jurisdiction, "a CDC jurisdiction")
    rows = Rows.of(sheet, codes, read_dates(sheet, day, usual="mdy")).where(codes != "")
    notes = list(sheet.notes)
    if (blank := sheet.lines[codes == ""]).size:
        notes.append(f"rows with no location were left out: {len(blank)}, first on line {blank[0]}")
    if sheet.find("tot_cases") is None:
        return Parsed(regions, [_vaccinated(sheet, rows, notes)], notes)

    weekly = sheet.find("end_date") is not None
    blocks = [
        _with_totals(
            rows.block(
                signal,
                read_counts(sheet, *names),
                period=Period.WEEK if weekly else Period.DAY,
                family="cases",
                issued=rows.last,
            )
        )
        for signal, names in ((CASES, ["tot_cases"]), (DEATHS, ["tot_death", "tot_deaths"]))
    ]
    if "US-NY" in set(codes) and "US-NYC" not in set(codes):
        raise file.error(
            "CDC counts New York City apart from NY, and the file has no NYC rows. Include them."
        )
    return Parsed([*regions, NATION], blocks, notes, source="cdc-weekly" if weekly else None)


def _vaccinated(sheet: Sheet, rows: Rows, notes: list[str]) -> Block:
    if (column := sheet.find("date_type")) is not None:
        by_dose = np.array([kind.lower() == "admin" for kind in sheet.text(column)])
        rows = rows.where(by_dose[rows.index])
        notes.append("used the rows dated by when the dose was given (date_type 'Admin')")
    people = read_counts(sheet, *FIRST_DOSES)
    if sheet.find(FIRST_DOSES[1]) is not None and (zeros := people[rows.index] == 0).any():
        rows = rows.where(~zeros)
        notes.append(f"{zeros.sum():,} zeros, from before first doses were counted, were left out")
    return rows.block(VACCINATED, people, family="vaccinations", issued=rows.last)


def _with_totals(block: Block) -> Block:
    """Add New York City to the rest of its state, and the jurisdictions up to the nation."""
    assert block.covered is not None
    rows = {code: (block.values[i], block.covered[i]) for i, code in enumerate(block.regions)}

    def total(parts: list[str]) -> tuple[np.ndarray, np.ndarray]:
        values, covered = zip(*(rows[part] for part in parts), strict=True)
        return np.sum(values, axis=0), np.all(covered, axis=0)

    states = [code for code in rows if code.startswith("US-")]
    if len(states) > STATES_AND_DC and "US" not in rows:
        rows["US"] = total(states)
    if "US-NY" in rows and "US-NYC" in rows:
        rows["US-NY"] = total(["US-NY", "US-NYC"])
    values, covered = map(np.array, zip(*rows.values(), strict=True))
    return replace(block, regions=list(rows), values=values, covered=covered)


PUBLISHER = Publisher(
    parse,
    recognises,
    ended=True,
    credit="US Centers for Disease Control and Prevention",
    licence=LICENCE,
    url=URL,
    downloads=[resource_path(name) for name in DATASETS],
    unrelated_downloads=True,
    url_setting="cdc_url",
)
