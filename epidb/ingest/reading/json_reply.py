"""Find the records in a JSON file, however a service has wrapped them.

A table is any list of objects, list of rows, object of columns, or object of like objects. Of a
reply's tables, those with dates in them are its data, and the rest describe them.
"""

import json
import re
from collections import Counter
from collections.abc import Iterator
from datetime import UTC, datetime
from typing import Any

from epidb.ingest.reading.files import File
from epidb.ingest.reading.typed import Grid, as_text, check_size

Record = dict[str, Any]

START = re.compile(r'\s*(\[\s*[{\[\]]|\{\s*["}])')
ENVELOPES = ("attributes", "properties", "fields", "_source")
"""An object under such a name is the record itself, as in ArcGIS and GeoJSON."""
HEADERS = ("headers", "columns", "fields")
HEADINGS = ("column", "name", "id")
"""Where a column's description has its heading, the best first."""
COMPLAINTS = ("error", "errors", "message", "detail", "description")
DATE = re.compile(r"(?<![\w.])(19|20)\d\d(\d\d){0,2}(?![\d.]\d{3}|\d)|\d\d?[/.-]\d\d?[/.-]\d\d")
MILLISECONDS = range(10**11, 4 * 10**12)
"""ArcGIS and pandas write a date as the milliseconds since 1970. These are 1973 to 2096."""
TIME_WORDS = re.compile(r"(?i)dat[eua]|time|fecha|day|week|month|period|report|^dt|_dt|^index$")
SAMPLE = 20
"""Records that are looked at for a date."""


def json_grids(file: File, text: str, wanted: str | None) -> tuple[dict[str, Grid], list[str]]:
    """The tables of data by their paths in the reply, the longest first; and any warning."""
    try:
        reply = _load(file, text)
        tables = _find_tables(reply, "")
    except RecursionError:
        raise file.error("the JSON is nested too deeply to be a table. Check the path.") from None
    if not tables:
        raise file.error(f"the JSON has no records with dates. {_why_empty(reply)}")
    if wanted is not None and len(tables) > 1:
        if wanted not in tables:
            raise file.error(
                f"it has no list '{wanted}'. Give --sheet one of: {', '.join(tables)}."
            )
        tables = {wanted: tables[wanted]}
    paths = sorted(tables, key=lambda path: -len(tables[path]))
    glossary = _glossary(reply)
    grids = {path: _grid(file, tables[path], glossary) for path in paths}
    if not _has_more_pages(reply, len(tables[paths[0]])):
        return grids, []
    return grids, ["warning: the reply says that there are more records. Ingest every page"]


def _load(file: File, text: str) -> Any:
    try:
        try:
            return json.loads(text)
        except json.JSONDecodeError as error:
            if error.msg != "Extra data":
                raise
        lines = [line for line in text.split("\n") if line.strip()]
        return json.loads("[" + ",\n".join(lines) + "]")
    except ValueError as error:
        line = getattr(error, "lineno", None)
        raise file.error("the JSON is cut short or damaged. Download it again.", line) from None


def _find_tables(node: Any, path: str) -> dict[str, list[Record]]:
    records = _records(node)
    is_plain_list = not path and isinstance(node, list)
    if records and (is_plain_list or _has_dates(records)):
        return {path: records}
    if not isinstance(node, dict):
        return {}
    lists: dict[str, list[Record]] = {}
    deeper: dict[str, list[Record]] = {}
    for name, child in node.items():
        child_path = f"{path}.{name}".lstrip(".")
        if isinstance(child, list) and name not in (*COMPLAINTS, *HEADERS):
            lists[child_path] = _records(child, _header(node, child))
        elif isinstance(child, dict) and name not in COMPLAINTS:
            deeper |= _find_tables(child, child_path)
    if tables := _dated(lists) or deeper:
        return tables
    # The object's own texts, such as a date, may belong to each record of its lists.
    texts = {name: value for name, value in node.items() if isinstance(value, str)}
    return _dated({name: [texts | item for item in items] for name, items in lists.items()})


def _dated(tables: dict[str, list[Record]]) -> dict[str, list[Record]]:
    return {path: records for path, records in tables.items() if _has_dates(records)}


def _records(node: Any, header: list[str] | None = None) -> list[Record]:
    """Empty, unless the node is a table."""
    if _is_list_of(dict, node):
        return _spread(_unnested(list(map(_flattened, node))))
    if _is_list_of(list, node):
        names, rows = (header, node) if header else (list(map(as_text, node[0])), node[1:])
        if any(len(row) != len(names) for row in rows):
            return []
        return _records([dict(zip(names, row, strict=True)) for row in rows])
    return _records_of_object(node) if isinstance(node, dict) and len(node) > 1 else []


def _records_of_object(node: Record) -> list[Record]:
    """Its values are columns, or else its names are dates or places, each with its records."""
    parts = list(node.values())
    if _is_list_of(dict, parts) and all(name.isdecimal() for name in parts[0]):  # pandas's rows
        is_indexed = all(part.keys() == parts[0].keys() for part in parts)
        parts = [list(part.values()) for part in parts] if is_indexed else parts
    are_columns = _is_list_of(list, parts) and len(set(map(len, parts))) == 1
    if are_columns and not any(isinstance(cell, dict | list) for p in parts for cell in p[:1]):
        return [dict(zip(node, row, strict=True)) for row in zip(*parts, strict=True)]
    groups = [_records([part] if isinstance(part, dict) else part) for part in parts]
    if not all(groups) or not set.intersection(*(set(group[0]) for group in groups)):
        return []
    if len({_has_dates(group) for group in groups}) > 1:
        return []
    if list(node) == list(map(str, range(len(node)))):
        return [record for group in groups for record in group]
    heading = "date" if all(map(DATE.search, node)) else "key"
    pairs = zip(node, groups, strict=True)
    return [{heading: name} | record for name, group in pairs for record in group]


def _is_list_of(kind: type, node: Any) -> bool:
    return isinstance(node, list) and bool(node) and all(isinstance(item, kind) for item in node)


def _header(node: Record, rows: list[Any]) -> list[str] | None:
    """The names for a list of rows, from anywhere in the object that holds it."""
    if not (rows and isinstance(rows[0], list)):
        return None
    for name, child in node.items():
        if name in HEADERS and isinstance(child, list) and len(child) == len(rows[0]):
            return [as_text(_heading(column)) for column in child]
        if isinstance(child, dict) and (header := _header(child, rows)):
            return header
    return None


def _heading(column: Any) -> Any:
    if not isinstance(column, dict):
        return column
    return next((column[name] for name in HEADINGS if name in column), None)


def _flattened(item: Record) -> Record:
    if not any(isinstance(value, dict) for value in item.values()):
        return item
    record = next((item[name] for name in ENVELOPES if isinstance(item.get(name), dict)), item)
    return dict(_fields(record, ""))


def _unnested(records: list[Record]) -> list[Record]:
    """Where the dates or the numbers are in a list within each record, that list has the rows."""
    sample = records[:SAMPLE]
    nested = {
        name: rows for item in sample for name, rows in item.items() if _is_list_of(dict, rows)
    }
    for name, rows in nested.items():
        inner = _records(rows)
        gives_dates = _has_dates(inner) and not _has_dates(sample)
        if gives_dates or (_has_numbers(inner) and not _has_numbers(sample)):
            return [
                _without(item, name) | record
                for item in records
                for record in _records(item.get(name))
            ]
    return records


def _spread(records: list[Record]) -> list[Record]:
    """Where the date is one of a list of keys, as CouchDB has it, each of them gets a column."""
    if not records or _has_dates(records):
        return records
    for name, cell in records[0].items():
        parts = cell if isinstance(cell, list) else []
        has_one_date = sum(_has_dates([{name: part}]) for part in parts) == 1
        if has_one_date and _is_list_of(list, [item.get(name) for item in records]):
            return [
                {f"{name} {number}": part for number, part in enumerate(item[name], 1)}
                | _without(item, name)
                for item in records
            ]
    return records


def _without(record: Record, name: str) -> Record:
    return {field: value for field, value in record.items() if field != name}


def _fields(item: Record, prefix: str) -> Iterator[tuple[str, Any]]:
    for name, value in item.items():
        if isinstance(value, dict):
            yield from _fields(value, f"{prefix}{name}.")
        else:
            yield prefix + name, value


def _has_numbers(records: list[Record]) -> bool:
    return any(type(value) in (int, float) for item in records[:SAMPLE] for value in item.values())


def _has_dates(records: list[Record]) -> bool:
    """Whether a field mostly holds dates, or is named for one."""
    sample = records[:SAMPLE]
    dates = Counter(
        name
        for record in sample
        for name, value in record.items()
        if not isinstance(value, list) and (DATE.search(f"{name} {value}") or _is_instant(value))
    )
    return any(count > len(sample) / 2 for count in dates.values())


def _is_instant(value: Any) -> bool:
    return isinstance(value, int) and value in MILLISECONDS


def _glossary(reply: Any) -> dict[str, str]:
    """The names that DHIS2 lists for its identifiers. Periods are plainer by their codes."""
    try:
        names = {code: item["name"] for code, item in reply["metaData"]["items"].items()}
        uses = Counter(names.values())
    except (KeyError, TypeError, AttributeError):
        return {}
    return {
        code: name if uses[name] == 1 else f"{name} {code}"
        for code, name in names.items()
        if code[:1].isalpha()
    }


def _grid(file: File, records: list[Record], glossary: dict[str, str]) -> Grid:
    """A field that a record leaves out is null."""
    names = list({name: None for record in records for name in record})
    check_size(file, len(records), len(names))
    columns = []
    for name in names:
        values = [record.get(name) for record in records]
        is_timed = TIME_WORDS.search(name) and all(map(_is_instant, filter(None, values)))
        texts = map(_day_of if is_timed and any(values) else as_text, values)
        columns.append([glossary.get(text, text) for text in texts])
    return [names, *map(list, zip(*columns, strict=True))]


def _day_of(milliseconds: int | None) -> str:
    """In UTC, as ArcGIS keeps it."""
    return as_text(milliseconds and datetime.fromtimestamp(milliseconds / 1000, UTC))


def _has_more_pages(reply: Any, length: int) -> bool:
    fields = dict(_fields(reply, "")) if isinstance(reply, dict) else {}
    totals = [fields.get(name) for name in ("result.total", "pager.total", "@odata.count")]
    links = ("@odata.nextLink", "next", "exceededTransferLimit", "properties.exceededTransferLimit")
    return (
        any(isinstance(total, int) and total > length for total in totals)
        or any(map(fields.get, links))
        or "truncated" in str(fields.get("message"))
    )


def _why_empty(reply: Any) -> str:
    complaints = [reply[name] for name in COMPLAINTS if isinstance(reply, dict) and name in reply]
    if not any(complaints):
        return "Check the request, and download it again."
    text = json.dumps(next(filter(None, complaints)), ensure_ascii=False)
    return f"The service says {text[:200]}. Correct the request, and download it again."
