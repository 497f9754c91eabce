from pathlib import Path

import pytest

from tests.samples import jhu_text

VALUES = "SELECT region, date, value FROM v_observations WHERE signal = '{}' ORDER BY 1, 2"


def ingest(cli, source, text, name="file.csv"):
    Path(name).write_text(text)
    return cli("ingest", source, name)


def test_nyt_states_start_at_their_first_case(cli):
    ingest(
        cli,
        "nyt",
        "date,state,fips,cases,deaths\n2020-03-01,Georgia,13,2,0\n2020-03-02,Georgia,13,1,0\n2020-03-02,Alabama,01,4,1\n",
    )
    assert cli.rows(VALUES.format("cases")) == [
        ("US-AL", "2020-03-02", 4),
        ("US-GA", "2020-03-01", 2),
        ("US-GA", "2020-03-02", 1),
    ]
    Path("file.csv").write_text("date,state,cases,deaths\n2020-03-01,Atlantis,2,0\n")
    assert "line 2: 'Atlantis' is not a US state" in cli.error("ingest", "nyt", "file.csv")


def test_cdc_adds_new_york_city_to_its_state(cli):
    header = "submission_date,state,tot_cases,tot_death\n"
    ingest(cli, "cdc", header + "05/02/2021,NYC,30,3\n05/02/2021,RMI,4,0\n05/02/2021,NY,20,2\n")
    assert cli.rows(VALUES.format("cases")) == [
        ("MH", "2021-05-02", 4),
        ("US-NY", "2021-05-02", 50),
        ("US-NYC", "2021-05-02", 30),
    ]
    Path("file.csv").write_text(header + "05/02/2021,NY,20,2\n")
    assert "no NYC rows" in cli.error("ingest", "cdc", "file.csv")


@pytest.mark.parametrize(
    "text",
    [
        "Date,Location,Administered_Cumulative,Admin_Dose_1_Cumulative,date_type\n"
        "01/20/2021,US,99,70,Admin\n01/20/2021,US,88,60,Report\n01/20/2021,,5,5,Admin\n",
        "Date,Location,Administered,Administered_Dose1_Recip\n01/20/2021,US,99,70\n01/19/2021,US,90,0\n",
        "\ufeffA title\r\nDate generated: today\r\n"
        "Date,Location,People Receiving 1 or More Doses Cumulative\r\n2021-01-20,US,70\r\n",
    ],
)
def test_each_vaccination_layout_counts_people(cli, text):
    ingest(cli, "cdc", text)
    assert cli.rows(VALUES.format("vaccinated")) == [("US", "2021-01-20", 70)]
    assert "nothing to forecast" in cli.error("fit")


def test_jhu_counties_sum_to_states_with_their_populations(cli):
    dates = jhu_text({"x": [0]}).split("\n")[0].rpartition(",")[2]
    ingest(
        cli,
        "jhu",
        f"UID,FIPS,Admin2,Province_State,Country_Region,Population,{dates}\n"
        "1,1001.0,Autauga,Alabama,US,500,3\n2,1003.0,Baldwin,Alabama,US,700,4\n3,90001.0,Unassigned,Alabama,US,0,1\n",
        "time_series_covid19_deaths_US.csv",
    )
    assert cli.rows(
        "SELECT region, level, population, value FROM v_observations JOIN v_regions USING "
        "(region) ORDER BY 1"
    ) == [
        ("US-01001", "county", 500, 3),
        ("US-01003", "county", 700, 4),
        ("US-90001", "other", None, 1),
        ("US-AL", "state", 1200, 8),
    ]


def test_the_real_files_match_their_spot_values(cli, data):
    cli("ingest", "nyt", data / "nyt")
    cli("ingest", "cdc", data / "cdc")
    cli("ingest", "jhu", *data.glob("jhu/*_US.csv"))

    def total(source, signal, day, where="region = 'US'"):
        return cli.value(
            "SELECT sum(value) FROM v_observations JOIN v_regions USING (region) "
            f"WHERE source = '{source}' AND signal = '{signal}' AND date = '{day}' AND {where}"
        )

    for where in ("region = 'US'", "level = 'state'"):
        assert [total("nyt", s, "2023-03-23", where) for s in ("cases", "deaths")] == [
            103_910_034,
            1_135_343,
        ]
        assert (
            total("cdc", "cases", "2021-12-26", where) == total("cdc", "cases", "2021-12-26") > 5e7
        )
    assert [total("jhu", s, "2020-11-27", "parent = 'US'") for s in ("cases", "deaths")] == [
        13_088_821,
        264_858,
    ]
    assert total("cdc", "vaccinated", "2020-12-14") == 41_465
    assert cli.value("SELECT count(DISTINCT region) FROM v_observations WHERE source = 'nyt'") == 57
