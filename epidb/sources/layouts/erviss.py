"""The files of ECDC's European Respiratory Virus Surveillance Summary (ERVISS)."""

import numpy as np

from epidb.domain.signal import Kind
from epidb.ingest.reading.sheet import Cells, Sheet, key
from epidb.ingest.tables.layout import Layout
from epidb.ingest.tables.vocabulary import is_total
from epidb.sources.layouts.rewriting import Rewriting, changed

SYSTEMS = {
    "sentinel": "sentinel",
    "primarycaresentinel": "sentinel",
    "nonsentinel": "non-sentinel",
    "sarivirological": "SARI",
    "sarscov2variant": "variant",
}
"""The name of each `survtype`. Any other is its own."""
OF_CASES = ("sentinel", "non-sentinel", "SARI")
"""One of these systems gives its signals no prefix in a source. Their labels name that system."""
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
    systems = _systems(table)
    plain_system = _plain_system(sheet, set(systems))
    signals = viruses + " " + _measures(table, np.where(systems == plain_system, "", systems))
    labels = {
        signal: f"{signal} ({plain_system})" for signal in set(signals[systems == plain_system])
    }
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
        label=table.type_flags(signals, values, labels.get),
        by=table.strata_flags(columns),
        absent="missing",
    )


def _systems(table: Rewriting) -> Cells:
    """Each row's, or nothing where its indicator comes from one system only."""
    indicators = table.keys("indicator")
    if not table.has("survtype"):
        return np.full(len(indicators), "", dtype=object)
    systems = changed(table.column("survtype"), lambda name: SYSTEMS.get(key(name), name))
    return np.where(np.isin(indicators, OF_SEVERAL_SYSTEMS), systems, "")


def _plain_system(sheet: Sheet, in_file: set[str]) -> str:
    """The one that the source had first. Of several in one file, it is the sentinel system."""
    labels = [signal.label for signal in sheet.options.signals.values()]
    stored = [name for name in OF_CASES if any(label.endswith(f"({name})") for label in labels)]
    given = [name for name in OF_CASES if name in in_file]
    return (stored or given or OF_CASES)[0]


def _measures(table: Rewriting, systems: Cells) -> Cells:
    """Each row's indicator, with whatever else sets its series apart from the other files'."""
    measures = changed(table.column("indicator"), lambda name: PERCENTAGES.get(key(name), name))
    measures = systems + " " + measures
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
