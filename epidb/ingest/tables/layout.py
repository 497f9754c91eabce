"""Turn a table of any layout into cells."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from epidb.arrays import Floats
from epidb.domain.signal import WEATHER
from epidb.ingest.reading.dates import read_dates, seconds_into_day
from epidb.ingest.reading.numbers import read_numbers
from epidb.ingest.reading.sheet import Sheet, key, preview
from epidb.ingest.tables import joined, line_lists, names, triangles
from epidb.ingest.tables.cells import Cells, Subject
from epidb.ingest.tables.columns import Columns, stratum_kind
from epidb.ingest.tables.content import Labels, combine, first_rows, row_labels, variety
from epidb.ingest.tables.duplicates import ask_what_parts_rows
from epidb.ingest.tables.imputing import impute_dates
from epidb.ingest.tables.roles import Headings, Roles, find_roles
from epidb.ingest.tables.setting_aside import without_stray_dates
from epidb.ingest.tables.strata import find_strata, totals_of
from epidb.ingest.tables.suppressed import read_values
from epidb.ingest.tables.times import find_time_columns, header_times, read_times, select
from epidb.ingest.tables.vocabulary import find_outcome, words_of


def find_cases(sheet: Sheet) -> tuple[Sheet, Cells]:
    """A cell for each row of a line list that has a date, and those rows."""
    layout, dates = sheet.options.table, line_lists.find_case_dates(sheet)
    sheet = without_stray_dates(sheet, dates)
    imputed = None
    if dates.event is not None:
        if not (given := line_lists.is_given(sheet, dates.event)).any():
            raise sheet.file.error(
                f"'{sheet.header[dates.event]}' is empty. Correct --date-column."
            )
        if imputed := impute_dates(sheet, dates.event, dates.report):
            given |= imputed.rows
            sheet = imputed.sheet.noting(
                f"cases with no {sheet.header[dates.event]}, which is imputed from their "
                f"{sheet.header[imputed.by]}: {imputed.rows.sum():,}; they are stored apart, and "
                "added in nowcasts"
            )
        if not given.all():
            note = f"cases left out for having no {sheet.header[dates.event]}: {(~given).sum():,}"
            sheet = sheet.where(given).noting(note)
        chosen = replace(layout, date_column=sheet.header[dates.event])
        when = find_time_columns(sheet.with_options(replace(sheet.options, table=chosen)), ())
    else:
        when = find_time_columns(sheet, ())
    columns, size = Columns.of(sheet), len(sheet.cells)
    columns.take([*when.used, *([] if dates.report is None else [dates.report])])
    signals, places = columns.take_signals(), columns.take_places(())
    strata = [sheet.column(name) for name in layout.by]
    outcome = find_outcome(words_of(sheet.file.name))
    counted = "new_deaths" if outcome == "deaths" else "new_cases"
    headings: Headings = [(None if signals else counted, None)]
    used: dict[str, Sequence[int | None]] = {
        "cases by": when.used,
        "reports by": [dates.report],
        "region from": places,
    }
    notes = [_described(sheet, used | {"signal from": signals, "strata from": strata})]
    if others := [sheet.header[i] for i in columns.free if stratum_kind(sheet.header[i])]:
        notes.append(f"--by COLUMN adds a series for each group in {preview(others)}")
    notes.append("a line list: only the counts and the file's checksum are kept")
    issued = None if dates.report is None else line_lists.read_report_dates(sheet, dates.report)
    is_imputed = None
    if imputed and issued is not None:
        is_imputed = imputed.rows[given]
        issued = np.where(is_imputed & np.isnat(issued), imputed.reported[given], issued)
    return sheet, Cells(
        "cases",
        1,
        np.ones(size),
        np.zeros(size, bool),
        np.full(size, "", object),
        read_times(sheet, when),
        *_places(sheet, places, headings),
        _subjects(sheet, signals, headings, counted),
        find_strata(sheet, {column: set() for column in strata}, 1),
        notes,
        issued,
        is_imputed=is_imputed,
    )


def find_cells(sheet: Sheet) -> Cells:
    roles = find_roles(sheet)
    size, width = len(sheet.cells), len(roles.values)
    signed = [i for i in roles.values if roles.triangle or sheet.keys[i] in map(key, WEATHER)]
    read = read_values(sheet, roles.values, signed=signed)
    strata = _strata_with_totals(sheet, roles, read.numbers)
    if roles.when:
        times = select(read_times(sheet, roles.when), np.repeat(np.arange(size), width))
    else:
        times = select(header_times(sheet, roles.values), np.tile(np.arange(width), size))
    is_one_column = width == 1 and roles.headings[0][1] is None
    cells = Cells(
        "values",
        width,
        read.numbers,
        read.is_suppressed,
        sheet.cells.take(roles.values, axis=1).ravel(),
        times,
        *_places(sheet, roles.places, roles.headings),
        _subjects(
            sheet, roles.signals, roles.headings, sheet.header[roles.values[0]] * is_one_column
        ),
        find_strata(sheet, strata, width),
        [*_notes(sheet, roles, list(strata)), *read.notes],
    )
    if roles.population is not None:
        people = read_numbers(sheet, [roles.population], whole=True)[:, 0]
        cells = replace(cells, people=np.repeat(people, width))
    if roles.as_of is not None:
        index, distinct = sheet.distinct(roles.as_of)
        seconds = np.array([seconds_into_day(cell) for cell in distinct])[index]
        issued = read_dates(sheet, roles.as_of)
        return replace(cells, issued=np.repeat(issued, width), seconds=np.repeat(seconds, width))
    return triangles.with_delays(sheet, cells, roles.triangle) if roles.triangle else cells


def _strata_with_totals(sheet: Sheet, roles: Roles, values: Floats) -> dict[int, set[str]]:
    """The columns that give series of their own, each with its labels for everyone."""
    layout, keys = sheet.options.table, roles.keys
    totals = {
        i: totals_of(sheet, i, [*keys, *(set(roles.strata) - {i})], values) for i in roles.strata
    }
    if layout.duplicates is None:
        ask_what_parts_rows(sheet, roles)
    elif layout.duplicates != "drop":  # strata with no total are then added up, or picked from
        asked = [sheet.column(name) for name in layout.by]
        return {i: found for i, found in totals.items() if found or i in asked}
    return totals


def _notes(sheet: Sheet, roles: Roles, strata: list[int]) -> list[str]:
    used = {
        "date from": roles.times,
        "region from": roles.places,
        "signal from": roles.signals,
        "strata from": strata,
        "releases from": roles.releases,
        "values from": roles.values,
    }
    unused = [sheet.header[i] for i in roles.unused if sheet.header[i]]
    return [_described(sheet, used), *[f"columns not used: {preview(unused, 12)}"] * bool(unused)]


def _across(rows: Labels[tuple[str, ...]], own: list[str | None]) -> Labels[tuple[str, ...]]:
    """Each cell's labels from its row, and then any from its column."""
    options = list(dict.fromkeys(own))
    across = np.tile([options.index(one) for one in own], len(rows.index) // len(own))
    index = combine(len(across), rows.index, across)
    ends = [() if one is None else (one,) for one in options]
    return Labels(
        index, [rows.distinct[rows.index[i]] + ends[across[i]] for i in first_rows(index)]
    )


def _places(
    sheet: Sheet, columns: list[int], headings: Headings
) -> tuple[Labels[tuple[str, ...]], list[str]]:
    own = [sheet.options.table.region or place for _, place in headings]
    if not columns and own[0] is None:
        raise sheet.file.error(
            "no column names the regions. Name the table's one region with --region, or say which "
            "column does with --region-column.",
            sheet.header_line,
            region=_likely_region(sheet),
        )
    titles = [sheet.header[i] for i in columns] or [""]
    return _across(row_labels(sheet, columns, len(headings)), own), titles


def _likely_region(sheet: Sheet) -> str:
    """The source's only one, or a place that the file's name has."""
    options, words = sheet.options, words_of(sheet.file.name).split("_")
    if len(options.places) == 1:
        return options.regions[next(iter(options.places))].name
    phrases = [*map(" ".join, pairwise(words)), *words]
    return next((phrase.title() for phrase in phrases if joined.is_listed(phrase)), "Everywhere")


def _subjects(sheet: Sheet, columns: list[int], headings: Headings, said: str) -> Labels[Subject]:
    given, width = sheet.options.table.signal, len(headings)
    if given and columns and variety(sheet, *columns) > 1:
        varied = max(columns, key=lambda column: variety(sheet, column))
        raise sheet.file.error(
            f"'{sheet.header[varied]}' names several signals. Drop --signal, or pick one with "
            "--where."
        )
    for column in () if given else columns:
        if (blank := sheet.text(column) == "").any():
            problem = f"'{sheet.header[column]}' is empty. Fill it in, or remove the row."
            raise sheet.error(int(np.argmax(blank)), problem)
    labels = _across(row_labels(sheet, columns, width), [signal for signal, _ in headings])
    has_disease = bool(columns) and sheet.keys[columns[0]] in names.DISEASES
    return Labels(
        labels.index,
        [
            Subject(given or " ".join(parts) or "value", said, parts[0] if has_disease else None)
            for parts in labels.distinct
        ],
    )


def _described(sheet: Sheet, used: Mapping[str, Sequence[int | None]]) -> str:
    parts = (
        f"{role} {preview(titles, 4)}"
        for role, columns in used.items()
        if (titles := [sheet.header[i] for i in columns if i is not None])
    )
    return f"columns: {'; '.join(parts)}"
