"""CDC's hospital networks (RESP-NET, FluSurv-NET) and its laboratories (NREVSS)."""

from collections.abc import Mapping
from dataclasses import replace

from epidb.ingest.reading.sheet import Cells, Sheet, key
from epidb.ingest.tables.layout import Layout
from epidb.sources.layouts.rewriting import column, only, optional, rewritten, us_places

NETWORKS = {"flusurvnet": "flu", "covidnet": "covid", "rsvnet": "rsv", "combined": "respiratory"}

CATCHMENTS = "each rate is that of the network's catchment, not of the whole state or nation"

PER_PEOPLE = "per 100,000"


def _network_signal(cell: str) -> str:
    return f"{NETWORKS.get(key(cell), cell)}_admission_rate"


def _with_weekly_rates(sheet: Sheet, columns: Mapping[str, Cells]) -> Sheet:
    """The heading says what the rates are per, which the networks' own do not."""
    rates = {PER_PEOPLE: column(sheet, "weekly rate")}
    return rewritten(sheet, {**columns, **rates}, value_column=PER_PEOPLE).noting(CATCHMENTS)


def resp_net(sheet: Sheet) -> Sheet:
    if "type" in sheet.keys:
        is_adjusted = column(sheet, "type", key) == "ageadjustedrate"
        sheet = sheet if is_adjusted.all() else only(sheet, ~is_adjusted, "age-adjusted rates")
    sheet, places = us_places(sheet, "site")
    columns = {"week_ending": column(sheet, "week ending date"), "region": places}
    columns["signal"] = column(sheet, "surveillance network", _network_signal)
    columns |= optional(sheet, age="age group", sex="sex", race="race/ethnicity")
    return _with_weekly_rates(sheet, columns)


def flu_surv_net(sheet: Sheet) -> Sheet:
    """It has two columns called YEAR, of which the first is the season."""
    year = max(i for i, name in enumerate(sheet.keys) if name in ("year", "mmwryear"))
    sheet, places = us_places(sheet, "catchment")
    week = sheet.text(sheet.column("week", "mmwr week"))
    columns = {"year": sheet.text(year), "mmwr_week": week, "region": places}
    columns |= {"signal": column(sheet, "network", _network_signal)}
    columns |= optional(
        sheet,
        age="age category",
        sex="sex category",
        race="race category",
        subtype="virus type category",
    )
    return _with_weekly_rates(sheet, columns)


def rsv_tests(sheet: Sheet) -> Sheet:
    """CDC's NREVSS. In some releases two regions have one name, and neither value can be used."""
    sheet, places = us_places(sheet, "level")
    columns = {"week_ending": column(sheet, "mmwrweek_end"), "region": places}
    columns |= optional(sheet, as_of="posted", rsv_positive_percent="pcr_percent_positive")
    sheet = replace(
        sheet, options=replace(sheet.options, date_order=sheet.options.date_order or "mdy")
    )
    note = "only the percent positive is read, since the counts are moving averages"
    return rewritten(sheet, columns, duplicates="drop").noting(note)


LAYOUTS = [
    Layout("RESP-NET", "surveillancenetwork site weeklyrate weekendingdate", resp_net),
    Layout("FluSurv-NET", "catchment network weeklyrate", flu_surv_net),
    Layout("NREVSS", "level pcrpercentpositive mmwrweekend", rsv_tests),
]
