"""Line lists and reporting triangles."""

import gzip
import hashlib
import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import epidb
from tests.samples import ingest_text, refuse_text, stored

PEOPLE = """
    patient_name,dob,onset_date,report_date,district,sex,died
    Quillon Vex,1971-06-13,2025-03-01,2025-03-02,Alder,m,0
    Yarrow Zim,1984-02-17,2025-03-01,2025-03-04,Alder,f,1
    Oriel Quax,1990-11-23,2025-03-03,2025-03-04,Birch,f,0
    Wendel Jux,1966-08-29,,2025-03-04,Birch,m,0
    Ulric Fenz,1958-04-19,2025-03-03,,,m,0
    """
SECRETS = ("Quillon", "Yarrow", "1971", "1984")


def as_of(day):
    with epidb.connect("epidb.sqlite") as db:
        rows = db.observations(as_of=day).sort_values("date")
    return {region: own["value"].tolist() for region, own in rows.groupby("region")}


def test_report_dates_make_releases(cli):
    printed = ingest_text(cli, PEOPLE).out
    assert "no onset_date: 1" in printed
    assert as_of("2025-03-02") == {"Alder": [1, 0]}
    assert as_of("2025-03-03") == {"Alder": [1, 0, 0]}
    assert as_of("2025-03-04") == {"Alder": [2, 0, 0], "Birch": [0, 0, 1], "Unknown": [0, 0, 1]}
    assert "unchanged" in ingest_text(cli, PEOPLE).out


def test_a_case_that_is_corrected_or_removed_leaves_no_count_behind(cli):
    ingest_text(cli, PEOPLE)
    ingest_text(cli, PEOPLE.replace("2025-03-01,2025-03-02", "2025-03-02,2025-03-05"))
    assert as_of("2025-03-05")["Alder"] == [1, 1, 0]


def test_strata_are_kept_only_on_request_and_beside_everyone(cli):
    ingest_text(cli, PEOPLE, "--by", "sex")
    totals = cli.rows("SELECT signal, sum(value) FROM v_observations GROUP BY 1 ORDER BY 1")
    assert totals == [("new_cases", 4), ("new_cases_f", 2), ("new_cases_m", 2)]


def test_no_row_reaches_the_database_the_report_or_the_output(cli):
    printed = ingest_text(cli, PEOPLE + "Source: Quillon Vex's doctor\n")
    cli("fit", "--model", "baseline", "--out", "report")
    with closing(sqlite3.connect("epidb.sqlite")) as connection:
        [(content, checksum)] = connection.execute("SELECT content, sha256 FROM snapshots")
        dump = "".join(
            line
            for line in connection.iterdump()
            if "snapshots" not in line and "digest" not in line
        )
    assert (gzip.decompress(content), checksum) == (
        b"",
        hashlib.sha256(Path("t.csv").read_bytes()).hexdigest(),
    )
    pages = "".join(path.read_text() for path in Path("report").rglob("*.html"))
    for text in (printed.out, printed.err, dump, pages):
        assert not [
            secret for secret in ("Quillon", "Yarrow", "1971-06", "1984-02") if secret in text
        ]


@pytest.mark.parametrize(
    ("old", "new", "flags"),
    [
        ("2025-03-01,2025-03-04", "Yarrow O'Zim,2025-03-04", []),
        ("2025-03-01,2025-03-04", "2025-03-01,Yarrow", []),
        ("2025-03-01,2025-03-04", "2171-03-01,2171-03-04", []),
        ("patient_name,dob,onset_date,report_date,district,sex,died\n", "", []),
        ("", "", ["--where", "patient_name=nobody"]),
    ],
)
def test_no_row_reaches_a_message(cli, old, new, flags):
    message = refuse_text(cli, PEOPLE.replace(old, new), *flags).partition("t.csv")[2]
    assert not [secret for secret in (*SECRETS, "Zim", "2171") if secret in message]


def test_cases_are_counted_by_week_and_a_week_that_is_plainly_cut_is_left_out(cli):
    days = pd.date_range("2025-03-03", "2025-03-18").repeat(3)
    pd.DataFrame({"onset": days, "country": "Spain"}).to_csv("list.csv", index=False)
    assert "week was not over: 6" in cli("ingest", "table", "list.csv", "--period", "week").out
    assert stored(cli) == {"ES new_cases": {"2025-03-09": 21, "2025-03-16": 21}}


def test_a_list_that_counts_each_case_as_one(cli):
    ingest_text(cli, "date,region,cases\n2025-03-01,A,1\n2025-03-01,A,1\n2025-03-03,A,1\n")
    assert list(stored(cli)["A new_cases"].values()) == [2, 0, 1]


def test_a_cases_number_is_no_count(cli):
    ingest_text(cli, "Case Number,Date of Onset,County\n71,2025-03-01,Alder\n93,2025-03-02,Alder\n")
    assert list(stored(cli)["Alder new_cases"].values()) == [1, 1]


def test_rows_that_may_be_cases_or_counts_are_asked_about(cli):
    text = "date,region,age,weight\n2025-03-01,A,34,70\n2025-03-01,A,8,31\n2025-03-02,A,51,82\n"
    assert "--line-list or --no-line-list" in refuse_text(cli, text)


def test_a_list_is_nowcast_and_backtested_at_once(cli):
    rng = np.random.default_rng(0)
    onsets = pd.date_range("2025-01-01", periods=80).repeat(100)
    reports = onsets + pd.to_timedelta(rng.poisson(3, len(onsets)), "D")
    cases = pd.DataFrame({"onset_date": onsets, "report_date": reports, "region": "Alder"})
    cases[reports <= onsets[-1]].to_csv("list.csv", index=False)
    cli("ingest", "table", "list.csv")
    cli("fit", "--model", "damped")
    assert cli.value("SELECT reported FROM v_nowcasts WHERE date = '2025-03-19'") < 60
    assert cli.value("SELECT value FROM v_forecasts WHERE horizon = 7") == pytest.approx(
        100, rel=0.15
    )
    cli("backtest", "--start", "2025-03-01", "--end", "2025-03-01", "--model", "baseline")
    assert cli.rows("SELECT as_of, hindsight FROM v_runs WHERE run_id = 2") == [("2025-03-01", 0)]


TRIANGLES = {
    "wide increments": "date,region,d0,d1,d2\n"
    "2025-03-01,A,9,4,1\n2025-03-02,A,8,3,\n2025-03-03,A,7,,\n",
    "wide totals": "date,region,0,1,2\n"
    "2025-03-01,A,9,13,14\n2025-03-02,A,8,11,\n2025-03-03,A,7,,\n",
    "delays": "reference_date,region,delay,count\n"
    + "".join(
        f"2025-03-0{d},A,{k},{n}\n" for d, k, n in ("109", "114", "121", "208", "213", "307")
    ),
    "report dates": "reference_date,report_date,region,confirm\n"
    + "".join(
        f"2025-03-0{d},2025-03-0{r},A,{n}\n"
        for d, r, n in ((1, 1, 9), (1, 2, 13), (1, 3, 14), (2, 2, 8), (2, 3, 11), (3, 3, 7))
    ),
}


@pytest.mark.parametrize("form", TRIANGLES)
def test_every_form_of_triangle_gives_the_same_releases(cli, form):
    ingest_text(cli, TRIANGLES[form])
    assert [as_of(f"2025-03-0{day}")["A"] for day in (1, 2, 3)] == [[9], [13, 8], [14, 11, 7]]


def test_what_came_after_the_longest_delay_counts_only_from_the_last_release(cli):
    rows = "2025-03-01,A,9,4,1,5\n2025-03-02,A,8,3,1,0\n2025-03-03,A,7,2,1,\n"
    ingest_text(cli, "date,region,value_0d,value_1d,value_2d,value_>2d\n" + rows)
    assert [as_of(f"2025-03-0{day}")["A"][0] for day in (4, 5)] == [14, 19]


def test_older_releases_are_spaced_out_where_there_would_be_too_many_cells(cli, monkeypatch):
    monkeypatch.setattr("epidb.ingest.tables.applying.tallies.MOST_CELLS", 10)
    monkeypatch.setattr("epidb.ingest.tables.applying.tallies.KEPT_RELEASES", 5)
    days = pd.date_range("2025-01-01", periods=40)
    pd.DataFrame({"onset": days, "reported": days, "region": "A"}).to_csv("list.csv", index=False)
    cli("ingest", "table", "list.csv")
    assert cli.value("SELECT count(*) FROM v_releases") < 10
    assert [len(as_of(day)["A"]) for day in ("2025-02-05", "2025-02-09")] == [36, 40]
    assert cli.value("SELECT sum(value) FROM v_observations") == 40


@pytest.mark.parametrize(
    ("cell", "flags", "values"),
    [
        ("<5", [], [11, 7]),
        ("", ["--absent", "missing"], [11, 7]),
        ("", ["--absent", "zero"], [10, 11, 7]),
    ],
)
def test_a_period_with_an_unknown_increment_is_not_summed(cli, cell, flags, values):
    text = TRIANGLES["wide increments"].replace("9,4,1", f"9,{cell},1")
    if flags:
        assert "--absent zero or --absent missing" in refuse_text(cli, text)
    ingest_text(cli, text, *flags)
    assert as_of("2025-03-03")["A"] == values
