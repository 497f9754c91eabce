"""Turn a table of any layout into cells, by the roles that its plan gives the columns."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from epidb.errors import InputError
from epidb.ingest.reading.dates import read_dates, seconds_into_day
from epidb.ingest.reading.numbers import read_numbers
from epidb.ingest.reading.sheet import Sheet
from epidb.ingest.tables import names
from epidb.ingest.tables.applying import triangles
from epidb.ingest.tables.applying.cells import Cells, Stratum, Subject
from epidb.ingest.tables.applying.imputing import impute_dates
from epidb.ingest.tables.applying.odd_rows import without_odd_rows
from epidb.ingest.tables.applying.setting_aside import without_stray_dates
from epidb.ingest.tables.applying.strata import find_strata
from epidb.ingest.tables.applying.times import (
    TimeColumns,
    header_times,
    is_given,
    read_report_dates,
    read_times,
    select,
)
from epidb.ingest.tables.applying.unfolding import columns_across
from epidb.ingest.tables.content import Labels, combine, first_rows, named, row_labels, variety
from epidb.ingest.tables.plan import Plan, require_column
from epidb.ingest.tables.suppressed import read_values
from epidb.ingest.tables.vocabulary import disease_in, find_outcome, is_total, words_of

Headings = list[tuple[str | None, str | None]]
"""For each column of values, the signal and the place that its name gives."""


def tabulate(sheet: Sheet, plan: Plan) -> tuple[Sheet, Cells]:
    """The rows that have cells, and those cells."""
    options = replace(sheet.options, decimal=plan.decimal, date_order=plan.date_order)
    sheet = sheet.with_options(options)
    if plan.form == "cases":
        return _of_cases(sheet, plan)
    sheet = without_odd_rows(sheet, plan)
    return sheet, _of_values(sheet, plan)


def value_columns(sheet: Sheet, plan: Plan) -> list[int]:
    if plan.across == "dates":
        return columns_across(sheet, "dates")
    if columns := plan.columns_for(sheet, "value", "value of a place", "value after a delay"):
        return columns
    raise InputError("The plan names no column of values. Give one the role 'value'.")


def what_is_listed(sheet: Sheet) -> str:
    """In a line list, by its file's name."""
    return "new_deaths" if find_outcome(words_of(sheet.file.name)) == "deaths" else "new_cases"


def _of_cases(sheet: Sheet, plan: Plan) -> tuple[Sheet, Cells]:
    """A cell for each row of a line list that has a date."""
    when = TimeColumns.of(sheet, plan)
    assert when
    sheet = without_stray_dates(sheet, when, plan)
    event = sheet.header[when.main]
    if not (given := is_given(sheet, when.main)).any():
        raise sheet.file.error(f"'{event}' is empty. Correct --date-column.")
    imputed = None
    if plan.impute_from:
        imputed = impute_dates(sheet, when.main, require_column(sheet, plan.impute_from))
    if imputed:
        given |= imputed.rows
        sheet = imputed.sheet.noting(
            f"cases with no {event}, which is imputed from their {plan.impute_from}: "
            f"{imputed.rows.sum():,}; they are stored apart, and added in nowcasts"
        )
    if not given.all():
        note = f"cases left out for having no {event}: {(~given).sum():,}"
        sheet = sheet.where(given).noting(note)
    report = plan.column_for(sheet, "report date")
    issued = None if report is None else read_report_dates(sheet, report)
    is_imputed = None
    if imputed and issued is not None:
        is_imputed = imputed.rows[given]
        issued = np.where(is_imputed & np.isnat(issued), imputed.reported[given], issued)
    size = len(sheet.cells)
    headings: Headings = [(None, None)]
    return sheet, Cells(
        "cases",
        1,
        np.ones(size),
        np.zeros(size, bool),
        np.full(size, "", object),
        read_times(sheet, when, plan),
        *_places(sheet, plan, headings),
        _subjects(sheet, plan, headings, what_is_listed(sheet)),
        _strata(sheet, plan, 1),
        ["a line list: only the counts and the file's checksum are kept"],
        issued,
        is_imputed=is_imputed,
    )


def _of_values(sheet: Sheet, plan: Plan) -> Cells:
    assert plan.form
    columns = value_columns(sheet, plan)
    size, width = len(sheet.cells), len(columns)
    values = read_values(sheet, columns, plan.missing_codes)
    if when := TimeColumns.of(sheet, plan):
        times = select(read_times(sheet, when, plan), np.repeat(np.arange(size), width))
    else:
        times = select(header_times(sheet, columns, plan), np.tile(np.arange(width), size))
    headings = _headings(sheet, plan, columns)
    is_one_column = width == 1 and headings[0][1] is None
    cells = Cells(
        plan.form,
        width,
        values.numbers,
        values.is_suppressed,
        sheet.cells.take(columns, axis=1).ravel(),
        times,
        *_places(sheet, plan, headings),
        _subjects(sheet, plan, headings, sheet.header[columns[0]] if is_one_column else ""),
        _strata(sheet, plan, width),
        values.notes,
    )
    if (population := plan.column_for(sheet, "population")) is not None:
        any_mark = sheet.with_options(replace(sheet.options, decimal=None))  # people are whole
        people = read_numbers(any_mark, [population], whole=True)[:, 0]
        cells = replace(cells, people=np.repeat(people, width))
    if (as_of := plan.column_for(sheet, "as of")) is not None:
        index, distinct = sheet.distinct(as_of)
        seconds = np.array([seconds_into_day(cell) for cell in distinct])[index]
        issued = read_dates(sheet, as_of)
        return replace(cells, issued=np.repeat(issued, width), seconds=np.repeat(seconds, width))
    return triangles.with_delays(sheet, cells, plan) if plan.form == "delays" else cells


def _headings(sheet: Sheet, plan: Plan, columns: Sequence[int]) -> Headings:
    split = {require_column(sheet, name): parts for name, parts in plan.split.items()}
    of_places = plan.columns_for(sheet, "value of a place")
    of_signals = plan.columns_for(sheet, "value")
    if len(columns) == 1 and plan.columns_for(sheet, "disease", "signal"):
        of_signals = []  # the heading is only a word such as "count"

    def parts_of(column: int) -> tuple[str | None, str | None]:
        if column in split:
            return split[column]
        if column in of_places:
            return None, sheet.header[column]
        return (sheet.header[column] if column in of_signals else None), None

    return [parts_of(column) for column in columns]


def _strata(sheet: Sheet, plan: Plan, width: int) -> Labels[Stratum]:
    totals = {
        require_column(sheet, name): set(plan.totals.get(name, ()))
        for name, role in plan.columns.items()
        if role == "stratum"
    }
    return find_strata(sheet, totals, width)


def _across(rows: Labels[tuple[str, ...]], of_columns: list[str | None]) -> Labels[tuple[str, ...]]:
    """Each cell's labels from its row, and then any from its column."""
    options = list(dict.fromkeys(of_columns))
    across = np.tile(list(map(options.index, of_columns)), len(rows.index) // len(of_columns))
    index = combine(len(across), rows.index, across)
    ends = [() if label is None else (label,) for label in options]
    return Labels(
        index, [rows.distinct[rows.index[i]] + ends[across[i]] for i in first_rows(index)]
    )


def _places(
    sheet: Sheet, plan: Plan, headings: Headings
) -> tuple[Labels[tuple[str, ...]], list[str]]:
    columns = [] if plan.region else plan.columns_for(sheet, "place", "place code")
    of_headings = [plan.region or place for _, place in headings]
    if not columns and None in of_headings:
        raise InputError("The plan names no column of places, and no `region`. Add one.")
    titles = [sheet.header[i] for i in columns] or [""]
    return _across(row_labels(sheet, columns, len(headings)), of_headings), titles


def _subjects(sheet: Sheet, plan: Plan, headings: Headings, about: str) -> Labels[Subject]:
    """`about` is what else the table calls its values."""
    diseases = plan.columns_for(sheet, "disease")
    columns = diseases + plan.columns_for(sheet, "signal")
    if plan.signal and columns and variety(sheet, *columns) > 1:
        varied = max(columns, key=lambda column: variety(sheet, column))
        raise sheet.file.error(
            f"'{sheet.header[varied]}' names several signals. Leave --signal out."
        )
    if plan.signal and len({signal for signal, _ in headings}) > 1 and not plan.split:
        raise InputError("The plan has one `signal`, and several columns of values. Keep one.")
    for column in () if plan.signal else columns:
        if (blank := sheet.text(column) == "").any():
            problem = f"'{sheet.header[column]}' is empty. Fill it in, or remove the row."
            raise sheet.error(int(np.argmax(blank)), problem)
    labels = _across(row_labels(sheet, columns, len(headings)), [name for name, _ in headings])
    nameless = about if plan.form == "cases" else "value"
    descriptions = plan.columns_for(sheet, "description")
    diseases += [column for column in descriptions if column in named(sheet, names.DISEASE)]
    subjects = []
    for parts, cell in zip(labels.distinct, first_rows(labels.index), strict=True):
        row = sheet.cells[cell // len(headings)]
        disease = next((row[i] for i in diseases if row[i].strip() and not is_total(row[i])), None)
        subjects.append(
            Subject(
                plan.signal or " ".join(parts) or nameless,
                about,
                " ".join(" ".join(row[descriptions]).split()),
                disease and disease_in(disease),
            )
        )
    return Labels(labels.index, subjects)
