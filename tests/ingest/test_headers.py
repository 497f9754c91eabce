"""Finding a table in its file: its header, its sheet, and the lines that are not its rows."""

import io

import pandas as pd
import pytest

from epidb.errors import BrokenFile, InputError
from epidb.ingest.reading.files import File
from epidb.ingest.reading.options import ReadOptions
from epidb.ingest.tables.applying.picking import pick_rows
from epidb.ingest.tables.plan import Plan
from epidb.ingest.tables.planning.header import TableFinder, plan_header
from tests.samples import CASE_FILES, day, ingest_text, stored

ROWS = [f"{day(i)},Alder,{i + 3}" for i in range(24)]
GRID = [["Päivä", "Alue", "Tapaukset"], *(row.split(",") for row in ROWS)]


def find(*lines, content=None, **options):
    file = File("t.csv", content or "\n".join(lines).encode())
    whole = TableFinder(file).find(ReadOptions(**options), Plan())
    return pick_rows(whole, plan_header(whole, Plan()))


def workbook(**sheets):
    content = io.BytesIO()
    with pd.ExcelWriter(content) as writer:
        for name, rows in sheets.items():
            pd.DataFrame(rows).to_excel(writer, sheet_name=name, header=False, index=False)
    return content.getvalue()


def test_a_cell_that_says_region_does_not_make_its_row_the_header(cli):
    cli("ingest", "table", CASE_FILES / "cell-saying-region-taken-as-header.csv", "--per-period")
    assert [list(series.values()) for series in stored(cli).values()] == [[20, 22], [30, 33]]


@pytest.mark.parametrize(
    "above",
    [
        ["Tartuntataudit, viikoittain"],
        ["Region,Alder", "Date,2020-04-01", "Year,2020", ""],
        ["Raportti,THL,Helsinki", ""],
        ['"A title whose quote is not closed'],
        ["Tapaukset; alueet; päivät; kaikki"],
        [f"# comment {i}, of many" for i in range(60)],
    ],
)
def test_the_header_is_found_under_any_title_in_any_language(above):
    sheet = find(*above, "Päivä,Alue,Tapaukset", *ROWS)
    assert (sheet.header, sheet.header_line) == (GRID[0], len(above) + 1)
    assert len(sheet.cells) == len(ROWS)


@pytest.mark.parametrize(
    "header",
    [
        "Alue,202401,202402,202403",
        "Alue,1,2,3",
        "Region,2019,2020,All",
        "Alue,45292,45293,45294",
        "Alue,1/1/24,1/2/24,1/3/24",
    ],
)
def test_headings_may_be_times(header):
    assert find("Tapaukset,2024", header, "Alder,1,2,3", "Birch,4,5,6").header_line == 2


def test_a_row_of_data_is_never_the_header():
    with pytest.raises(InputError, match="expected a header") as refusal:
        find("2020-02-29,Ann,not told", *ROWS)
    assert "Ann" not in str(refusal.value)


def test_the_title_is_the_sheets_name_and_the_lines_above():
    sheet = find(content=workbook(Dengue=[["Peru", "2020", ""], ["", "", ""], *GRID]))
    assert sheet.title == "Dengue\nPeru 2020"


@pytest.mark.parametrize(
    ("lines", "expected"),
    [
        (["date,Ohio,,Utah,", ",A,B,A,B"], ["date", "Ohio A", "Ohio B", "Utah A", "Utah B"]),
        ([",Ohio,,Utah,", "date,A,B,A,B"], ["date", "Ohio A", "Ohio B", "Utah A", "Utah B"]),
        (["date,Flu,,,RSV", ",A,B,C,"], ["date", "Flu A", "Flu B", "Flu C", "RSV"]),
        (["date,Cases,,,", ",A,B,C,D"], ["date", "A", "B", "C", "D"]),
        (
            ["date,Flu,,RSV,", ",Ohio,,Utah,", ",A,B,A,B"],
            ["date", "Flu Ohio A", "Flu Ohio B", "RSV Utah A", "RSV Utah B"],
        ),
        (
            ["date,Flu,,,", ",Ohio,,Utah,", ",A,B,A,B"],
            ["date", "Ohio A", "Ohio B", "Utah A", "Utah B"],
        ),
        (['date,"New\ncases",B,C,"D\n(all)"'], ["date", "New cases", "B", "C", "D (all)"]),
        (["date,A,B,C,D", "(1),(2),(3),(4),(5)"], ["date", "A", "B", "C", "D"]),
        (["date,A,B,C,D", ",n,n,%,%", "#date,#affected,,,"], ["date", "A", "B", "C", "D"]),
    ],
)
def test_a_header_of_several_lines(lines, expected):
    rows = [f"{day(i)},1,2,3,{i}" for i in range(5)]
    sheet = find("Weekly report,,,,", *lines, *rows)
    assert (sheet.header, len(sheet.cells)) == (expected, 5)
    if "\n" not in lines[0]:
        grid = [line.split(",") for line in [*lines, *rows]]
        assert find(content=workbook(Data=grid)).header == expected


def test_dates_under_a_merged_heading_name_the_columns():
    dates = [str(day(i)) for i in range(3)]
    sheet = find("Region,Cases,,", ",".join(["", *dates]), "Alder,1,2,3", "Birch,4,5,6")
    assert sheet.header == ["Region", *dates]


def test_hxl_tags_are_left_out(cli):
    ingest_text(cli, "\n".join(["Jour,Zone,Admissions", "#date,#adm1+name,#affected", *ROWS]))
    [series] = stored(cli).values()
    assert list(series.values()) == list(range(3, 27))


@pytest.mark.parametrize("delimiter", ", \t")
def test_r_writes_no_heading_for_its_row_numbers(delimiter):
    lines = ['"date","region","cases"', *(f'"{i}",{row}' for i, row in enumerate(ROWS, 1))]
    sheet = find(*(line.replace(",", delimiter) for line in lines))
    assert sheet.header == ["", "date", "region", "cases"]


def test_unquoted_decimal_commas_are_not_taken_for_row_numbers():
    with pytest.raises(InputError, match=r"line 2: 4 cells .* 23 more rows .* Put quotes"):
        find("date,region,rate", *(f"{row},5" for row in ROWS))


def test_the_one_sheet_with_a_table_of_times_needs_no_flag():
    notes = [["Field", "Meaning"], ["date", "Of onset"], ["region", "Of residence"]]
    changes = [["Date", "Change"], ["2020-04-01", "First issue"]]
    people = [["Region", "Population"], ["Alder", 5000], ["Birch", 7000]]
    sheet = find(content=workbook(Notes=notes, Changes=changes, Data=GRID, People=people))
    assert sheet.header == GRID[0]
    assert sheet.notes == ("read the sheet 'Data', and not 'Notes', 'Changes', 'People'",)


def test_two_sheets_of_times_are_asked_about():
    content = workbook(North=GRID, South=GRID[:9])
    with pytest.raises(InputError, match="'North', 'South' each hold a table"):
        find(content=content)
    assert len(find(content=content, sheet="south").cells) == 8


@pytest.mark.parametrize(
    "footnote",
    [
        "Источник: Минздрав",
        "数据为初步统计",
        "Tiedot ovat alustavia, ja täydentyvät",
        "*",
        "```",
        "---\nDataset: Deaths\n1. Provisional",
    ],
)
def test_footnotes_in_any_language_are_left_out(footnote):
    sheet = find("date,region,cases", *ROWS, footnote)
    assert len(sheet.cells) == len(ROWS)
    assert "from line 26 on it is a note" in sheet.notes[0]


def test_a_few_odd_lines_among_the_rows_are_listed():
    rows = ["Ensimmäinen aalto,,", *ROWS[:9], "2020-05-01,Alder", *ROWS[9:], f"{day(40)},A,1,234"]
    sheet = find("date,region,cases", *rows)
    assert [",".join(row) for row in sheet.cells] == ROWS
    assert sheet.notes == (
        "warning: titles such as 'Ensimmäinen aalto' are left out, on line 2; the rows under them "
        "are read as one table",
        "warning: rows without the header's 3 cells, left out: lines 12, 28",
    )


def test_a_place_with_no_values_is_no_footnote():
    assert len(find("region,2020-03-01,2020-03-02", "Alder,1,2", "Birchwood,,").cells) == 2


@pytest.mark.parametrize("last", ["2020-0", "2020-03-25,Al", "2020-03-25,Alder\n"])
def test_a_last_row_that_is_cut_short_breaks_the_file(last):
    with pytest.raises(BrokenFile, match="line 27"):
        find("date,region,cases", "2020-02-29,Alder", *ROWS, last)


def test_an_unclosed_quote_does_not_swallow_rows_in_silence():
    with pytest.raises(InputError, match=r"cut short|unclosed quote"):
        find("date,region,cases", *ROWS[:20], f'{day(30)},"Alder,5', *ROWS[20:])


def test_a_workbooks_accents_are_composed():
    rows = [["date", "region", "cases"], [day(0), "Gen\u00e8ve", 1], [day(1), "Gene\u0300ve", 2]]
    assert set(find(content=workbook(Data=rows)).text(1)) == {"Gen\u00e8ve"}


def test_a_second_table_is_not_read_under_the_headings_of_the_first():
    later = [row.replace("Alder", "Birch") for row in ROWS]
    assert len(find("date,region,cases", *ROWS, "date,region,cases", *later).cells) == 48
    with pytest.raises(InputError, match="line 27: another table begins here"):
        find("date,region,cases", *ROWS, "", "date,region,deaths", *later)


def test_a_row_with_words_for_its_date_and_number_is_no_second_header():
    assert len(find("date,region,cases", *ROWS[:9], "pending,Alder,some", *ROWS[9:]).cells) == 25
