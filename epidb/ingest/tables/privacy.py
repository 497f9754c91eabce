"""The rows of a line list are personal data, which no message may show."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

from epidb.errors import InputError
from epidb.ingest.reading.listing import LONGEST_QUOTE
from epidb.ingest.reading.sheet import Sheet, key
from epidb.ingest.tables import names
from epidb.ingest.tables.content import named

HIDDEN = "a cell"


def may_be_personal(sheet: Sheet) -> bool:
    """By the header alone. A column called just 'name' is more often a place's."""
    personal = [
        i for i in named(sheet, names.PERSONAL) if sheet.keys[i] not in ("name", "fullname")
    ]
    return bool(personal) or bool(sheet.options.table.line_list)


def is_of_cases(sheet: Sheet) -> bool:
    """Whether the header has anything that a list of cases would."""
    return bool(named(sheet, names.ABOUT_A_CASE) or named(sheet, names.PERSONAL))


@contextmanager
def hiding_cells(sheet: Sheet, *, is_personal: bool) -> Iterator[None]:
    """In any error that is raised within, if the rows are personal or the header suggests it."""
    try:
        yield
    except InputError as error:
        if is_personal or may_be_personal(sheet):
            error.args = (without_cells(str(error), sheet),)
        raise


def without_cells(message: str, sheet: Sheet) -> str:
    """A message that quotes only the header and the user's own flags, and gives no row's date."""
    flags = " ".join(map(repr, vars(sheet.options.table).values()))
    origin = sheet.file.origin if message.startswith(sheet.file.origin) else ""

    def shown(quoted: re.Match[str]) -> str:
        is_safe = key(quoted[1]) in (key(name[:LONGEST_QUOTE]) for name in sheet.header)
        return quoted[0] if is_safe or f"'{quoted[1]}'" in flags or quoted[1] in ",;|" else HIDDEN

    rest = re.sub(r"(?<!\w)'(.*?)'(?!\w)", shown, message.removeprefix(origin), flags=re.DOTALL)
    return origin + re.sub(r"\d{4}-\d\d-\d\d", "a date", rest)
