"""Columns that are not what their headings suggest, and files that must not revise a signal."""

from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from epidb.domain.signal import Kind
from epidb.errors import InputError
from epidb.ingest.reading.files import File
from epidb.ingest.reading.options import ReadOptions, TableLayout
from epidb.sources.table import parse
from tests.samples import ingest_text

WEEKS = pd.date_range("2024-01-06", periods=10, freq="7D")
COUNTS = np.random.default_rng(0).integers(20, 190, 20)


def table(**columns):
    """Ten weeks of two districts."""
    rows = pd.DataFrame(product(WEEKS, ["Alder", "Birch"]), columns=["date", "district"])
    return rows.assign(**columns)


def text(rows):
    return rows.to_csv(index=False)


def read(rows, plan=None, **flags):
    options = ReadOptions(table=TableLayout(**flags), plan=plan)
    return parse(File("t.csv", text(rows).encode()), options)


def refuse_text(cli, contents, name="t.csv"):
    Path(name).write_text(contents)
    return cli.error("ingest", "table", name)


def totals(parsed):
    return {block.signal.name: np.nansum(block.values) for block in parsed.blocks}


def places(parsed):
    return sorted({code for block in parsed.blocks for code in block.regions})


def notes(parsed):
    return "\n".join(parsed.notes)


@pytest.mark.parametrize("heading", ["Cases this week", "Fälle pro Woche", "Sick per week"])
def test_a_count_whose_heading_speaks_of_the_week_is_a_value(heading):
    assert list(totals(read(table(**{heading: COUNTS}))).values()) == [COUNTS.sum()]
    assert len(totals(read(table(**{heading: COUNTS}, tests=COUNTS * 9)))) == 2


@pytest.mark.parametrize(
    ("heading", "numbers"),
    [
        ("YYYYMMDD", WEEKS.strftime("%Y%m%d")),
        ("semana_epidemiologica", range(1, 11)),
        ("fiscal_week", range(40, 50)),
    ],
)
def test_a_column_that_repeats_the_time_is_no_value(heading, numbers):
    parsed = read(table(**{heading: np.repeat(numbers, 2)}, cases=COUNTS))
    assert totals(parsed) == {"new_cases": COUNTS.sum()}


@pytest.mark.parametrize(
    ("heading", "kind"), [("total_admissions", Kind.CUMULATIVE_COUNT), ("admissions", Kind.COUNT)]
)
def test_admissions_that_only_rise_for_a_season_are_cumulative_if_called_a_total(heading, kind):
    weeks = pd.date_range("2024-01-06", periods=25, freq="7D")
    rows = pd.DataFrame({"date": weeks, "region": "Alder", heading: np.arange(25) * 30 + 7})
    assert read(rows).blocks[0].signal.kind is kind


def test_words_that_tell_rows_apart_are_places_beside_headings_in_any_language():
    parsed = read(table(Vaka=COUNTS, Vefat=COUNTS // 20).rename(columns={"district": "İlçe"}))
    assert (sorted(totals(parsed)), len(places(parsed))) == (["vaka", "vefat"], 2)


def test_headings_that_speak_of_numbers_are_no_places():
    rows = pd.DataFrame({"date": WEEKS, "day_abs_num": COUNTS[:10], "day_ob_num": COUNTS[10:]})
    assert sorted(totals(read(rows))) == ["day_abs_num", "day_ob_num"]


def test_provinces_that_add_up_to_a_signal_have_that_signal():
    provinces = {name: COUNTS[i : i + 10] for i, name in enumerate(["Ontario", "Quebec", "Yukon"])}
    others = {"deaths": COUNTS[10:], "tests": COUNTS[5:15], "beds": COUNTS[6:16]}
    rows = pd.DataFrame({"date": WEEKS, "visits": sum(provinces.values()), **provinces, **others})
    regions = {block.signal.name: sorted(block.regions) for block in read(rows).blocks}
    assert regions["visits"] == ["CA", "CA-ON", "CA-QC", "CA-YT"]
    assert regions["tests"] == ["CA"]


def test_a_column_of_both_ages_and_places_is_asked_about():
    groups = [("visits by age", "0-4"), ("visits by age", "65+")]
    groups += [("visits by borough", "Alder"), ("visits by borough", "Birch")]
    rows = pd.DataFrame([(week, *group) for week in WEEKS for group in groups])
    rows = rows.set_axis(["date", "metric", "part"], axis=1).assign(value=np.tile(COUNTS, 2))
    with pytest.raises(InputError, match="'part' mixes places"):
        read(rows, region="Town")
    parsed = read(rows, where=["metric=visits by borough"], region_column="part")
    assert len(places(parsed)) == 2


def cases(size=400, **columns):
    days = np.resize(pd.date_range("2024-01-01", periods=10), size)
    return pd.DataFrame({"date": days, "sex": np.resize(["F", "M", "M"], size), **columns})


def test_codes_and_rare_details_do_not_hide_a_line_list():
    rows = cases(
        district="Alder",
        ubigeo=np.resize([160101, 160113, 160108], 400),
        contact_number=[45, 75, *[None] * 398],
        disease=["TRUE", *[None] * 399],
        state=np.resize(["isolated", "deceased"], 400),
    )
    parsed = read(rows)
    assert (totals(parsed), len(places(parsed))) == ({"new_cases": 400}, 1)


def test_a_few_cases_of_another_country_are_asked_about():
    rows = cases(country=["China", *["Japan"] * 399])
    with pytest.raises(InputError, match="may be where they came from"):
        read(rows)
    assert places(read(rows, region_column="country")) == ["CN", "JP"]


def test_a_file_of_one_age_group_does_not_revise_everyone(cli):
    ingest_text(cli, text(table(cases=COUNTS)))
    young = text(table(age="0-4", cases=COUNTS // 5))
    assert "--by age" in refuse_text(cli, young)
    ingest_text(cli, young, "--by", "age")
    assert cli.value("SELECT count(*) FROM signals") == 2


def test_everyone_does_not_revise_a_file_of_one_sex(cli):
    women = table(sex="F", cases=COUNTS)
    assert "only for 'F' in 'sex'" in notes(read(women))
    ingest_text(cli, text(women))
    assert "is only for 'F'" in refuse_text(cli, text(table(cases=COUNTS * 2)))


def test_a_rate_per_another_number_does_not_revise_the_stored_one(cli):
    ingest_text(cli, text(table(unit="per 100000", value=COUNTS + 0.5)))
    changed = text(table(unit="per 1000", value=COUNTS / 100))
    assert "per 1,000, and the source's value is per 100,000" in refuse_text(cli, changed)


def test_deaths_that_show_no_kind_are_asked_about_beside_new_cases(cli):
    ingest_text(cli, text(table(cases=COUNTS)))
    one_week = text(table(cases=COUNTS, deaths=2).tail(2))
    assert "--kind deaths=count" in refuse_text(cli, one_week)
    outbreak = refuse_text(cli, text(table(deaths=np.arange(20) ** 2)), "outbreak.csv")
    assert "--per-period" in outbreak
    assert "run:" not in outbreak


@pytest.mark.parametrize(
    ("names", "titles"),
    [(["measles.csv", "cholera.csv"], ["", ""]), (["t.csv", "t.csv"], ["Measles\n", "Cholera\n"])],
)
def test_a_file_of_another_disease_does_not_revise_a_signal(cli, names, titles):
    ingest_text(cli, titles[0] + text(table(cases=COUNTS)), name=names[0])
    cholera = titles[1] + text(table(cases=COUNTS + 1))
    assert "--signal cholera_cases" in refuse_text(cli, cholera, names[1])
    ingest_text(cli, cholera, "--signal", "cholera_cases", name=names[1])
    assert cli.rows("SELECT disease FROM signals ORDER BY 1") == [("cholera",), ("measles",)]


TWO_SIGNALS = table(Visits=COUNTS, Deaths=COUNTS // 20)


@pytest.mark.parametrize("name", ["Deaths", "deaths", "new_deaths"])
def test_a_signal_is_left_out_by_any_of_its_names(name):
    assert list(totals(read(TWO_SIGNALS, f"left_out = ['{name}']"))) == ["visits"]


@pytest.mark.parametrize(
    ("plan", "message"),
    [
        ("left_out = ['nope']", "left_out"),
        ("[signals.visit]\nname = 'visits'\nkind = 'rate'\nlabel = 'Visits'", "signals"),
        ("form = 'cases'\n[columns]\ndate = 'date'\nVisits = 'value'", 'Write form = "values"'),
    ],
)
def test_a_plan_that_would_not_do_what_it_says_is_refused(plan, message):
    with pytest.raises(InputError, match=message):
        read(TWO_SIGNALS, plan)


@pytest.mark.parametrize(("cell", "note"), [("-", "dashes, stored as"), (9999, "has 9999 among")])
def test_a_cell_that_may_mean_something_else_is_noted(cell, note):
    assert note in notes(read(table(cases=[*COUNTS[:5], cell, *COUNTS[6:]])))


@pytest.mark.parametrize(
    ("heading", "usual", "mark"),
    [("suppressed", "N", "Y"), ("suppressed", 0, 1), ("status", "observed", "forecast")],
)
def test_values_that_were_not_observed_are_left_out(heading, usual, mark):
    parsed = read(table(cases=COUNTS, **{heading: [usual] * 18 + [mark] * 2}))
    assert totals(parsed) == {"new_cases": COUNTS[:18].sum()}


def test_blocks_under_titles_are_not_advised_to_be_added_up():
    blocks = [
        f"{name},\n" + "".join(f"{week:%F},{n}\n" for week, n in zip(WEEKS, counts, strict=True))
        for name, counts in (("Alder", COUNTS[:10]), ("Birch", COUNTS[10:]))
    ]
    with pytest.raises(InputError, match="Line 13 looks like the title") as caught:
        parse(File("t.csv", ("date,cases\n" + "".join(blocks)).encode()), ReadOptions())
    assert "--duplicates" not in str(caught.value)


def test_numbers_that_are_not_stored_have_a_line_of_their_own():
    printed = notes(read(table(value=COUNTS, tests=COUNTS * 9, comment="ok")))
    assert "another column is taken for the values: 'tests'; to store" in printed
