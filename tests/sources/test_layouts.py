"""Known layouts need no flags. The numbers here are made up."""

import json
from pathlib import Path

import pandas as pd
import pytest

from tests.samples import CASE_FILES, ingest_text, refuse_text, stored

LAYOUTS = {
    "Delphi by day": (
        """
        ,geo_value,signal,source,geo_type,time_type,time_value,issue,lag,value,stderr
        0,ca,confirmed_admissions_covid_1d,hhs,state,day,2021-01-01,2021-01-05,4,50,
        1,de,confirmed_admissions_covid_1d,hhs,state,day,2021-01-01,2021-01-05,4,7,
        """,
        {
            "US-CA confirmed_admissions_covid_1d": {"2021-01-01": 50},
            "US-DE confirmed_admissions_covid_1d": {"2021-01-01": 7},
        },
    ),
    "Delphi by week": (
        """
        geo_value,signal,geo_type,time_type,time_value,issue,value
        1,pct_ed_visits_influenza,hhs,week,202501,202502,4.5
        1,pct_ed_visits_influenza,hhs,week,202501,202503,4.7
        """,
        {"US-HHS-REGION-1 pct_ed_visits_influenza": {"2025-01-04": 4.7}},
    ),
    "Delphi's FluView": (
        """
        release_date,region,issue,epiweek,lag,num_ili,wili,ili
        2025-01-17,nat,2025-01-05,2024-12-29,1,900,6.1,5.9
        2025-01-17,mn,2025-01-05,2024-12-29,1,40,0,3.2
        """,
        {"US ili_percent": {"2025-01-04": 6.1}, "US-MN ili_percent": {"2025-01-04": 3.2}},
    ),
    "ERVISS's pathogens": (
        """
        survtype,countryname,yearweek,pathogen,pathogentype,pathogensubtype,indicator,age,value
        sentinel,Italy,2024-W50,Influenza,Influenza,total,detections,total,90
        sentinel,Italy,2024-W50,Influenza,Influenza A,A(H3),detections,total,30
        sentinel,Italy,2024-W50,RSV,RSV,RSV,positivity,total,0.5
        """,
        {
            "IT influenza_detections": {"2024-12-15": 90},
            "IT influenza_detections_a_h3": {"2024-12-15": 30},
            "IT rsv_percent_positive": {"2024-12-15": 0.5},
        },
    ),
    "FluView": (
        """
        A TITLE
        REGION TYPE,REGION,YEAR,WEEK,% WEIGHTED ILI,%UNWEIGHTED ILI,ILITOTAL,TOTAL PATIENTS
        States,Ohio,2025,1,X,2.5,25,1000
        """,
        {"US-OH ili_percent": {"2025-01-04": 2.5}},
    ),
    "RESP-NET": (
        """
        Surveillance Network,Season,Age group,Sex,Site,Weekly Rate,Week Ending Date,Type
        RSV-NET,2024-25,Overall,Overall,Georgia,1.5,2025-01-04,Unadjusted Rate
        RSV-NET,2024-25,Overall,Overall,Overall,2.5,2025-01-04,Unadjusted Rate
        RSV-NET,2024-25,Overall,Overall,Overall,2.1,2025-01-04,Age-Adjusted Rate
        """,
        {
            "US rsv_admission_rate": {"2025-01-04": 2.5},
            "US-GA rsv_admission_rate": {"2025-01-04": 1.5},
        },
    ),
    "CHAP by month": (
        """
        time_period,rainfall,disease_cases,population,location
        2020-01,30.5,4,900,11001
        2020-02,12.5,6,900,11001
        """,
        {"11001 disease_cases": {"2020-01-31": 4, "2020-02-29": 6}},
    ),
    "CHAP by week": (
        "time_period,disease_cases,location\n2020W01,4,Alder\n",
        {"Alder disease_cases": {"2020-01-05": 4}},
    ),
    "DHIS2": (
        """
        dataelement,period,orgunit,categoryoptioncombo,attributeoptioncombo,value,deleted
        Malaria,202403,Alder,Under 5,default,9,false
        Malaria,202403,Alder,Older,default,4,false
        Malaria,202404,Alder,Older,default,8,true
        """,
        {"Alder malaria_older": {"2024-03-31": 4}, "Alder malaria_under_5": {"2024-03-31": 9}},
    ),
    "OpenDengue": (
        """
        adm_0_name,adm_1_name,adm_2_name,ISO_A0,calendar_start_date,calendar_end_date,dengue_total,T_res
        BRAZIL,PARA,NA,BRA,2023-01-01,2023-01-07,18,Week
        BRAZIL,NA,NA,BRA,2023-01-01,2023-01-07,90,Week
        BRAZIL,NA,NA,BRA,2022-01-01,2022-12-31,5000,Year
        """,
        {"BR dengue_cases": {"2023-01-07": 90}, "BR-PA dengue_cases": {"2023-01-07": 18}},
    ),
    "Our World in Data": (
        """
        iso_code,continent,location,date,total_cases,new_cases_smoothed,reproduction_rate
        GEO,Asia,Georgia,2021-01-01,300,9.5,1.1
        OWID_WRL,,World,2021-01-01,9000,70.5,1.0
        """,
        {"GE cases": {"2021-01-01": 300}, "World cases": {"2021-01-01": 9000}},
    ),
    "a chart of Our World in Data": (
        "Entity,Code,Day,Daily new mpox cases\nGeorgia,GEO,2022-08-01,2\nEurope,,2022-08-01,90\n",
        {
            "Europe daily_new_mpox_cases": {"2022-08-01": 90},
            "GE daily_new_mpox_cases": {"2022-08-01": 2},
        },
    ),
    "a hub's oracle output": (
        """
        target,target_end_date,location,horizon,output_type,output_type_id,oracle_value
        wk inc flu hosp,2025-01-04,01,0,quantile,NA,40
        wk inc flu hosp,2025-01-04,01,1,quantile,NA,40
        wk flu hosp rate change,2025-01-04,01,1,pmf,increase,1
        """,
        {"US-AL flu_admissions": {"2025-01-04": 40}},
    ),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_known_layout_needs_no_flags(cli, layout):
    text, expected = LAYOUTS[layout]
    ingest_text(cli, text)
    assert stored(cli) == expected
    assert not cli.rows(
        "SELECT * FROM v_regions WHERE name IN ('World', 'Europe') AND level <> 'aggregate'"
    )


def totals(cli):
    """By signal."""
    return dict(cli.rows("SELECT signal, sum(value) FROM v_observations GROUP BY signal"))


def kinds(cli):
    return dict(cli.rows("SELECT signal, kind FROM v_signals"))


def erviss(*rows):
    head = "survtype,countryname,yearweek,pathogen,pathogentype,pathogensubtype,indicator,age,value"
    return "\n".join([head, *(row.format("Italy,2024-W50") for row in rows)]) + "\n"


SUBTYPES = erviss(
    "primary care sentinel,{},Influenza,Influenza A,A(H3),detections,total,3",
    "non-sentinel,{},Influenza,Influenza A,A(H3),detections,total,40",
    "non-sentinel,{},RSV,RSV-A,NA,detections,total,7",
    "non-sentinel,{},RSV,RSV-B,NA,detections,total,5",
)
SUBTYPES_STORED = {
    "influenza_detections_a_h3": 3,
    "influenza_non_sentinel_detections_a_h3": 40,
    "rsv_non_sentinel_detections_rsv_a": 7,
    "rsv_non_sentinel_detections_rsv_b": 5,
}


def test_each_of_ervisss_systems_has_its_own_series_in_one_source(cli):
    ingest_text(cli, SUBTYPES, name="activityFluTypeSubtype.csv")
    assert totals(cli) == SUBTYPES_STORED
    for number, system in enumerate(("primary care sentinel", "SARI virological"), 1):
        text = erviss(f"{system},{{}},Influenza,Influenza,total,detections,total,{number}0")
        ingest_text(cli, text, name=f"{system}.csv")
    whole = {"influenza_detections": 10, "influenza_sari_detections": 20}
    assert totals(cli) == SUBTYPES_STORED | whole
    assert {row[0] for row in cli.rows("SELECT disease FROM v_signals")} == {"influenza", "rsv"}


def test_the_first_system_in_a_source_keeps_the_plain_names(cli):
    for number, system in enumerate(("non-sentinel", "primary care sentinel", "non-sentinel"), 1):
        text = erviss(f"{system},{{}},Influenza,Influenza,total,detections,total,{number}0")
        ingest_text(cli, text, name=f"{number}.csv")
    assert totals(cli) == {"influenza_detections": 30, "influenza_sentinel_detections": 20}


def test_ervisss_variants_are_by_their_database_and_their_shares_are_percentages(cli):
    text = """
    survtype,datasource,countryname,yearweek,pathogen,variant,indicator,age,value
    SARS-CoV-2 variant,GISAID,Italy,2024-W50,SARS-CoV-2,XEC,proportion,total,0.5
    SARS-CoV-2 variant,TESSy,Italy,2024-W50,SARS-CoV-2,XEC,proportion,total,0.8
    SARS-CoV-2 variant,TESSy,Italy,2024-W50,SARS-CoV-2,KP.3,proportion,total,0.9
    """
    ingest_text(cli, text)
    assert totals(cli) == {
        "sars_cov_2_gisaid_variant_percent_xec": 0.5,
        "sars_cov_2_tessy_variant_percent_xec": 0.8,
        "sars_cov_2_tessy_variant_percent_kp_3": 0.9,
    }
    assert set(kinds(cli).values()) == {"percent"}


def test_each_of_delphis_fill_methods_is_a_signal(cli):
    path = CASE_FILES / "delphi-fill-method.csv"
    assert "fill_method" in cli("ingest", "table", path).out
    sums = pd.read_csv(path).groupby("fill_method")["value"].sum()
    assert totals(cli) == pytest.approx(sums.add_prefix("pct_ed_visits_influenza_").to_dict())


def test_the_summary_says_whether_a_layout_or_a_flag_gave_a_kind(cli):
    assert "the publisher's layout gives its kind" in ingest_text(cli, PER_PEOPLE).out
    flag = "confirmed_incidence_prop=count"
    summary = ingest_text(cli, PER_PEOPLE, "--kind", flag, "--dry-run").out
    assert "the flag gives its kind" in summary


def test_the_summary_gives_long_names_of_signals_whole(cli):
    rows = [
        "primary care sentinel,{},Influenza,Influenza,total,detections,total,3",
        "non-sentinel,{},Influenza,Influenza,total,detections,total,9",
        "non-sentinel,{},Influenza,B,B (unknown),detections,total,4",
    ]
    assert "'influenza_non_sentinel_detections_b_unknown'" in ingest_text(cli, erviss(*rows)).out


def test_delphis_ili_is_a_percent(cli):
    cli("ingest", "table", CASE_FILES / "delphi-ili.csv")
    assert kinds(cli) == {"ili": "percent"}
    assert stored(cli)["US-CA ili"]["2025-01-04"] == 4


PER_PEOPLE = """
geo_value,signal,geo_type,time_value,value,stderr
ca,confirmed_incidence_prop,state,20210101,140.5,0.1
06001,confirmed_incidence_prop,county,20210101,0.5,0.1
9,confirmed_incidence_prop,hhs,20210101,80.5,0.1
"""


def test_delphis_prop_is_a_rate_and_its_levels_may_be_mixed(cli):
    assert "does not read: 'stderr'" in ingest_text(cli, PER_PEOPLE).out
    assert kinds(cli) == {"confirmed_incidence_prop": "rate"}
    assert {name.split()[0] for name in stored(cli)} == {"US-CA", "US-06001", "US-HHS-REGION-9"}


def test_a_plan_overrules_the_kind_that_a_layout_gives(cli):
    ingest_text(cli, PER_PEOPLE, "--dry-run", "--save-plan", "plan.toml")
    plan = Path("plan.toml")
    plan.write_text(plan.read_text().replace('kind = "rate"', 'kind = "count"'))
    ingest_text(cli, PER_PEOPLE, "--plan", plan)
    assert kinds(cli) == {"confirmed_incidence_prop": "count"}


def test_a_reply_of_delphis(cli):
    assert "'num_patients'" in cli("ingest", "table", CASE_FILES / "delphi-reply.json").out
    weeks = ("2020-01-04", "2020-01-11", "2020-01-18", "2020-01-25")
    shares = dict(zip(weeks, (5.9, 6, 6.1, 6.2), strict=True))
    assert stored(cli) == {"US ili_percent": pytest.approx(shares)}


def test_delphis_clinical_laboratories(cli):
    text = """
    release_date,region,issue,epiweek,lag,total_specimens,total_a,percent_positive
    2025-01-17,nat,202502,202501,1,900,90,10
    """
    ingest_text(cli, text)
    assert stored(cli)["US percent_positive"] == {"2025-01-04": 10}
    assert totals(cli) == {"total_specimens": 900, "total_a": 90, "percent_positive": 10}


def test_a_reply_of_dhis2s(cli):
    path = CASE_FILES / "dhis2-reply.json"
    cli("ingest", "table", path)
    records = json.loads(path.read_text())["dataValues"]
    assert totals(cli) == {"f7n9e0hx8qk": sum(int(record["value"]) for record in records)}
    assert stored(cli)["DiszpKrYNg8 f7n9e0hx8qk"]["2024-02-29"] == 36


def test_dhis2s_short_header_has_its_categories_and_they_can_be_added_up(cli):
    path = CASE_FILES / "dhis2-short-header.csv"
    assert "--duplicates sum" in cli("ingest", "table", path).out
    sums = pd.read_csv(path).groupby("catoptcombo")["value"].sum()
    parts = {f"f7n9e0hx8qk_{category.lower()}": total for category, total in sums.items()}
    assert totals(cli) == parts
    cli("ingest", "table", path, "--duplicates", "sum")
    assert totals(cli) == parts | {"f7n9e0hx8qk": sums.sum()}


def test_dhis2s_analytics_are_named_and_their_quarters_left_out(cli):
    names = {"e1": "Malaria", "u1": "Alder", "u2": "Birch", "u3": "Birch", "202401": "January"}
    reply = {
        "headers": [{"column": name} for name in ("Data", "Period", "Organisation unit", "Value")],
        "metaData": {"items": {code: {"name": name} for code, name in names.items()}},
        "rows": [
            ["e1", "202401", "u1", "9.0"],
            ["e1", "202401", "u2", "4.0"],
            ["e1", "202401", "u3", "2.0"],
            ["e1", "2024Q1", "u1", "30.0"],
        ],
    }
    assert "1 of other periods than months" in ingest_text(cli, json.dumps(reply)).out
    assert stored(cli) == {
        "Alder malaria": {"2024-01-31": 9},
        "Birch u2 malaria": {"2024-01-31": 4},
        "Birch u3 malaria": {"2024-01-31": 2},
    }


def test_dhis2s_quarters_alone_are_refused(cli):
    text = "Data,Period,Organisation unit,Value\nMalaria,2024Q1,Alder,30\n"
    assert "2024Q1, are not days, weeks or months" in refuse_text(cli, text)


def test_dhis2s_elements_with_no_numbers_are_named_and_left_out(cli):
    text = "dataelement,period,orgunit,value\nMalaria,202401,Alder,9\nOpen,202401,Alder,true\n"
    assert "no numbers, 'Open'" in ingest_text(cli, text).out
    assert totals(cli) == {"malaria": 9}


def test_a_pivot_table_of_dhis2s(cli):
    text = """
    periodid,periodname,periodcode,organisationunitid,organisationunitname,Malaria,Measles
    202401,January 2024,202401,u1,Alder,9,1
    202402,February 2024,202402,u1,Alder,12,0
    """
    ingest_text(cli, text)
    assert stored(cli) == {
        "Alder malaria": {"2024-01-31": 9, "2024-02-29": 12},
        "Alder measles": {"2024-01-31": 1, "2024-02-29": 0},
    }


def test_resp_nets_long_layout_gives_its_observed_weekly_rates(cli):
    path = CASE_FILES / "respnet-2026-layout.csv"
    cli("ingest", "table", path)
    rows = pd.read_csv(path).query("data_type == 'Weekly Rate'")
    sums = rows.groupby("surveillance_network")["estimate"].sum()
    assert totals(cli) == pytest.approx(
        {"flu_admission_rate": sums["FluSurv-NET"], "rsv_admission_rate": sums["RSV-NET"]}
    )
    assert stored(cli)["US-CO flu_admission_rate"]["2025-01-04"] == 3.3


def test_our_world_in_datas_mpox_is_known_under_any_name(cli):
    text = "location,iso_code,date,total_cases,new_cases_smoothed\nSpain,ESP,2022-05-01,7,1\n"
    assert "does not read: 'new_cases_smoothed'" in ingest_text(cli, text).out
    assert cli.rows("SELECT signal, disease FROM v_signals") == [("cases", "mpox")]


def test_a_plan_renames_a_data_element_of_dhis2s(cli):
    path, plan = CASE_FILES / "dhis2-reply.json", Path("plan.toml")
    cli("ingest", "table", path, "--dry-run", "--save-plan", plan)
    plan.write_text(plan.read_text().replace('name = "f7n9e0hx8qk"', 'name = "measles"'))
    cli("ingest", "table", path, "--plan", plan)
    assert list(totals(cli)) == ["measles"]
    cli("ingest", "table", path)
    assert list(totals(cli)) == ["measles"]
