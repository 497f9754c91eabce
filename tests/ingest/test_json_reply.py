"""The records of a JSON file are found, however they are wrapped. The numbers are made up."""

import json

import pytest

from epidb.errors import InputError
from epidb.ingest.reading.files import File
from epidb.ingest.reading.options import ReadOptions
from epidb.ingest.reading.sheet import read_sheet
from tests.samples import CASE_FILES, ingest_text, refuse_text, stored

NAMES = ["country", "date", "new_cases"]
ROWS = [["Ghana", "2025-03-03", 6], ["Ghana", "2025-03-04", 4], ["Peru", "2025-03-03", 7]]
RECORDS = [dict(zip(NAMES, row, strict=True)) for row in ROWS]
COLUMNS = {name: [record[name] for record in RECORDS] for name in NAMES}
INSTANTS = {"2025-03-03": 1740960000000, "2025-03-04": 1741046400000}
TIMED = [record | {"date": INSTANTS[record["date"]]} for record in RECORDS]
GHANA, PERU = (
    [{"date": day, "new_cases": count} for place, day, count in ROWS if place == name]
    for name in ("Ghana", "Peru")
)
REPLIES = {
    "a list": RECORDS,
    "OData": {"@odata.context": "metadata", "value": RECORDS},
    "OData 2": {"d": {"results": RECORDS}},
    "CKAN": {
        "success": True,
        "result": {
            "fields": [{"id": name, "type": "text"} for name in NAMES],
            "records": RECORDS,
            "_links": {"next": "/api?offset=100"},
            "total": 3,
        },
    },
    "CKAN's dump": {"fields": [{"id": name} for name in NAMES], "records": ROWS},
    "ArcGIS": {
        "spatialReference": {"wkid": 4326},
        "fields": [{"name": name, "length": 2000} for name in NAMES],
        "features": [{"attributes": record, "geometry": {"x": 1, "y": 2}} for record in TIMED],
    },
    "GeoJSON": {
        "type": "FeatureCollection",
        "name": "cases_2025",
        "features": [
            {"type": "Feature", "properties": record, "geometry": {"coordinates": [1, 2]}}
            for record in RECORDS
        ],
    },
    "a stamp and a list of sources": {
        "updated": "2025-03-05",
        "sources": [{"name": "Ministry", "url": "https://example.org"}],
        "data": RECORDS,
    },
    "Socrata's rows": {"meta": {"view": {"columns": [{"name": n} for n in NAMES]}}, "data": ROWS},
    "rows under a header": [NAMES, *ROWS],
    "columns": COLUMNS,
    "wrapped columns": {"status": "ok", "data": COLUMNS},
    "pandas's columns": {name: dict(enumerate(cells)) for name, cells in COLUMNS.items()},
    "pandas's index": dict(enumerate(RECORDS)),
    "pandas's split": {"columns": NAMES, "index": [0, 1, 2], "data": ROWS},
    "a list in each record": [
        {"country": "Ghana", "days": GHANA},
        {"country": "Peru", "days": PERU},
    ],
    "a list for each place": {"Ghana": GHANA, "Peru": PERU},
    "a list for each date": {
        "2025-03-03": [{"country": "Ghana", "new_cases": 6}, {"country": "Peru", "new_cases": 7}],
        "2025-03-04": [{"country": "Ghana", "new_cases": 4}],
    },
    "a list of keys": {"rows": [{"key": [day, place], "new_cases": n} for place, day, n in ROWS]},
    "nested objects": [
        {"country": {"name": place}, "date": day, "new": {"cases": count}}
        for place, day, count in ROWS
    ],
}
TEXTS = {name: json.dumps(reply, indent=1) for name, reply in REPLIES.items()}
TEXTS["lines"] = "\n".join(map(json.dumps, RECORDS)) + "\n"


def sheet_of(reply, **options):
    file = File("reply.json", json.dumps(reply).encode())
    return read_sheet(file, ReadOptions(**options), lambda _: True, "a header")


@pytest.mark.parametrize("shape", TEXTS)
def test_every_shape_gives_the_same_series(cli, shape):
    assert "warning" not in ingest_text(cli, TEXTS[shape], name="t.json").out
    assert stored(cli) == {
        "GH new_cases": {"2025-03-03": 6, "2025-03-04": 4},
        "PE new_cases": {"2025-03-03": 7},
    }


def test_an_odata_reply(cli):
    cli("ingest", "table", CASE_FILES / "odata-wrapper.json")
    assert {name: list(values.values()) for name, values in stored(cli).items()} == {
        "GH new_conf_cases": [6, 4, 3],
        "PE new_conf_cases": [6, 7, 3],
    }


@pytest.mark.parametrize(
    ("reply", "words"),
    [
        ({"result": -2, "message": "no results", "epidata": []}, "no results"),
        ({"error": {"code": 400, "message": "Invalid query", "details": []}}, "Invalid query"),
        ({"errors": [{"at": "2025-03-03", "title": "Too many requests"}]}, "Too many requests"),
        ({"timestamp": "2025-03-03", "status": 500, "error": "Server fault"}, "Server fault"),
        ({"detail": [{"msg": "Field required", "input": "2025-03-03"}]}, "Field required"),
        ({"value": []}, "no records"),
        ({}, "no records"),
        ([], "no records"),
    ],
)
def test_an_error_reply_is_an_error(cli, reply, words):
    assert words in refuse_text(cli, json.dumps(reply), name="t.json")


@pytest.mark.parametrize("text", [TEXTS["OData"][:-20], TEXTS["lines"][:-9]])
def test_a_reply_that_is_cut_short_is_refused(cli, text):
    assert "cut short" in refuse_text(cli, text, name="t.json")


@pytest.mark.parametrize(
    "reply",
    [
        {"value": RECORDS, "@odata.nextLink": "https://example.org/?skip=3"},
        {"features": RECORDS, "exceededTransferLimit": True},
        {"result": {"records": RECORDS, "total": 40}},
        {"epidata": RECORDS, "result": 2, "message": "too many results, data truncated"},
    ],
)
def test_one_page_of_several_is_warned_of(reply):
    assert "there are more records" in sheet_of(reply).notes[0]


def test_of_two_tables_one_is_chosen_by_its_name():
    reply = {"tests": [{"day": "2025-03-03", "swabs": 90}], "cases": RECORDS}
    with pytest.raises(InputError, match="'cases', 'tests' each hold a table"):
        sheet_of(reply)
    assert sheet_of(reply, sheet="tests").header == ["day", "swabs"]


def test_a_case_with_a_list_of_symptoms_is_one_row():
    case = {"id": "a", "onset": "2025-03-03", "symptoms": [{"name": "cough"}, {"name": "fever"}]}
    assert len(sheet_of([case, case | {"id": "b"}]).cells) == 2


def test_a_large_value_is_no_date():
    sheet = sheet_of([{"date": "2025-03-03", "copies": 1740960000000}])
    assert sheet.cells.tolist() == [["2025-03-03", "1740960000000"]]
