"""A table's plan is shown, saved, edited, and used again for the files that follow."""

import tomllib
from pathlib import Path

import pandas as pd
import pytest

import epidb
from epidb.ingest.tables.plan_text import from_toml, to_toml
from epidb_flows.settings import load_settings
from epidb_flows.steps.ingest.inputs import nightly_inputs
from epidb_flows.steps.ingest.storing import ingest
from tests.samples import CASE_FILES, stored

MARCH = "day,ward,visits,beds\n13/03/2025,A,5,20\n14/03/2025,A,3,21\n15/03/2025,A,8,20\n"
APRIL = "day,ward,visits,beds\n01/04/2025,A,6,20\n02/04/2025,A,4,22\n"
WARD = ("--region-column", "ward", "--value-column", "visits")


def write(name, text):
    Path(name).write_text(text)
    return name


def test_a_saved_plan_has_each_choice_with_its_evidence(cli):
    printed = cli("ingest", "table", write("a.csv", MARCH), *WARD, "--dry-run", "--save-plan", "p")
    assert "dates are day first, because only that suits all the dates" in printed.out
    assert "columns not used: 'beds'" in printed.out
    text = Path("p").read_text()
    plan = tomllib.loads(text)
    assert (plan["header_line"], plan["date_order"], plan["period"]) == (1, "dmy", "day")
    assert plan["columns"] == {"day": "date", "ward": "place", "visits": "value", "beds": "unused"}
    assert plan["signals"]["visits"]["kind"] == "count"
    assert 'period = "day" # the dates are days apart' in text
    assert not Path("epidb.sqlite").exists()


def test_an_edited_plan_is_followed_by_the_command_a_night_and_python(cli):
    cli("ingest", "table", write("a.csv", MARCH), *WARD, "--dry-run", "--save-plan", "p.toml")
    edited = Path("p.toml").read_text().replace('name = "visits"', 'name = "flu_visits"')
    write("p.toml", edited.replace('beds = "unused"', 'beds = "value"'))
    expected = {
        "A flu_visits": {"2025-04-01": 6, "2025-04-02": 4},
        "A beds": {"2025-04-01": 20, "2025-04-02": 22},
    }
    write("b.csv", APRIL)
    cli("ingest", "table", "b.csv", "--plan", "p.toml", "--kind", "beds=count")
    assert stored(cli) == expected
    assert "flu_visits" in cli.value("SELECT plan FROM v_plans")

    write("p.toml", cli.value("SELECT plan FROM v_plans"))
    write("epidb.toml", 'sources = []\n[[tables]]\npath = "b.csv"\nname = "n"\nplan = "p.toml"\n')
    ingest(load_settings(), nightly_inputs(load_settings(), None), is_night=True)
    with epidb.connect() as db:
        db.ingest(pd.read_csv("b.csv"), name="p", plan="p.toml")
    totals = cli.rows("SELECT source, sum(value) FROM v_observations GROUP BY 1 ORDER BY 1")
    assert totals == [("n", 52), ("p", 52), ("table", 52)]


@pytest.mark.parametrize("path", sorted(CASE_FILES.glob("*.[ct]sv")), ids=lambda path: path.name)
def test_a_plan_that_is_saved_and_loaded_is_the_same_and_reads_the_same(path):
    try:
        plan = epidb.plan(path)
    except epidb.EpidbError as question:
        assert "--" in str(question)  # noqa: PT017  # such a file has no plan without a flag
        return
    loaded = from_toml(plan.text)
    assert from_toml(to_toml(loaded)) == loaded
    assert from_toml(epidb.plan(path, plan=plan).text) == loaded


@pytest.mark.parametrize("name", ["a.csv", "next.csv"])
def test_the_next_file_with_the_same_header_needs_no_flags(cli, url, name):
    cli("ingest", "table", write("a.csv", MARCH), *WARD)
    assert "read by the plan of a.csv" in cli("ingest", "table", write(name, APRIL)).out
    assert list(stored(cli)) == ["A visits"]
    assert list(stored(cli)["A visits"])[-2:] == ["2025-04-01", "2025-04-02"]


def test_a_file_that_no_longer_fits_says_how(cli):
    text = "date,region,visits\n2025-03-01,A,5\n2025-03-02,A,3\n"
    cli("ingest", "table", write("a.csv", text), "--save-plan", "p.toml")
    write("a.csv", text.replace("region", "district"))
    assert "it has no column 'region'" in cli.error("ingest", "table", "a.csv", "--plan", "p.toml")
    assert "no longer fits the plan of a.csv, as it has no column 'region'" in (
        cli("ingest", "table", "a.csv").out
    )


def test_a_new_column_is_read_and_named_and_the_answers_are_kept(cli):
    text = "date,visits,deaths\n2025-03-01,5,\n2025-03-02,3,\n"
    cli("ingest", "table", write("a.csv", text), "--region", "Alder")
    write("a.csv", text + "2025-03-03,4,2\n2025-03-04,6,0\n2025-03-05,6,3\n2025-03-06,6,1\n")
    cli("ingest", "table", "a.csv")
    write("a.csv", "date,visits,deaths,admissions\n2025-03-07,4,1,2\n")
    assert "it has data in 'admissions'" in cli("ingest", "table", "a.csv").out
    assert set(stored(cli)) == {"Alder visits", "Alder new_deaths", "Alder admissions"}


@pytest.mark.parametrize(
    ("first", "second", "flags"),
    [
        ("ohio.csv", "clinic.csv", ("--region", "Ohio")),
        ("export.csv", "georgia.csv", ("--region", "Ohio")),
    ],
)
def test_a_file_named_for_another_place_is_not_stored_as_the_first(cli, first, second, flags):
    text = "date,visits\n2025-03-01,5\n2025-03-02,3\n"
    cli("ingest", "table", write(first, text), *flags)
    assert "no column names the regions" in cli.error("ingest", "table", write(second, text))


def test_an_unrelated_file_or_other_flags_get_a_plan_of_their_own(cli):
    rows = "date,region,disease,value\n2025-03-01,A,flu,5\n2025-03-01,A,rsv,3\n"
    write("a.csv", rows)
    cli("ingest", "table", "a.csv", "--where", "disease=flu", "--signal", "flu_admissions")
    cli("ingest", "table", "a.csv", "--where", "disease=rsv", "--per-period")
    printed = cli("ingest", "table", write("b.csv", "date,region,visits\n2025-03-01,A,9\n")).out
    assert "plan of" not in printed
    assert {name: sum(values.values()) for name, values in stored(cli).items()} == {
        "A flu_admissions": 5,
        "A rsv": 3,
        "A visits": 9,
    }


def test_a_plan_ends_with_its_ingest_or_when_asked(cli):
    cli("ingest", "table", write("a.csv", MARCH), *WARD)
    write("b.csv", APRIL)
    assert "could be" in cli.error("ingest", "table", "b.csv", "--replan", *WARD)
    cli("retract")
    assert "could be" in cli.error("ingest", "table", "b.csv", *WARD)


def test_weeks_that_change_their_date_or_days_that_become_weeks_do_not_pass_unseen(cli):
    def table(first, step):
        days = pd.date_range(first, periods=5, freq=step).strftime("%Y-%m-%d")
        return write("a.csv", "date,region,visits\n" + "".join(f"{d},A,4\n" for d in days))

    cli("ingest", "table", table("2025-03-02", "7D"), "--week-start")
    assert "no longer fits" in cli("ingest", "table", table("2025-03-08", "7D")).out
    assert len(stored(cli)["A visits"]) == 5
    cli("ingest", "table", table("2025-03-01", "D"), "--name", "daily")
    assert "holds days" in cli.error(
        "ingest", "table", table("2025-04-05", "7D"), "--name", "daily"
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("period = ", "not valid TOML"),
        ('perod = "day"', "Did you mean 'period'"),
        ('period = "year"', "period is wrong"),
        ('[columns]\nday = "datum"', "columns.day is wrong"),
        ('[columns]\nday = "date"\nward = "place"', "no column of values"),
        ('[columns]\nday = "date"\nvisits = "value"', "no column of places"),
        ('[columns]\nward = "place"\nvisits = "value"', "no column of dates"),
        ('[signals.visits]\nname = "v"\nlabel = "V"\nkind = "count"\ndisase = "flu"', "disase"),
    ],
)
def test_a_bad_plan_says_what_is_wrong(cli, text, message):
    write("p.toml", text)
    assert message in cli.error("ingest", "table", write("a.csv", MARCH), "--plan", "p.toml")


def test_saving_a_plan_overwrites_no_other_file(cli):
    write("a.csv", MARCH)
    assert "not a saved plan" in cli.error(
        "ingest", "table", "a.csv", *WARD, "--save-plan", "a.csv"
    )
    assert Path("a.csv").read_text() == MARCH


def test_python_takes_the_command_lines_names_for_opposites():
    frame = pd.DataFrame({"week": ["2025-03-02", "2025-03-09"], "region": "Ohio", "n": [3, 4]})
    plan = epidb.plan(frame, week_end=True, per_period=True)
    assert "each date is its week's last day" in str(plan)
    assert "kind count" in str(plan)
    with pytest.raises(epidb.EpidbError, match="contradict"):
        epidb.plan(frame, week_end=True, week_start=True)
