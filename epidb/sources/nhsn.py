"""CDC's weekly admissions, patients and beds, from the National Healthcare Safety Network."""

import re
from datetime import date

import numpy as np

from epidb.domain.period import Period
from epidb.domain.signal import (
    COVID,
    INFLUENZA,
    RSV,
    Kind,
    Outcome,
    Signal,
)
from epidb.domain.us_places import jurisdiction
from epidb.ingest.issue_dates import issue_date
from epidb.ingest.parsed import Parsed
from epidb.ingest.reading.dates import read_dates
from epidb.ingest.reading.files import File
from epidb.ingest.reading.numbers import read_counts, read_numbers
from epidb.ingest.reading.options import ReadOptions
from epidb.ingest.reading.sheet import key, read_sheet
from epidb.ingest.rows import Rows, find_places
from epidb.ingest.socrata_paths import resource_path
from epidb.sources import cdc
from epidb.sources.publisher import Publisher

DATASETS = ("mpgq-jmmr", "ua7e-t2fy")
"""Preliminary, then final, so that the final one wins when both end with the same week."""
COVID_ADMISSIONS = Signal(
    "covid_admissions", Kind.COUNT, "COVID-19 admissions", COVID, "admissions"
)
FLU_ADMISSIONS = Signal("flu_admissions", Kind.COUNT, "Flu admissions", INFLUENZA, "admissions")
RSV_ADMISSIONS = Signal("rsv_admissions", Kind.COUNT, "RSV admissions", RSV, "admissions")
COLUMNS = {  # the API's name, then the portal's
    COVID_ADMISSIONS: ("totalconfc19newadm", "Total COVID-19 Admissions"),
    FLU_ADMISSIONS: ("totalconfflunewadm", "Total Influenza Admissions"),
    RSV_ADMISSIONS: ("totalconfrsvnewadm", "Total RSV Admissions"),
}
REPORTING = {
    Signal(
        signal.name.replace("admissions", "hospitals_reporting"),
        Kind.PROPORTION,
        f"Hospitals reporting {signal.label}".replace("Flu", "flu"),
        signal.disease,
        "reporting",
        is_input=True,
    ): (f"{api}perchosprep", portal.replace("Total", "Percent Hospitals Reporting"))
    for signal, (api, portal) in COLUMNS.items()
}
VIRUSES = (  # the disease, and how signals, labels, the API and the portal spell it
    (COVID, "covid", "COVID-19", "c19", "COVID-19"),
    (INFLUENZA, "flu", "Flu", "flu", "Influenza"),
    (RSV, "rsv", "RSV", "rsv", "RSV"),
)
INPATIENTS = {
    Signal(
        f"{name}_inpatients", Kind.OCCUPANCY, f"{label} patients in hospital", disease, "inpatients"
    ): (f"totalconf{api}hosppats", f"Total Patients Hospitalized with {portal}")
    for disease, name, label, api, portal in VIRUSES
}
ICU_PATIENTS = {
    Signal(
        f"{name}_icu_patients", Kind.OCCUPANCY, f"{label} patients in ICU", disease, "icu_patients"
    ): (f"totalconf{api}icupats", f"Total ICU Patients Hospitalized with {portal}")
    for disease, name, label, api, portal in VIRUSES
}
BED_FIELDS: tuple[tuple[str, str, Outcome, str], ...] = (
    ("inpatient_beds", "Inpatient beds", "beds", "numinptbeds"),
    ("inpatient_beds_occupied", "Inpatient beds occupied", "inpatients", "numinptbedsocc"),
    ("icu_beds", "ICU beds", "icu_beds", "numicubeds"),
    ("icu_beds_occupied", "ICU beds occupied", "icu_patients", "numicubedsocc"),
)
BEDS = {
    Signal(name, Kind.OCCUPANCY, label, None, outcome, is_input=True): (api, f"Number of {label}")
    for name, label, outcome, api in BED_FIELDS
}
OCCUPANCY = INPATIENTS | ICU_PATIENTS | BEDS
"""Each is a Wednesday's count. Earlier years have the mean of the week's days, with a fraction."""
FIELDS = (
    "weekendingdate",
    "jurisdiction",
    *(api for api, _ in (COLUMNS | REPORTING | OCCUPANCY).values()),
)
MOST_REPORTING = 5
"""Those shares come from 0 to 1 or from 0 to 100. They run over if hospitals are newly listed."""
VOLUNTARY = ("voluntary", date(2024, 5, 4), date(2024, 11, 2))
"""The weeks that have days from May to October 2024, when hospitals did not have to report."""


def recognises(name: str) -> bool:
    return bool(re.search(r"nhsn|ua7et2fy|mpgqjmmr|hospitalrespiratorydata", key(name)))


def parse(file: File, options: ReadOptions) -> Parsed:
    sheet = read_sheet(
        file, options, lambda keys: "weekendingdate" in keys, "NHSN's table, with 'weekendingdate'"
    )
    place = sheet.column("jurisdiction", "Geographic aggregation")
    regions, codes = find_places(sheet, place, jurisdiction, "an NHSN jurisdiction")
    rows = Rows.of(sheet, codes, read_dates(sheet, sheet.column("weekendingdate"), usual="mdy"))
    columns = {signal: names for signal, names in COLUMNS.items() if sheet.find(*names) is not None}
    occupancy = {
        signal: read_numbers(sheet, [column])[:, 0]
        for signal, names in OCCUPANCY.items()
        if (column := sheet.find(*names)) is not None
    }
    notes = list(sheet.notes)
    if absent := [names[0] for signal, names in COLUMNS.items() if signal not in columns]:
        consequence = "" if columns or occupancy else ", so no values"
        notes.append(f"it has no {' or '.join(absent)}{consequence}")
    counts = {signal: read_counts(sheet, *names) for signal, names in columns.items()}
    for signal, names in REPORTING.items():
        if (column := sheet.find(*names)) is not None:
            shares = read_numbers(sheet, [column])[:, 0]
            in_percent = (shares > MOST_REPORTING).any()
            counts[signal] = np.clip(shares / 100 if in_percent else shares, 0, 1)
    releases = {issue_date(file, rows.last, cdc.PUBLISHED_AFTER): rows}
    if (column := sheet.find("as_of")) is not None:  # an archive of many releases
        issued = read_dates(sheet, column, usual="mdy")
        releases = {day.item(): rows.where(issued == day) for day in np.unique(issued)}
    blocks = [
        release_rows.block(signal, values, family="weekly", period=Period.WEEK, issued=day)
        for signal, values in (counts | occupancy).items()
        for day, release_rows in releases.items()
    ]
    voluntary = (rows.days >= np.datetime64(VOLUNTARY[1])) & (
        rows.days <= np.datetime64(VOLUNTARY[2])
    )
    return Parsed(regions, blocks, notes, flags=[VOLUNTARY] if voluntary.any() else [])


PUBLISHER = Publisher(
    parse,
    recognises,
    late_after=cdc.LATE_AFTER,
    credit="US Centers for Disease Control and Prevention, National Healthcare Safety Network",
    licence=cdc.LICENCE,
    url=cdc.URL,
    downloads=[resource_path(name) for name in DATASETS],
    url_setting="cdc_url",
    fields=FIELDS,
)
