"""Write a plan as TOML, with each choice's evidence as a comment, and read it back."""

import tomllib
from collections.abc import Sequence
from dataclasses import asdict, fields
from typing import Any

import tomlkit
from pydantic import TypeAdapter, ValidationError

from epidb.domain.signal import Signal
from epidb.errors import InputError, unknown
from epidb.ingest.plan_record import FIRST_LINE
from epidb.ingest.reading.options import TYPE_FLAGS
from epidb.ingest.reading.questions import Question, spell_flags
from epidb.ingest.tables.plan import Plan
from epidb.ingest.tables.planning.type_flags import asked_kind

CHOICES = [choice.name for choice in fields(Plan) if choice.name != "evidence"]
SIGNAL_CHOICES = [choice.name for choice in fields(Signal)]


def to_toml(plan: Plan, questions: Sequence[Question] = ()) -> str:
    """With `questions`, the plan is a draft that has their likeliest answers."""
    comments = [FIRST_LINE]
    for question in questions:
        taken = " ".join(spell_flags(question.answer))
        comments.append(" ".join(f"# OPEN: {question} This draft takes {taken}.".split()))
        plan = plan.because(dict.fromkeys(question.answer, "OPEN: check this answer"))
    document = tomlkit.document()
    choices = {name: choice for name, choice in asdict(plan).items() if name in CHOICES}
    _add(document, choices, plan, "")
    return "\n".join([*comments, "", tomlkit.dumps(document)])


def _add(table: Any, choices: dict[str, Any], plan: Plan, prefix: str) -> None:
    for name, choice in choices.items():
        is_default = choice is None or choice in ([], {}) or (name, choice) == ("is_input", False)
        if is_default:
            continue
        if isinstance(choice, dict):
            item: Any = tomlkit.table()
            _add(item, choice, plan, f"{prefix}{name}.")
        else:
            item = tomlkit.item(str(choice) if isinstance(choice, str) else choice)
        if reason := plan.evidence.get(prefix + name):
            item.comment(" ".join(reason.split()))
        table[name] = item


def from_toml(text: str) -> Plan:
    try:
        choices = tomllib.loads(text.removeprefix("\ufeff"))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"The plan is not valid TOML: {error}. Correct it.") from None
    _from_flags_names(choices)
    for name in choices.keys() - CHOICES:
        raise unknown("choice in the plan:", name, CHOICES)
    try:
        plan = TypeAdapter(Plan).validate_python(choices)
    except ValidationError as error:
        fault = error.errors()[0]
        where = ".".join(map(str, fault["loc"]))
        raise InputError(f"In the plan, {where} is wrong. {fault['msg']}.") from None
    for signal in choices.get("signals", {}).values():
        for name in signal.keys() - SIGNAL_CHOICES:
            raise unknown("part of a signal in the plan:", name, SIGNAL_CHOICES)
    return plan


def _from_flags_names(choices: dict[str, Any]) -> None:
    """Respell, in place, the choices that are written as their flags are."""
    if "week_end" in choices:
        is_last_day = choices.pop("week_end")
        if not isinstance(is_last_day, bool):
            raise InputError("In the plan, week_end must be true or false.")
        if choices.setdefault("week_start", not is_last_day) == is_last_day:
            raise InputError("In the plan, week_start and week_end contradict. Delete one.")
    for name in choices.keys() & {*TYPE_FLAGS, "cumulative", "per_period"}:
        part = name if name in TYPE_FLAGS else "kind"
        raise InputError(f"In the plan, {name} goes under [signals.NAME], as its {part}.")
    signals = choices.get("signals")
    for signal in signals.values() if isinstance(signals, dict) else ():
        if isinstance(signal, dict) and isinstance(signal.get("kind"), str):
            signal["kind"] = asked_kind(signal["kind"], None)
