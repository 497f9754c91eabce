"""Write each signal's name and type into the plan."""

from dataclasses import replace

import numpy as np

from epidb.domain.signal import Kind, Signal
from epidb.errors import unknown
from epidb.ingest.reading.options import TYPE_FLAGS
from epidb.ingest.reading.sheet import Sheet
from epidb.ingest.tables.applying.cells import Stratum
from epidb.ingest.tables.applying.drafts import Draft, Drafted, Drafting
from epidb.ingest.tables.applying.of_amounts import signal_parts
from epidb.ingest.tables.applying.of_values import draft_values
from epidb.ingest.tables.applying.signals import by_signal, of_stratum, stratum_key, with_types
from epidb.ingest.tables.plan import Plan, SignalPlan
from epidb.ingest.tables.planning.absent import question_absent
from epidb.ingest.tables.planning.meaning import (
    is_kind_flagged,
    settle_signal,
    split_flag,
    with_flags,
)
from epidb.ingest.tables.planning.shapes import Company, shared_shape
from epidb.ingest.tables.vocabulary import is_measure


def plan_signals(drafting: Drafting, plan: Plan) -> Plan:
    """A signal's strata take the kind of everyone's series, or else of the largest."""
    sheet = drafting.rows.sheet
    drafts = draft_values(drafting) if plan.form == "values" else _drafts_of_amounts(drafting)
    by_name = by_signal(drafts)
    shape = shared_shape([strata[0][0] for strata in by_name.values()])
    signals = dict(plan.signals)
    reasons: dict[str, str] = {}
    known_names = set(by_name)
    for name, strata in by_name.items():
        company = Company(len(by_name) == 1, shape)
        for draft, _ in strata:
            is_planned = not is_kind_flagged(draft)
            if is_planned and (planned := plan.signals.get(stratum_key(draft))):
                signal = with_flags(draft, of_stratum(planned, Stratum()))
            elif is_planned and (planned := plan.signals.get(name)):
                signal = with_flags(draft, of_stratum(planned, draft.stratum))
            else:
                signal, reason = settle_signal(draft, company)
                signals.pop(stratum_key(draft), None)
                reasons.setdefault(f"signals.{name}", reason)
            if company.like is None:
                signals[name] = _without_stratum(signal, draft.stratum)
                company = replace(company, like=signal.kind)
            if signal != of_stratum(signals[name], draft.stratum):
                signals[stratum_key(draft)] = _without_stratum(signal, Stratum())
            known_names.add(signal.name)
            _check_sums(sheet, signal, draft)
    if drafts:
        _check_flags(sheet, known_names)
    plan = replace(plan, signals=signals).because(reasons)
    if plan.form == "values" and plan.absent is None:
        blocks = [block for _, releases in with_types(sheet, drafts, plan) for block in releases]
        if warning := question_absent(sheet, blocks):
            plan = plan.because({"absent": warning})
    return plan


def _drafts_of_amounts(drafting: Drafting) -> list[Drafted]:
    """They are counts per period whatever their shape, and so need not be added up yet."""
    parts = signal_parts(drafting, np.isfinite(drafting.cells.values))
    return [(drafting.draft(name, part, None, stratum), []) for name, part, stratum in parts]


def _without_stratum(signal: Signal, stratum: Stratum) -> SignalPlan:
    whom = (signal.stratum or "").removesuffix(stratum.label or "").removesuffix(", ")
    return SignalPlan(
        signal.name.removesuffix(stratum.suffix),
        signal.kind,
        signal.label,
        signal.disease,
        signal.outcome,
        whom or None,
        signal.is_input,
    )


def _check_sums(sheet: Sheet, signal: Signal, draft: Draft) -> None:
    """The rates of two age groups do not add up to the rate of both, and shares never do."""
    layout = sheet.options.table
    named_rate = signal.kind is Kind.RATE and is_measure(draft.said) and not layout.kind
    if layout.duplicates == "sum" and (named_rate or signal.kind.ceiling is not None):
        raise sheet.file.error(
            f"{signal.name} is a {signal.kind}, which cannot be added up. Pick one row for each "
            "place and date with --where COLUMN=VALUE, or pass --kind count if it is a count."
        )


def _check_flags(sheet: Sheet, names: set[str]) -> None:
    for flag in TYPE_FLAGS:
        for name, _ in map(split_flag, getattr(sheet.options.table, flag)):
            if name is not None and name not in names:
                raise unknown(f"signal in --{flag}:", name, sorted(names))
