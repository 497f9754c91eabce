"""Which columns are places, values and strata."""

import tomllib
from pathlib import Path

import pytest

from epidb_flows.cli.summaries import without_secrets
from epidb_flows.settings import load_settings
from epidb_flows.steps.ingest.inputs import nightly_inputs
from epidb_flows.steps.ingest.storing import ingest
from tests.samples import follow_advice, ingest_text, refuse_text, stored, write_table


def by_place(header, *places):
    rows = (
        f"2025-01-0{day},{place},{10 * i + n}\n"
        for i, place in enumerate(places, 1)
        for day, n in ((1, 5), (2, 3))
    )
    return f"date,{header},visits\n{''.join(rows)}"


def codes(cli):
    return [
        code
        for (code,) in cli.rows("SELECT region FROM v_observations GROUP BY 1 ORDER BY sum(value)")
    ]


@pytest.mark.parametrize(
    ("header", "places", "expected"),
    [
        ("region", "Deutschland|Bavaria|Berlin|Hessen", "DE|DE-BY|DE-BE|DE-HE"),
        ("county", "BARANYA|TOLNA|VESZPREM|GYOR|BORSOD", "HU-BA|HU-TO|HU-VE|HU-GS|HU-BZ"),
        ("state", "Johor|Sabah|Perak|W.P. Putrajaya", "MY-01|MY-12|MY-08|MY-16"),
        ("region", "North|South|East|West", "North|South|East|West"),
        ("region", "Alder|Birch|Lebanon|Cedar", "Alder|Birch|Lebanon|Cedar"),
        ("city", "sj|iq", "X-sj|X-iq"),
        ("country", "Georgia", "GE"),
        ("state", "Georgia", "US-GA"),
        ("region_id,region_name", "01,Alder|02,Birch", "Alder|Birch"),
        ("region,district", "1,Alder|2,Birch", "Alder|Birch"),
        ("region,country", "EURO,France|EURO,Spain|AFRO,Chad", "FR|ES|TD"),
        ("country,province", "Brazil,PA|Brazil,|Canada,ON", "BR-PA|BR|CA-ON"),
        (
            "state,county",
            "Ohio,Lake|Oregon,Lake|Oregon,Washington|Ohio,All",
            "US-39085|US-41037|US-41067|US-OH",
        ),
        ("county,state,fips", "Adams,Ohio,39001|Unknown,Ohio,", "US-39001|Unknown"),
        ("location,location_name", "39001,Adams|39003,Allen", "US-39001|US-39003"),
        ("updated,site", "2025-02-01,Alder|2025-02-01,Birch", "Alder|Birch"),
    ],
)
def test_a_columns_names_are_decided_together(cli, header, places, expected):
    ingest_text(cli, by_place(header, *places.split("|")))
    assert codes(cli) == expected.split("|")


def test_a_town_keeps_its_parent_and_its_code_in_later_files(cli):
    ingest_text(cli, by_place("state,town", "Ohio,Lake"))
    ingest_text(cli, by_place("state,town", "Ohio,Lake", "Oregon,Lake"))
    assert cli.rows("SELECT region, parent FROM v_regions WHERE name = 'Lake' ORDER BY 2") == [
        ("Lake", "US-OH"),
        ("US-OR-LAKE", "US-OR"),
    ]


def test_a_county_by_its_code_does_not_get_its_states_name(cli):
    ingest_text(cli, by_place("state,fips", "Ohio,39001", "Ohio,39003"))
    assert cli.value("SELECT name FROM v_regions WHERE region = 'US-39001'") == "County 39001"


def test_a_place_that_a_source_has_under_its_own_name_keeps_it(cli):
    text = by_place("region", "Bayern", "Berlin", "Hessen")
    ingest_text(cli, text, "--level", "custom")
    assert "unchanged" in ingest_text(cli, text).out


@pytest.mark.parametrize(
    ("header", "places", "flag"),
    [("canton", ["AI"], "--level custom"), ("region", ["RO", "AM", "PA"], "--country BR")],
)
def test_codes_that_may_be_states_or_countries_are_asked_about(cli, header, places, flag):
    assert flag in refuse_text(cli, by_place(header, *places))


def test_a_date_is_never_a_region(cli):
    text = "date,checked,visits\n2025-01-01,2025-02-01,5\n2025-01-02,2025-02-03,3\n"
    assert "holds dates" in refuse_text(cli, text, "--region-column", "checked")
    ingest_text(cli, text)
    assert codes(cli) == ["Unnamed (t)"]


def test_a_total_is_an_aggregate_by_any_name(cli):
    ingest_text(
        cli, "date,Alder,Birch,Woodland\n2025-01-01,5,2,7\n2025-01-02,1,9,10\n2025-01-03,3,3,6\n"
    )
    assert cli.rows("SELECT region FROM v_regions WHERE level = 'aggregate'") == [("Woodland",)]


@pytest.mark.parametrize(
    "mark", ["<5", "< 10", "*", "X", "-99", "-999", "1-4", "..", "[c]", "Suppressed"]
)
def test_suppressed_cells_are_missing(cli, mark):
    printed = cli("ingest", "table", write_table(visits=[9, mark, 7])).out
    assert f"missing: 1, written '{mark}'" in printed
    assert list(stored(cli)["Alder visits"].values()) == [9, 7]


def test_corrections_below_zero_are_kept(cli):
    values = [400, -9, -99, -120, 300]
    cli("ingest", "table", write_table(new_cases=values))
    assert list(stored(cli)["Alder new_cases"].values()) == values


def test_a_sum_with_a_suppressed_part_is_missing(cli):
    text = "date,region,sex,visits\n2025-01-01,A,f,8\n2025-01-01,A,m,<5\n"
    text += "2025-01-02,A,f,8\n2025-01-02,A,m,6\n"
    ingest_text(cli, text, "--duplicates", "sum")
    assert stored(cli) == {"A visits": {"2025-01-02": 14}}


@pytest.mark.parametrize(
    ("header", "row", "signal"),
    [
        ("date,region,average", "{day},Alder,{n}", "average"),
        ("date,region,index", "{day},Alder,{n}", "index"),
        ("Nr,date,region,area_code,seen", "{i},{day},Alder,17,{n}", "seen"),
        ("date,region,iso_year,sem,seen", "{day},Alder,2025,202501,{n}", "seen"),
        ("line,date,region,seen", "{i},{day},Alder,{n}", "seen"),
        (",date,region,seen,", "{n}{i},{day},Alder,{n},checked", "seen"),
        ("date,region,seen\nYYYY-MM-DD,,per day", "{day},Alder,{n}", "seen"),
        ("date  region seen", "{day} Alder\t{n}", "seen"),
    ],
)
def test_only_values_are_signals(cli, header, row, signal):
    values = [5, 9, 4, 8, 3]
    rows = (row.format(i=i, day=f"2025-01-0{i}", n=n) for i, n in enumerate(values, 1))
    ingest_text(cli, "\n".join([header, *rows]))
    assert {key: list(days.values()) for key, days in stored(cli).items()} == {
        f"Alder {signal}": values
    }


def test_unknown_places_in_headers_are_asked_about(cli):
    text = "date,visits North,visits New Town\n2025-01-01,5,2\n"
    assert "--places-in-headers" in refuse_text(cli, text)
    follow_advice(cli, "ingest", "table", "t.csv")
    assert list(stored(cli)) == ["New Town visits", "North visits"]


def test_a_column_of_words_is_not_the_region_if_it_is_a_remark_or_the_headers_have_places(cli):
    remarked = ingest_text(cli, "date,visits,status\n2025-01-01,5,final\n", "--dry-run")
    assert "regions: 'Unnamed (t)'" in remarked.out
    ingest_text(cli, "date,Visits_Ghana,Visits_Togo,clerk\n2025-01-01,5,2,first\n")
    assert list(stored(cli)) == ["GH visits", "TG visits"]


def test_a_total_of_all_kinds_is_not_a_total_to_date(cli):
    cli("ingest", "table", write_table(total_cases=[5, 9, 4, 8, 3]))
    assert cli.rows("SELECT signal, kind FROM v_signals") == [("new_cases", "count")]


def test_advice_about_one_signal_leaves_the_others_alone(cli):
    follow_advice(cli, "ingest", "table", write_table(cum_cases=[1, 5, 9], seen=[2, 4, 3]))
    kinds = cli.rows("SELECT signal, kind FROM v_signals ORDER BY 1")
    assert kinds == [("cases", "cumulative count"), ("seen", "count")]


def test_no_command_is_suggested_where_nothing_favours_an_answer(cli):
    message = cli.error("ingest", "table", write_table(tamponi=[900], deceduti=[12]))
    assert "--kind deceduti=cumulative" in message
    assert "epidb ingest" not in message


def test_diseases_ages_and_sexes_get_series_of_their_own_which_are_forecast(cli):
    groups = [("00+", "both", 60), ("<5", "both", 20), ("5+", "both", 40), ("00+", "F", 35)]
    rows = [
        f"2025-01-{day:02},Alder,{disease},{age},{sex},{size + day % 3}\n"
        for day in range(1, 22)
        for disease in ("Influenza A", "Avian influenza")
        for age, sex, size in groups
    ]
    ingest_text(cli, "date,region,pathogen,age,sex,cases\n" + "".join(rows))
    assert cli.rows(
        "SELECT signal, stratum FROM v_signals WHERE disease = 'influenza' ORDER BY 1"
    ) == [
        ("influenza_a", None),
        ("influenza_a_5_plus", "age 5+"),
        ("influenza_a_f", "sex F"),
        ("influenza_a_under_5", "age <5"),
    ]
    cli("fit", "--model", "baseline", "--out", "report")
    assert cli.value("SELECT count(DISTINCT signal) FROM v_forecasts") == 8
    assert "sex F" in Path("report/index.html").read_text()


def test_a_total_with_an_unknown_label_is_not_added_to_its_parts(cli):
    rows = (
        f"2025-01-0{d},A,{age},{n * d}\n"
        for d in (1, 3, 2)
        for age, n in (("0-9", 1), ("10+", 2), ("yhteensä", 3))
    )
    ingest_text(cli, "date,region,age,visits\n" + "".join(rows), "--duplicates", "sum")
    assert list(stored(cli)["A visits"].values()) == [3, 6, 9]


def test_a_column_for_each_age_group(cli):
    ingest_text(cli, "date,region,<5,5+,Total\n2025-01-01,A,1,2,3\n", "--signal", "visits")
    assert {key: days["2025-01-01"] for key, days in stored(cli).items()} == {
        "A visits": 3,
        "A visits_5_plus": 2,
        "A visits_under_5": 1,
    }


def test_a_header_of_two_rows(cli):
    ingest_text(
        cli, "Date,Ohio,Ohio,Utah,Utah\n,visits,admissions,visits,admissions\n2025-01-01,5,2,3,1\n"
    )
    assert [days["2025-01-01"] for days in stored(cli).values()] == [2, 5, 1, 3]


def test_an_unknown_column_of_places_is_found_and_their_numbers_are_no_signal(cli):
    places = (("Alberta", 48), ("Ontario", 35), ("Yukon", 60))
    rows = (f"2025-01-0{d},{name},{name}!,{n},{d + n}\n" for d in range(1, 5) for name, n in places)
    ingest_text(cli, "date,en,fr,key,visits\n" + "".join(rows))
    assert list(stored(cli)) == ["CA-AB visits", "CA-ON visits", "CA-YT visits"]


def test_counts_under_the_name_of_a_week_are_not_taken_for_a_line_list(cli):
    rows = (f"Ohio,{n},2024,{week},Mumps\n" for week, n in enumerate([5, 0, 9, 2], 1))
    ingest_text(
        cli, "Reporting Area,Current week,Current MMWR Year,MMWR WEEK,Label\n" + "".join(rows)
    )
    assert [list(days.values()) for days in stored(cli).values()] == [[5, 0, 9, 2]]


def test_a_column_that_parts_rows_gives_each_label_a_series(cli):
    rows = (
        f"2025-01-0{d},A,{kind},{n + d}\n"
        for d in (1, 2)
        for kind, n in (("local", 5), ("imported", 1))
    )
    assert (
        "strata from 'origin'"
        in ingest_text(cli, "date,region,origin,visits\n" + "".join(rows)).out
    )
    assert {key: sum(days.values()) for key, days in stored(cli).items()} == {
        "A visits_imported": 5,
        "A visits_local": 13,
    }


def test_the_printed_entry_repeats_the_ingest(cli):
    text = "year,week,kind,seen\n2024,1,a,5\n2024,2,a,9\n2024,2,b,1\n"
    flags = (
        "--region",
        'The "Vale"',
        "--weeks",
        "mmwr",
        "--per-period",
        "--where",
        "kind=a",
        "--name",
        "own",
    )
    printed = ingest_text(cli, text, *flags).out
    before, entry = stored(cli), printed[printed.index("[[tables]]") : printed.index("To undo")]
    assert tomllib.loads(entry)["tables"][0]["cumulative"] is False
    Path("epidb.toml").write_text(f"sources = []\nurl = 'night.sqlite'\n{entry}")
    settings = load_settings()
    ingest(settings, nightly_inputs(settings, None))
    assert stored(cli) == before


def test_a_suggested_command_shows_no_password():
    words = ["--db=postgresql://me:pass@w0rd@db/x", "https://me:pw@files.example/a.csv?token=s3"]
    assert list(map(without_secrets, words)) == [
        "--db=postgresql://me:PASSWORD@db/x",
        "https://files.example/a.csv",
    ]
