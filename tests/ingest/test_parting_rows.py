"""Rows that share a place and a period: what tells them apart, and what is advised."""

from itertools import product

import numpy as np
import pandas as pd
import pytest

from epidb.errors import InputError
from epidb.ingest.reading.files import File
from epidb.ingest.reading.options import ReadOptions, TableLayout
from epidb.sources.table import parse
from tests.samples import CASE_FILES, follow_advice, stored, write_table

WEEKS = pd.date_range("2024-01-06", periods=8, freq="7D").strftime("%Y-%m-%d")


def grid(value="visits", **labels):
    """A row for each week and each choice of labels."""
    rows = pd.DataFrame(product(WEEKS, *labels.values()), columns=["date", *labels])
    return rows.assign(**{value: np.random.default_rng(0).integers(20, 90, len(rows))})


def read(rows, **flags):
    file = File("t.csv", rows.to_csv(index=False).encode())
    return parse(file, ReadOptions(table=TableLayout(**flags)))


def totals(parsed):
    return {block.signal.name: np.nansum(block.values) for block in parsed.blocks}


def refusal(rows, **flags):
    with pytest.raises(InputError) as caught:
        read(rows, **flags)
    return str(caught.value)


@pytest.mark.parametrize(
    ("value", "column", "labels", "signals"),
    [
        ("visits", "setting", ["urban", "rural"], ["visits_rural", "visits_urban"]),
        (
            "visits",
            "setting",
            ["urban", "rural", "All"],
            ["visits", "visits_rural", "visits_urban"],
        ),
        ("visits", "cl_age90", [9, 19], ["visits_cl_age90_19", "visits_cl_age90_9"]),
        ("valor", "tipo", ["Casos", "Fallecidos"], ["casos", "fallecidos"]),
        ("count", "what", ["Measles", "Mumps"], ["measles", "mumps"]),
    ],
)
def test_each_label_gets_a_series_and_no_row_is_lost(value, column, labels, signals):
    rows = grid(value, region=["Alder", "Birch"], **{column: labels})
    by_signal = totals(read(rows))
    assert (sorted(by_signal), sum(by_signal.values())) == (signals, rows[value].sum())


def test_labels_that_each_lie_in_one_place_are_smaller_places():
    rows = grid(loc=["Ash", "Elm", "Fir", "Oak"])
    rows["region"] = rows["loc"].isin(["Ash", "Elm"]).map({True: "Upland", False: "Lowland"})
    [block] = read(rows).blocks
    assert len(block.regions) == 4


def test_ages_and_seasons_are_not_taken_for_places():
    seasons = pd.DataFrame({"date": pd.date_range("2024-01-01", periods=30), "visits": 5})
    seasons["run"] = np.repeat(["first", "second"], 15)
    for rows in (grid(group=["0-4", "5-14", "15+"]), seasons):
        assert len({code for block in read(rows).blocks for code in block.regions}) == 1


def test_hospitals_under_an_unknown_heading_are_places():
    [block] = read(grid(where=["City Hospital", "New Hospital"])).blocks
    assert len(block.regions) == 2


def test_a_later_file_of_one_age_group_does_not_revise_everyones_values(cli):
    cli("ingest", "table", write_table(visits=[50, 90], age="total"))
    cli("ingest", "table", write_table(visits=[5, 9], age="65+"))
    by_series = {name: sum(days.values()) for name, days in stored(cli).items()}
    assert by_series == {"Alder visits": 140, "Alder visits_65_plus": 14}


def test_labels_that_only_remark_on_a_series_do_not_split_it():
    rows = grid(region=["Alder"]).assign(dominant=["RSV"] * 3 + ["Influenza"] * 5)
    assert totals(read(rows)) == {"visits": rows["visits"].sum()}


def test_a_rate_under_an_unknown_label_is_not_a_count_like_the_other_strata():
    rows = grid(region=["Alder"], basis=["NR", "P_HTHAB"])
    rows["visits"] /= np.where(rows["basis"] == "NR", 1, 97)
    rows.loc[1, "visits"] = 1.5
    assert [block.signal.kind for block in read(rows).blocks] == ["count", "rate"]


def test_of_two_reports_in_a_day_the_later_is_advised():
    rows = grid(region=["Alder"]).assign(date=[f"2024-01-0{day}T10:00" for day in range(1, 9)])
    later = rows[:1].assign(date="2024-01-01T18:00", visits=95)
    assert "add: --duplicates last" in refusal(pd.concat([rows, later]))
    assert "add: --duplicates first" in refusal(pd.concat([later, rows]))


def test_a_triangles_rows_for_one_delay_are_added_up_with_a_word():
    rows = grid(region=["Alder", "Alder"], delay=[0, 1, 2])
    parsed = read(rows, triangle="increments")
    assert any("added to another row's" in note for note in parsed.notes)
    assert np.nansum(parsed.blocks[-1].values) == rows["visits"].sum()


def test_keeping_the_later_report_keeps_signals_and_strata_apart():
    rows = grid("value", region=["Alder"], what=["new cases", "new deaths"], sex=["f", "m"])
    rows["date"] += "T10:00"
    rows = pd.concat([rows, rows[:1].assign(date="2024-01-06T18:00", value=95)])
    assert "add: --duplicates last --by sex" in refusal(rows)
    assert (
        sum(totals(read(rows, duplicates="last", by=["sex"])).values()) == rows["value"][1:].sum()
    )


def test_a_label_that_comes_under_two_breakdowns_is_two_series():
    rows = grid(region=["Alder"], variable=[f"group {number}" for number in range(12)])
    rows["breakdown"] = np.where(rows["variable"] < "group 5", "by age", "by sex")
    rows = pd.concat([rows, rows[:48:12].assign(breakdown="by sex", visits=1)])
    assert sum(totals(read(rows)).values()) == rows["visits"].sum()


def test_a_lists_cases_are_not_dated_by_the_day_of_its_export():
    dates = {"fecha_corte": "2024-03-01", "fecha_caso": [*WEEKS, *WEEKS, ""]}
    [block] = read(pd.DataFrame(dates).assign(region="Alder", sexo="f")).blocks
    assert block.values.tolist() == [[2] * len(WEEKS)]


def test_a_sum_never_adds_a_total_to_its_parts_and_says_what_it_adds():
    rows = grid(region=["Alder"], origin=["local", "imported"])
    summed = read(rows, duplicates="sum")
    assert totals(summed) == {"visits": rows["visits"].sum()}
    assert "values added to another row's for the same place and period: 8" in summed.notes
    whole = rows.groupby(["date", "region"], as_index=False)["visits"].sum().assign(origin="any")
    both = read(pd.concat([rows, whole]), duplicates="sum")
    assert totals(both)["visits"] == rows["visits"].sum()


def test_diseases_name_the_signals_and_the_one_repeat_is_asked_about(cli):
    command = ("ingest", "table", CASE_FILES / "diseases-with-one-repeated-row.csv")
    message = cli.error(*command)
    assert "two values of mumps" in message
    assert "--duplicates sum" not in message
    follow_advice(cli, *command)
    by_series = {name: sum(days.values()) for name, days in stored(cli).items()}
    assert by_series == {"CN mumps": 6065, "CN pertussis": 1977}


@pytest.mark.parametrize("name", ["delphi-fill-method.csv", "dhis2-short-header.csv"])
def test_a_column_that_a_layout_does_not_expect_still_tells_rows_apart(cli, name):
    follow_advice(cli, "ingest", "table", CASE_FILES / name)
    assert cli.value("SELECT count(*) FROM v_observations") in (24, 48)


def test_a_rare_repeat_is_told_by_the_column_in_which_it_differs():
    rows = grid(region=["Alder", "Birch"]).assign(clerk="first")
    assert "differ in 'clerk'" in refusal(pd.concat([rows, rows[:1].assign(clerk="2nd", visits=1)]))


def test_a_sum_is_advised_for_counts_but_not_for_rates():
    assert "--duplicates sum" in refusal(grid(region=["Alder", "Alder"]))
    assert "--duplicates" not in refusal(grid("visit_rate", region=["Alder", "Alder"]))


def test_no_command_is_suggested_that_was_seen_to_fail():
    rows = grid(region=["Alder"], delay=[0, 1]).assign(visits=100)
    assert "add: --triangle" in refusal(rows)
    assert "add:" not in refusal(rows, kind=["ratio"])


def test_values_that_run_from_1_to_8_are_no_row_numbers(cli):
    cli("ingest", "table", CASE_FILES / "value-column-dropped.csv", "--per-period")
    assert list(stored(cli)["Alder value"].values()) == list(range(1, 9))


@pytest.mark.parametrize(
    "columns",
    [
        {"seen": range(1, 9)},
        {"seen": range(202401, 202409)},
        {"average": range(11, 19), "sex": "all"},
        {"seen": range(11, 19), "address": "1 High Street"},
    ],
)
def test_a_table_with_a_column_of_values_is_no_line_list(columns):
    rows = pd.DataFrame({"date": WEEKS, "region": "Alder", **columns})
    [block] = read(rows, cumulative=False).blocks
    assert block.values[0].tolist() == list(next(iter(columns.values())))


@pytest.mark.parametrize("columns", [{"No.": [4, 7] * 4}, {"cases": ["4 of 20", "7 of 30"] * 4}])
def test_nor_is_one_whose_values_cannot_be_made_out(columns):
    assert "holds values" in refusal(pd.DataFrame({"date": WEEKS, "region": "Alder", **columns}))


def test_a_list_whose_answers_are_coded_by_numbers():
    rng = np.random.default_rng(0)
    answers = {name: rng.integers(1, 3, 200) for name in ("SEXO", "FIEBRE", "TOS", "ORIGEN_CASO")}
    rows = pd.DataFrame({"FECHA": rng.choice(WEEKS, 200), "EDAD": rng.integers(0, 60, 200)})
    assert totals(read(rows.assign(**answers), region="Alder")) == {"new_cases": 200}


def test_totals_that_are_revised_down_are_not_summed(cli):
    cli("ingest", "table", CASE_FILES / "revised-down-totals-summed.csv")
    assert stored(cli)["Eastfold new_cases"]["2026-09-26"] == 100


def test_totals_that_keep_falling_a_little_are_asked_about():
    rows = grid(region=["Alder"], delay=[0, 1, 2])
    assert "add: --triangle totals" in refusal(rows.assign(visits=100 - 3 * rows["delay"]))
