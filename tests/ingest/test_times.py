"""Weeks, months and ranges, and the evidence that settles them."""

from datetime import date, timedelta

import pytest
from epiweeks import Week

from epidb.ingest.tables import weeks
from tests.samples import CASE_FILES, follow_advice, ingest_text, refuse_text, stored

ISO, MMWR = ["2024-12-22", "2024-12-29", "2025-01-05"], ["2024-12-21", "2024-12-28", "2025-01-04"]
MONTHS = ["2024-11-30", "2024-12-31", "2025-01-31"]
SUNDAYS = "2024-12-15 | 2024-12-22 | 2024-12-29"


def table(header, times, place):
    rows = (
        f"{when.strip()},{place},{n}\n" for when, n in zip(times.split("|"), (5, 9, 4), strict=True)
    )
    return f"{header},region,visits\n{''.join(rows)}"


@pytest.mark.parametrize(
    ("header", "times", "place", "ends"),
    [
        ("week", "202451 | 202452 | 202501", "Peru", MMWR),
        ("week", "2024-51 | 2024-52 | 2025-01", "Spain", ISO),
        ("when", "W51 2024 | W52 2024 | W1 2025", "Spain", ISO),
        ("week", "2024-W51 | 2024-W52 | 2025-W01", "Alder", ISO),
        ("week", "2024-W51 | 2024-W52 | 2025-W01", "Ohio", MMWR),
        ("iso_week", "2024-W51 | 2024-W52 | 2025-W01", "Ohio", ISO),
        ("Jahr,KW", "2024,51 | 2024,52 | 2025,1", "Alder", ISO),
        ("ano,semana", "2024,51 | 2024,52 | 2025,1", "Brazil", MMWR),
        ("MMWR Year,MMWR Week", "2024.0,51.0 | 2024.0,52.0 | 2025.0,1.0", "Alder", MMWR),
        (
            "exported,year,week",
            "2025-02-01,2024,51 | 2025-02-01,2024,52 | 2025-02-01,2025,1",
            "Ohio",
            MMWR,
        ),
        ("year,month", "2024,11 | 2024,12 | 2025,1", "Alder", MONTHS),
        ("year,month", "2024,November | 2024,Dec | 2025,January", "Alder", MONTHS),
        ("Ano,Mes", "2024,Nov | 2024,Dez | 2025,janeiro", "Alder", MONTHS),
        ("Season,Week", "2024-25,51 | 2024-25,52 | 2024-25,1", "Ohio", MMWR),
        ("period", "202411 | 202412 | 202501", "Alder", MONTHS),
        ("year,month,day", "2024,12,21 | 2024,12,28 | 2025,1,4", "Alder", MMWR),
        (
            "period",
            "2024-12-16/2024-12-22 | 2024-12-23/2024-12-29 | 2024-12-30/2025-01-05",
            "Ohio",
            ISO,
        ),
        (
            "week",
            "15/12/2024 - 21/12/2024 | 22/12/2024 - 28/12/2024 | 29/12/2024 - 04/01/2025",
            "Alder",
            MMWR,
        ),
        (
            "from,to",
            "2024-11-01,2024-11-30 | 2024-12-01,2024-12-31 | 2025-01-01,2025-01-31",
            "Alder",
            MONTHS,
        ),
        (
            "start,end",
            "2024-12-15,2024-12-22 | 2024-12-22,2024-12-29 | 2024-12-29,2025-01-05",
            "Alder",
            MMWR,
        ),
        ("date", "2024-12-16 | 2024-12-23 | 2024-12-30", "Alder", ISO),
        ("date", " | ".join(ISO), "Alder", ISO),
        ("week", " | ".join(ISO), "Spain", ISO),
        ("日期", "2024年12月21日 | 2024年12月28日 | ２０２５年1月4日(六)", "Alder", MMWR),
        ("날짜", "2024년 11월 | 2024년 12월 | 2025년 1월", "Alder", MONTHS),
        ("fecha", "21 de diciembre de 2024 | 28-dic-24 | 4 ene 2025", "Alder", MMWR),
        ("mois", "nov.-24 | déc.-24 | janv.-25", "Alder", MONTHS),
        ("month", "Nov-24 | Dec-24 | Jan-25", "Alder", MONTHS),
        ("date", "21/12/2567 | 28/12/2567 | 4/1/2568", "Alder", MMWR),
        ("FECHA_CORTE", "20241221 | 20241228 | 20250104", "Alder", MMWR),
        ("Datenstand_Datum", "1734739200000 | 1735344000000 | 1735948800000", "Alder", MMWR),
        ("Años,Semanas", "2024,Semana 51 | 2024,Semana 52 | 2025,Semana 01", "Peru", MMWR),
        ("年,週", "2024年,第51週 | 2024年,第52週 | 2025年,第1週", "Spain", ISO),
        ("Tahun,Periode", "2024,November | 2024,Desember | 2025,Januari", "Alder", MONTHS),
        ("season,month", "2024/25,Nov | 2024/25,Dec | 2024/25,Jan", "Alder", MONTHS),
        ("period", "2024SunW51 | 2024SunW52 | 2025SunW1", "Spain", MMWR),
        (
            "a,b",
            "2024-12-21,21 Dec 2024 | 2024-12-28,28 Dec 2024 | 2025-01-04,4 Jan 2025",
            "Alder",
            MMWR,
        ),
        ("year,month,date", "2024,12,21 | 2024,12,28 | 2025,1,4", "Alder", MMWR),
        ("日付", "令和6年12月21日 | 令和6年12月28日 | 令和7年1月4日", "Alder", MMWR),
        ("w/c", SUNDAYS, "Alder", MMWR),
        ("week_of", SUNDAYS, "Alder", MMWR),
        ("date,week", "2024-12-15,51 | 2024-12-22,52 | 2024-12-29,1", "Alder", MMWR),
        ("date,week", "2024-12-22,51 | 2024-12-29,52 | 2025-01-05,1", "Ohio", ISO),
    ],
)
def test_each_spelling_is_dated_by_its_last_day(cli, header, times, place, ends):
    ingest_text(cli, table(header, times, place))
    assert list(stored(cli).values()) == [dict(zip(ends, (5, 9, 4), strict=True))]


@pytest.mark.parametrize(
    ("header", "times", "place", "flags", "ends"),
    [
        ("year,week", "2024,51 | 2024,52 | 2025,1", "Alder", "--weeks mmwr", MMWR),
        ("week", "202451 | 202452 | 202501", "Kenya", "--weeks iso", ISO),
        ("date", SUNDAYS, "Ohio", "--week-start", MMWR),
        (
            "period",
            "202410 | 202411 | 202412",
            "Alder",
            "--period month",
            ["2024-10-31", *MONTHS[:2]],
        ),
    ],
)
def test_what_nothing_settles_is_asked_once(cli, header, times, place, flags, ends):
    text = table(header, times, place)
    assert flags in refuse_text(cli, text)
    ingest_text(cli, text, *flags.split())
    assert "unchanged" in ingest_text(cli, text).out  # the source now shows the answer
    assert list(*stored(cli).values()) == ends


@pytest.mark.parametrize(
    ("header", "times", "flags", "message"),
    [
        ("year,week", "2024,52 | 2024,53 | 2025,1", [], "line 3: 2024 has no ISO week 53"),
        ("year,week", "2025,52 | 2025,53 | 2026,1", ["--weeks", "iso"], "Pass --weeks mmwr"),
        ("year,week", "2024,51 | 2024,all | 2025,1", [], "line 3: 'all' in column 'week'"),
        ("week", "202451 | 2024 | 202501", [], "line 3: '2024' is not a week"),
        ("season,week", "2024/25,30 | 2024/25,31 | 2024/25,32", [], "summer's weeks"),
        ("week,note", "51,a | 52,b | 1,c", [], "Add a column of years"),
        ("year", "2022 | 2023 | 2024", [], "'year' gives years"),
        ("quarter", "2024Q1 | 2024Q2 | 2024Q3", [], "holds days, weeks or months"),
        (
            "from,to",
            "2024-01-01,2024-01-07 | 2024-01-08,2024-01-14 | 2024-02-01,2024-02-29",
            [],
            "line 4",
        ),
    ],
)
def test_times_that_cannot_be_are_refused(cli, header, times, flags, message):
    assert message in refuse_text(cli, table(header, times, "Alder"), *flags)


def test_a_week_under_the_calendars_year_gets_its_own(cli):
    ingest_text(cli, table("year,week", "2020,52 | 2021,53 | 2021,1", "Spain"))
    assert list(stored(cli)["ES visits"]) == ["2020-12-27", "2021-01-03", "2021-01-10"]


def test_a_row_for_each_year_with_a_column_for_each_month(cli):
    ingest_text(cli, "Year,Region,Jan,Feb,Mar,Total\n2024,Alder,5,9,4,18\n2025,Alder,7,2,,9\n")
    assert list(stored(cli)["Alder value"].items())[2:] == [
        ("2024-03-31", 4),
        ("2025-01-31", 7),
        ("2025-02-28", 2),
    ]


def test_a_column_for_each_numbered_week(cli):
    ingest_text(cli, "state,2024-W51,2024-W52,2025-W01\nOhio,5,9,4\n", "--signal", "visits")
    assert list(stored(cli)["US-OH visits"]) == MMWR


def test_the_later_of_two_releases_in_a_day_stands(cli):
    text = """
        date,region,visits,posted
        2024-12-21,Alder,7,12/27/2024 01:05:00 PM
        2024-12-14,Alder,3,12/27/2024 11:30:00 AM
        2024-12-21,Alder,5,12/27/2024 11:30:00 AM
        """
    ingest_text(cli, text)
    assert stored(cli) == {"Alder visits": {"2024-12-14": 3, "2024-12-21": 7}}
    assert "unchanged" in ingest_text(cli, text).out


def test_all_questions_come_at_once_in_a_command_that_keeps_the_users_flags(cli):
    text = "year;week;observed\n2024;1;1.200\n2024;2;950\n2024;3;1.010\n"
    message = refuse_text(cli, text, "--db", "own.sqlite", name="my file.csv")
    assert "3 things must be settled" in message
    follow_advice(cli, "ingest", "table", "my file.csv", "--db", "own.sqlite")
    query = "SELECT date, value FROM v_observations ORDER BY 1"
    assert cli.rows(query, "--db", "own.sqlite")[0] == ("2024-01-07", 1200)


@pytest.mark.parametrize(("calendar", "system"), [("iso", "iso"), ("mmwr", "cdc")])
def test_weeks_agree_with_epiweeks(calendar, system):
    for day in (date(1995, 1, 1) + timedelta(n) for n in range(0, 12_000, 3)):
        week = Week.fromdate(day, system)
        assert weeks.week_of(day, calendar) == week.week
        assert weeks.last_day(week.year * 100 + week.week, calendar) == week.enddate()


def test_weeks_may_begin_on_wednesday(cli):
    printed = cli("ingest", "table", CASE_FILES / "reading/dhis2-wednesday-weeks.csv").out
    assert "weeks that begin on Wednesday" in printed
    assert cli.value("SELECT min(date) FROM v_observations") == "2025-01-07"  # from 1 January


def test_two_columns_a_week_apart_are_its_ends_under_any_names(cli):
    cli("ingest", "table", CASE_FILES / "reading/week-start-and-end-columns.csv")
    assert list(stored(cli)["PE all_inf"].items())[:2] == [("2025-01-12", 29), ("2025-01-19", 39)]


def test_the_first_days_of_many_months_are_not_twelve_days_of_each_january(cli):
    rows = [f"01/{month:02}/{year},Alder,5" for year in (2023, 2024) for month in range(1, 13)]
    ingest_text(cli, "\n".join(["date,region,visits", *rows]))
    assert list(stored(cli)["Alder visits"])[:2] == ["2023-01-31", "2023-02-28"]


@pytest.mark.parametrize(
    ("header", "row", "ends"),
    [
        ("Month,2023,2024", "Nov,5,7 | Dec,9,", ["2023-11-30", "2023-12-31", "2024-11-30"]),
        ("Week,2023-24,2024-25", "52,5,7 | 1,9,", ["2023-12-31", "2024-01-07", "2024-12-29"]),
    ],
)
def test_a_column_for_each_year_or_season(cli, header, row, ends):
    ingest_text(cli, "\n".join([header, *row.split(" | ")]), "--region", "Spain", "--per-period")
    assert list(stored(cli).values()) == [dict(zip(ends, (5, 9, 7), strict=True))]


def test_merged_cells_hold_for_the_rows_beneath(cli):
    text = """
        region,year,month,visits
        Alder,2024,Nov,5
        ,,Dec,9
        ,2025,Jan,4
        Birch,2024,Nov,6
        ,,Dec,2
        ,2025,Jan,3
        """
    assert "an empty cell of 'region', 'year' repeats" in ingest_text(cli, text).out
    assert stored(cli) == {
        "Alder visits": dict(zip(MONTHS, (5, 9, 4), strict=True)),
        "Birch visits": dict(zip(MONTHS, (6, 2, 3), strict=True)),
    }


def test_a_few_ranges_on_other_weekdays_move_to_the_nearest_week(cli):
    firsts = [date(2024, 1, 6) + timedelta(7 * week + 2 * (week == 9)) for week in range(10)]
    rows = [f"{first},{first + timedelta(6)},Alder,5" for first in firsts]
    printed = ingest_text(cli, "\n".join(["start,end,region,visits", *rows])).out
    assert "2024-03-17 was taken as 2024-03-15" in printed
    assert len(stored(cli)["Alder visits"]) == 10


def test_a_date_of_nines_is_no_date(cli):
    rows = [f"{n},Alder,{'9999-99-99' if n % 2 else '2024-03-01'}" for n in range(10)]
    printed = ingest_text(cli, "\n".join(["case_id,region,onset", *rows])).out
    assert "cases left out for having no onset: 5" in printed


def test_a_count_for_the_current_week_is_no_week_number(cli):
    rows = [f"{day},Alder,{count}" for day, count in zip(MMWR, (5, 9, 4), strict=True)]
    ingest_text(cli, "\n".join(["date,region,Current week", *rows]), "--per-period")
    assert stored(cli) == {"Alder current_week": dict(zip(MMWR, (5, 9, 4), strict=True))}


def test_short_years_come_first_if_only_that_spaces_the_dates_evenly(cli):
    rows = [f"25.03.{day},Alder,5" for day in range(14, 20)]
    ingest_text(cli, "\n".join(["date,region,visits", *rows]))
    assert min(stored(cli)["Alder visits"]) == "2025-03-14"


def test_dates_that_a_spreadsheet_has_half_swapped_are_refused(cli):
    days = ["2025-10-03", "2025-11-03", "2025-12-03", "13/03/2025", "14/03/2025"]
    text = "\n".join(["date,region,visits", *(f"{day},Alder,5" for day in days)])
    assert "swapped the day and the month" in refuse_text(cli, text)


def test_a_merged_place_may_stand_right_of_its_dates(cli):
    rows = [f"{day},{place if day == MMWR[0] else ''},5" for place in "AB" for day in MMWR]
    ingest_text(cli, "\n".join(["date,region,visits", *rows]))
    assert [list(days) for days in stored(cli).values()] == [MMWR, MMWR]
