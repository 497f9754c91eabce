"""Changes to values that are already stored."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

from epidb.store.retraction import retract
from tests.screening.conftest import REGIONS, counts, faults, rows

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("factor", [10, 1000, 0.1, 0.01])
@pytest.mark.parametrize("periods", [41, 4])
def test_a_change_of_scale_holds_the_whole_file(source, factor, periods):
    source.store(counts(40))
    table = counts(41)
    table.iloc[-periods:] = (table.iloc[-periods:] * factor).round()
    verdict = source.check(table)
    assert verdict.is_whole
    assert faults(verdict) == {("scale", region) for region in REGIONS}


@pytest.mark.parametrize(
    ("change", "kind", "words"),
    [
        (lambda table: table["South"] * 100, "scale", "40 values became about 100 times larger"),
        (lambda table: table["South"] * 0, "zeros", "40 values became zero"),
        (lambda table: table["South"] * np.nan, "blanks", "40 values became blank"),
        (lambda table: table["South"].shift(1).bfill(), "rewritten", "dated 1 week later"),
        (lambda table: table["North"], "rewritten", "the history that North had"),
        (lambda table: table["South"].cumsum(), "rewritten", "running totals in place of"),
        (
            lambda table: table["South"].sample(frac=1, random_state=0).to_numpy(),
            "rewritten",
            "values were rewritten",
        ),
    ],
)
def test_one_broken_history_holds_only_its_series(source, change, kind, words):
    source.store(counts(40))
    table = counts(41)
    table["South"] = change(table)
    verdict = source.check(table)
    assert not verdict.is_whole
    assert faults(verdict) == {(kind, "South")}
    assert words in verdict.suspicions[0].message


def test_counts_in_place_of_running_totals_are_held(source):
    source.store(counts(40).cumsum(), cumulative=True)
    verdict = source.check(counts(41), cumulative=True)
    assert verdict.is_whole
    assert "each period's values in place of running totals" in verdict.suspicions[0].message


@pytest.mark.parametrize("kind", ["rate", "percent", "measurement"])
def test_other_kinds_of_signal_are_checked_for_scale(source, kind):
    source.store(counts(40) / 100, kind=[kind])
    assert source.passes(counts(41) / 100)
    assert source.check(counts(41) / 10_000).is_whole


def test_a_typo_in_an_old_value_is_held(source):
    source.store(counts(40))
    table = counts(41)
    table.iloc[10, 0] *= 100
    assert faults(source.check(table)) == {("scale", "East")}


@pytest.mark.parametrize("factor", [0.6, 1.3, 2])
def test_a_recount_passes(source, factor):
    source.store(counts(40))
    noise = np.random.default_rng(1).uniform(0.85, 1.15, (41, len(REGIONS)))
    assert source.passes((counts(41) * factor * noise).round())


def incomplete(periods, shares, **layout):
    table = counts(periods, **layout)
    table.iloc[-len(shares) :] = table.iloc[-len(shares) :].mul(shares, axis=0).round()
    return table


def test_late_reports_pass_after_a_single_release(source):
    shares = [0.9, 0.7, 0.5, 0.2, 0.2, 0.2, 0.03]
    source.store(incomplete(40, shares, freq="D"))
    assert source.passes(incomplete(41, shares, freq="D"))
    assert source.passes(incomplete(50, shares, freq="D"))


def test_a_source_that_often_withdraws_its_newest_values_may_do_so(source):
    def release(periods):
        return incomplete(periods, [np.nan] * 3 + [1] * 3).iloc[-6:]

    source.store(counts(21))
    assert source.check(release(24)).is_whole
    for periods in range(24, 36, 3):
        source.store(release(periods))
    assert source.passes(release(36))


@pytest.mark.parametrize("factor", [1000, 0.01, 0])
def test_the_release_that_corrects_a_stored_bad_one_passes(source, factor):
    source.store(counts(39))
    source.store((counts(40) * factor).round())
    assert source.passes(counts(41))


def test_a_corrected_last_value_passes(source):
    source.store(counts(39))
    source.store(incomplete(40, [100]))
    assert source.passes(counts(41))


def test_a_correction_passes_after_several_bad_releases(source):
    source.store(counts(36))
    for periods in range(37, 41):
        source.store(counts(periods).shift(1).bfill())
    assert source.passes(counts(41))


def test_one_stored_typo_does_not_make_the_next_normal(source):
    for periods in range(30, 36):
        source.store(incomplete(periods, [100 if periods == 33 else 1]))
    assert source.check(incomplete(36, [100])).is_whole
    assert source.check(incomplete(36, [100, 1])).is_whole


def test_a_corrected_fault_is_held_when_it_comes_again(source):
    for periods, factor in ((38, 1), (39, 1000), (40, 1)):
        source.store(counts(periods) * factor)
    assert source.check(counts(41) * 1000).is_whole


def test_a_retracted_release_is_not_compared_with(source):
    source.store(counts(39))
    retract(source.connection, source.store(counts(40) * 1000).id)
    assert source.passes(counts(41))
    assert source.check(counts(41) * 1000).is_whole


def test_an_older_release_is_compared_with_what_was_in_force_then(source):
    source.store(counts(30))
    source.issued = date(2025, 3, 1)
    source.store(counts(40) * 1000)
    source.issued = date(2025, 2, 1)
    assert source.passes(counts(31))
    assert source.check(counts(31) * 1000).is_whole


def test_a_first_release_and_an_unchanged_one_pass(source):
    table = incomplete(40, [100])
    assert source.passes(table)
    source.store(table)
    assert source.passes(table)


def test_of_many_as_of_dates_only_what_is_new_is_judged(source):
    def archive(*tables):
        return pd.concat(rows(table).assign(as_of=table.index[-1]) for table in tables)

    past = counts(30), incomplete(31, [100]), counts(32)
    source.store(archive(*past))
    assert source.passes(archive(*past, counts(33)))
    assert source.check(archive(*past, counts(33) * 10)).is_whole


def test_a_signal_that_is_mostly_broken_is_held_whole(source):
    def release(periods, factor):
        deaths = (counts(periods) / 10).round().assign(West=0)
        deaths.iloc[-1] *= factor
        return rows(counts(periods)).assign(deaths=rows(deaths, "deaths")["deaths"])

    source.store(release(40, 1))
    verdict = source.check(release(41, 100))
    assert not verdict.is_whole
    assert {suspicion.signal for suspicion in verdict.suspicions} == {"new_deaths"}
    assert ("implausible", None) in faults(verdict)
