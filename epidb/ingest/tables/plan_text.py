"""Write a plan as TOML, with each choice's evidence as a comment, and read it back."""

import tomllib
from dataclasses import asdict, fields
from typing import Any

import tomlkit
from pydantic import TypeAdapter, ValidationError

from epidb.errors import InputError, unknown
from epidb.ingest.plan_record import FIRST_LINE
from epidb.ingest.tables.plan import Plan, SignalPlan

CHOICES = [choice.name for choice in fields(Plan) if choice.name != "evidence"]
SIGNAL_CHOICES = [choice.name for choice in fields(SignalPlan)]


def to_toml(plan: Plan) -> str:
    document = tomlkit.document()
    choices = {name: choice for name, choice in asdict(plan).items() if name in CHOICES}
    _add(document, choices, plan, "")
    return f"{FIRST_LINE}\n\n{tomlkit.dumps(document)}"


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
