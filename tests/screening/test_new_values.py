"""Values for periods after those that are stored."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

from tests.screening.conftest import counts, faults, rows


def series(values, freq="7D"):
    return counts(len(values), ["South"], freq).assign(South=values)


def passes_after(source, past, new, freq="7D", **layout):
    source.store(series(past, freq), **({"cumulative": False} | layout))
    return source.passes(series([*past, *new], freq), **layout)


STEADY = [361, 342, 397, 355, 369] * 4


def test_the_message_gives_the_value_and_those_before(source):
    source.store(series(STEADY))
    [suspicion] = source.check(series([*STEADY, 36900])).suspicions
    assert (
        suspicion.message
        == "the week to 2024-05-25 is 36,900, after 397 at most in the 3 weeks before"
    )


@pytest.mark.parametrize(
    ("freq", "new"),
    [
        ("7D", [3690]),
        ("7D", [3699]),
        ("7D", [0]),
        ("7D", [37]),
        ("7D", [36900, 380]),
        ("7D", [3690, 3550, 3720]),
        ("D", [36900]),
        ("D", [3691, 3552, 3723]),
        ("D", [0]),
        ("ME", [36900]),
    ],
)
def test_an_implausible_value_is_held(source, freq, new):
    assert not passes_after(source, STEADY[:10] if freq == "ME" else STEADY, new, freq)


@pytest.mark.parametrize(
    ("freq", "past", "new"),
    [
        pytest.param("7D", STEADY, [1850], id="surge"),
        pytest.param("7D", STEADY, [1100, 3500, 9800, 31000], id="surge, after weeks of holding"),
        pytest.param("7D", STEADY, [np.nan] * 4 + [11_000], id="surge, after a gap"),
        pytest.param("7D", STEADY, [110], id="holiday"),
        pytest.param("7D", [*STEADY, 0, 0, 0, 0, 0, 0, 0], [2900], id="weekly backlog"),
        pytest.param("7D", STEADY, [0, 0, 1100], id="missed reports, then their backlog"),
        pytest.param("D", STEADY, [5900], id="daily backlog"),
        pytest.param("7D", [0] * 20, [340], id="outbreak after zeros"),
        pytest.param("7D", [0, 1, 0, 2, 1] * 4, [143], id="outbreak after stray cases"),
        pytest.param("D", [2, 3, 5], [8, 17, 60], id="short history"),
        pytest.param(
            "D", [50, 61, 55, 48, 52, 0, 0] * 3 + [50, 61, 55, 48, 52], [0, 0], id="weekend"
        ),
        pytest.param("7D", [9, 7, 8, 6, 5], [0], id="small counts reach zero"),
    ],
)
def test_what_epidemics_and_reporters_do_passes(source, freq, past, new):
    assert passes_after(source, past, new, freq)


def test_a_huge_count_after_only_zeros_is_held(source):
    assert not passes_after(source, [0] * 20, [36900])


@pytest.mark.parametrize(
    ("factor", "passes"), [(1.6, True), (0.9, True), (10, False), (0.1, False), (0, False)]
)
def test_a_running_total_is_judged_by_its_level(source, factor, passes):
    totals = np.cumsum(STEADY).tolist()
    assert (
        passes_after(source, totals, [round(totals[-1] * factor)], "D", cumulative=True) == passes
    )


@pytest.mark.parametrize(
    ("value", "passes"), [(-8.0, True), (0.0, True), (30.0, True), (2150.0, False)]
)
def test_a_measurement_may_be_anything_near_its_range(source, value, passes):
    assert (
        passes_after(source, [21.5, 19.0, 20.1] * 7, [value], "D", kind=["measurement"]) == passes
    )


def test_a_digit_added_to_every_count_of_a_day_is_held(source):
    source.store(counts(40, freq="D"))
    table = counts(41, freq="D")
    table.iloc[-1] *= 10
    assert source.check(table).is_whole


def test_among_many_regions_one_backlog_passes_and_one_typo_does_not(source):
    regions = [f"District {number}" for number in range(30)]
    source.store(counts(20, regions))
    table = counts(21, regions)
    usual = table.iloc[-1, 0]
    table.iloc[-1, 0] = usual * 10 + 3
    assert source.passes(table)
    table.iloc[-1, 0] = usual * 10
    assert faults(source.check(table)) == {("implausible", "District 0")}


def test_a_drop_passes_if_fewer_hospitals_reported(source):
    def release(periods, share):
        table = counts(periods)
        shares = pd.DataFrame(0.95, table.index, table.columns)
        if periods > 40:
            table.iloc[-1, 0] = 10
            shares.iloc[-1, 0] = share
        return rows(table).assign(flu_reporting=rows(shares)["flu_admissions"])

    layout = {"kind": ["flu_reporting=proportion"], "outcome": ["flu_reporting=reporting"]}
    source.store(release(40, 0.95), **layout)
    assert source.passes(release(41, 0.05))
    assert faults(source.check(release(41, 0.95))) == {("implausible", "East")}


def test_counts_dated_after_the_issue_are_held_even_in_a_first_release(source):
    source.issued = date(2024, 3, 1)
    verdict = source.check(counts(10))
    assert verdict.is_whole
    assert (
        verdict.suspicions[0].message
        == "it has values dated up to 2024-03-09, later than its issue date, 2024-03-01"
    )
