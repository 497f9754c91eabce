"""A night keeps a suspect release out of the views until someone has decided on it."""

import gzip
import shutil
from datetime import timedelta
from pathlib import Path

import pandas as pd
import pytest

import epidb
from epidb.clock import now
from epidb_flows.settings import load_settings
from tests.holds import HISTORY, VALUES, export, ingest_at_night, publish, scaled, states

CASES = Path(__file__).parents[3] / "cases/releases"
CALM = ("--db", "calm.sqlite")
BROKEN = {
    "zeros": lambda good: scaled(good, 0),
    "a thousand times too large": lambda good: scaled(good, 1000),
    "a renamed column": lambda good: good.rename(columns={"flu_admissions": "flu_adm"}),
    "cut in a number": lambda good: good.to_csv(index=False)[:-2000].rpartition("\n")[0][:-1],
    "cut in a row": lambda good: good.to_csv(index=False)[:-9],
    "dated in the future": lambda good: good.replace({good["date"].max(): "2124-08-05"}),
}


@pytest.fixture
def stored(cli, url):
    """Thirty good weeks. Returns their history."""
    ingest_at_night(export(30))
    return set(cli.rows(HISTORY))


@pytest.mark.parametrize("fault", BROKEN)
def test_a_broken_release_reaches_no_view_until_a_good_one_replaces_it(cli, stored, fault):
    for _ in range(2):  # the second night finds the same file
        intake = ingest_at_night(BROKEN[fault](export(31)))
        assert (intake.files, intake.problems) == ([], {})
    assert set(cli.rows(HISTORY)) == stored
    assert cli.rows("SELECT signal FROM v_signals") == [("flu_admissions",)]
    assert states(cli) == ["waiting"]
    assert cli.value("SELECT count(*) FROM snapshots") == 2
    assert "PROBLEM: A release of table (wards.csv) was held" in cli("status", code=1).out
    assert "epidb reject 1" in cli("held").out

    ingest_at_night(export(31))
    assert states(cli) == ["replaced"]
    assert cli.value("SELECT count(*) FROM v_observations") == 31 * 12
    assert cli("held").out == "No release is held.\n"


def test_a_publisher_who_puts_the_old_file_back_ends_the_hold(cli, stored):
    for weekly_file in (scaled(export(31), 0), export(30), scaled(export(31), 0)):
        ingest_at_night(weekly_file)
    assert states(cli) == ["replaced", "waiting"]
    assert set(cli.rows(HISTORY)) == stored


def test_only_the_suspect_series_is_held(cli, stored):
    ingest_at_night(scaled(export(31), 100, "Ward C"))
    last_weeks = dict(cli.rows("SELECT region, max(date) FROM v_observations GROUP BY 1"))
    assert last_weeks.pop("Ward C") == "2024-07-27"
    assert set(last_weeks.values()) == {"2024-08-03"}
    assert stored < set(cli.rows(HISTORY))
    assert cli.value("SELECT max(value) FROM v_observations") < 400
    assert "flu_admissions in Ward C on" in cli("held").out

    cli("accept")
    cli("ingest", "table", "wards.csv", *CALM)
    assert set(cli.rows(VALUES)) == set(cli.rows(VALUES, *CALM))


@pytest.mark.parametrize("renamed", [{"Ward C": "Ward Sea"}, {"deaths": "died"}], ids=str)
def test_a_new_name_stays_held_in_the_releases_that_follow(cli, url, renamed):
    def with_deaths(weeks):
        frame = export(weeks)
        return frame.assign(deaths=frame["flu_admissions"] // 7)

    ingest_at_night(with_deaths(30))
    series = "SELECT DISTINCT region, signal FROM v_observations"
    before = set(cli.rows(series))
    for weeks in (31, 32, 33):
        ingest_at_night(with_deaths(weeks).replace(renamed).rename(columns=renamed))
        assert set(cli.rows(series)) == before
    assert states(cli) == ["replaced", "replaced", "waiting"]
    assert cli.value("SELECT count(*) FROM v_regions") == 12

    cli("accept")
    ingest_at_night(with_deaths(34).replace(renamed).rename(columns=renamed))
    assert states(cli) == ["replaced", "replaced", "accepted"]


def test_settings_that_mend_a_renamed_column_end_its_hold(cli, stored):
    renamed = export(31).rename(columns={"flu_admissions": "flu_adm"})
    ingest_at_night(renamed)
    ingest_at_night(renamed, value_column="flu_adm", signal="flu_admissions")
    assert states(cli) == ["replaced"]
    assert cli.rows("SELECT signal, count(*) FROM v_observations GROUP BY 1") == [
        ("flu_admissions", 31 * 12)
    ]


@pytest.mark.both_databases
def test_an_accepted_release_takes_its_place_under_later_ones(cli, url):
    releases = {
        "2024-07-31": export(30),
        "2024-08-07": scaled(export(31), 100),
        "2024-08-14": export(32),
    }
    for issued, frame in releases.items():
        ingest_at_night(frame, issued=issued)
        cli("ingest", "table", "wards.csv", "--issued", issued, *CALM)
    assert states(cli) == ["replaced"]
    assert "issued 2024-08-07" in cli("accept", 1).out
    assert set(cli.rows(HISTORY)) == set(cli.rows(HISTORY, *CALM))
    assert cli.value("SELECT max(value) FROM v_observations") < 400
    assert "already accepted" in cli.error("accept", 1)


def test_an_accepted_release_does_not_overwrite_a_later_one_of_the_same_day(cli, stored):
    ingest_at_night(scaled(export(32), 100))
    ingest_at_night(export(31))
    corrected = set(cli.rows(VALUES))
    cli("accept", 1)
    assert set(cli.rows(f"{VALUES} WHERE date <= '2024-08-03'")) == corrected
    assert cli.value("SELECT min(value) FROM v_observations WHERE date = '2024-08-10'") > 20_000


def test_a_rejected_file_is_passed_over_and_can_still_be_accepted(cli, stored):
    ingest_at_night(scaled(export(31), 1000))
    assert "Rejected wards.csv" in cli("reject").out
    ingest_at_night(scaled(export(31), 1000))
    assert (states(cli), set(cli.rows(HISTORY))) == (["rejected"], stored)
    assert "held" not in cli("status", code=None).out
    cli("accept", 1)
    assert cli.value("SELECT min(value) FROM v_observations") > 200_000


def test_an_acceptance_that_is_retracted_is_rejected(cli, stored):
    ingest_at_night(scaled(export(31), 1000))
    cli("accept")
    ingest_at_night(scaled(export(31), 1000))
    assert states(cli) == ["accepted"]
    cli("retract")
    ingest_at_night(scaled(export(31), 1000))
    assert (states(cli), set(cli.rows(HISTORY))) == (["rejected"], stored)


def test_a_typed_ingest_stores_a_suspect_release_with_the_same_warning(cli, stored):
    ingest_at_night(scaled(export(31), 1000))
    reason = cli.rows("SELECT message FROM v_holds")[0][0]
    printed = cli("ingest", "table", "wards.csv").out
    assert "warning: a night would have held this release" in printed
    assert reason[1:] in printed
    assert cli.value("SELECT min(value) FROM v_observations") > 200_000
    assert states(cli) == ["accepted"]


def test_a_file_of_only_new_rows_does_not_end_the_hold_of_the_week_before(cli, stored):
    ingest_at_night(scaled(export(31), 1000).tail(12))
    ingest_at_night(export(32).tail(12))
    assert states(cli) == ["waiting"]


def test_what_cannot_be_decided_says_why(cli, stored):
    assert "No release is held" in cli.error("accept")
    assert "There is no hold 7" in cli.error("held", 7)
    ingest_at_night(BROKEN["cut in a row"](export(31)))
    assert "cannot be accepted" in cli.error("accept")
    ingest_at_night(scaled(export(31), 0), "other.csv")
    assert "1 (wards.csv), 2 (other.csv)" in cli.error("reject")


def test_no_row_of_a_held_line_list_is_kept(cli, url):
    onsets = pd.date_range("2024-03-01", periods=40).strftime("%Y-%m-%d").repeat(12)
    cases = pd.DataFrame({"name": "Patient Secret", "onset": onsets, "region": "North"})
    ingest_at_night(cases, line_list=True)
    ingest_at_night(cases.to_csv(index=False)[:-9], line_list=True)
    ingest_at_night(pd.concat([cases] * 100), line_list=True)
    assert states(cli) == ["replaced", "waiting"]
    with load_settings().open() as database, database.read() as connection:
        query = "SELECT content FROM snapshots UNION ALL SELECT content FROM holds"
        contents = [row[0] for row in connection.exec_driver_sql(query) if row[0]]
    assert not any(b"Secret" in gzip.decompress(content) for content in contents)
    cli("accept")
    assert cli.value("SELECT max(value) FROM v_observations") == 1200


def test_a_hold_is_copied_with_its_database_and_decided_in_python(cli, stored, capsys):
    ingest_at_night(scaled(export(31), 1000))
    cli("db", "copy", "copy.sqlite")
    with epidb.connect("copy.sqlite") as db:
        db.held()
        assert "12 new, 360 revised and 0 withdrawn values" in capsys.readouterr().out
        db.reject()
        db.accept(1)
        assert db.observations()["value"].min() > 200_000


@pytest.mark.both_databases
def test_an_issue_date_in_the_future_is_refused(cli, url):
    for name in ("future-issue-a.csv", "future-issue-b.csv"):
        shutil.copy(CASES / name, name)
    refusal = cli.error("ingest", "table", "future-issue-a.csv", "--issued", "2062-12-20")
    assert "2062-12-20 is after today" in refusal
    cli("ingest", "table", "future-issue-b.csv")
    given = pd.read_csv("future-issue-b.csv")["flu_admissions"].sum()
    assert cli.value("SELECT sum(value) FROM v_observations") == given


def test_a_future_issue_date_is_refused_wherever_it_is_written(cli, url):
    later = now().date() + timedelta(2)
    assert "after today" in cli.error("ingest", "table", publish(export(9).assign(as_of=later)))
    nhsn = "weekendingdate,jurisdiction,totalconfflunewadm\n2024-01-06,OH,5\n"
    assert "after today" in cli.error("ingest", "nhsn", publish(nhsn, "nhsn_2062-01-10.csv"))
    people = publish("region,population\nOhio,5\n", "people.csv")
    assert "after today" in cli.error("ingest", "covariates", people, "--issued", later)
    with pytest.raises(epidb.EpidbError, match="after today"):
        ingest_at_night(export(9), issued=later)
    with (
        epidb.connect(url, create=True) as db,
        pytest.raises(epidb.EpidbError, match="after today"),
    ):
        db.ingest(export(9), issued=later)
    assert cli.value("SELECT count(*) FROM v_releases") == 0


def test_status_names_a_future_release_that_an_earlier_version_stored(cli, stored):
    with load_settings().open() as database, database.write() as connection:
        connection.exec_driver_sql("UPDATE releases SET issued = '2062-12-20'")
    assert "issued on 2062-12-20, which hides" in cli("status", code=1).out


def test_a_night_does_not_undo_a_retraction(cli, url):
    ingest_at_night(export(30))
    before = set(cli.rows(VALUES))
    wrong = export(31)
    ingest_at_night(wrong)
    cli("retract")
    ingest_at_night(wrong)
    assert set(cli.rows(VALUES)) == before
    assert "which was retracted" in cli("held").out
    cli("reject")
    assert ingest_at_night(wrong).notices == ["table: wards.csv is still the rejected file"]
    assert set(cli.rows(VALUES)) == before


def test_the_hold_of_a_missing_region_waits_until_it_is_back(cli, url):
    ingest_at_night(export(30))
    for weeks in (31, 32):
        ingest_at_night(export(weeks).query("region != 'Ward C'"))
        assert states(cli) == ["waiting"]
    ingest_at_night(export(33))
    assert states(cli) == ["replaced"]


def test_a_replaced_hold_shows_what_accepting_it_would_really_change(cli, url):
    ingest_at_night(export(30))
    ingest_at_night(scaled(export(31), 1000))
    ingest_at_night(export(31))
    shown = cli("held", "1").out
    assert "0 new, 0 revised" in shown
    assert "A later file has taken its place" in shown


def test_last_weeks_that_are_still_empty_do_not_make_the_data_look_fresh(cli, url):
    table = export(32).astype({"flu_admissions": "Int64"})
    table.loc[table["date"] > "2024-07-27", "flu_admissions"] = None
    ingest_at_night(table)
    assert cli.value("SELECT max(last_date) FROM v_releases") == "2024-07-27"
