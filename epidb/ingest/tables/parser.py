"""Read any table that a user brings: make its plan, and apply it."""

from collections.abc import Callable
from dataclasses import replace

from epidb.errors import InputError
from epidb.ingest.parsed import Parsed
from epidb.ingest.reading.files import File
from epidb.ingest.reading.options import ReadOptions
from epidb.ingest.reading.questions import OpenQuestions, Question
from epidb.ingest.reading.sheet import Sheet
from epidb.ingest.tables import privacy
from epidb.ingest.tables.applying.reading import apply_plan
from epidb.ingest.tables.describing import describe_plan
from epidb.ingest.tables.plan import (
    Plan,
)
from epidb.ingest.tables.planning.header import find_table
from epidb.ingest.tables.planning.making import make_plan

Reader = Callable[[Sheet], Parsed | None]


def parse(file: File, options: ReadOptions, publishers: Reader = lambda _: None) -> Parsed:
    """`publishers` reads the layouts that have a reader of their own.

    Each open question gets its likeliest answer and the reading starts again. So they are all
    found, and the flags that are suggested have been seen to go through.
    """
    questions: list[Question] = []
    sheet: Sheet | None = None
    while True:
        try:
            sheet = sheet.with_options(options) if sheet else find_table(file, options)
            parsed = publishers(sheet) or _read(sheet, Plan())
        except InputError as error:
            if isinstance(error, Question) and all(error.answer != one.answer for one in questions):
                questions.append(error)
                options = error.answered(options)
                continue
            if questions:
                raise OpenQuestions(questions, str(error)) from None
            raise
        if questions:
            raise OpenQuestions(questions)
        return parsed


def _read(whole: Sheet, given: Plan) -> Parsed:
    plan = make_plan(whole, given)
    is_personal = plan.form == "cases" or privacy.may_be_personal(whole)
    with privacy.hiding_cells(whole, is_personal=is_personal):
        parsed = apply_plan(whole, plan)
    notes = [
        privacy.without_cells(note, whole) if is_personal and note in whole.notes else note
        for note in parsed.notes
    ]
    return replace(parsed, notes=[*describe_plan(plan), *notes], is_personal=is_personal)
