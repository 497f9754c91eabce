"""Weigh each line at the top of a page as the header of the rows beneath it."""

from collections import Counter
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from itertools import takewhile, zip_longest

from epidb.ingest.reading.dates import readings
from epidb.ingest.reading.months import month_number
from epidb.ingest.reading.options import ReadOptions
from epidb.ingest.reading.pages import Page, Row
from epidb.ingest.reading.sheet import key
from epidb.ingest.tables import names, place_names, time_names
from epidb.ingest.tables.applying.picking import MOST_LOWER_LINES, is_tags, is_words
from epidb.ingest.tables.content import Content, content_of_cell
from epidb.ingest.tables.suppressed import SUPPRESSED
from epidb.ingest.tables.time_names import FEWEST_ACROSS
from epidb.ingest.tables.weeks import week_number

ROWS_WEIGHED = 20
"""Beneath a line, to show what its columns hold."""
MOST_ROWS_ABOVE = 8
"""Lines that look like data. After so many, the table has begun, and no header is sought."""
WEAK = 0.5
"""The worth of a heading that is repeated, or is of the same type as the cells beneath it."""
DOUBT = 0.8
"""What is left of a line's weight if data lie above it, or another header lies further down."""
USUAL = 1.1
"""A usual name, such as `date`, settles a tie between two lines."""
YEARS = range(1900, 2100)


@lru_cache(maxsize=2**14)
def _content(cell: str) -> Content:
    return "empty" if SUPPRESSED.fullmatch(cell) else content_of_cell(cell)


def _names_a_time(cell: str) -> bool:
    is_year = len(cell) == len("2024") and cell.isdecimal() and int(cell) in YEARS
    return bool(is_year or readings(cell) or week_number(cell, bare=True))


@dataclass(frozen=True)
class Candidate:
    """A line that may be the header."""

    page: Page
    row: Row
    usual_names: frozenset[str]

    @cached_property
    def beneath(self) -> list[Row]:
        lower = (row for row in self.page.top if row.line > self.row.line and row.filled > 1)
        others = [row for row in lower if row.cells != self.row.cells]
        return [row for row in others[:ROWS_WEIGHED] if not is_tags(row.cells)]

    @cached_property
    def headings(self) -> list[str]:
        """R numbers its rows, and writes no heading for the numbers."""
        numbers = {row.cells[0] for row in self.beneath if row.cells[0].isdecimal()}
        widths = {len(row.cells) for row in self.beneath}
        is_numbered = len(numbers) == len(self.beneath) > 1
        uses_last_cell = any(row.cells[-1] for row in self.beneath)
        is_one_short = widths == {len(self.row.cells) + 1} and uses_last_cell
        return ["", *self.row.cells] if is_numbered and is_one_short else self.row.cells

    @cached_property
    def columns(self) -> list[tuple[str, Content]]:
        """Each column's heading, and what most of its cells are."""
        columns: list[tuple[str, Content]] = []
        rows = (row.cells for row in self.beneath)
        for heading, *cells in zip_longest(self.headings, *rows, fillvalue=""):
            contents: list[Content] = [kind for kind in map(_content, cells) if kind != "empty"]
            columns.append((heading, max(reversed(contents), key=contents.count, default="empty")))
        return columns

    @cached_property
    def has_usual_name(self) -> bool:
        """A word that comes again in its column, as `region` may, is a label and not a name."""
        return any(
            key(name) in self.usual_names
            and all(row.cells[column : column + 1] != [name] for row in self.beneath)
            for column, name in enumerate(self.headings)
        )

    @cached_property
    def has_times_across(self) -> bool:
        """Dates, years, or the numbers of weeks or months from the first on."""
        figures = [name for name in self.headings if _content(name) in ("number", "time")]
        times = set(filter(_names_a_time, figures))
        if figures == [str(number) for number in range(1, len(figures) + 1)]:
            times = set(figures)
        return len(times) >= max(FEWEST_ACROSS, len(figures) - FEWEST_ACROSS)

    @cached_property
    def is_data(self) -> bool:
        """Whether it has numbers and dates where the rows beneath it do."""
        pairs = {(_content(heading), content) for heading, content in self.columns}
        if ("time", "time") in pairs:
            return True
        has_contrast = pairs & {("text", "number"), ("text", "time"), ("time", "number")}
        return not (
            has_contrast or self.has_times_across or self.has_usual_name or is_words(self.headings)
        )

    @property
    def is_over_times(self) -> bool:
        """Whether it heads a time series. A short list of dates with no numbers is a change log."""
        contents = {content for _, content in self.columns}
        cells = [*self.headings, *(cell for row in self.beneath for cell in row.cells[:2])]
        has_times = "time" in contents or self.has_times_across
        time_cells = sum(bool(_names_a_time(cell) or month_number(cell)) for cell in cells)
        has_time_name = not {*time_names.DATES, "year"}.isdisjoint(map(key, self.headings))
        is_long = len(self.beneath) == ROWS_WEIGHED
        is_timed = has_times or has_time_name or time_cells > len(self.beneath)
        return is_timed and ("number" in contents or is_long)

    @cached_property
    def weight(self) -> float:
        """The worth of its headings, times the shares of the columns and rows that it fits."""
        in_use = [(heading, content) for heading, content in self.columns if content != "empty"]
        if not in_use:
            return 0
        uses = Counter(self.headings)
        worth = [
            WEAK if uses[heading] > 1 or _content(heading) in (content, "empty") else 1
            for heading, content in in_use
            if heading
        ]
        width = _named_width(self.headings)
        fitting = sum(
            row.filled <= len(self.headings) and width <= len(row.cells) for row in self.beneath
        )
        share_named = len(worth) / len(in_use)
        share_fitting = (1 + fitting) / (1 + len(self.beneath))  # the line fits itself
        weight = sum(worth) * share_named * share_fitting
        if any(self._is_header(row) for row in self.beneath if row.line > self.row.last_line + 1):
            weight *= DOUBT
        if is_tags(self.headings):
            weight *= WEAK
        return weight * USUAL if self.has_usual_name else weight

    def _is_header(self, row: Row) -> bool:
        pairs = zip(row.cells, self.columns, strict=False)
        over_figures = {_content(cell) for cell, (_, kind) in pairs if kind in ("number", "time")}
        return over_figures == {"text"}

    @property
    def is_complete(self) -> bool:
        """Whether every column but one of row numbers has a name of its own."""
        named = [heading for heading in self.headings if heading]
        columns = self.columns[1:] if self.columns[0] == ("", "number") else self.columns
        has_unnamed = any(not heading and content != "empty" for heading, content in columns)
        return len(set(named)) == len(named) and not has_unnamed

    def as_header(self, *, may_move: bool) -> tuple[Row, int]:
        """The header's first line, and how many columns any lower lines of it name."""
        header = replace(self.row, cells=self.headings)
        by_last_line = {row.last_line: row for row in self.page.top if row.filled > 1}
        upper = by_last_line.get(header.line - 1)
        if upper and not self.is_complete and self.weight:
            is_repeating = len(set(header.cells) - {""}) < header.filled
            has_groups = upper.filled >= FEWEST_ACROSS and not self.has_times_across
            if not is_repeating and not has_groups:  # it only lacks the names that span both lines
                pairs = zip_longest(header.cells, upper.cells[: len(header.cells)], fillvalue="")
                header = replace(header, cells=[name or above for name, above in pairs])
            elif may_move:
                return Candidate(self.page, upper, self.usual_names).as_header(may_move=True)
        lower = list(takewhile(is_words, (row.cells for row in self.beneath)))
        is_header = len(lower) <= MOST_LOWER_LINES and len(lower) < len(self.beneath)
        return header, max(map(_named_width, lower), default=0) if is_header else 0


def _named_width(cells: list[str]) -> int:
    return max(number for number, cell in enumerate(cells, 1) if cell)


def best_header(page: Page, options: ReadOptions) -> Candidate | None:
    """The line that weighs most, and of equals the first."""
    flags = options.table
    flagged = filter(None, (flags.date_column, flags.region_column, flags.value_column))
    usual = frozenset(
        {*time_names.DATES, *place_names.PLACES, *names.VALUES, "year", *map(key, flagged)}
    )
    lines = [Candidate(page, row, usual) for row in page.top if row.filled > 1]
    if options.header_line:
        return next((line for line in lines if line.row.line == options.header_line), None)
    weighed, rows_above = [], 0
    for line in lines:
        if not line.is_data:
            weighed.append((line.weight * DOUBT**rows_above, line))
        elif line.weight and line.row.filled > len(line.columns) / 2:
            rows_above += 1
        if rows_above == MOST_ROWS_ABOVE:
            break
    return max(weighed, key=lambda pair: pair[0])[1] if weighed else None
