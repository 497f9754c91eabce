"""A user's own table. `epidb.ingest.tables` works out what it holds."""

from epidb.ingest.parsed import Parsed
from epidb.ingest.reading.files import File
from epidb.ingest.reading.options import ReadOptions, TableLayout
from epidb.ingest.reading.sheet import Sheet
from epidb.ingest.tables import parser
from epidb.sources.layouts import LAYOUTS
from epidb.sources.publisher import Publisher
from epidb.sources.registry import load_publisher

ENDINGS = (".csv", ".tsv", ".gz", ".xlsx", ".xls", ".ods", ".parquet")
MARKS = (
    ("fluview", "regiontype region year week unweightedili"),
    ("fluview", "regiontype region year week percentpositive"),
    ("nhsn", "weekendingdate jurisdiction totalconfflunewadmperchosprep"),
    ("nssp", "weekend geography county percentvisitsinfluenza"),
    ("erviss", "survtype countryname yearweek indicator age value"),
)
"""Publishers, with the keys of the columns that show a file to be theirs."""


def _as_published(sheet: Sheet) -> tuple[str, Parsed] | None:
    """A file that has a reader of its own goes to that, unless flags say how to read it."""
    names = [name for name, marks in MARKS if set(marks.split()) <= set(sheet.keys)]
    if not names or sheet.options.table != TableLayout() or "pathogen" in sheet.keys:
        return None
    if names == ["erviss"] and not all(
        "consultationrate" in cell for cell in sheet.distinct(sheet.column("indicator"))[1]
    ):
        return None
    return names[0], load_publisher(names[0]).parse(sheet.file, sheet.options)


def parse(file: File, options: ReadOptions) -> Parsed:
    return parser.parse(file, options, _as_published, LAYOUTS)


PUBLISHER = Publisher(parse, lambda name: name.lower().endswith(ENDINGS))
