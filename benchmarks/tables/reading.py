"""Ingest a real file as a user would: with no flag, then as advised, then with what they know."""

import shlex
import shutil
import tomllib
from dataclasses import dataclass
from enum import StrEnum
from pathlib import Path
from typing import Any

from benchmarks.tables.comparing import STORED, compare
from benchmarks.tables.listing import RealFile
from epidb.errors import EpidbError
from epidb.ingest.reading.questions import OpenQuestions, spell_flags
from epidb_flows.scratch import query, scratch
from epidb_flows.steps.ingest.inputs import describe_inputs
from epidb_flows.steps.ingest.storing import ingest

MOST_TRIES = 4
"""A user gives up after so many commands."""


class Verdict(StrEnum):
    NO_FLAG = "right with no flag"
    ADVISED = "right as advised"
    ANSWERED = "right with a person's answers"
    INCOMPLETE = "right, but a column is left out"
    REFUSED = "refused"
    MISREAD = "MISREAD"


@dataclass(frozen=True)
class Outcome:
    verdict: Verdict
    flags: dict[str, Any]
    remarks: list[str]
    printed: list[str]
    """What the reader said, at each try."""

    @property
    def spelled_flags(self) -> str:
        return shlex.join(spell_flags(self.flags))


def try_file(file: RealFile, path: Path, empty_database: Path) -> Outcome:
    """Whatever is first stored is judged, since a user would have no cause to try again."""
    flags: dict[str, Any] = {}
    printed: list[str] = []
    verdict = Verdict.NO_FLAG
    for _ in range(MOST_TRIES):
        with scratch() as settings:
            shutil.copy(empty_database, settings.url.get_secret_value())
            try:
                intake = ingest(settings, describe_inputs(settings, "table", [str(path)], **flags))
            except EpidbError as error:
                printed.append(str(error).replace(str(path.absolute()), path.name))
                if isinstance(error, OpenQuestions) and not error.is_blind:
                    known = {k: file.answers[k] for k in error.answers if k in file.answers}
                    flags = error.answers | known | flags
                    is_answered = known or verdict is Verdict.ANSWERED
                    verdict = Verdict.ANSWERED if is_answered else Verdict.ADVISED
                elif file.answers and verdict is not Verdict.ANSWERED:
                    flags, verdict = dict(file.answers), Verdict.ANSWERED
                else:
                    break
                continue
            stored = query(settings, STORED)
        [ingested] = intake.files
        roles = tomllib.loads(ingested.plan.text).get("columns", {}) if ingested.plan else {}
        unread = {name for name, role in roles.items() if role == "unused"}
        faults, left_out = compare(file, stored, unread)
        if faults:
            verdict = Verdict.MISREAD
        elif left_out:
            verdict = Verdict.INCOMPLETE
        remarks = [*faults, *(f"'{column}' is left out" for column in left_out)]
        return Outcome(verdict, flags, remarks, [*printed, *ingested.notes])
    return Outcome(Verdict.REFUSED, flags, printed[-1:], printed)
