"""The papers' figures, recomputed from the raw tables."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from epidb_flows.studies.papers import reproduce_papers, suir
from epidb_flows.studies.papers.tables import compare, summarise


def computed(study):
    return {
        (section.title.split(":")[0], row["item"]): row["computed"]
        for section in study.sections
        if "computed" in section.table
        for row in section.table.to_dict("records")
    }


@pytest.fixture(scope="module")
def studies(data):
    return reproduce_papers(None, data)


@pytest.fixture(scope="module")
def real(studies):
    return {name: computed(study) for name, study in studies.items()}


def offline(paper):
    return reproduce_papers(paper, None)[paper]


def test_the_printed_tables_of_suir_were_copied_rightly():
    errors = {key: np.array(values) for key, values in suir.TABLE_5.items()}
    means = [np.mean([errors[c, model] for c in suir.COUNTRIES]) for model in ("suir", "sir")]
    assert means == approx([3.83, 6.94], abs=0.006)
    assert [suir._decrement(errors, c) for c in suir.COUNTRIES] == approx(suir.TABLE_6, abs=0.2)


def test_rounding_is_the_cause_only_of_a_difference_that_small():
    rows = [("a", 0.37, 0.367, "Other."), ("b", 0.37, 0.36, "Other."), ("c", 0.37, 0.5, "")]
    section = compare("Table", [*rows, ("d", 12, 12, ""), ("e", None, 3, "A remark.")])
    causes = ["Rounding.", "Other.", "Not explained.", "", "A remark."]
    assert section.table["cause"].tolist() == causes
    [row] = summarise([section]).table.to_dict("records")
    assert (row["verdict"], row["as printed"], row["near"], row["further"]) == (
        "partly reproduced",
        2,
        1,
        1,
    )


def test_every_difference_is_explained(studies):
    for study in studies.values():
        assert study.sections[0].is_summary
        for section in study.sections:
            assert "Not explained." not in list(section.table.get("cause", ())), section.title


def test_saiuhrs_three_fits_and_its_misprint():
    study = offline("saiuhr")
    found, countries = computed(study), ["China", "Italy", "Germany", "France"]
    assert [found["Table 2", f"{c}, b"] for c in countries] == approx(
        [0.355, 0.302, 0.321, 0.329], abs=5e-4
    )
    assert found["Table 2", "Italy, b with c = 1"] == approx(0.256, abs=5e-4)
    assert [found["Table 2", f"{c}, start"][5:] for c in countries] == [
        "01-03",
        "02-05",
        "02-15",
        "02-15",
    ]
    assert [found["Tables 3 to 6", c] for c in countries] == approx(
        [98.63, 98.96, 97.45, 98.92], abs=5e-3
    )
    assert study.sections[3].table["difference"].abs().max() <= 1
    right = [*countries[:3], "France with tau = 6.78e-9"]
    for name, printed in {
        "f1": [68.59, 46.35, 52.2, 62.22],
        "A0": [2.62, 2.8, 3.07, 2.65],
        "U0": [0.33, 0.75, 0.63, 0.42],
    }.items():
        assert [found["Table 2", f"{c}, {name}"] for c in right] == approx(printed, abs=5e-3)
    assert found["Table 2", "China, R0 by eq. 25"] == approx(2.87, abs=5e-3)
    assert found["Table 2", "China, next-generation R0"] == approx(3.58, abs=5e-3)
    assert found["Table 2", "Italy, f1 at b = 0.30"] == approx(15, abs=0.6)


def test_seaiuhrs_early_growth():
    b, start = computed(offline("seaiuhr")).values()
    assert (round(b, 3), start) == (0.367, "2020-02-21")


def test_the_eakf_is_accurate_only_in_narrow_ranges():
    found = {item: value for (_, item), value in computed(offline("eakf")).items()}
    assert found["tau = 0.8, narrow (first set)"] == approx(0.8, abs=0.02)
    assert found["D = 3.0, narrow (first set)"] == approx(3, abs=0.05)
    assert found["D = 3.0, wide (first set)"] > 3.3


def test_seirds_optimum_is_not_the_printed_one(real):
    names = [
        "R0",
        "alpha",
        "RMSE at the printed values",
        "RMSE at the optimum",
        "stage 2 multiplier",
    ]
    for code, expected in {
        "US": [6.76, 0.0015, 390, 28, 0.18],
        "US-NY": [6.69, 0.010, 132, 51, 0.014],
    }.items():
        assert [real["seird"][code, name] for name in names[:4]] == approx(expected[:4], rel=0.01)
        assert real["seird"][code, names[4]] == approx(expected[4], rel=0.04)


def test_seaiuhrs_rate_on_the_us(real):
    found = {item: value for (_, item), value in real["seaiuhr"].items()}
    assert found["tau(t1)"] * 1e9 == approx(2.1, abs=0.05)
    assert found["tau(t1) without derivatives"] * 1e9 == approx(1.76, abs=0.005)
    assert found["U / I at t1"] == approx(12 / 5)
    ratios = [found[f"stage {stage}, peak at delta 0.02 over 0.01"] for stage in (2, 3)]
    assert ratios == approx([1.45355, 1.51923], rel=0.01)
    assert found["psi(t1)"] == approx(0.61, abs=0.005)
    assert (
        round(found["% of days negative, spline"]),
        found["% of days not positive, default"],
    ) == (4, 0)


def test_the_eakf_ranks_the_cities_as_the_paper_does(real):
    found = real["eakf"]
    assert found["Table 2", "places fitted"] == 140
    assert found["Table 2", "rank correlation of tau"] >= 0.7
    assert found["Figure 3", "RMSE with delay"] < found["Figure 3", "RMSE without delay"]


def test_fatality_ratios_match_the_chart(real):
    assert real["saiuhr"]["Figure 5", "IT on 2020-04-26, DCFR"] == approx(29, abs=0.25)


def test_the_command_prints_and_writes_and_says_what_needs_data(cli):
    result = cli("reproduce", "saiuhr", "--out", "papers")
    title = result.out.splitlines()[0]
    assert result.out.count(title) == 1
    assert "misprint" in result.out
    assert "Not computed: it needs" in result.out
    assert result.out.index("come out as printed") < result.out.index("difference  ")
    assert "verdict" in pd.read_csv("papers/csv/saiuhr-summary.csv")
    assert list(pd.read_csv(next(Path("papers/csv").glob("saiuhr-*growth*.csv")))) == [
        "item",
        "printed",
        "computed",
        "difference",
        "cause",
        "table_title",
    ]
    assert "misprint" in Path("papers/saiuhr.html").read_text()
    assert "Unknown paper" in cli.error("reproduce", "sars")
    assert "not a folder" in cli.error("reproduce", "--data", "nowhere")
