"""The files of ECDC's European Respiratory Virus Surveillance Summary (ERVISS)."""

import numpy as np

from epidb.domain.signal import Kind
from epidb.ingest.reading.sheet import Cells, Sheet, key
from epidb.ingest.tables.layout import Layout
from epidb.ingest.tables.vocabulary import is_total
from epidb.sources.layouts.rewriting import Rewriting, changed

SYSTEMS = {
    "sentinel": "",
    "primarycaresentinel": "",
    "nonsentinel": "non-sentinel",
    "sarivirological": "SARI",
    "sarscov2variant": "variant",
}
"""What each `survtype` adds to a signal's name. Any other adds itself."""
OF_SEVERAL_SYSTEMS = ("detections", "tests", "positivity", "proportion")
"""Each other indicator, such as deaths, comes from one system only."""
PERCENTAGES = {"positivity": "percent positive", "proportion": "percent"}
NO_ZEROS = (
    "no row has a zero, and a week with no row is stored as missing; if it had no detections, "
    "pass --absent zero"
)


def pathogens(sheet: Sheet) -> Sheet:
    """Tests, detections, severity and variants, in one file for each."""
    table = Rewriting(sheet)
    viruses, values = table.column("pathogen"), table.column("value")
    signals = viruses + " " + _measures(table)
    columns = {
        "iso_week": table.column("yearweek"),
        "country": table.column("countryname"),
        "signal": signals,
        **_subtypes(table),
        **table.optional(variant="variant", age="age"),
        "value": values,
    }
    if "0" not in values and set(table.keys("indicator")) == {"detections"}:
        table.note(NO_ZEROS)
    return table.result(
        columns,
        kind=table.type_flags(signals, values, _kind),
        disease=table.type_flags(signals, values, dict(zip(signals, viruses, strict=True)).get),
        by=table.strata_flags(columns),
        absent="missing",
    )


def _measures(table: Rewriting) -> Cells:
    """Each row's indicator, with whatever else sets its series apart from the other files'."""
    measures = changed(table.column("indicator"), lambda name: PERCENTAGES.get(key(name), name))
    if table.has("survtype"):
        systems = changed(table.column("survtype"), lambda name: SYSTEMS.get(key(name), name))
        is_shared = np.isin(table.keys("indicator"), OF_SEVERAL_SYSTEMS)
        measures = np.where(is_shared, systems + " " + measures, measures)
        if set(systems[is_shared]) & {"non-sentinel", "SARI"}:
            table.note("only the sentinel system's signals have plain names; the others' name it")
    if table.has("datasource"):
        measures = table.column("datasource") + " " + measures
    return changed(measures, lambda measure: " ".join(measure.split()))


def _subtypes(table: Rewriting) -> dict[str, Cells]:
    """A row is of its subtype, or with none of its type. A type may be the pathogen itself."""
    if not table.has("pathogentype"):
        return {}
    types = table.column("pathogentype")
    parts = np.where(types == table.column("pathogen"), "total", types)
    if table.has("pathogensubtype"):
        subtypes = table.column("pathogensubtype")
        is_blank = changed(subtypes, lambda name: is_total(name) or key(name) in ("", "na"))
        parts = np.where(is_blank.astype(bool) | (subtypes == types), parts, subtypes)
    return {"subtype": parts}


def _kind(signal: str) -> Kind:
    return Kind.PERCENT if signal.endswith(tuple(PERCENTAGES.values())) else Kind.COUNT


LAYOUTS = [Layout("ERVISS", "countryname yearweek pathogen indicator value", pathogens)]
