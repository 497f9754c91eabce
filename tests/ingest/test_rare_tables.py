"""Faults and forms of a table that are seldom met. ' | ' parts the lines of each."""

import numpy as np
import pytest

from epidb.errors import InputError
from epidb.ingest.reading.files import File
from epidb.ingest.reading.options import ReadOptions, TableLayout
from epidb.ingest.tables.parser import parse
from epidb.ingest.tables.weeks import mend_new_years
from epidb.sources.layouts import LAYOUTS
from tests.samples import ingest_text, stored

VISITS = "date,region,visits | 2024-01-01,Ohio,5 | 2024-01-02,Ohio,3"
WEEKS = "week,region,visits | 2024-W01,Ohio,5 | 2024-W02,Ohio,3"
COLUMNS = "[columns]\ndate = 'date'\nregion = 'place'\nvisits = 'value'"


def read(text, plan=None, encoding=None, **flags):
    content = text if isinstance(text, bytes) else text.replace(" | ", "\n").encode()
    options = ReadOptions(encoding=encoding, plan=plan, table=TableLayout(**flags))
    return parse(File("t.csv", content), options, layouts=LAYOUTS)


def twice_a_day(heading, first, second):
    rows = [
        f"2024-01-0{day},Ohio,{label},{day + more}"
        for day in range(1, 6)
        for label, more in ((first, 10), (second, 20))
    ]
    return " | ".join([f"date,region,{heading},visits", *rows])


FAULTS = [
    ("is not an encoding", VISITS, {"encoding": "plain"}),
    ("not valid utf-8", b"date,region,visits\n2024-01-01,Z\xc3", {}),
    ("damaged byte", "date,region,visits\n2024-01-01,Ñandú é,5\n".encode() + b"\xff,a,3\n", {}),
    ("not a text file", b"\x01\x02\xff\xfe\x03abc", {}),
    ("nested too deeply", "[" * 100_000, {}),
    ("write COLUMN=VALUE", VISITS, {"where": ["Ohio"]}),
    ("is not a country", VISITS, {"country": "Atlantis"}),
    ("cannot name a signal", VISITS, {"signal": "?"}),
    ("is not a region's name", VISITS.replace("Ohio", "x" * 201), {}),
    ("weeks, not days", WEEKS, {"period": "day"}),
    ("names several signals", twice_a_day("signal", "flu", "rsv"), {"signal": "flu"}),
    ("Choose one with --value-column", "date,region,a,b | 2024-01-01,Ohio,5,3", {"signal": "flu"}),
    ("two columns are named", "date,region,n,N | 2024-01-01,Ohio,5,3", {"value_column": "n"}),
    ("--as-of-column 'seen'", twice_a_day("seen", "2024-02-01", "2024-03-01"), {}),
    (
        "all hold dates",
        "seen,sent,region,visits | 2024-01-01,2024-01-03,Ohio,5 | 2024-01-02,2024-01-05,Ohio,3",
        {},
    ),
    ("its day or its month first", "date,region,visits | 3/1,Ohio,5 | 3/2,Ohio,3", {}),
    (
        "does not show where one ends",
        "week,region,visits | 51,Ohio,5 | 1,Ohio,3 | 20,Ohio,3 | 40,Ohio,4 | 52,Ohio,2 | 2,Ohio,6",
        {},
    ),
    (
        "not a whole number of periods",
        "date,region,delay,count | 2024-01-01,Ohio,0,5 | 2024-01-01,Ohio,-1,3",
        {},
    ),
    (
        "it has only deleted values",
        "dataelement,period,orgunit,value,deleted | malaria,202401,Bo,5,true",
        {},
    ),
    ("holds data, and not units", VISITS, {"plan": "second_line = 'units'"}),
    ("not have the columns of the layout", VISITS, {"plan": "layout = 'DHIS2'"}),
    ("not named for dates", VISITS, {"plan": "across = 'dates'"}),
    ("not named for months", VISITS, {"plan": "across = 'months'"}),
    ("not written without a year", VISITS, {"plan": "yearless = 'dates'"}),
    ("holds numbered weeks, not dates", WEEKS, {"plan": "date_form = 'dates'"}),
    ("its dates are weeks, not days", WEEKS, {"plan": "period = 'day'\nweeks = 'iso'"}),
    ("--value-column cannot", VISITS, {"plan": COLUMNS, "value_column": "visits"}),
    ("to several columns", VISITS, {"plan": COLUMNS.replace("'place'", "'date'")}),
]


@pytest.mark.parametrize(("cause", "text", "flags"), FAULTS, ids=[fault[0] for fault in FAULTS])
def test_the_cause_is_named(cause, text, flags):
    with pytest.raises(InputError, match=cause):
        read(text, **flags)


def test_a_date_of_publication_that_parts_the_rows_gives_releases():
    blocks = read(twice_a_day("published", "2024-02-01", "2024-03-01"), cumulative=False).blocks
    assert [(str(block.issued), block.values[0, 0]) for block in blocks] == [
        ("2024-02-01", 11),
        ("2024-03-01", 21),
    ]


def test_the_signal_column_may_have_any_name():
    blocks = read(twice_a_day("what", "x1", "x2"), signal_column="what", cumulative=False).blocks
    assert {block.signal.name: block.values[0, 0] for block in blocks} == {"x1": 11, "x2": 21}


def test_last_periods_with_no_values_yet_are_not_stored():
    parsed = read(f"{VISITS} | 2024-01-03,Ohio,")
    assert str(parsed.blocks[0].last) == "2024-01-02"
    assert "the days after 2024-01-02 have no values yet" in parsed.notes


def test_a_season_that_begins_in_summer_goes_by_the_order_of_its_rows():
    text = "season,month,region,visits | 2022/23,8,Ohio,5 | 2022/23,9,Ohio,3 | 2022/23,7,Ohio,4"
    block = read(text, absent="missing").blocks[0]
    assert (str(block.first), str(block.last)) == ("2022-08-31", "2023-07-31")


def test_week_1_may_be_written_with_the_old_year():
    assert list(mend_new_years(np.array([202452, 202401, 202502]))) == [202452, 202501, 202502]


def test_ili_of_a_few_percent_is_a_percent():
    text = "date,region,ili | 2024-01-06,Ohio,2.5 | 2024-01-13,Ohio,3.1 | 2024-01-20,Ohio,1.2"
    assert read(text).blocks[0].signal.kind == "percent"


def test_a_total_that_keeps_rising_is_cumulative():
    rows = [f"2024-01-0{day},Ohio,{day**2}" for day in range(1, 9)]
    assert read(" | ".join(["date,region,total_tests", *rows])).blocks[0].signal.kind.is_cumulative


def test_months_with_no_year_take_it_from_the_title():
    block = read("Visits in 2023 | month,region,visits | Mar,Ohio,5 | Apr,Ohio,3").blocks[0]
    assert (str(block.first), list(block.values[0])) == ("2023-03-31", [5, 3])


def test_a_file_named_for_another_province_is_not_stored_as_the_first(cli):
    text = "date,visits\n2025-03-01,{}\n2025-03-02,3\n"
    ingest_text(cli, text.format(5), "--region", "CA-ON", name="export.csv")
    ingest_text(cli, text.format(9), name="manitoba.csv")
    first_days = {name: series["2025-03-01"] for name, series in stored(cli).items()}
    assert first_days == {"CA-ON visits": 5, "CA-MB visits": 9}
