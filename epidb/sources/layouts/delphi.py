"""The tables of Delphi's Epidata service: COVIDcast, FluView, and version 5."""

import re

import numpy as np
import pandas as pd

from epidb.domain.signal import Kind
from epidb.ingest.reading.sheet import Cells, Sheet, key
from epidb.ingest.tables.layout import Layout
from epidb.ingest.tables.weeks import last_day, week_number
from epidb.sources.layouts.cdc import us_places
from epidb.sources.layouts.rewriting import Rewriting, changed, has_number

CODED_LEVELS = ("nation", "state", "county")
"""Their codes stand alone. The numbers of other levels' places would pass for counties'."""
KINDS = {
    Kind.CUMULATIVE_RATE: re.compile(r"cumulative_prop$"),
    Kind.RATE: re.compile(r"_prop(_7dav)?$"),  # COVIDcast's "prop" is per 100,000 people
    Kind.CUMULATIVE_COUNT: re.compile(r"cumulative_num$"),
    Kind.COUNT: re.compile(r"incidence_num$|^confirmed_admissions_|^num_|_n_"),
    Kind.PERCENT: re.compile(r"^w?ili$|^(smoothed|raw)_(\w+_)?w?[ci]li$"),
}
"""What Delphi's names for its signals say of their kinds. The first that matches holds."""


def signals(sheet: Sheet) -> Sheet:
    """Its weeks are MMWR's, by number or by their first day, or in version 5 by their last."""
    table = Rewriting(sheet)
    columns = {
        "date": table.column("time_value", "reference_time"),
        "location": _places(table),
        **table.optional(signal="signal", age="age_group"),
    }
    if table.has("issue", "version", "report_time"):
        columns["as_of"] = changed(table.column("issue", "version", "report_time"), _issue_date)
    values = table.column("value")
    is_weekly = table.has("time_type") and set(table.keys("time_type")) == {"week"}
    period = "week" if is_weekly or re.fullmatch(r"\d{6}", columns["date"][0]) else None
    kinds = []
    if "signal" in columns:
        names = columns["signal"]
        columns["signal"] = _told_apart(table, columns)
        delphis_names = dict(zip(columns["signal"], names, strict=True))
        if not sheet.options.table.signal:
            kinds = table.type_flags(
                columns["signal"], values, lambda signal: _kind(delphis_names[signal])
            )
    columns["value"] = values
    strata = table.strata_flags(columns)
    return table.result(columns, weeks="mmwr", country="US", period=period, kind=kinds, by=strata)


def _places(table: Rewriting) -> Cells:
    places = table.column("geo_value")
    if table.has("geo_type"):
        levels = table.column("geo_type")
        places = np.where(np.isin(levels, CODED_LEVELS), places, levels + " " + places)
    return us_places(table, places)


def _told_apart(table: Rewriting, keys: dict[str, Cells]) -> Cells:
    """The signals. One that comes in several forms, as by each `fill_method`, is named for each."""
    rows = pd.DataFrame(keys)
    for heading, position in table.unread().items():
        is_repeated = rows.duplicated(keep=False)
        if not is_repeated.any():
            break
        labels = table.sheet.text(position)
        if has_number(labels).any():
            continue
        forms = pd.Series(labels).groupby([rows[name] for name in rows]).transform("nunique")
        has_forms = (forms > 1).groupby([rows["signal"], rows["location"]]).transform("any")
        if has_forms.any():
            rows["signal"] = rows["signal"].mask(
                has_forms, rows["signal"] + "_" + table.column_at(position)
            )
            table.note(f"rows that differ in '{heading}' are stored as a signal for each")
    return rows["signal"].to_numpy(object)


def _kind(signal: str) -> Kind | None:
    return next((kind for kind, pattern in KINDS.items() if pattern.search(signal)), None)


def _issue_date(issue: str) -> str:
    """An issue that is numbered by its week was out by the end of it."""
    number = week_number(issue, bare=True)
    return str(last_day(number, "mmwr") or issue) if number else issue


def _fluview_keys(table: Rewriting) -> dict[str, Cells]:
    columns = {
        "mmwr_week": table.column("epiweek"),
        "region": us_places(table, table.column("region")),
    }
    if table.has("release_date", "issue"):
        columns["as_of"] = changed(table.column("release_date", "issue"), _issue_date)
    return columns


def fluview(sheet: Sheet) -> Sheet:
    """As in CDC's own files, a state's share of ILI is unweighted, and any other is weighted."""
    table = Rewriting(sheet)
    columns = _fluview_keys(table)
    is_state = changed(columns["region"], lambda code: bool(re.fullmatch("US-[A-Z]{2}", code)))
    shares = np.where(is_state.astype(bool), table.column("ili"), table.column("wili"))
    return table.result(columns | {"ili_percent": shares}, weeks="mmwr", country="US")


def fluview_clinical(sheet: Sheet) -> Sheet:
    table = Rewriting(sheet)
    columns = _fluview_keys(table)
    for heading in table.unread():
        if key(heading).startswith(("total", "percent")):
            columns[heading] = table.column(heading)
    return table.result(
        columns, weeks="mmwr", country="US", cumulative=False, disease=["influenza"]
    )


LAYOUTS = [
    Layout("Delphi", "geovalue timevalue value", signals),
    Layout("Delphi", "geovalue referencetime value", signals),
    Layout("Delphi", "region epiweek wili ili", fluview),
    Layout("Delphi", "region epiweek totalspecimens totala percentpositive", fluview_clinical),
]
