"""What a file leaves open, and the flags that settle it."""

import shlex
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from epidb.errors import InputError
from epidb.ingest.plan_record import TablePlan
from epidb.ingest.reading.options import ReadOptions

OPPOSITES = {
    "cumulative": "--per-period",
    "week_start": "--week-end",
    "line_list": "--no-line-list",
}


class Question(InputError):
    """`answer` has the likeliest settings. The message names their flags before any others."""

    def __init__(
        self,
        message: str,
        answer: Mapping[str, Any],
        *,
        is_blind: bool = False,
        otherwise: str | None = None,
        rivals: Sequence[Mapping[str, Any]] = (),
    ) -> None:
        super().__init__(message)
        self.answer = answer
        self.is_blind = is_blind
        """Nothing in the file favours that answer, so no command may suggest it."""
        self.otherwise = otherwise
        """What to say instead, if the file cannot be read with that answer."""
        self.rivals = rivals
        """Answers that are as likely, to be tried in turn if that one fails."""

    def answered(self, options: ReadOptions) -> ReadOptions:
        for name, value in self.answer.items():
            if hasattr(options.table, name):
                if isinstance(value, list):
                    value = [*getattr(options.table, name), *value]
                options = replace(options, table=replace(options.table, **{name: value}))
            else:
                options = replace(options, **{name: value})
        return options


class OpenQuestions(InputError):
    """All of a file's questions, with any fault that is left once they are answered."""

    def __init__(
        self,
        questions: Sequence[Question],
        fault: str | None = None,
        draft: TablePlan | None = None,
    ) -> None:
        self.fault = fault
        self.draft = draft
        """The plan that the likeliest answers give."""
        self.flags = [word for question in questions for word in spell_flags(question.answer)]
        self.answers: dict[str, Any] = {}
        for name, value in (pair for question in questions for pair in question.answer.items()):
            is_list = isinstance(value, list)
            self.answers[name] = [*self.answers.get(name, []), *value] if is_list else value
        lines = [str(question) for question in questions]
        if fault:
            lines = [question.otherwise or str(question) for question in questions]
            if not questions[-1].otherwise:
                lines.append(fault)
        self.summary = lines[0]
        if len(lines) > 1:
            numbered = (f"\n  {number}. {line}" for number, line in enumerate(lines, 1))
            self.summary = f"{len(lines)} things must be settled:{''.join(numbered)}"
        self.is_blind = bool(fault) or any(question.is_blind for question in questions)
        """No command is suggested, as it would be a blind guess or has been seen to fail."""
        each = " to each" if len(questions) > 1 else ""
        self.condition = f"If the first answer{each} is right"
        advice = f"\n{self.condition}, add: {shlex.join(self.flags)}"
        super().__init__(self.summary if self.is_blind else self.summary + advice)

    def with_command(self, words: Sequence[str]) -> InputError:
        if self.is_blind:
            return InputError(f"{self.summary}\nNothing was stored.")
        advice = f"{self.condition}, run:\n  {shlex.join([*words, *self.flags])}"
        return InputError(f"{self.summary}\nNothing was stored. {advice}")


def spell_flags(settings: Mapping[str, Any]) -> Iterator[str]:
    for name, value in settings.items():
        flag = f"--{name.replace('_', '-')}"
        if isinstance(value, bool):
            yield flag if value else OPPOSITES[name]
        else:
            for setting in value if isinstance(value, list) else [value]:
                yield from (flag, str(setting))
