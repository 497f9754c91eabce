"""Workbooks' formats, odd shapes, doubtful places, and plans that meet the wrong file."""

from pathlib import Path

import openpyxl
import pytest

import epidb
from epidb_flows.settings import load_settings
from epidb_flows.steps.ingest.inputs import nightly_inputs
from tests.samples import stored

DAYS = [f"2025-03-{day}" for day in range(13, 19)]
COUNTS = [31, 45, 38, 52, 47, 36]


def write(name, *lines):
    Path(name).parent.mkdir(exist_ok=True)
    Path(name).write_text("\n".join(lines) + "\n")
    return name


def by_place(heading, places, name="t.csv", title=()):
    rows = [
        f"{day},{place},{count + 7 * i}"
        for day, count in zip(DAYS, COUNTS, strict=True)
        for i, place in enumerate(places)
    ]
    return write(name, *title, f"date,{heading},visits", *rows)


def workbook(sheets, number_format=None):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
            if number_format:
                sheet.cell(sheet.max_row, len(row)).number_format = number_format
    book.save("t.xlsx")
    return "t.xlsx"


def series(cli):
    return {name: list(values.values()) for name, values in stored(cli).items()}


@pytest.mark.parametrize(
    ("heading", "number_format", "flags", "kind", "first"),
    [
        ("% positive", "0.0%", (), "percent", 3.1),
        ("attack rate", "0%", (), "percent", 3.1),
        ("positivity", "0.0%", (), "proportion", 0.031),
        ("positivity", "0.0%", ("--kind", "percent"), "percent", 3.1),
        ("% positive", "0.0%", ("--kind", "proportion"), "proportion", 0.031),
        ("% positive", '0.000"%"', (), "percent", 0.031),
    ],
)
def test_a_cell_formatted_as_percent_keeps_its_meaning(
    cli, heading, number_format, flags, kind, first
):
    rows = [[day, "Alder", count / 1000] for day, count in zip(DAYS, COUNTS, strict=True)]
    path = workbook({"data": [["date", "district", heading], *rows]}, number_format)
    cli("ingest", "table", path, *flags)
    assert cli.value("SELECT kind FROM v_signals") == kind
    assert cli.value("SELECT value FROM v_observations ORDER BY date LIMIT 1") == first


def test_a_formula_with_no_saved_result_gets_a_warning(cli):
    rows = [[DAYS[0], "Alder", 5], [DAYS[1], "Alder", "=C2+1"], [DAYS[2], "Alder", 3]]
    path = workbook({"data": [["date", "district", "visits"], *rows]})
    assert "no saved result, which are read as empty: 1" in cli("ingest", "table", path).out


def test_the_advised_sheet_is_the_first_that_can_be_read(cli):
    years = [["year", "region", "people"], *([2020 + i, "Alder", 900 + i] for i in range(4))]
    days = [[day, count] for day, count in zip(DAYS, COUNTS, strict=True)]
    path = workbook({"sizes": years, "daily": [["when", "visits"], *days]})
    book = openpyxl.load_workbook(path)
    book.create_sheet("codes").append(["region", "name"])
    book["codes"].append(["A", "Alder"])
    book.save(path)
    assert "--sheet daily" in cli.error("ingest", "table", path)


def test_dates_over_subheadings_give_a_signal_for_each(cli):
    path = write(
        "t.csv",
        f"district,{DAYS[0]},,{DAYS[1]},,{DAYS[2]},",
        ",Cases,Deaths,Cases,Deaths,Cases,Deaths",
        "Alder,31,3,45,1,38,2",
        "Birch,9,1,4,0,6,1",
    )
    cli("ingest", "table", path)
    assert series(cli)["Alder new_cases"] == [31, 45, 38]
    assert series(cli)["Birch new_deaths"] == [1, 0, 1]


def test_a_count_beside_its_share_is_the_count(cli):
    rows = [f"{day},Alder,{n} ({n / 10}%)" for day, n in zip(DAYS, COUNTS, strict=True)]
    printed = cli("ingest", "table", write("t.csv", "date,district,visits n (%)", *rows)).out
    assert "read as their counts" in printed
    assert series(cli) == {"Alder visits": COUNTS}
    assert cli.value("SELECT kind FROM v_signals") == "count"


def test_unnamed_columns_are_kept_unless_they_may_be_split_numbers(cli):
    rows = [f"{day},Alder,{count}" for day, count in zip(DAYS, COUNTS, strict=True)]
    cli("ingest", "table", write("t.csv", "date,district,visits,", *(f"{row},7" for row in rows)))
    assert series(cli) == {"Alder visits": COUNTS}
    split = write("u.csv", "date,district,visits,", *rows[:2], *(f"{row},234" for row in rows[2:]))
    assert "Put quotes round" in cli.error("ingest", "table", split)


def test_rows_may_leave_out_their_last_empty_cells_but_no_others(cli):
    header = "date,district,visits,comment"
    rows = [f"{day},Alder,{count}" for day, count in zip(DAYS, COUNTS, strict=True)]
    cli("ingest", "table", write("t.csv", header, f"{rows[0]},late", *rows[1:]))
    assert series(cli) == {"Alder visits": COUNTS}
    shifted = write(
        "u.csv", header, f"{rows[0]},late", *(r.replace("Alder,", "") for r in rows[1:])
    )
    assert "a cell for every column" in cli.error("ingest", "table", shifted)


def test_a_heading_tells_us_states_from_their_namesakes(cli):
    assert "BR-MT" in str(epidb.plan(by_place("UF", ["MT", "MS"])))
    assert "US-MT" in str(epidb.plan(by_place("state", ["MT", "MS"])))
    assert "'BR'" in cli.error("ingest", "table", by_place("estado", ["MT", "MS", "PA"]))
    counties = by_place("county", ["Washington", "Delaware", "Indiana"])
    assert "--level custom" in cli.error("ingest", "table", counties)


@pytest.mark.parametrize("name", ["Subtotal", "Total (excl. Cedar)", "Upper total"])
def test_a_partial_total_is_an_aggregate(cli, name):
    cli("ingest", "table", by_place("district", ["Alder", "Total Care", name]))
    assert cli.rows("SELECT name FROM v_regions WHERE level = 'aggregate'") == [(name,)]


def test_rows_with_no_place_are_the_total_only_if_they_add_up(cli):
    rows = [
        f"{day},{place},{value}"
        for day, count in zip(DAYS, COUNTS, strict=True)
        for place, value in (("Alder", count), ("Birch", 100 - count), ("", 100))
    ]
    cli("ingest", "table", write("t.csv", "date,district,visits", *rows))
    assert series(cli)["Total visits"] == [100] * len(DAYS)
    assert "is empty" in cli.error("ingest", "table", by_place("district", ["Alder", "Birch", ""]))


def test_a_footnote_mark_does_not_split_a_place(cli):
    rows = [f"{DAYS[0]},Alder*,5", f"{DAYS[1]},Alder,3", f"{DAYS[2]},Alder,4"]
    cli("ingest", "table", write("t.csv", "date,district,visits", *rows))
    assert series(cli) == {"Alder visits": [5, 3, 4]}


def test_a_given_region_holds_only_for_its_folder(cli):
    lines = ["date,visits", f"{DAYS[0]},5", f"{DAYS[1]},3"]
    cli("ingest", "table", write("alder/t.csv", *lines), "--region", "Alder")
    assert "another folder" in cli.error("ingest", "table", write("birch/t.csv", *lines))
    assert "by the plan" in cli("ingest", "table", write("alder/next.csv", *lines)).out


def test_a_title_with_another_disease_gets_no_earlier_plan(cli):
    cli("ingest", "table", by_place("district", ["Alder"], title=["Measles"]), "--kind", "rate")
    assert "by the plan" in cli("ingest", "table", "t.csv", "--dry-run").out
    by_place("district", ["Alder"], title=["Cholera"])
    assert "by the plan" not in cli("ingest", "table", "t.csv", "--dry-run", "--signal", "c").out


def test_a_decimal_comma_is_not_carried_to_a_file_with_another_delimiter(cli):
    rows = [f"{DAYS[0]};Alder;931,0", f"{DAYS[1]};Alder;845,0"]
    cli("ingest", "table", write("t.csv", "date;district;visits", *rows))
    cli("ingest", "table", write("t.csv", "date,district,visits", f'{DAYS[2]},Alder,"1,234"'))
    assert series(cli) == {"Alder visits": [931, 845, 1234]}


def test_a_plans_year_is_followed_with_a_warning(cli):
    path = write("t_2025.csv", "week,district,visits", "1,Alder,5", "2,Alder,3", "3,Alder,4")
    printed = cli("ingest", "table", path, "--plan", write("p", "year = 2024", 'weeks = "iso"')).out
    assert "says 2025, but it was dated from 2024" in printed
    assert "2024-01-07" in stored(cli)["Alder visits"]


@pytest.mark.parametrize(
    ("plan", "warning"),
    [
        ('[place_codes]\nAdler = "US-OH"', "matches 'Adler'; the file has 'Alder'"),
        ("header_line = 99", "the header is on line 1"),
    ],
)
def test_an_edit_that_has_no_effect_gets_a_warning(cli, plan, warning):
    path = by_place("district", ["Alder"])
    assert warning in cli("ingest", "table", path, "--plan", write("p", plan), "--dry-run").out


@pytest.mark.parametrize(
    ("plan", "message"),
    [
        ('[place_codes]\nAlder = "US-ZZ"', "which no place has"),
        ('[columns]\nvisits = "unused"', "must list every column"),
        ('[signals.visit]\nname = "v"\nlabel = "V"\nkind = "cumulative"', "mean 'visits'"),
        ("week_end = true\nweek_start = true", "contradict"),
        ('kind = "count"', "[signals.NAME]"),
    ],
)
def test_an_impossible_edit_is_refused(cli, plan, message):
    path = by_place("district", ["Alder"])
    assert message in cli.error("ingest", "table", path, "--plan", write("p", plan))


def test_a_draft_is_saved_and_an_edited_plan_is_kept(cli):
    path = write("t.csv", "week,region,visits", "2025-03-02,Ohio,5", "2025-03-09,Ohio,3")
    cli.error("ingest", "table", path, "--save-plan", "p")
    draft = Path("p").read_text()
    assert "# OPEN: check this answer" in draft
    lines = [line for line in draft.splitlines() if not line.startswith("week_start")]
    write("p", lines[0], "week_end = true", *lines[1:])
    printed = cli("ingest", "table", path, "--plan", "p", "--save-plan", "p").out
    assert list(stored(cli)["US-OH visits"]) == ["2025-03-02", "2025-03-09"]
    assert "kept as p.1.bak" in printed
    assert "week_end = true" in Path("p.1.bak").read_text()


def test_a_missing_plan_is_named(cli):
    write("epidb.toml", "sources = []", "[[tables]]", 'path = "t.csv"', 'plan = "gone.toml"')
    with pytest.raises(epidb.EpidbError, match=r"There is no plan at .*gone\.toml"):
        nightly_inputs(load_settings(), None)


def test_a_label_that_is_written_on_each_of_its_rows_is_not_filled_down(cli):
    kinds = ("flu,H1", "flu,H3", ",adeno", ",rhino")
    rows = [f"{day},{kind},{5 + i}" for day in DAYS for i, kind in enumerate(kinds)]
    path = write("t.csv", "date,group,type,visits", *rows)
    printed = cli("ingest", "table", path, "--region", "Alder", "--by", "type", "--dry-run").out
    assert "repeats the one above" not in printed


def test_a_plan_may_split_headings_and_name_a_total(cli):
    plan = ["[columns]", 'date = "date"', 'age = "stratum"', 'Cases_Togo = "value"']
    plan += ["[split]", 'Cases_Togo = ["Cases", "Togo"]', "[totals]", 'age = ["Everybody"]']
    rows = [
        f"{day},Everybody,{n}\n{day},young,{n - 9}" for day, n in zip(DAYS, COUNTS, strict=True)
    ]
    path = write("t.csv", "date,age,Cases_Togo", *rows)
    assert "warning" not in cli("ingest", "table", path, "--plan", write("p", *plan)).out
    assert series(cli)["TG new_cases"] == COUNTS


def test_another_count_after_a_total_and_its_places_is_no_place(cli):
    rows = [
        f"{day},{3 * n + 3},{n},{n + 1},{n + 2},{n % 4}"
        for day, n in zip(DAYS, COUNTS, strict=True)
    ]
    path = write("t.csv", "date,Fjöldi smita,Alder,Birch,Cedar,Fjöldi látinna", *rows)
    assert "not used: 'Fjöldi látinna'" in cli("ingest", "table", path).out
    assert series(cli)["Alder value"] == COUNTS


def test_subtotals_of_provinces_that_are_written_once_stay_apart(cli):
    lines = ("Upper,Alder,3", ",Birch,4", ",Subtotal,7", "Lower,Cedar,1", ",Dale,5", ",Subtotal,6")
    rows = [f"{day},{line}" for day in DAYS for line in lines]
    cli("ingest", "table", write("t.csv", "date,province,district,cases", *rows))
    parents = cli.rows("SELECT parent FROM v_regions WHERE level = 'aggregate' ORDER BY 1")
    assert parents == [("Lower",), ("Upper",)]
