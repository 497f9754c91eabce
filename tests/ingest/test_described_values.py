"""Columns that say what the values are, or which of them are not yet whole."""

from pathlib import Path

import pandas as pd
import pytest

from epidb.errors import InputError
from epidb.ingest.reading.files import File
from epidb.ingest.reading.options import ReadOptions, TableLayout
from epidb.sources.table import parse
from tests.samples import CASE_FILES, follow_advice, stored, write_table

TYPES = "SELECT signal, kind, disease, outcome FROM v_signals ORDER BY 1"
VALUES = [50, 90, 40, 80, 30, 70]


def read(start="2024-01-06", flags=None, **columns):
    """A weekly table of one place, without a database."""
    dates = pd.date_range(start, periods=len(next(iter(columns.values()))), freq="7D")
    text = pd.DataFrame({"date": dates, "region": "Alder", **columns}).to_csv(index=False)
    return parse(File("t.csv", text.encode()), ReadOptions(table=TableLayout(**(flags or {}))))


def kept(parsed):
    [block] = parsed.blocks
    return pd.Series(block.values[0]).dropna().tolist()


def test_ukhsas_topic_metric_and_delay_period_are_used(cli):
    printed = cli("ingest", "table", CASE_FILES / "ukhsa-cases.csv").out
    assert "'in_reporting_delay_period' marks them: 3" in printed
    assert cli.rows(TYPES) == [("covid_19_cases_casesbyday", "count", "covid-19", "cases")]
    assert cli.value("SELECT max(date) FROM v_observations") == "2025-02-25"
    cli("fit", "--model", "damped")
    assert cli.value("SELECT min(value) FROM v_forecasts WHERE horizon <= 7") > 150


def test_a_week_that_had_not_ended_by_the_report_is_left_out_and_a_version_is_no_signal(cli):
    path = CASE_FILES / "unfinished-week-and-version-column.csv"
    assert "not used: 'Version'" in cli("ingest", "table", path, "--region", "Netherlands").out
    assert {name: max(days) for name, days in stored(cli).items()} == {
        f"NL hospital_admission_{ages}": "2025-03-23" for ages in ("0_14", "15_64", "65_plus")
    }


@pytest.mark.parametrize("flags", [(), ("--by", "Diseases")])
def test_a_placeholder_is_no_signal(cli, flags):
    path = CASE_FILES / "minus-10-placeholder.csv"
    cli("ingest", "table", path, "--save-plan", "plan.toml", *flags)
    assert "missing_codes = [-10.0]" in Path("plan.toml").read_text()
    totals = "SELECT disease, sum(value) FROM v_observations JOIN v_signals USING (signal)"
    assert cli.rows(f"{totals} GROUP BY signal, disease ORDER BY 1") == [
        ("influenza", 55791),
        ("pertussis", 1977),
    ]


def test_a_plan_can_name_a_code_of_its_own(cli):
    Path("plan.toml").write_text("missing_codes = [9999]")
    cli("ingest", "table", write_table(visits=[5, 9999, 4]), "--plan", "plan.toml")
    assert list(stored(cli)["Alder visits"].values()) == [5, 4]


def test_ili_is_a_percent_unless_it_is_too_large_or_small_for_one(cli):
    cli("ingest", "table", CASE_FILES / "delphi-ili.csv")
    assert cli.rows("SELECT DISTINCT kind FROM v_signals") == [("percent",)]
    assert read(ili=[85.5, 120.1, 44.3]).blocks[0].signal.kind == "rate"
    assert read(ili=[0.02, 0.05, 0.01]).blocks[0].signal.kind == "proportion"


@pytest.mark.parametrize(
    ("column", "label", "kind", "disease", "outcome"),
    [
        ("unit", "%", "percent", None, None),
        ("display", "Percent", "percent", None, None),
        ("Einheit", "pro 100.000 Einwohner", "rate", None, None),
        ("basis", "Cumulative", "cumulative count", None, None),
        ("metric", "RSV admissions", "count", "rsv", "admissions"),
        ("enfermedad", "Hepatitis A", "count", "hepatitis a", None),
        ("about", "Measles", "count", "measles", None),
        ("notes", "rates for other years are given in the annual report", "count", None, None),
    ],
)
def test_a_column_with_one_label_gives_the_type(column, label, kind, disease, outcome):
    signal = read(value=VALUES, **{column: label}).blocks[0].signal
    assert (signal.name, signal.kind) == ("value", kind)
    assert (signal.disease, signal.outcome) == (disease, outcome)


def test_a_file_of_another_metric_does_not_overwrite_the_first(cli):
    cli("ingest", "table", write_table(value=VALUES, metric="flu cases"))
    follow_advice(cli, "ingest", "table", write_table(value=[5, 9, 4], metric="flu deaths"))
    assert {name: sum(days.values()) for name, days in stored(cli).items()} == {
        "Alder flu_deaths": 18,
        "Alder value": 360,
    }


@pytest.mark.parametrize(
    ("column", "whole", "unfinished"),
    [
        ("incomplete", 0, 1),
        ("is_complete", "yes", "no"),
        ("status", "final", "partial"),
        ("provisional", False, True),
    ],
)
def test_values_that_are_marked_as_incomplete_are_left_out(column, whole, unfinished):
    parsed = read(visits=[*VALUES, 8], **{column: [whole] * 6 + [unfinished]})
    assert kept(parsed) == VALUES
    assert f"values left out, as '{column}' marks them: 1" in parsed.notes


def test_provisional_values_that_look_whole_are_kept():
    assert kept(read(visits=VALUES, provisional=[False] * 5 + [True])) == VALUES


def test_a_later_file_may_be_the_first_with_a_mark(cli):
    cli("ingest", "table", write_table(visits=VALUES, status="final"))
    cli("ingest", "table", write_table(visits=[*VALUES, 8], status=["final"] * 6 + ["partial"]))
    assert list(stored(cli)["Alder visits"].values()) == VALUES


@pytest.mark.parametrize(
    ("day", "weeks"), [("2024-02-07", 5), ("2024-02-10", 6), ("2023-10-01", 6)]
)
def test_one_date_in_every_row_ends_the_table_if_it_falls_in_the_last_week(day, weeks):
    assert kept(read(visits=VALUES, corte=day)) == VALUES[:weeks]


def test_a_heading_says_cumulative_under_any_name_for_the_signal():
    columns = {"Cumulative confirmed cases per million": [1.5, 2.5, 4.1]}
    assert read(flags={"signal": "mpox"}, **columns).blocks[0].signal.kind == "cumulative rate"


def test_headings_that_differ_only_in_a_sign_are_two_signals():
    parsed = read(**{"Visits": VALUES, "Visits %": [1.5] * 5 + [2]})
    assert [block.signal.name for block in parsed.blocks] == ["visits", "visits_percent"]


def test_a_minor_column_with_many_words_is_left_out_and_a_lone_one_is_refused():
    tests = [*range(100, 112), *(f"about {number}" for number in range(6))]
    parsed = read(visits=VALUES * 3, admissions=VALUES * 3, tests=tests)
    assert [block.signal.name for block in parsed.blocks] == ["visits", "admissions"]
    assert any("'tests' is left out" in note for note in parsed.notes)
    with pytest.raises(InputError, match="is not a number"):
        read(tests=tests)
