"""A few odd rows are set aside and listed. Many refuse the file."""

import pytest

from tests.samples import ingest_text, refuse_text, stored

WEEKS = [f"2024,{week},Ohio,{week % 7 + 10}" for week in range(1, 13)]
HEADER = "year,week,state,visits"


@pytest.mark.parametrize(
    ("row", "reason"),
    [
        (",13,Ohio,5", "their 'year' is empty or cannot be read"),
        ("2024,99,Ohio,5", "their 'week' is empty or cannot be read"),
        ("2024,13,,5", "their 'state' is empty"),
        ("2024,Total,Ohio,500", "they are totals over 'week'"),
    ],
)
def test_an_odd_row_is_listed_by_its_line(cli, row, reason):
    printed = ingest_text(cli, "\n".join([HEADER, *WEEKS[:6], row, *WEEKS[6:]])).out
    assert f"rows set aside, as {reason}: 1 (line 8)" in printed
    assert list(stored(cli)["US-OH visits"].values()) == [week % 7 + 10 for week in range(1, 13)]


def test_many_are_a_refusal_that_names_the_cause(cli):
    odd = [f"soon,{week},Ohio,5" for week in range(13, 18)]
    message = refuse_text(cli, "\n".join([HEADER, *WEEKS, *odd]))
    assert "line 14: 'soon' in column 'year' is not a year" in message


def test_a_part_of_a_week_is_not_stored_as_a_whole_one(cli):
    rows = [f"2024-01-{day:02},2024-01-{day + 6:02},Ohio,70" for day in (1, 8, 15, 22)]
    text = "\n".join(["from,to,state,visits", *rows, "2024-01-29,2024-01-31,Ohio,30"])
    assert "not for one whole week: 1 (line 6)" in ingest_text(cli, text).out
    assert set(stored(cli)["US-OH visits"].values()) == {70}


def test_a_january_date_with_last_years_year_is_set_aside(cli):
    days = ["2024-12-07", "2024-12-14", "2024-12-21", "2024-12-28", "2024-01-04", "2025-01-11"]
    text = "\n".join(["date,state,visits", *(f"{day},Ohio,5" for day in days)])
    assert "their year seems mistyped" in ingest_text(cli, text).out
    assert min(stored(cli)["US-OH visits"]) == "2024-12-07"


def test_an_early_record_in_its_place_is_kept(cli):
    days = ["2023-12-09", "2024-12-07", "2024-12-14", "2024-12-21", "2024-12-28", "2025-01-04"]
    ingest_text(cli, "\n".join(["date,state,visits", *(f"{day},Ohio,0" for day in days)]))
    assert list(stored(cli)["US-OH visits"]) == days
