"""Give each age group, sex or the like a series of its own, beside that of everyone."""

import numpy as np
import pandas as pd

from epidb.ingest.reading.sheet import Sheet
from epidb.ingest.tables.applying.cells import Stratum
from epidb.ingest.tables.content import Labels, row_labels
from epidb.ingest.tables.names import DISEASE, stratum_kind
from epidb.ingest.tables.vocabulary import (
    disease_in,
    find_disease,
    is_unknown,
    label_words,
    words_of,
)

MOST_STRATA = 300


def find_strata(sheet: Sheet, totals: dict[int, set[str]], width: int) -> Labels[Stratum]:
    """`totals` has each column of strata, with its labels for everyone."""
    labels = row_labels(sheet, list(totals), width)
    by_suffix: dict[str, Stratum] = {}
    suffixes = []
    for row in labels.distinct:
        parts = [
            _part(sheet.header[column], label)
            for (column, everyone), label in zip(totals.items(), row, strict=True)
            if label not in everyone
        ]
        suffix = "".join(f"_{part.suffix}" for part in parts)
        label = ", ".join(str(part.label) for part in parts) or None
        disease = next((part.disease for part in parts if part.disease), None)
        by_suffix.setdefault(suffix, Stratum(suffix, label, disease=disease))
        suffixes.append(suffix)
    if len(by_suffix.keys() - {""}) > MOST_STRATA:
        largest = sheet.header[max(totals, key=lambda column: len(sheet.distinct(column)[1]))]
        raise sheet.file.error(
            f"it has {len(by_suffix):,} strata, and the limit is {MOST_STRATA}. "
            f"Group the values of '{largest}', or split the file."
        )
    merged = pd.factorize(np.array(suffixes, dtype=object))[0]
    return Labels(merged[labels.index], list(by_suffix.values()))


def _part(heading: str, label: str) -> Stratum:
    kind, words = stratum_kind(heading) or heading, label_words(label)
    disease = disease_in(label) if DISEASE.search(words_of(heading)) else find_disease(words)
    if is_unknown(label):
        label = words = "unknown"
    is_bare_code = words.isdecimal() and kind != "age"
    needs_its_heading = is_bare_code or words in ("unknown", "other", "yes", "no")
    suffix = f"{label_words(kind)}_{words}" if needs_its_heading else words
    return Stratum(suffix, f"{kind} {label}", disease=disease or None)
