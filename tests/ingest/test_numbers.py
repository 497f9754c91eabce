"""Numbers as people and spreadsheets write them, and those that could be read in two ways."""

import pytest

from tests.samples import CASE_FILES, day, follow_advice, ingest_text, refuse_text, stored


def table(cells, heading="admissions", delimiter=","):
    rows = [
        ("date", "region", heading),
        *((day(i), "Alder", f'"{c}"') for i, c in enumerate(cells)),
    ]
    return "".join(delimiter.join(map(str, row)) + "\n" for row in rows)


def values(cli):
    [series] = stored(cli, "value IS NOT NULL").values()
    return list(series.values())


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["１２．５", "３", "１，２３４．５"], [12.5, 3, 1234.5]),
        (["١٢٫٥", "\u200f٣", "١٬٢٣٤", "١٫٢٣٤"], [12.5, 3, 1234, 1.234]),
        (["१२.५", "12·5", "1,23,456"], [12.5, 12.5, 123456]),
    ],
)
def test_digits_and_marks_of_other_scripts(cli, cells, expected):
    ingest_text(cli, table(cells, "rate"))
    assert values(cli) == expected


def test_footnote_marks_are_dropped_with_a_note(cli):
    out = ingest_text(cli, table(["12*", "13 (a)", "14[1]", "15²", "16 †", "17"])).out
    assert values(cli) == [12, 13, 14, 15, 16, 17]
    assert "without their footnote marks" in out
    assert "lines 2, 3, 4, 5, 6" in out


@pytest.mark.parametrize("cell", ["10⁵", "12k", "12 (3.4%)", "1e37"])
def test_a_sign_that_may_change_a_number_is_no_footnote(cli, cell):
    assert f"line 3: '{cell}'" in refuse_text(cli, table(["5", cell, "7"]))


@pytest.mark.parametrize("error", ["#DIV/0!", "#¡VALOR!", "#NAME?", "Inf"])
def test_a_spreadsheets_error_is_missing(cli, error):
    out = ingest_text(cli, table(["1.5", error, "2.5"], "rate")).out
    assert values(cli) == [1.5, 2.5]
    assert f"errors, stored as missing: '{error}', on line 3" in out


def test_a_few_unreadable_cells_are_missing_and_many_are_refused(cli):
    assert "line 22: 'l2'" in refuse_text(cli, table([*range(20), *["l2"] * 5]))
    out = ingest_text(cli, table([*range(20), "l2", 7])).out
    assert values(cli) == [*range(20), 7]
    assert "not numbers, stored as missing: 'l2', on line 22" in out


@pytest.mark.parametrize(
    ("cells", "heading", "expected"),
    [
        (["987", "1.234", "1.020"], "Erkrankte", [987, 1234, 1020]),
        (["2.345", "1.234", "1.020"], "casos", [2345, 1234, 1020]),
    ],
)
def test_counts_with_points_are_asked_about_where_commas_part_cells(cli, cells, heading, expected):
    assert "--decimal comma or --decimal point" in refuse_text(cli, table(cells, heading))
    follow_advice(cli, "ingest", "table", "t.csv", "--per-period")
    assert values(cli) == expected


@pytest.mark.parametrize(
    ("cells", "heading"),
    [(["12", "12.143", "13.571"], "admissions"), (["2.345", "1.234", "3"], "admission_rate")],
)
def test_means_and_rates_with_three_decimals_keep_them(cli, cells, heading):
    ingest_text(cli, table(cells, heading))
    assert values(cli) == list(map(float, cells))


@pytest.mark.parametrize("mark", ".,")
def test_whole_numbers_under_a_thousand_show_that_the_rest_are_grouped(cli, mark):
    counts = [640, 987, 1234, 2020, 1101, 870]
    ingest_text(cli, table([f"{n:,}".replace(",", mark) for n in counts], delimiter=";"))
    assert values(cli) == counts


def test_counts_in_one_column_say_nothing_of_the_decimals_in_another(cli):
    rows = "".join(f"{day(i)};Alder;{i + 5};{i + 1},23{i}\n" for i in range(5))
    assert "--decimal" in refuse_text(cli, f"date;region;admissions;flu_rate\n{rows}")


def test_very_large_values_are_stored(cli):
    cli("ingest", "table", CASE_FILES / "wastewater-large-values.csv")
    assert values(cli)[3:6] == [7.2e14, 1.6e15, 9.5e14]


@pytest.mark.slow
def test_the_largest_values_are_forecast_and_reported(cli, tmp_path):
    loads = [(5 + i % 4 + i / 10) * 1e22 for i in range(60)]
    ingest_text(cli, table(loads, "copies_per_100k"))
    cli("fit")
    cli("report")
    forecasts = [row[0] for row in cli.rows("SELECT value FROM v_forecasts")]
    assert 1e22 < min(forecasts) <= max(forecasts) < 1e24
    assert list(tmp_path.rglob("index.html"))
