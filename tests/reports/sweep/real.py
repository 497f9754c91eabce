"""Publishers' files, from the folder that EPIDB_DATA names.

No forecast from these origins reaches past 31 July 2025, where the held-out data begin.
"""

from pathlib import Path

from tests.reports.sweep.invented import RULE

STATES = ("US", "US-NY", "US-PA", "US-HI", "US-WY", "US-VI")
COUNTRIES = ("IT", "NZ", "BR", "SE", "KR")
ORIGINS = {
    "hospitals": ("2025-01-18", "2024-11-30", "2025-03-08", "2024-07-20", "2023-12-30"),
    "countries": ("2020-03-28", "2021-01-09", "2022-01-22", "2020-07-15", "2022-09-06"),
    "provinces": ("2009-08-31", "2007-02-28", "2010-11-30", "2005-05-31", "2001-07-31"),
}
QUICK = 'models = ["baseline", "damped", "renewal", "seird", "eakf", "ensemble"]\n'


def fit(cli, origin, regions, settings=""):
    """No `regions` means all of them, with every model."""
    Path("epidb.toml").write_text(f"workers = 1\n{QUICK if regions else ''}{settings}")
    flags = [word for region in regions for word in ("--region", region)]
    cli("fit", "--origin", origin, *flags, "--out", "report")


def hospitals(cli, data, origin, is_wide):
    cli("ingest", "nhsn", data / "cdc/nhsn/nhsn_2026-07-22.csv")
    cli("ingest", "nssp", data / "nssp/rdmq-nq56_states.csv.gz")
    rule = RULE.format(signal="flu_admissions", limit='"10/100k"')
    fit(cli, origin, () if is_wide else STATES, rule)


def countries(cli, data, origin, is_wide):
    files = [f"time_series_covid19_{kind}_global.csv" for kind in ("confirmed", "deaths")]
    files.append("UID_ISO_FIPS_LookUp_Table.csv")
    cli("ingest", "jhu", *(data / "jhu" / name for name in files))
    fit(cli, origin, () if is_wide else COUNTRIES, "replay = 0\n")


def provinces(cli, data, origin, is_wide):
    cli("ingest", "table", data / "endemic/vietnam-monthly/counts.csv.gz")
    fit(cli, origin, ())


CASES = {case.__name__: case for case in (hospitals, countries, provinces)}
