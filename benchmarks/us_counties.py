"""Rebuild the list of US counties that ships with epidb, from JHU's lookup table.

python -m benchmarks.us_counties UID_ISO_FIPS_LookUp_Table.csv
"""

import argparse
from pathlib import Path

import pandas as pd

from epidb.domain.gazetteer import find_state

LIST = Path(__file__).parents[1] / "epidb" / "domain" / "us_counties.csv"
CENSUS_NAMES = {"02164": "Lake and Peninsula", "02282": "Yakutat"}
"""JHU adds a neighbour's cases to each of these, and names it for both."""


def counties(lookup: Path) -> pd.DataFrame:
    """JHU's own codes, such as those for unassigned cases, begin with no state's."""
    rows = pd.read_csv(lookup, dtype=str).dropna(subset=["FIPS", "Admin2"])
    table = pd.DataFrame({"fips": rows["FIPS"].str.zfill(5), "name": rows["Admin2"]})
    is_in_a_state = table["fips"].map(lambda fips: find_state("US", fips[:2]) is not None)
    is_a_place = ~table["name"].str.match("Unassigned|Out of")
    table["name"] = table["fips"].map(CENSUS_NAMES).fillna(table["name"])
    return table[is_in_a_state & is_a_place].sort_values("fips")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("lookup", type=Path)
    counties(parser.parse_args().lookup).to_csv(LIST, index=False, lineterminator="\n")


if __name__ == "__main__":
    main()
