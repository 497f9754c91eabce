"""Known layouts need no flags. The numbers here are made up."""

import pytest

from tests.samples import ingest_text, stored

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
