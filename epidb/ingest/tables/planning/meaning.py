"""Give a table's signal its name and type: by the user's flags, what is stored, or inference."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import get_args

import numpy as np

from epidb.arrays import Floats
from epidb.domain.signal import WEATHER, Kind, Outcome, Signal
from epidb.errors import InputError, unknown
from epidb.ingest.tables import vocabulary as words
from epidb.ingest.tables.applying.drafts import Draft
from epidb.ingest.tables.denominators import denominator_in_heading
from epidb.ingest.tables.planning.shapes import Company, is_cumulative

NAMELESS = ("value", "count")
MOST_FRACTIONS = 0.2
"""With a larger share of values that are not whole, they are no counts."""
AVERAGED_COUNT = 10
"""Unless they are named as counts and have at least this mean, as averages of counts do."""


def settle_signal(draft: Draft, company: Company) -> tuple[Signal, str]:
    """And the reason for its kind."""
    options, suffix = draft.rows.sheet.options, draft.stratum.suffix
    total_name, period_name = _stored_names(draft.name)
    kind, reason = _settle_kind(draft, company)
    name = total_name if kind.is_cumulative else period_name
    about = _disease_and_outcome(draft)
    title = words.words_of(" ".join(filter(None, about))) if name in NAMELESS else ""
    label = words.make_label(title or name)
    if kind.per_period is Kind.RATE:
        label += denominator_in_heading(name, draft.subject.said)
    signal = options.signals.get(name + suffix) or Signal(name + suffix, kind, label, *about)
    signal = replace(
        signal,
        kind=kind,
        stratum=draft.stratum.label or signal.stratum,
        is_input=kind is Kind.MEASUREMENT or name in words.INPUTS or draft.stratum.is_imputed,
    )
    if draft.stratum.is_imputed:
        signal = replace(signal, label=f"{label}, with imputed dates")
    return with_flags(draft, signal), reason


def is_kind_flagged(draft: Draft) -> bool:
    layout = draft.rows.sheet.options.table
    return layout.cumulative is not None or bool(_flag_for(draft, layout.kind))


def with_flags(draft: Draft, signal: Signal) -> Signal:
    """With what the flags say of it, apart from its kind."""
    layout = draft.rows.sheet.options.table
    if disease := _flag_for(draft, layout.disease):
        signal = replace(signal, disease=words.disease_name(disease))
    if outcome := _flag_for(draft, layout.outcome):
        signal = replace(signal, outcome=_read_outcome(outcome))
    if whom := _flag_for(draft, layout.stratum):
        signal = replace(signal, stratum=", ".join(filter(None, (whom, draft.stratum.label))))
    return replace(
        signal,
        label=_flag_for(draft, layout.label) or signal.label,
        is_input=signal.is_input or signal.outcome == "reporting",
    )


def _stored_names(name: str) -> tuple[str, str]:
    """What a signal is called if it is cumulative, and if it is per period."""
    plain = re.sub(r"^(cum|cumulative|total|new|daily|weekly)_|_(cum|cumulative|new)$", "", name)
    plain = words.SYNONYMS.get(plain, plain)
    return (plain, f"new_{plain}") if plain in words.USUAL_TOTALS else (name, name)


def _settle_kind(draft: Draft, company: Company) -> tuple[Kind, str]:
    options = draft.rows.sheet.options
    if text := _flag_for(draft, options.table.kind):
        return _asked_kind(text, options.table.cumulative), "the flag gives its kind"
    if company.like:
        return company.like, "so are its other strata"
    if draft.name in WEATHER:
        return Kind.MEASUREMENT, "its name is the weather's"
    if draft.newest is None:
        return Kind.COUNT, "its rows are added up"
    candidates = dict.fromkeys(name + draft.stratum.suffix for name in _stored_names(draft.name))
    stored = [options.signals[name] for name in candidates if name in options.signals]
    if stored:
        kind, reason = stored[0].kind.per_period, "the source has it so"
    else:
        kind, reason = infer_kind(draft.said, draft.values)
    if is_cumulative(draft, kind, stored, company):
        return _accumulated(kind) or Kind.CUMULATIVE_RATE, reason
    return kind, reason


def _disease_and_outcome(draft: Draft) -> tuple[str | None, Outcome | None]:
    """The file's name says what the table itself does not."""
    of_file, given = words.words_of(draft.rows.sheet.file.name), draft.subject.disease
    disease = words.find_disease(draft.said)
    if given and not words.is_total(given):
        disease = words.find_disease(words.words_of(given)) or words.disease_name(given)
    elif not any(pattern.search(draft.said) for pattern in words.DISEASES.values()):
        disease = words.find_disease(of_file)
    is_nameless = draft.name in NAMELESS
    return disease, words.find_outcome(draft.said) or (
        words.find_outcome(of_file) if is_nameless else None
    )


def _asked_kind(text: str, cumulative: bool | None) -> Kind:
    kind = read_kind(text)
    if cumulative in (None, kind.is_cumulative):
        return kind
    if cumulative and (total := _accumulated(kind)):
        return total
    raise InputError(
        f"--kind {text} contradicts --{'cumulative' if cumulative else 'per-period'}. "
        "Leave one out."
    )


def split_flag(text: str) -> tuple[str | None, str]:
    """The signal that a flag is for, if it is written SIGNAL=VALUE, and its value."""
    found = re.fullmatch(r"\s*(\w+)=(.+)", text)
    return (found[1].casefold(), found[2].strip()) if found else (None, text.strip())


def _flag_for(draft: Draft, given: Sequence[str]) -> str | None:
    """What is given for this stratum, or else for its signal, or else for every signal."""
    values = dict(map(split_flag, given))
    stored_names = _stored_names(draft.name)
    of_stratum = [name + draft.stratum.suffix for name in stored_names]
    names = (*of_stratum, draft.name, *stored_names, None)
    return next((values[name] for name in names if name in values), None)


def read_kind(text: str) -> Kind:
    spelled = words.words_of(text).replace("_", " ")
    if spelled == "cumulative":
        return Kind.CUMULATIVE_COUNT
    if spelled not in list(Kind):
        raise unknown("kind", text, Kind)
    return Kind(spelled)


def _read_outcome(text: str) -> Outcome:
    for outcome in get_args(Outcome):
        if outcome == text.casefold():
            return outcome
    raise unknown("outcome", text, get_args(Outcome))


def _accumulated(kind: Kind) -> Kind | None:
    return {Kind.COUNT: Kind.CUMULATIVE_COUNT, Kind.RATE: Kind.CUMULATIVE_RATE}.get(kind)


def infer_kind(said: str, values: Floats) -> tuple[Kind, str]:
    """The kind of each period's value, from the words in its name and from the values."""
    values = values[np.isfinite(values)]
    at_most_one = values.max() <= 1
    if words.PERCENT.search(said):
        return Kind.PERCENT, "its name or its cells say percent"
    if words.SHARE.search(said):
        return (Kind.PROPORTION if at_most_one else Kind.PERCENT), "its name says a share"
    if words.RATE.search(said):
        return Kind.RATE, "its name says a rate"
    if (values % 1 != 0).mean() <= MOST_FRACTIONS and not (at_most_one and (values % 1).any()):
        return Kind.COUNT, "its values are whole"
    if words.COUNT.search(said) and values.mean() >= AVERAGED_COUNT:
        return Kind.COUNT, "its name says a count"
    if at_most_one and "incidence" not in said:
        return Kind.PROPORTION, "its values are fractions, none over 1"
    return Kind.RATE, "its values are fractions"
