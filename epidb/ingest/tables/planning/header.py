"""Find a user's table in its file."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace

from epidb.errors import InputError
from epidb.ingest.reading.files import File
from epidb.ingest.reading.options import ReadOptions
from epidb.ingest.reading.pages import open_pages
from epidb.ingest.reading.sheet import Sheet, preview, sheet_under, which_sheet
from epidb.ingest.tables.applying.picking import is_tags, lines_of_words
from epidb.ingest.tables.applying.times import read_year
from epidb.ingest.tables.layout import Layout, find_layout
from epidb.ingest.tables.plan import Plan, find_column
from epidb.ingest.tables.planning.headings import Candidate, best_header
from epidb.ingest.tables.planning.times import refuse_numbered_headings
from epidb.ingest.tables.vocabulary import find_disease, words_of


@dataclass
class TableFinder:
    """Finds a file's table for any plan, and opens the file once for each way that they ask."""

    file: File
    layouts: Sequence[Layout] = ()
    opened: dict[tuple[object, ...], Sheet] = field(default_factory=dict)

    def find(self, options: ReadOptions, plan: Plan) -> Sheet:
        """The plan's header line gives way to one that has more of its columns."""
        options = replace(
            options, encoding=options.encoding or plan.encoding, sheet=options.sheet or plan.sheet
        )
        if plan.header_line is None:
            return self._open(options)
        sheets = []
        with suppress(InputError):
            sheets.append(self._open(options))
        if not sheets or sheets[0].header_line != plan.header_line:
            try:
                sheets.insert(0, self._open(replace(options, header_line=plan.header_line)))
            except InputError:
                if not sheets:
                    raise
        return max(sheets, key=lambda sheet: _likeness(sheet, plan))

    def _open(self, options: ReadOptions) -> Sheet:
        way = (options.encoding, options.sheet, options.header_line)
        if way not in self.opened:
            self.opened[way] = _find_table(self.file, options).with_layouts(self.layouts)
        return self.opened[way].with_options(options)


def _likeness(sheet: Sheet, plan: Plan) -> tuple[bool, int]:
    has_layout = plan.layout is not None and find_layout(sheet) == plan.layout
    return has_layout, sum(find_column(sheet, name) is not None for name in plan.columns)


def _find_table(file: File, options: ReadOptions) -> Sheet:
    pages = open_pages(file, options)
    candidates = [line for page in pages if (line := best_header(page, options))]
    if not candidates:
        # The line that stands in its place may be about a person, and so is not shown.
        where = (
            f"on line {options.header_line}" if options.header_line else "that names the columns"
        )
        raise file.error(f"expected a header {where}, and found none. Add one, or check the path.")
    if pages[0].name:
        best = _choose_sheet(file, candidates)
    else:
        best = max(candidates, key=lambda header: header.weight)
    header, least_width = best.as_header(may_move=options.header_line is None)
    try:
        sheet = sheet_under(
            file, options, best.page, header, least_width=least_width, allow_odd_rows=True
        )
    except InputError:
        if best.beneath and any(map(read_year, header.cells)):  # a year may span several columns
            refuse_numbered_headings(file, best.beneath[0].cells, best.beneath[0].line)
        raise
    if others := [page.name for page in pages if page.name != best.page.name and page.top]:
        return sheet.noting(f"read the sheet '{best.page.name}', and not {preview(others)}")
    return sheet


def _choose_sheet(file: File, headers: list[Candidate]) -> Candidate:
    """Notes and lists of codes have no times. A usual name decides only if no other has one."""
    with_usual_name = [header for header in headers if header.has_usual_name]
    timed = [header for header in headers if header.is_over_times]
    headers = timed or with_usual_name or headers
    if len(with_usual_name) == 1 and with_usual_name[0] in headers:
        return with_usual_name[0]
    if len(headers) > 1:
        raise which_sheet(file, [header.page.name for header in headers])
    return headers[0]


def plan_header(sheet: Sheet, plan: Plan) -> Plan:
    """`sheet` is the table as it was found."""
    plan = replace(plan, seen_disease=find_disease(words_of(sheet.title)) or plan.seen_disease)
    if plan.header_line != sheet.header_line:
        plan = plan.choosing("it names the columns beneath it", header_line=sheet.header_line)
    if plan.second_line or not lines_of_words(sheet):
        return plan
    if is_tags(sheet.cells[0]):
        return plan.choosing("it has HXL tags", second_line="units")
    headings = [name for name in sheet.keys if name]
    if len(set(headings)) < len(headings):  # Ohio, Ohio, Utah, Utah
        return plan.choosing("the header repeats its names", second_line="header")
    pairs = zip(sheet.header[1:], sheet.cells[: lines_of_words(sheet), 1:].T, strict=True)
    if any("".join(lower).strip() and not upper for upper, lower in pairs):
        return plan.choosing("it names columns that the header does not", second_line="header")
    return plan.choosing("it holds no data", second_line="units")
