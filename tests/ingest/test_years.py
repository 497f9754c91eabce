"""Dates, weeks and months that are written without a year."""

from pathlib import Path

import pytest

from tests.samples import CASE_FILES, follow_advice, ingest_text, refuse_text, stored

WINTER = {"2023-12-23": 5, "2023-12-30": 9, "2024-01-06": 4}
SPRING = "week,region,visits\n10,Ohio,5\n11,Ohio,9\n12,Ohio,4\n"


def test_dates_with_no_year_ask_for_it(cli):
    path = CASE_FILES / "reading/chinese-month-day-dates.csv"
    assert "--year" in cli.error("ingest", "table", path)
    follow_advice(cli, "ingest", "table", path, "--year", "2020")
    assert cli.value("SELECT min(date) FROM v_observations") == "2020-03-03"


@pytest.mark.parametrize(
    "text",
    [
        "date,region,visits | 23-Dec,Ohio,5 | 30-Dec,Ohio,9 | 6-Jan,Ohio,4",
        "date,region,visits | Jan 06,Ohio,4 | Dec 30,Ohio,9 | Dec 23,Ohio,5",
        "date,region,visits | 12/23,Ohio,5 | 12/30,Ohio,9 | 1/6,Ohio,4",
        "week,region,visits | 51,Ohio,5 | 52,Ohio,9 | 1,Ohio,4",
        "region,23/12,30/12,6/1 | Ohio,5,9,4",
        "region,Semana 51,Semana 52,Semana 01 | Ohio,5,9,4",
    ],
)
def test_the_year_is_that_of_the_earliest_and_the_rows_show_new_year(cli, text):
    text = text.replace(" | ", "\n")
    assert "have no year" in refuse_text(cli, text)
    ingest_text(cli, text, "--year", "2023", "--per-period")
    assert list(stored(cli).values()) == [WINTER]


@pytest.mark.parametrize(
    ("name", "title"), [("visits_2023.csv", ""), ("saved-2025-01-10.csv", "Visits in 2023\n")]
)
def test_a_title_or_the_name_of_the_file_may_give_it(cli, name, title):
    assert "the weeks begin in 2023" in ingest_text(cli, title + SPRING, name=name).out
    assert next(iter(stored(cli)["US-OH visits"])) == "2023-03-11"


@pytest.mark.parametrize("name", ["saved-2025-01-10.csv", "20250110.csv", "2021_to_2023.csv"])
def test_a_name_with_a_day_or_two_years_does_not(cli, name):
    assert "--year" in refuse_text(cli, SPRING, name=name)


def test_one_year_in_the_name_does_not_say_which_side_of_new_year_it_is(cli):
    text = "week,region,visits\n51,Ohio,5\n52,Ohio,9\n1,Ohio,4\n"
    assert "--year" in refuse_text(cli, text, name="flu_2024.csv")
    ingest_text(cli, text, name="flu_2023-24.csv")
    assert stored(cli) == {"US-OH visits": WINTER}


def test_the_next_file_is_not_given_the_year_of_the_last(cli):
    ingest_text(cli, SPRING, "--year", "2023")
    Path("t.csv").write_text(f"{SPRING}13,Ohio,8\n")
    assert "--year" in cli.error("ingest", "table", "t.csv")
    ingest_text(cli, SPRING, name="t_2024.csv")
    assert len(stored(cli)["US-OH visits"]) == 6


@pytest.mark.parametrize(
    "header",
    [
        ",2023,,\nregion,50,51,52",
        "region,2023,,\n,50,51,52",
        "region,2023,2023,2024\n,51,52,1",
    ],
)
def test_bare_numbers_under_a_year_are_named_as_the_cause(cli, header):
    message = refuse_text(cli, f"{header}\nOhio,5,9,4\nUtah,7,3,8\nIowa,2,6,1\n")
    assert "line 2" in message
    assert "may number weeks, months or days" in message


def test_the_headings_that_are_advised_for_them_are_read(cli):
    ingest_text(cli, "region,2023-W51,2023-W52,2024-W01\nOhio,5,9,4\n", "--per-period")
    assert list(stored(cli).values()) == [WINTER]


APRIL_TO_MARCH = "Apr,May,Jun,Jul,Aug,Sep,Oct,Nov,Dec,Jan,Feb,Mar"
TWELVE = "5,9,4,5,9,4,5,9,4,5,9,7"


def test_a_fiscal_year_begins_where_its_months_do(cli):
    rows = f"2022/23,Ohio,{TWELVE}\n2023/24,Ohio,8,6,,,,,,,,,,\n"
    ingest_text(cli, f"Financial year,State,{APRIL_TO_MARCH}\n{rows}")
    months = stored(cli)["US-OH value"]
    assert [months[end] for end in ("2022-04-30", "2023-03-31", "2023-04-30")] == [5, 7, 8]


@pytest.mark.parametrize(("year", "march"), [("2022", "2023-03-31"), ("2021", "2022-03-31")])
def test_a_fiscal_year_with_one_number_asks_in_which_it_begins(cli, year, march):
    text = f"Year,State,{APRIL_TO_MARCH}\n2022,Ohio,{TWELVE}\n"
    assert "--year 2022 or --year 2021" in refuse_text(cli, text)
    ingest_text(cli, text, "--year", year)
    assert list(stored(cli)["US-OH value"].items())[-1] == (march, 7)


def test_weeks_that_run_past_new_year_under_one_year_ask_too(cli):
    rows = [f"2024,{week},Ohio,{week % 5}" for week in (51, 52, 1, 2)]
    text = "\n".join(["year,week,state,visits", *rows])
    assert "pass New Year" in refuse_text(cli, text)
    ingest_text(cli, text, "--year", "2024")
    assert list(stored(cli)["US-OH visits"])[-2:] == ["2025-01-04", "2025-01-11"]


def test_the_years_of_dates_may_have_a_column(cli):
    rows = "23/12,Ohio,2023,5\n30/12,Ohio,2023,9\n06/01,Ohio,2024,4\n"
    ingest_text(cli, f"date,state,Year,visits\n{rows}")
    assert stored(cli) == {"US-OH visits": WINTER}


def test_years_and_weeks_are_known_by_their_numbers_in_any_language(cli):
    rows = [f"2024,{week},Ohio,{week * 7 % 5}" for week in range(1, 41) for _ in range(2)]
    ingest_text(cli, "\n".join(["Mwaka,Wiki,state,visits", *rows]))
    assert stored(cli)["US-OH visits"]["2024-01-06"] == 2


def test_a_place_that_begins_to_report_in_autumn_makes_no_fiscal_year(cli):
    rows = [f"2024,{month},Utah,5" for month in (11, 12)]
    rows += [f"2024,{month},Ohio,5" for month in range(1, 13)]
    ingest_text(cli, "\n".join(["year,month,state,visits", *rows]))
    assert max(stored(cli)["US-OH visits"]) == "2024-12-31"


def test_a_place_that_begins_to_report_in_january_does_not_begin_the_season(cli):
    rows = [f"2023/24,{week},Utah,5" for week in (2, 3)]
    rows += [f"2023/24,{week},Ohio,5" for week in (51, 52, 1, 2, 3)]
    ingest_text(cli, "\n".join(["season,week,state,visits", *rows]))
    assert list(stored(cli)["US-UT visits"]) == ["2024-01-13", "2024-01-20"]
