"""Layouts that many users hold, rewritten into one that needs no guessing."""

import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from epidb.domain.gazetteer import digits, find_country
from epidb.domain.region import Region
from epidb.domain.us_places import jurisdiction
from epidb.ingest.reading.numbers import MISSING
from epidb.ingest.reading.sheet import Cells, Sheet, key
from epidb.ingest.tables.plan import Plan, misfit
from epidb.ingest.tables.vocabulary import find_disease, is_total, words_of
from epidb.ingest.tables.weeks import last_day, week_number

NETWORKS = {"flusurvnet": "flu", "covidnet": "covid", "rsvnet": "rsv", "combined": "respiratory"}
CATCHMENTS = "each rate is that of the network's catchment, not of the whole state or nation"
PER_PEOPLE = "per 100,000"
OWID_COUNTS = ("total_cases", "new_cases", "total_deaths", "new_deaths")


def _column(sheet: Sheet, name: str, change: Callable[[str], str] = str) -> Cells:
    index, distinct = sheet.distinct(sheet.column(name))
    return np.array([change(cell) for cell in distinct], dtype=object)[index]


def _optional(sheet: Sheet, **names: str) -> dict[str, Cells]:
    return {new: _column(sheet, old) for new, old in names.items() if key(old) in sheet.keys}


def _rewritten(sheet: Sheet, columns: Mapping[str, Cells], **defaults: Any) -> Sheet:
    """With these columns alone, and with `defaults` for the flags that the user has not given."""
    layout = sheet.options.table
    layout = replace(
        layout, **{k: v for k, v in defaults.items() if getattr(layout, k) in (None, ())}
    )
    cells = np.column_stack(list(columns.values()))
    return replace(
        sheet, header=list(columns), cells=cells, options=replace(sheet.options, table=layout)
    )


def _only(sheet: Sheet, keep: np.ndarray, others: str) -> Sheet:
    if not keep.any():
        raise sheet.file.error(
            f"it has only {others}, which are not read. Check that this is the right file."
        )
    return (
        sheet
        if keep.all()
        else sheet.where(keep).noting(f"rows left out: {(~keep).sum():,} of {others}")
    )


def _knowing(sheet: Sheet, regions: list[Region]) -> Sheet:
    known = {region.code: region for region in regions} | dict(sheet.options.regions)
    return replace(sheet, options=replace(sheet.options, regions=known))


def _us_places(sheet: Sheet, name: str) -> tuple[Sheet, Cells]:
    """The nation, states and HHS regions by their codes, and any other place as it is."""

    def find(cell: str) -> Region | None:
        if is_total(cell) or key(cell) in ("nat", "entirenetwork"):
            return jurisdiction("US")
        return (
            None if digits(cell) else jurisdiction(re.sub(r"(?i)^hhs ?(region)?", "Region", cell))
        )

    found = {cell: find(cell) for cell in sheet.distinct(sheet.column(name))[1]}
    codes = _column(sheet, name, lambda cell: region.code if (region := found[cell]) else cell)
    return _knowing(sheet, list(filter(None, found.values()))), codes


def _network_signal(cell: str) -> str:
    return f"{NETWORKS.get(key(cell), cell)}_admission_rate"


def _with_weekly_rates(sheet: Sheet, columns: Mapping[str, Cells]) -> Sheet:
    """The heading says what the rates are per, which the networks' own do not."""
    rates = {PER_PEOPLE: _column(sheet, "weekly rate")}
    return _rewritten(sheet, {**columns, **rates}, value_column=PER_PEOPLE).noting(CATCHMENTS)


def resp_net(sheet: Sheet) -> Sheet:
    if "type" in sheet.keys:
        is_adjusted = _column(sheet, "type", key) == "ageadjustedrate"
        sheet = sheet if is_adjusted.all() else _only(sheet, ~is_adjusted, "age-adjusted rates")
    sheet, places = _us_places(sheet, "site")
    columns = {"week_ending": _column(sheet, "week ending date"), "region": places}
    columns["signal"] = _column(sheet, "surveillance network", _network_signal)
    columns |= _optional(sheet, age="age group", sex="sex", race="race/ethnicity")
    return _with_weekly_rates(sheet, columns)


def flu_surv_net(sheet: Sheet) -> Sheet:
    """It has two columns called YEAR, of which the first is the season."""
    year = max(i for i, name in enumerate(sheet.keys) if name in ("year", "mmwryear"))
    sheet, places = _us_places(sheet, "catchment")
    week = sheet.text(sheet.column("week", "mmwr week"))
    columns = {"year": sheet.text(year), "mmwr_week": week, "region": places}
    columns |= {"signal": _column(sheet, "network", _network_signal)}
    columns |= _optional(
        sheet,
        age="age category",
        sex="sex category",
        race="race category",
        subtype="virus type category",
    )
    return _with_weekly_rates(sheet, columns)


def rsv_tests(sheet: Sheet) -> Sheet:
    """CDC's NREVSS. In some releases two regions have one name, and neither value can be used."""
    sheet, places = _us_places(sheet, "level")
    columns = {"week_ending": _column(sheet, "mmwrweek_end"), "region": places}
    columns |= _optional(sheet, as_of="posted", rsv_positive_percent="pcr_percent_positive")
    sheet = replace(
        sheet, options=replace(sheet.options, date_order=sheet.options.date_order or "mdy")
    )
    note = "only the percent positive is read, since the counts are moving averages"
    return _rewritten(sheet, columns, duplicates="drop").noting(note)


def _issue_date(cell: str) -> str:
    """An issue that is numbered by its week was out by the end of it."""
    number = week_number(cell, bare=True)
    return str(last_day(number, "mmwr") or cell) if number else cell


def delphi(sheet: Sheet) -> Sheet:
    """Its weeks are MMWR's, by number or by their first day, or in version 5 by their last."""
    time = next(name for name in ("time_value", "reference_time") if key(name) in sheet.keys)
    levels = set(_column(sheet, "geo_type", key)) if "geotype" in sheet.keys else set()
    sheet, places = _us_places(sheet, "geo_value")
    if levels - {"nation", "state", "county"}:
        kinds = _column(
            sheet, "geo_type", lambda kind: "" if kind in ("nation", "state") else f"{kind} "
        )
        renamed = replace(
            sheet, header=["place"], cells=(kinds + _column(sheet, "geo_value"))[:, None]
        )
        named, places = _us_places(renamed, "place")
        sheet = replace(sheet, options=named.options)
    columns = {"date": _column(sheet, time), "location": places, "value": _column(sheet, "value")}
    columns |= _optional(sheet, signal="signal", age="age_group")
    for name in ("report_time", "version", "issue"):
        if key(name) in sheet.keys:
            columns["as_of"] = _column(sheet, name, _issue_date)
    is_weekly = "timetype" in sheet.keys and set(_column(sheet, "time_type", key)) == {"week"}
    period = "week" if is_weekly or re.fullmatch(r"\d{6}", columns["date"][0]) else None
    return _rewritten(sheet, columns, weeks="mmwr", country="US", period=period)


def delphi_fluview(sheet: Sheet) -> Sheet:
    """As in CDC's own files, a state's share of ILI is unweighted, and any other is weighted."""
    sheet, places = _us_places(sheet, "region")
    is_state = np.array([len(code) == len("US-NY") for code in places])
    columns = {"mmwr_week": _column(sheet, "epiweek"), "region": places}
    columns["ili_percent"] = np.where(is_state, _column(sheet, "ili"), _column(sheet, "wili"))
    return _rewritten(
        sheet, columns | _optional(sheet, as_of="release_date"), weeks="mmwr", country="US"
    )


def erviss_pathogens(sheet: Sheet) -> Sheet:
    """A pathogen's own row has the type of its own name, and the subtype 'total' or the same."""
    pathogen, kind, subtype = (
        _column(sheet, f"pathogen{part}") for part in ("", "type", "subtype")
    )
    is_whole = np.array([is_total(cell) for cell in subtype]) | (subtype == kind)
    part = np.where(is_whole, np.where(kind == pathogen, "total", kind), subtype)
    columns = {"iso_week": _column(sheet, "yearweek"), "country": _column(sheet, "countryname")}
    indicator = _column(
        sheet, "indicator", lambda c: "percent positive" if key(c) == "positivity" else c
    )
    columns |= {"signal": pathogen + " " + indicator, "subtype": part}
    columns |= _optional(sheet, age="age", survtype="survtype", value="value")
    return _rewritten(sheet, columns, cumulative=False)


def open_dengue(sheet: Sheet) -> Sheet:
    """It mixes weeks, months and years. A source holds one of the first two."""
    lengths, layout = _column(sheet, "T_res", key), sheet.options.table
    stored = sheet.options.period.noun if sheet.options.period else None
    period = layout.period or stored or ("week" if "week" in lengths else "month")
    sheet = _only(sheet, lengths == period, "other lengths (see T_res)")
    if period == "week" and "month" in lengths:
        sheet = sheet.noting(
            "to store its months too, ingest it again with --period month --name NAME"
        )
    names, codes = (
        _column(sheet, "adm_0_name"),
        _column(sheet, "ISO_A0", lambda c: c if find_country(c) else ""),
    )
    columns = {"week_ending" if period == "week" else "month": _column(sheet, "calendar_end_date")}
    columns["country"] = np.where(codes == "", names, codes)
    for new, old in (("state", "adm_1_name"), ("district", "adm_2_name")):
        columns[new] = _column(sheet, old, lambda cell: "" if cell.lower() in MISSING else cell)
    columns["dengue_cases"] = _column(sheet, "dengue_total")
    return _rewritten(sheet, columns, period=period, cumulative=False, absent="missing")


def chap(sheet: Sheet) -> Sheet:
    """DHIS2's forecasting tables. Their other columns are covariates, and their numbers no FIPS."""
    columns = _optional(
        sheet, time_period="time_period", district="location", population="population"
    )
    columns["disease_cases"] = _column(sheet, "disease_cases")
    note = "only disease_cases and population are read; the other columns are covariates"
    weeks = "mmwr" if "sunw" in columns["time_period"][0].lower() else "iso"
    return _rewritten(sheet, columns, cumulative=False, weeks=weeks).noting(note)


def dhis2(sheet: Sheet) -> Sheet:
    """Data values. A period of six digits is a month, and weeks are ISO's unless they say Sun."""
    if "deleted" in sheet.keys:
        sheet = _only(sheet, _column(sheet, "deleted", key) != "true", "deleted values")
    signal, place = (
        sheet.column("dataelement", "data"),
        sheet.column("orgunit", "organisation unit"),
    )
    columns = {"period": _column(sheet, "period"), "district": sheet.text(place)}
    columns |= {"signal": sheet.text(signal), "value": _column(sheet, "value")}
    parts = _optional(sheet, category="categoryoptioncombo", attribute="attributeoptioncombo")
    parts = {name: cells for name, cells in parts.items() if len(set(cells)) > 1}
    first = columns["period"][0].lower()
    period, weeks = (
        "month" if re.fullmatch(r"\d{6}", first) else None,
        "mmwr" if "sunw" in first else "iso",
    )
    return _rewritten(
        sheet, columns | parts, period=period, weeks=weeks, by=list(parts), cumulative=False
    )


def _owid_places(sheet: Sheet) -> tuple[Sheet, Cells]:
    """The world, continents and income groups have no code, or one of Our World in Data's own."""
    names = sheet.text(sheet.column("entity", "location", "country"))
    codes = sheet.text(sheet.column("iso_code", "code"))
    found = {
        (name, code): find_country(code) or find_country(name) or Region(name, name, "aggregate")
        for name, code in set(zip(names, codes, strict=True))
    }
    places = np.array([found[pair].code for pair in zip(names, codes, strict=True)], dtype=object)
    return _knowing(sheet, [r for r in found.values() if r.level == "aggregate"]), places


def owid_covid(sheet: Sheet) -> Sheet:
    sheet, places = _owid_places(sheet)
    columns = {"date": _column(sheet, "date"), "country": places}
    columns |= _optional(sheet, **{name: name for name in (*OWID_COUNTS, "population")})
    disease = find_disease(words_of(sheet.file.name)) or "covid-19"
    note = "only the cases and deaths are read; name any other column with --value-column"
    return _rewritten(sheet, columns, disease=[disease], level="country").noting(note)


def owid_chart(sheet: Sheet) -> Sheet:
    sheet, places = _owid_places(sheet)
    rest = {
        name: sheet.text(i)
        for i, name in enumerate(sheet.header)
        if key(name) not in ("entity", "code", "day")
    }
    return _rewritten(
        sheet, {"date": _column(sheet, "day"), "country": places, **rest}, level="country"
    )


def oracle_output(sheet: Sheet) -> Sheet:
    """A hub repeats each outcome for every kind of forecast, and as 0 or 1 for its categories."""
    is_outcome = ~np.isin(_column(sheet, "output_type", key), ("pmf", "cdf"))
    return _only(sheet, is_outcome, "categories")


LAYOUTS: list[tuple[str, str, Callable[[Sheet], Sheet]]] = [
    ("RESP-NET", "surveillancenetwork site weeklyrate weekendingdate", resp_net),
    ("FluSurv-NET", "catchment network weeklyrate", flu_surv_net),
    ("NREVSS", "level pcrpercentpositive mmwrweekend", rsv_tests),
    ("Delphi", "geovalue timevalue value", delphi),
    ("Delphi", "geovalue referencetime value", delphi),
    ("Delphi", "region epiweek wili ili", delphi_fluview),
    (
        "ERVISS",
        "countryname yearweek pathogen pathogentype pathogensubtype indicator",
        erviss_pathogens,
    ),
    (
        "OpenDengue",
        "adm0name adm1name adm2name isoa0 calendarenddate denguetotal tres",
        open_dengue,
    ),
    ("CHAP", "timeperiod diseasecases", chap),
    ("DHIS2", "dataelement period orgunit value", dhis2),
    ("DHIS2", "data period organisationunit value", dhis2),
    ("Our World in Data", "isocode location date newcasessmoothed", owid_covid),
    ("Our World in Data", "isocode continent location date totalcases", owid_covid),
    ("Our World in Data", "code country date newcasessmoothed", owid_covid),
    ("Our World in Data", "entity code day", owid_chart),
    ("hubverse", "outputtype oraclevalue", oracle_output),
]
"""Each one's title, the keys of the columns that mark it, and its rewriting."""


def names_columns(sheet: Sheet) -> bool:
    """Whether the user has said how to read the table, which then goes as they say."""
    layout = sheet.options.table
    return bool(layout.by) or any(v for name, v in vars(layout).items() if name.endswith("_column"))


def _matching(sheet: Sheet) -> list[tuple[str, Callable[[Sheet], Sheet]]]:
    keys = set(sheet.keys)
    return [(title, rewriting) for title, marks, rewriting in LAYOUTS if set(marks.split()) <= keys]


def find_layout(sheet: Sheet) -> str | None:
    return None if names_columns(sheet) else next((title for title, _ in _matching(sheet)), None)


def rewrite(sheet: Sheet, plan: Plan) -> Sheet:
    if plan.layout is None:
        return sheet
    for title, rewriting in _matching(sheet):
        if title == plan.layout:
            return rewriting(sheet)
    raise misfit(sheet, f"it does not have the columns of the layout {plan.layout}")
