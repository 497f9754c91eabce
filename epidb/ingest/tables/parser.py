"""Read any table that a user brings: choose or make its plan, and apply it."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

from epidb.errors import BrokenFile, InputError
from epidb.ingest.parsed import Parsed
from epidb.ingest.plan_record import TablePlan
from epidb.ingest.reading.files import File
from epidb.ingest.reading.options import ReadOptions
from epidb.ingest.reading.questions import OpenQuestions, Question
from epidb.ingest.reading.sheet import Sheet, preview
from epidb.ingest.tables import privacy, remembering
from epidb.ingest.tables.applying.duplicates import Clash
from epidb.ingest.tables.applying.reading import apply_plan
from epidb.ingest.tables.describing import describe_plan
from epidb.ingest.tables.layout import Layout
from epidb.ingest.tables.plan import Misfit, Plan
from epidb.ingest.tables.plan_checks import check_columns, warn_of_file
from epidb.ingest.tables.plan_text import from_toml, to_toml
from epidb.ingest.tables.planning.assigning import NOT_IN_THE_PLAN
from epidb.ingest.tables.planning.clashes import ask_about_clash
from epidb.ingest.tables.planning.header import TableFinder
from epidb.ingest.tables.planning.making import make_plan

Reader = Callable[[Sheet], tuple[str, Parsed] | None]
"""Reads a file that a publisher's own reader is for, and names that publisher."""


def parse(
    file: File,
    options: ReadOptions,
    publishers: Reader = lambda _: None,
    layouts: Sequence[Layout] = (),
) -> Parsed:
    """By the user's plan, or else that of an earlier file like it, or else a new one."""
    reading = _Reading(TableFinder(file, layouts), options, publishers)
    if options.plan is not None:
        return reading.by_users_plan(from_toml(options.plan))
    if not options.replan and (remembered := reading.find_earlier()):
        return reading.by_earlier_plan(*remembered)
    return reading.read(Plan())[1]


@dataclass
class _Reading:
    finder: TableFinder
    options: ReadOptions
    publishers: Reader
    inherited_flags: Mapping[str, Any] = field(default_factory=dict)

    def by_users_plan(self, plan: Plan) -> Parsed:
        flags = remembering.column_flags(remembering.given_flags(self.options))
        if plan.columns and flags:
            flag = min(flags)
            raise InputError(
                f"The plan gives each column its role, so --{flag.replace('_', '-')} cannot. "
                "Edit the plan, or leave --plan out."
            )
        check_columns(plan)
        try:
            parsed = self.read(plan)[1]
        except Misfit as error:
            raise InputError(
                f"{error} So it does not fit the plan. Edit the plan, or leave --plan out."
            ) from None
        return _noting(parsed, *warn_of_file(self.finder.find(self.options, plan), plan))

    def find_earlier(self) -> tuple[TablePlan, Plan] | None:
        """The plan of the likeliest earlier file with the same header, or else the same name."""
        name = self.finder.file.name
        same_name = None
        for earlier in remembering.candidates(self.options, name):
            plan = from_toml(earlier.text)
            if remembering.is_about_something_else(earlier, plan, name):
                continue
            if remembering.is_of_another_place(earlier, self.finder.file, self.options):
                continue
            with suppress(InputError):
                sheet = self.finder.find(self.options, plan)
                if remembering.has_another_title(sheet, plan):
                    continue
                plan = remembering.without_stale_decimal(sheet, plan)
                if remembering.header_key(sheet) == earlier.header:
                    return earlier, plan
            if remembering.is_same_name(earlier, name):
                same_name = same_name or (earlier, plan)
        return same_name

    def by_earlier_plan(self, earlier: TablePlan, plan: Plan) -> Parsed:
        """A file that no longer fits is planned afresh, and says how it differs."""
        try:
            return self._as_before(earlier, remembering.with_stored_types(plan, self.options))
        except BrokenFile:
            raise
        except InputError as error:
            is_misfit = isinstance(error, Misfit)
            how = error.summary if isinstance(error, OpenQuestions) else str(error)
        how = how.removeprefix(self.finder.file.origin).lstrip(":, ").split(". ")[0].rstrip(".")
        warning = f"it no longer fits the plan of {earlier.file_name}, as {how}"
        self.inherited_flags = {}
        try:
            return _noting(self.read(Plan())[1], f"warning: {warning}; it has a new plan")
        except InputError as error:
            if is_misfit and not isinstance(error, BrokenFile):
                error.args = (f"{error}\nAlso, {warning}.",)
                if isinstance(error, OpenQuestions):
                    error.summary += f"\nAlso, {warning}."
            raise

    def _as_before(self, earlier: TablePlan, given: Plan) -> Parsed:
        self.inherited_flags = earlier.flags
        if "region" not in earlier.flags:  # it came from that file's name or title
            given = replace(given, region=None)
        plan, parsed = self.read(given)
        note = f"read by the plan of {earlier.file_name}; --replan makes a new one"
        new_columns = [
            name for name in plan.columns if plan.evidence.get(f"columns.{name}") == NOT_IN_THE_PLAN
        ]
        if new_columns:
            roles_open = replace(given, columns={}, split={}, totals={}, form=None)
            _, parsed = self.read(roles_open, remembering.column_flags(earlier.flags))
            note = (
                f"warning: unlike {earlier.file_name}, it has data in {preview(new_columns)}, so "
                "its columns were given their roles afresh"
            )
        remembering.check_calendar(self.finder.find(self.options, given), earlier, parsed)
        return _noting(parsed, note)

    def read(self, given: Plan, flags: Mapping[str, Any] | None = None) -> tuple[Plan, Parsed]:
        """Each open question gets its likeliest answer and the reading starts again.

        So they are all found, and the flags that are suggested have been seen to go through.
        """
        options = replace(self.options, table=replace(self.options.table, **(flags or {})))
        return self._answering(given, options)

    def _answering(self, given: Plan, options: ReadOptions) -> tuple[Plan, Parsed]:
        questions: list[Question] = []
        while True:
            try:
                result = self._read_once(self.finder.find(options, given), given)
            except InputError as error:
                asked = [question.answer for question in questions]
                if isinstance(error, Question) and error.answer not in asked:
                    if error.rivals:
                        error.answer = self._first_that_works(error, given, options)
                    questions.append(error)
                    options = error.answered(options)
                    continue
                if questions:
                    raise OpenQuestions(questions, str(error)) from None
                raise
            if questions:
                raise OpenQuestions(questions, draft=_draft(*result, questions))
            return result

    def _first_that_works(
        self, question: Question, given: Plan, options: ReadOptions
    ) -> Mapping[str, Any]:
        for answer in (question.answer, *question.rivals):
            try:
                self._answering(given, Question("", answer).answered(options))
            except InputError as error:
                if not isinstance(error, OpenQuestions) or error.fault:
                    continue
            return answer
        return question.answer

    def _read_once(self, whole: Sheet, given: Plan) -> tuple[Plan, Parsed]:
        if not given.columns and (published := self.publishers(whole)):
            publisher, parsed = published
            plan = Plan().choosing("it has that publisher's columns", reader=publisher)
        else:
            try:
                plan = make_plan(whole, replace(given, reader=None))
                parsed = _applied(whole, plan)
            except Clash as clash:
                raise ask_about_clash(whole, clash) from None
        notes = [*describe_plan(plan), *parsed.notes]
        flags = {**self.inherited_flags, **remembering.given_flags(self.options)}
        header = remembering.header_key(whole)
        record = TablePlan(to_toml(plan), whole.file.name, header, flags, notes, whole.file.origin)
        return plan, replace(parsed, notes=notes, plan=record)


def _applied(whole: Sheet, plan: Plan) -> Parsed:
    is_personal = plan.form == "cases" or privacy.may_be_personal(whole)
    with privacy.hiding_cells(whole, is_personal=is_personal):
        parsed = apply_plan(whole, plan)
    notes = [
        privacy.without_cells(note, whole) if is_personal and note in whole.notes else note
        for note in parsed.notes
    ]
    return replace(parsed, notes=notes, is_personal=is_personal)


def _draft(plan: Plan, parsed: Parsed, questions: Sequence[Question]) -> TablePlan:
    assert parsed.plan
    return replace(parsed.plan, text=to_toml(plan, questions))


def _noting(parsed: Parsed, *notes: str) -> Parsed:
    return replace(parsed, notes=[*notes, *parsed.notes])
