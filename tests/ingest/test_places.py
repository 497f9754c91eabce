"""A table's places: their columns, their scheme, their spellings, and a table that names none."""

import tomllib
from pathlib import Path

import pandas as pd
import pytest

import epidb
from epidb.domain.us_counties import find_county
from epidb.ingest.tables.planning.only_place import table_name
from tests.samples import CASE_FILES, follow_advice, ingest_text, refuse_text, stored

NO_PLACES = "date,visits\n2025-03-01,5\n2025-03-02,3\n"
NEXT_DAYS = "date,visits\n2025-03-03,4\n2025-03-04,6\n"


def table(header, places, days=(1, 2)):
    """The places are parted by '|'. Their values rise in that order."""
    rows = (
        f"2025-03-0{day},{place},{100 * rank + day % 2}\n"
        for rank, place in enumerate(places.split("|"), 1)
        for day in days
    )
    return f"date,{header},visits\n{''.join(rows)}"


def regions(cli):
    query = "SELECT region FROM v_observations GROUP BY 1 ORDER BY max(value), 1"
    return "|".join(code for (code,) in cli.rows(query))


def lengths(cli):
    return {series.rpartition(" ")[0]: len(values) for series, values in stored(cli).items()}


def ingest_case(cli, name):
    return cli("ingest", "table", CASE_FILES / "reading" / name)


def test_lower_case_codes_of_canada_and_its_groups(cli):
    ingest_case(cli, "canada-codes-lower-case.csv")
    levels = dict(cli.rows("SELECT region, level FROM v_regions"))
    provinces = ("QC", "ON", "BC", "AB", "MB", "NB", "NL", "NS", "PE", "SK")
    expected = {"CA": "country", "atlantic": "aggregate", "prairies": "aggregate"}
    assert levels == expected | {f"CA-{code}": "state" for code in provinces}


def test_spains_codes_are_not_argentina_chile_and_cameroon(cli):
    printed = ingest_case(cli, "spanish-region-codes.csv").out
    codes = pd.read_csv(CASE_FILES / "reading" / "spanish-region-codes.csv")["ccaa_iso"]
    assert set(lengths(cli)) == set("ES-" + codes)
    assert "places: ISO 3166-2:ES, because that list has every name" in printed


def test_chinas_provinces_with_taiwan(cli):
    ingest_case(cli, "chinese-provinces-with-taiwan.csv")
    assert set(lengths(cli)) == {"CN-110000", "CN-310000", "CN-440000", "CN-510000", "TW"}


def test_a_column_of_codes_joins_two_spellings(cli):
    printed = ingest_case(cli, "governorate-respelt.csv").out
    assert lengths(cli) == dict.fromkeys(("YE-AB", "YE-HJ", "YE-IB", "YE-MA"), 10)
    assert "spellings taken as one place: 'Ma'areb' = 'Marib'" in printed


def test_sewersheds_are_places_within_their_state(cli):
    ingest_case(cli, "many-sewersheds.csv")
    assert list(lengths(cli).values()) == [2] * 301
    assert cli.value("SELECT parent FROM v_regions WHERE region = 'ID:7'") == "US-OH"


def test_england_alone_is_known(cli):
    ingest_case(cli, "ukhsa-cases.csv")
    assert set(lengths(cli)) == {"GB-ENG"}


@pytest.mark.parametrize(
    ("header", "places", "expected"),
    [
        ("region", "an|ar|cl|cm|md", "ES-AN|ES-AR|ES-CL|ES-CM|ES-MD"),
        ("state", "RO|AM|PA", "BR-RO|BR-AM|BR-PA"),
        ("region", "GA|TX|PW|NY", "US-GA|US-TX|PW|US-NY"),
        ("region", "MI|TO|RM|NA|BO|FI|VE|BG", "IT-MI|IT-TO|IT-RM|IT-NA|IT-BO|IT-FI|IT-VE|IT-BG"),
        ("region", "A|B|C|D|E|F|G|H|J|K", "A|B|C|D|E|F|G|H|J|K"),
        ("region", "Uri|Zug|Aargau", "CH-UR|CH-ZG|CH-AG"),
        ("region", "ES-H|ES-J", "ES-H|ES-J"),
        ("region", "Lombardy|Tuscany|Sicily", "IT-25|IT-52|IT-82"),
        ("region", "東京都|大阪府|北海道|千葉県", "JP-13|JP-27|JP-01|JP-12"),
        ("region", "서울|부산|경기도", "KR-11|KR-26|KR-41"),
        ("region", "Kano State|Lagos State|Oyo State", "NG-KN|NG-LA|NG-OY"),
        ("region", "Frankreich|Italien|Schweden", "FR|IT|SE"),
        ("region", "Florida (UY-FD)|Salto (UY-SA)", "UY-FD|UY-SA"),
        ("region", "Guadeloupe|Martinique|Mayotte", "GP|MQ|YT"),
        ("remark,wo", "ok,Bayern|late,Hessen|ok,Berlin", "DE-BY|DE-HE|DE-BE"),
        ("status,unidad", "ok,Alder|ok,Birch", "Alder|Birch"),
        ("who,what", "Dr A,Alder|Dr A,Birch", "Alder|Birch"),
        ("region,loc", "V,Albay|V,Masbate|I,Pangasinan", "PH-ALB|PH-MAS|PH-PAN"),
        ("region", "Sana'a|Ibb|Abyan", "YE-SN|YE-IB|YE-AB"),
        ("county,st", "Lake,Ohio|Lake,Oregon", "US-39085|US-41037"),
    ],
)
def test_places_are_known_by_what_they_are(cli, header, places, expected):
    ingest_text(cli, table(header, places))
    assert regions(cli) == expected


def test_columns_named_for_places_though_one_looks_like_a_signal(cli):
    ingest_text(cli, "date,Caserta,Salerno,Avellino\n2025-03-01,1,2,4\n", "--signal", "visits")
    assert regions(cli) == "IT-CE|IT-SA|IT-AV"


@pytest.mark.parametrize(
    ("header", "expected"),
    [
        ("Ohio,Utah,Iowa,deaths", "US-OH|US-UT|US-IA"),
        ("Salto(UY-SA),Rocha(UY-RO),Flores(UY-FS),active", "UY-SA|UY-RO|UY-FS"),
    ],
)
def test_a_column_of_something_else_among_places_is_named_and_not_read(cli, header, expected):
    printed = ingest_text(cli, f"date,{header}\n2025-03-01,1,2,4,9\n", "--signal", "visits").out
    assert regions(cli) == expected
    assert f"'{header.rpartition(',')[2]}'" in printed.partition("not used")[2]


def test_the_total_of_the_places_columns_is_read_whatever_its_name(cli):
    rows = "".join(f"2025-03-0{day},1,2,{day},{3 + day}\n" for day in (1, 2, 3))
    ingest_text(cli, f"date,Ohio,Utah,Iowa,all visits\n{rows}", "--signal", "visits")
    assert cli.rows("SELECT region FROM v_regions WHERE level = 'aggregate'") == [("all visits",)]


def test_cases_are_counted_where_they_live(cli):
    rows = "".join(f"2025-03-0{day},{30 + day},F,{day},8\n" for day in range(1, 6))
    ingest_text(cli, f"onset,age,sex,entidad_notif,entidad_res\n{rows}", "--line-list")
    assert regions(cli) == "8"


@pytest.mark.parametrize(
    ("first", "later", "expected"),
    [
        ("AN|AR|CL|CM|MD", "AR|CL", {"ES-AR": 4, "ES-CL": 4, "ES-AN": 2}),
        ("AN|AR|CL|CM|MD", "GA", {"ES-GA": 2}),
        ("Ohio|Texas", "Georgia", {"US-GA": 2}),
        ("Baranya|Tolna|Zala|Borsod", "Borsod|Vas", {"HU-BZ": 4, "HU-VA": 2}),
        ("Bayern|Berlin|Hessen", "Tirol|Wien|Salzburg", {"AT-7": 2, "DE-BY": 2}),
        ("Italy|France", "Georgia|Ohio", {"US-GA": 2}),
    ],
)
def test_a_later_file_may_have_new_places_or_fewer(cli, first, later, expected):
    ingest_text(cli, table("region", first))
    ingest_text(cli, table("region", later, days=(3, 4)))
    assert expected.items() <= lengths(cli).items()


def test_an_edited_plan_decides_the_scheme_and_any_places_code(cli):
    Path("t.csv").write_text(table("region", "Georgia|Armenia|Home"))
    cli("ingest", "table", "t.csv", "--dry-run", "--save-plan", "p.toml")
    saved = Path("p.toml").read_text()
    assert tomllib.loads(saved)["place_scheme"] == "countries"
    Path("p.toml").write_text(saved.replace('"countries"', '"moons"'))
    assert "place_scheme" in cli.error("ingest", "table", "t.csv", "--plan", "p.toml")
    codes = '[place_codes]\nHome = "US-OH"\nArmenia = "custom"\n'
    Path("p.toml").write_text(saved.replace('"countries"', '"US states"') + codes)
    cli("ingest", "table", "t.csv", "--plan", "p.toml")
    assert regions(cli) == "US-GA|Armenia|US-OH"


@pytest.mark.parametrize(
    ("state", "name", "fips"),
    [
        ("LA", "Saint John the Baptist Parish", "22095"),
        ("AK", "Juneau City and Borough", "02110"),
        ("AK", "Lake and Peninsula Borough", "02164"),
        ("MO", "St Louis County", "29189"),
        ("MO", "St. Louis city", "29510"),
        ("MO", "Sainte Genevieve", "29186"),
        ("MD", "City of Baltimore", "24510"),
        ("MD", "PRINCE GEORGES", "24033"),
        ("VA", "Alexandria city", "51510"),
        ("VA", "James City County", "51095"),
        ("NM", "Doña Ana", "35013"),
    ],
)
def test_a_county_by_its_name(state, name, fips):
    assert find_county(f"US-{state}", name).code == f"US-{fips}"


@pytest.mark.parametrize(
    ("header", "places", "expected"),
    [
        ("state,county", "VA,Richmond County|VA,Richmond|OH,Nowhere", "US-51159|US-51760|Nowhere"),
        ("state,city", "Ohio,Hamilton|Ohio,Delaware|Ohio,Marion", "Hamilton|Delaware|Marion"),
        ("location", '"Lake County, OR"|"Lake County, Ohio"', "US-41037|US-39085"),
    ],
)
def test_counties_get_their_fips_codes_and_towns_do_not(cli, header, places, expected):
    ingest_text(cli, table(header, places))
    assert regions(cli) == expected


def test_a_table_of_counties_alone_is_fitted_with_no_flag(cli):
    ingest_text(cli, table("state,county", "Ohio,Lake|Oregon,Lake"))
    cli("fit", "--model", "baseline")
    assert set(cli.rows("SELECT region FROM v_fits")) == {("US-39085",), ("US-41037",)}


def test_counties_that_a_source_has_under_their_names_go_on_there(cli, monkeypatch):
    places = "Ohio,Lake|Oregon,Lake|Oregon,Baker"
    with monkeypatch.context() as before:  # no county was known by its name
        before.setattr("epidb.domain.schemes.find_county", lambda *_: None)
        ingest_text(cli, table("state,county", places))
    assert regions(cli) == "US-OH-LAKE|US-OR-LAKE|Baker"
    ingest_text(cli, table("state,county", places, days=(3,)), "--replan")
    later = "OH,Lake County|OR,LAKE|OR,Baker|FL,Baker"
    ingest_text(cli, table("state,county", later, days=(4,)))
    assert lengths(cli) == {"US-OH-LAKE": 4, "US-OR-LAKE": 4, "Baker": 4, "US-12003": 1}


def test_a_state_is_not_taken_for_the_sources_town_of_the_same_name(cli):
    places = "Oregon,Washington|Washington,Tacoma"
    ingest_text(cli, table("state,town", places))
    ingest_text(cli, table("state,town", places, days=(3, 4)))
    assert lengths(cli) == {"Washington": 4, "Tacoma": 4}


@pytest.mark.parametrize("respelt", ["SÃO BENTO", "Sao Bento", "São Bento.", "Ｓão  Bento"])
@pytest.mark.parametrize("is_one_file", [True, False])
def test_a_respelt_name_is_one_place(cli, respelt, is_one_file):
    first, later = table("region", "São Bento"), table("region", respelt, days=(3, 4))
    if is_one_file:
        later = first + later.partition("\n")[2]
    else:
        ingest_text(cli, first)
    assert "spellings taken as one place" in ingest_text(cli, later).out
    assert lengths(cli) == {"São Bento": 4}


@pytest.mark.parametrize(
    ("header", "places", "expected"),
    [
        ("region", "Ðông|Ðong", "Ðông|Ðong"),
        ("region,id", "Alder,1|Birch,1|Cedar,2", "Alder|Birch|Cedar"),
    ],
)
def test_places_with_rows_for_one_period_are_never_merged(cli, header, places, expected):
    ingest_text(cli, table(header, places))
    assert regions(cli) == expected


def test_numbers_in_names_keep_places_apart(cli):
    ingest_text(cli, table("region", "Ward 1.1"))
    ingest_text(cli, table("region", "Ward 11", days=(3, 4)))
    assert lengths(cli) == {"Ward 1.1": 2, "Ward 11": 2}


def test_a_code_joins_a_later_files_spelling_but_not_another_tables_places(cli):
    ingest_text(cli, table("region,id", "Alder,1|Birch,2|Cedar,3"))
    ingest_text(cli, table("region,id", "Aldar,1|Birch,2|Cedar,3", days=(3,)))
    ingest_text(cli, table("region,id", "Elm,1|Fir,2|Hazel,3", days=(4,)))
    assert lengths(cli) == {"Alder": 3, "Birch": 3, "Cedar": 3, "Elm": 1, "Fir": 1, "Hazel": 1}


@pytest.mark.parametrize(
    ("name", "text", "expected"),
    [
        ("flu_new_mexico_2025.csv", NO_PLACES, "US-NM"),
        ("Ontario-visits.csv", NO_PLACES, "CA-ON"),
        ("t.csv", f"Visits in the Netherlands\n{NO_PLACES}", "NL"),
        ("t.csv", "date,by,of,visits\n2025-03-01,lab,Scotland,5\n", "GB-SCT"),
        ("georgia.csv", NO_PLACES, "Unnamed (georgia)"),
        ("new_york_city.csv", NO_PLACES, "Unnamed (new york city)"),
        ("france_spain.csv", NO_PLACES, "Unnamed (france spain)"),
        ("delta_male.csv", NO_PLACES, "Unnamed (delta male)"),
    ],
)
def test_a_table_with_no_column_of_places(cli, name, text, expected):
    printed = ingest_text(cli, text, name=name).out
    assert regions(cli) == expected
    assert ("name its place with --region" in printed) == expected.startswith("Unnamed")


def test_next_weeks_file_goes_on_and_an_unrelated_one_is_asked_about(cli):
    ingest_text(cli, NO_PLACES, name="ward_1_2025-03-01.csv")
    ingest_text(cli, NEXT_DAYS, name="ward_1_2025-03-08.csv")
    Path("ward_2_2025-03-08.csv").write_text(NO_PLACES)
    assert "--region" in cli.error("ingest", "table", "ward_2_2025-03-08.csv")
    follow_advice(cli, "ingest", "table", "ward_2_2025-03-08.csv")
    assert lengths(cli) == {"Unnamed (ward 1)": 4, "Unnamed (ward 2)": 2}


def test_a_file_of_the_same_name_goes_on_from_a_dated_folder_but_not_from_another(cli):
    for folder in ("north/2025-03-01", "north/2025-03-08", "south"):
        Path(folder).mkdir(parents=True)
    ingest_text(cli, NO_PLACES, name="north/2025-03-01/t.csv")
    ingest_text(cli, NEXT_DAYS, name="north/2025-03-08/t.csv")
    Path("south/t.csv").write_text(NO_PLACES.replace(",5", ",9"))
    assert "in another folder" in cli.error("ingest", "table", "south/t.csv")
    follow_advice(cli, "ingest", "table", "south/t.csv")
    ingest_text(cli, NEXT_DAYS.replace(",4", ",8"), name="south/t.csv")
    totals = {series: sum(values.values()) for series, values in stored(cli).items()}
    assert totals == {"Unnamed (t) visits": 18, "Unnamed (south t) visits": 26}


def test_a_place_that_is_named_later_stays_named(cli):
    ingest_text(cli, NO_PLACES)
    ingest_text(cli, NO_PLACES, "--region", "Alder")
    ingest_text(cli, NEXT_DAYS)
    assert lengths(cli)["Alder"] == 4


def test_files_of_two_places_do_not_overwrite_each_other(cli):
    ingest_text(cli, NO_PLACES, name="ohio.csv")
    ingest_text(cli, NO_PLACES, name="texas.csv")
    ingest_text(cli, f"Utah\n{NO_PLACES}", name="export.csv")
    ingest_text(cli, f"Iowa\n{NO_PLACES}", name="export.csv")
    assert set(lengths(cli)) == {"US-OH", "US-TX", "US-UT", "US-IA"}
    Path("ohio_clinic.csv").write_text(NO_PLACES)
    assert "as ohio.csv is" in cli.error("ingest", "table", "ohio_clinic.csv")


def test_nor_do_two_files_in_one_command_whose_names_have_one_place(cli):
    Path("ohio_a.csv").write_text(NO_PLACES)
    Path("ohio_b.csv").write_text(NO_PLACES)
    assert "as ohio_a.csv is" in cli.error("ingest", "table", "ohio_a.csv", "ohio_b.csv")


def test_a_second_frame_has_no_name_to_be_known_by(cli):
    frame = pd.DataFrame({"date": ["2025-03-01", "2025-03-02"], "visits": [5, 3]})
    with epidb.connect(create=True) as db:
        db.ingest(frame)
        with pytest.raises(epidb.EpidbError, match="no column names the regions"):
            db.ingest(frame.assign(visits=[9, 8]))
    assert stored(cli) == {"Unnamed visits": {"2025-03-01": 5, "2025-03-02": 3}}


@pytest.mark.parametrize(
    "name",
    [
        "Site 7 20250308.csv",
        "site_7_08-03-2025.xlsx",
        "2025-W10_site_7.csv.gz",
        "site-7 (2).csv",
        "site_7_March_2025_v2.csv",
    ],
)
def test_a_tables_name_is_its_files_without_the_release(name):
    assert table_name(name) == "site 7"


def test_two_schemes_that_explain_a_column_equally_are_asked_about(cli):
    assert "--country BR" in refuse_text(cli, table("region", "RO|AM|PA"))
