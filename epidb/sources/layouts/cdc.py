"""CDC's hospital networks (RESP-NET, FluSurv-NET) and its laboratories (NREVSS)."""

import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from epidb.domain.gazetteer import digits
from epidb.domain.region import Region
from epidb.domain.us_places import NATION, jurisdiction
from epidb.ingest.reading.sheet import Cells, Sheet, key
from epidb.ingest.tables.layout import Layout
from epidb.ingest.tables.vocabulary import is_total
from epidb.sources.layouts.rewriting import Rewriting, changed

NETWORKS = {"flusurvnet": "flu", "covidnet": "covid", "rsvnet": "rsv", "combined": "respiratory"}
CATCHMENTS = "each rate is that of the network's catchment, not of the whole state or nation"
PER_PEOPLE = "per 100,000"
WEEKLY_RATES = {
    "type": (("unadjustedrate", "cruderate"), "age-adjusted rates"),
    "rate type": (("observed",), "adjusted or estimated rates"),
    "data type": (("weeklyrate",), "other measures than the weekly rate"),
    "date type": (("weekendingdate",), "other periods than weeks"),
    "estimate type": (("rateper100000",), "other units than a rate per 100,000"),
}
"""For each column that RESP-NET has had, its labels for the observed rates and for the rest."""


def us_places(table: Rewriting, places: Cells) -> Cells:
    """The nation, states and HHS regions by their codes, and any other place as it is."""
    regions = {place: region for place in set(places) if (region := _find_place(place))}
    table.add_regions(regions.values())
    return changed(places, lambda place: regions[place].code if place in regions else place)


def _find_place(name: str) -> Region | None:
    if is_total(name) or key(name) in ("nat", "entirenetwork", *NETWORKS):
        return NATION
    return None if digits(name) else jurisdiction(re.sub(r"(?i)^hhs ?(region)?", "Region", name))


def _network_signal(network: str) -> str:
    return f"{NETWORKS.get(key(network), network)}_admission_rate"


def _with_rates(table: Rewriting, columns: Mapping[str, Cells], rates: Cells) -> Sheet:
    """The heading says what the rates are per, which the networks' own do not."""
    table.note(CATCHMENTS)
    return table.result({**columns, PER_PEOPLE: rates}, value_column=PER_PEOPLE)


def resp_net(sheet: Sheet) -> Sheet:
    table = Rewriting(sheet)
    for name, (labels, others) in WEEKLY_RATES.items():
        if table.has(name):
            is_wanted = np.isin(table.keys(name), ("", *labels))
            is_users_choice = name in ("type", "rate type") and len(set(table.keys(name))) == 1
            table.keep(is_wanted | is_users_choice, others)
    columns = {
        "week_ending": table.column("week ending date", "date"),
        "region": us_places(table, table.column("site", "state")),
        "signal": changed(table.column("surveillance network"), _network_signal),
        **table.optional(age="age group", sex="sex", race="race/ethnicity"),
        **table.optional(age="age category", race="race"),
    }
    return _with_rates(table, columns, table.column("weekly rate", "estimate"))


def flu_surv_net(sheet: Sheet) -> Sheet:
    """It has two columns called YEAR, of which the first is the season."""
    table = Rewriting(sheet)
    year = max(i for i, name in enumerate(sheet.keys) if name in ("year", "mmwryear"))
    columns = {
        "year": table.column_at(year),
        "mmwr_week": table.column("week", "mmwr week"),
        "region": us_places(table, table.column("catchment")),
        "signal": changed(table.column("network"), _network_signal),
        **table.optional(age="age category", sex="sex category", race="race category"),
        **table.optional(subtype="virus type category"),
    }
    return _with_rates(table, columns, table.column("weekly rate"))


def rsv_tests(sheet: Sheet) -> Sheet:
    """CDC's NREVSS. In some releases two regions have one name, and neither value can be used."""
    date_order = sheet.options.date_order or "mdy"
    table = Rewriting(sheet.with_options(replace(sheet.options, date_order=date_order)))
    columns = {
        "week_ending": table.column("mmwrweek_end"),
        "region": us_places(table, table.column("level")),
        **table.optional(as_of="posted", rsv_positive_percent="pcr_percent_positive"),
    }
    table.note("only the percent positive is read, since the counts are moving averages")
    return table.result(columns, duplicates="drop")


LAYOUTS = [
    Layout("RESP-NET", "surveillancenetwork site weeklyrate weekendingdate", resp_net),
    Layout("RESP-NET", "surveillancenetwork state date datatype estimate", resp_net),
    Layout("FluSurv-NET", "catchment network weeklyrate", flu_surv_net),
    Layout("NREVSS", "level pcrpercentpositive mmwrweekend", rsv_tests),
]
