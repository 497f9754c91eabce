import gzip
import io
import zipfile
from datetime import date
from pathlib import Path

import pandas as pd
import pytest

from tests.samples import wave

VALUES = "SELECT region, signal, date, value, period FROM v_observations ORDER BY 1, 2, 3"
CLEAN = pd.DataFrame(
    {
        "date": [date(2024, 1, day) for day in (6, 13, 20)] * 2,
        "region": ["Côte d'Ivoire"] * 3 + ["NA"] * 3,
        "value": [1200, 900.5, 1500, 7, 3, 9],
    }
)
EXPECTED = [
    (code, "visits", str(day), value, 7)
    for code, day, value in zip(["CI"] * 3 + ["NA"] * 3, CLEAN["date"], CLEAN["value"], strict=True)
]
TEXT = CLEAN.to_csv(index=False)


def binary(write):
    write(stream := io.BytesIO())
    return stream.getvalue()


FORMS = {
    "csv": TEXT.encode(),
    "tsv in UTF-16": CLEAN.to_csv(index=False, sep="\t").encode("utf-16"),
    "gzip": gzip.compress(TEXT.encode()),
    "xlsx": binary(lambda stream: CLEAN.to_excel(stream, index=False, startrow=2, startcol=1)),
    "parquet": binary(CLEAN.to_parquet),
    "wide by date": CLEAN.pivot_table("value", "region", "date").to_csv().encode(),
    "wide by region": CLEAN.pivot_table("value", "date", "region").to_csv().encode(),
    "week starts": CLEAN.assign(date=CLEAN["date"] - pd.Timedelta(days=6))
    .rename(columns={"date": "Week starting"})
    .to_csv()
    .encode(),
    "German spreadsheet": (
        "Besuche\r\n\r\n DATUM ;Region;Value\r\n06.01.2024;CÔTE D'IVOIRE;1.200\r\n13.01.2024; "
        "côte d'ivoire;900,5\r\n"
        "20.01.2024;Côte "
        "d'Ivoire;1.500\r\n;;\r\n45297;NA;7\r\n45304;NA;3\r\n45311;NA;9\r\nTotal;;3.619,5\r\n"
    ).encode("cp1252"),
}


def ingest(cli, text, *args):
    Path("t.csv").write_text(text)
    return cli("ingest", "table", "t.csv", *args)


def refusal(cli, text, *args):
    Path("t.csv").write_text(text)
    return cli.error("ingest", "table", "t.csv", *args)


def long(regions, values=(1, 2), column="region"):
    rows = (f"2024-01-{i + 1:02},{name},{v}\n" for name in regions for i, v in enumerate(values))
    return f"date,{column},cases\n" + "".join(rows)


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_values(cli, form):
    Path("file").write_bytes(FORMS[form])
    result = cli("ingest", "table", "file", "--signal", "visits")
    assert (
        "visits: per period, weeks ending on Saturday, 2024-01-06 to 2024-01-20, 2 regions"
        in result.out
    )
    assert cli.rows(VALUES) == EXPECTED


def test_a_dry_run_says_what_was_understood_and_stores_nothing(cli):
    result = ingest(cli, long(["Italy", "Mordor"]), "--dry-run")
    assert "cases: cumulative, daily" in result.out
    assert "not places that epidb knows: 'Mordor'" in result.out
    assert not Path("epidb.sqlite").exists()


def test_a_column_for_each_signal_and_counts_that_plainly_go_up_and_down(cli, url):
    ingest(
        cli,
        "Day,Ward,Cases,Total deaths,Population,Rate\n"
        + "".join(
            f"2024-01-0{i + 1},North,{n},{i},5000,0.5\n" for i, n in enumerate([5, 2, 6, 1, 4])
        ),
    )
    assert cli.rows("SELECT signal, max(value) FROM v_observations GROUP BY 1 ORDER BY 1") == [
        ("deaths", 4),
        ("new_cases", 6),
    ]
    assert cli.rows("SELECT region, level, population FROM v_regions") == [
        ("North", "custom", 5000)
    ]
    assert cli.rows("SELECT kind FROM v_checks") == [("unknown_name",)]


@pytest.mark.parametrize(
    ("names", "column", "args", "codes"),
    [
        (["Georgia", "Armenia"], "region", [], "AM GE"),
        (["Georgia", "Ohio"], "region", [], "US-GA US-OH"),
        (["Georgia"], "region", ["--level", "state"], "US-GA"),
        (["CA", "TX", "US"], "region", [], "US US-CA US-TX"),
        (["1001.0", "36061"], "fips", [], "US-01001 US-36061"),
        (["1", "06", "US"], "location", [], "US US-AL US-CA"),
        (["1", "2"], "region", [], "1 2"),
        (["Bayern", "BE"], "region", ["--country", "Germany"], "DE-BE DE-BY"),
        (["DE-BY", "湖北"], "region", [], "CN-420000 DE-BY"),
        (["IT", "Sales", "Stores"], "region", [], "Sales Stores X-IT"),
        (["a/b", "a-b", "<script>"], "region", [], "<script> a-b a/b"),
    ],
)
def test_regions_are_judged_by_their_company(cli, names, column, args, codes):
    ingest(cli, long(names, column=column), *args)
    assert (
        sorted(code for (code,) in cli.rows("SELECT DISTINCT region FROM v_observations"))
        == codes.split()
    )


@pytest.mark.parametrize(
    ("text", "message", "flags"),
    [
        (long(["Georgia"]), "line 2: 'Georgia' could be", ["--level", "country"]),
        (
            "date,region,cases\n01/02/2024,IT,1\n02/02/2024,IT,2\n",
            "line 2: '01/02/2024' could be",
            ["--date-order", "dmy"],
        ),
        ("date;region;cases\n2024-01-01;IT;1.234\n", "line 2: '1.234'", ["--decimal", "comma"]),
        (
            long(["IT"]).replace("cases", "value"),
            "line 2: it is not clear whether",
            ["--per-period"],
        ),
        (long(["IT"], [1, 3, 2]), "line 4: it is not clear whether", ["--cumulative"]),
        (
            long(["IT"]) + "2024-01-01,Italy,0\n",
            "line 4: IT has two values of cases for 2024-01-01",
            ["--duplicates", "last"],
        ),
        (
            "date,region,cases\n2024-01-20,IT,1\n2024-02-18,IT,2\n",
            "29 days apart",
            ["--period", "day"],
        ),
    ],
)
def test_what_is_ambiguous_names_the_row_and_the_flag_that_settles_it(cli, text, message, flags):
    error = refusal(cli, text)
    assert message in error
    assert flags[0] in error
    ingest(cli, text, *flags)


def test_duplicates_can_be_summed_or_picked(cli):
    text = "date,region,age,new_cases\n2024-01-01,IT,young,1\n2024-01-01,IT,old,5\n"
    for args, value in (
        (["--duplicates", "sum"], 6),
        (["--duplicates", "first"], 1),
        (["--where", "age=old"], 5),
    ):
        ingest(cli, text, *args)
        assert cli.value("SELECT value FROM v_observations") == value


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (long(["IT"]) + "2024-01-03,,4\n", "line 4: 'region' is empty"),
        (long(["IT"]) + "2024-01-03,IT,5x\n", "line 4: '5x' in column 'cases' is not a number"),
        (long(["IT"]) + "2124-01-03,IT,4\n", "line 4: 2124-01-03 is after today"),
        (long(["IT"]) + "1824-01-03,IT,4\n", "more than 150 years"),
        (
            TEXT + "2024-01-27,NA,1\n2024-02-03,NA,5\n2024-02-04,NA,1\n",
            "line 10: 2024-02-04 is not on the same weekday",
        ),
        ("as_of,date,region,cases\n2024-01-01,2024-01-02,IT,1\n", "after its as-of date"),
        ("a,b\n1,2\n", "--date-column"),
    ],
)
def test_faults_are_refused(cli, text, message):
    assert message in refusal(cli, text)


def test_limits_are_enforced_before_reading(cli, monkeypatch):
    monkeypatch.setattr("epidb.ingest.reading.files.MAX_UNPACKED_BYTES", 2**20)
    monkeypatch.setattr("epidb.ingest.reading.typed.MAX_UNPACKED_BYTES", 2**20)
    monkeypatch.setattr("epidb.ingest.reading.typed.MAX_ROWS", 5)
    Path("big.gz").write_bytes(gzip.compress(bytes(2**21)))
    with zipfile.ZipFile("big.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/x", bytes(2**21))
    with Path("big.csv").open("wb") as stream:
        stream.truncate(2**30)
    for name in ("big.gz", "big.xlsx", "big.csv"):
        assert "more than the limit" in cli.error("ingest", "table", name)
    for form in ("csv", "xlsx", "parquet"):
        Path("file").write_bytes(FORMS[form])
        assert "limit of 5 rows" in cli.error("ingest", "table", "file")


@pytest.mark.parametrize("form", ["gzip", "xlsx", "parquet"])
def test_a_cut_binary_file_is_refused(cli, form):
    Path("file").write_bytes(FORMS[form][:-20])
    assert "cut short" in cli.error("ingest", "table", "file")


def test_a_workbook_with_two_tables_asks_which(cli):
    with pd.ExcelWriter("book.xlsx") as book:
        for name in ("old", "new"):
            CLEAN.to_excel(book, sheet_name=name, index=False)
    assert "--sheet" in cli.error("ingest", "table", "book.xlsx")
    cli("ingest", "table", "book.xlsx", "--sheet", "new", "--signal", "visits")
    assert cli.rows(VALUES) == EXPECTED


def test_hubverse_target_data_with_many_releases(cli, url):
    header = "as_of,target,target_end_date,location,observation\n"
    rows = [("01-10", "01-06", 40), ("01-17", "01-06", 90), ("01-17", "01-13", 8)]
    ingest(cli, header + "".join(f"2024-{a},wk inc flu hosp,2024-{d},01,{v}\n" for a, d, v in rows))
    assert cli.rows(
        "SELECT region, signal, issued, value FROM v_observation_history ORDER BY date, issued"
    ) == [("US-AL", "flu_admissions", f"2024-{issued}", value) for issued, _, value in rows]
    assert cli.rows("SELECT kind, message FROM v_checks") == [("revision", "revised from 40 to 90")]


def test_the_same_table_on_a_later_day_is_no_release(cli):
    ingest(cli, long(["IT"]), "--issued", "2024-02-01")
    assert "unchanged" in ingest(cli, long(["IT"])).out


def test_checks_find_falls_dumps_gaps_and_stale_series_which_are_not_forecast(cli, url):
    counts = pd.DataFrame(
        100.0,
        pd.date_range("2024-01-01", periods=60, name="date"),
        ["Fall", "Dump", "Gap", "Stale", "Fine"],
    )
    counts.iloc[30, :2], counts.iloc[30:, 3] = (-50, 5000), 0
    totals = counts.cumsum()
    totals.iloc[20:23, 2] = None
    ingest(cli, totals.to_csv(), "--signal", "cases", "--level", "custom")
    assert cli.rows("SELECT region, kind, date, value FROM v_checks ORDER BY 1") == [
        ("Dump", "dump", "2024-01-31", 5000),
        ("Fall", "fall", "2024-01-31", 50),
        ("Gap", "gap", "2024-01-24", 3),
        ("Stale", "stale", "2024-01-30", 30),
    ]
    cli("fit", "--region", "stale")
    assert cli.value("SELECT count(*) FROM v_forecasts") == 0


def test_from_a_spreadsheet_to_a_report_in_two_commands(cli):
    days = pd.date_range("2024-01-01", periods=59)
    pd.DataFrame({"Date": days, "District": "North", "Cases": wave()[1:] - wave()[:-1]}).to_excel(
        "cases.xlsx", index=False
    )
    cli("ingest", "table", "cases.xlsx")
    cli("fit", "--out", "report")
    assert "North" in Path("report/index.html").read_text()


def test_the_flusight_vintages_load_as_thirty_weekly_releases(cli, data):
    path = data / "hubs/flusight/truth_vintages.csv.gz"
    cli("ingest", "table", path)
    assert cli.value("SELECT count(DISTINCT issued) FROM v_releases") == 30
    newest = pd.read_csv(path).query("as_of == as_of.max()")
    assert cli.rows(
        "SELECT period, count(DISTINCT region), sum(value) FROM v_observations GROUP BY 1"
    ) == [(7, 53, newest["value"].sum())]
