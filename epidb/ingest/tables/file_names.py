"""What stays the same in a file's path from one release of a table to the next."""

import re
from pathlib import PurePath

from epidb.ingest.plan_record import TablePlan
from epidb.ingest.reading.files import File
from epidb.ingest.tables.vocabulary import any_word, words_of

_MONTH = (
    r"(jan(uary)?|feb(ruary)?|mar(ch)?|apr(il)?|may|june?|july?|aug(ust)?|sep(t|tember)?"
    r"|oct(ober)?|nov(ember)?|dec(ember)?)"
)
_YEAR = r"(19|20)\d\d"
RELEASE = any_word(
    rf"{_YEAR}(_?(0\d|1[0-2])(_?[0-3]\d(t\d+|_\d{{4,6}})?)?)? {_YEAR}_?(w|wk|week)_?\d\d? "
    rf"[0-3]?\d_[0-3]?\d_{_YEAR} [0-3]\d[0-3]\d{_YEAR} \d?\d?{_MONTH}(_?\d\d?)?(_?{_YEAR})? "
    r"(w|wk|week|kw|v|version)_?\d+ latest final updated? copy "
    r"csv tsv txt xlsx? ods json parquet gz"
)
"""The words of a file's name that change from one release of a table to the next."""


def is_in_same_folder(record: TablePlan, file: File) -> bool:
    """A folder for each release, named for its date, counts as one."""
    return not record.origin or folder_name(record.origin) == folder_name(file.origin)


def folder_name(origin: str) -> str:
    """The name of the nearest folder that is not named for a release."""
    names = (table_name(folder.name) for folder in PurePath(origin).parents)
    return next(filter(None, names), "")


def table_name(file_name: str) -> str:
    """The same for cases_2025-03-01.csv and cases_2025-03-08.csv."""
    words = words_of(re.sub(r" \(\d+\)", "", file_name.replace("DataFrame", "dataframe")))
    while (shorter := RELEASE.sub("_", words).strip("_")) != words:
        words = shorter
    return words.replace("_", " ")
