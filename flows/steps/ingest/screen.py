"""Check a file against the releases before it."""

from datetime import date

import sqlalchemy as sa

from epidb.clock import now
from epidb.ingest.parsed import Parsed
from epidb.ingest.reading.files import File
from epidb.screening.cut_short import OpenEnd, open_cell
from epidb.screening.future import find_future
from epidb.screening.judge import judge
from epidb.screening.verdict import Verdict
from epidb.store.data.preceding import Preceding


def screen_release(
    connection: sa.Connection, source: str, file: File, parsed: Parsed, issued: date | None
) -> Verdict:
    """Writes nothing. `issued` overrides the date that the file shows; the default is today."""
    if not parsed.blocks:
        return Verdict()
    today = now().date()
    if future := find_future(parsed.blocks, issued, today):
        return Verdict(future, is_whole=True)
    as_of = issued or max(block.issued or today for block in parsed.blocks)
    preceding = Preceding(connection, source, as_of)
    signals = preceding.compare(file, parsed.blocks, is_dated=issued is not None)
    last_cell = open_cell(file.content) if signals else None
    open_end = None if last_cell is None else OpenEnd(last_cell, preceding.had_last_line_end())
    return judge(signals, preceding.earlier_states, open_end, is_line_list=parsed.is_line_list)
