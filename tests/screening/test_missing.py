"""Rows, regions and signals that a file no longer has."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from epidb.store.data.files import store_file
from tests.screening.conftest import REGIONS, counts, faults, rows, text

pytestmark = pytest.mark.slow


def named(verdict):
    return {(s.kind, s.signal, s.region) for s in verdict.suspicions}


def two_signals(periods):
    return rows(counts(periods)).assign(new_deaths=lambda table: table["flu_admissions"] // 7)


@pytest.mark.parametrize("name", ["/data.csv", "/another name.csv"])
def test_a_region_that_is_gone_is_named(source, name):
    source.store(counts(40))
    verdict = source.check(counts(41).drop(columns="Hills"), name)
    assert faults(verdict) == {("gone", "Hills")}
    assert not verdict.is_whole


def test_a_respelt_region_is_held_under_both_names_night_after_night(source):
    source.store(counts(40))
    for periods in (41, 42):
        table = counts(periods).rename(columns={"Hills": "Uplands"})
        assert faults(source.check(table)) == {("renamed", "Hills"), ("renamed", "Uplands")}
        source.store(table.drop(columns="Uplands"))


def test_a_respelt_region_is_found_in_a_file_of_new_rows(source):
    source.store(counts(40))
    table = counts(41).iloc[-1:].rename(columns={"Harbour": "Harbor"})
    assert faults(source.check(table)) == {("renamed", "Harbour"), ("renamed", "Harbor")}


@pytest.mark.parametrize("kept_rows", [None, len(REGIONS)])
def test_a_renamed_column_is_held_under_both_names(source, kept_rows):
    source.store(two_signals(40))
    table = two_signals(41).rename(columns={"new_deaths": "fatal"})
    verdict = source.check(table.tail(kept_rows or len(table)), cumulative=False)
    assert named(verdict) == {("renamed", "new_deaths", None), ("renamed", "fatal", None)}


@pytest.mark.parametrize("name", ["/data.csv", "/another name.csv"])
def test_a_file_whose_only_column_is_renamed_is_held_whole(source, name):
    source.store(counts(40))
    assert source.check(rows(counts(41), "admitted"), name).is_whole


def test_a_column_that_is_gone_is_named(source):
    source.store(two_signals(40))
    assert named(source.check(counts(41))) == {("gone", "new_deaths", None)}


def test_new_regions_and_new_signals_pass(source):
    source.store(counts(40).drop(columns="Hills"))
    assert source.passes(two_signals(41))


@pytest.mark.parametrize("periods", [1, 8])
def test_a_file_of_only_the_last_periods_passes(source, periods):
    source.store(counts(40))
    for last in (41, 42):
        assert source.passes(counts(last).iloc[-periods:])
        source.store(counts(last).iloc[-periods:])


def test_a_late_region_passes(source):
    source.store(counts(40))
    table = rows(counts(41))
    assert source.passes(table.drop(table.index[-4]))


def test_unrelated_files_under_one_source_pass(source):
    def files(periods):
        return {
            "/north.csv": counts(periods).iloc[:, :3],
            "/south.csv": counts(periods).iloc[:, 3:],
            "/deaths.csv": rows(counts(periods - 2) // 7, "new_deaths"),
        }

    for periods in (40, 41, 42):
        for name, table in files(periods).items():
            assert source.passes(table, name)
            source.store(table, name)


def test_two_columns_of_one_file_may_be_ingested_apart(source):
    for periods in (40, 41):
        for column in ("flu_admissions", "new_deaths"):
            assert source.passes(two_signals(periods), value_column=column)
            source.store(two_signals(periods), value_column=column)


def by_date(periods):
    return text(rows(counts(periods)))


def by_region(periods):
    return text(rows(counts(periods)).sort_values(["region", "date"]))


def newest_first(periods):
    return text(rows(counts(periods)).sort_values(["date", "region"], ascending=[False, True]))


def wide(periods):
    return text(counts(periods).T.rename(columns=lambda day: f"{day:%Y-%m-%d}").reset_index())


@pytest.mark.parametrize("layout", [by_date, by_region, newest_first, wide])
@pytest.mark.parametrize("lost_rows", [0, 2])
@pytest.mark.parametrize("lost_characters", [2, 4])
def test_a_file_cut_in_its_last_number_is_held_whole(source, layout, lost_rows, lost_characters):
    source.store(layout(40), signal="flu_admissions")
    lines = layout(41).splitlines(keepends=True)
    cut = "".join(lines[: len(lines) - lost_rows])[:-lost_characters]
    verdict = source.check(cut, signal="flu_admissions")
    assert verdict.is_whole
    assert verdict.suspicions[0].kind == "cut_short"


@pytest.mark.parametrize("layout", [by_date, by_region, newest_first])
@pytest.mark.parametrize("lost_rows", [1, 3, 100])
def test_a_file_cut_between_rows_is_noticed(source, layout, lost_rows):
    source.store(layout(40))
    verdict = source.check("".join(layout(41).splitlines(keepends=True)[:-lost_rows]))
    assert verdict.suspicions[0].kind == "cut_short"


@pytest.mark.parametrize("layout", [by_date, by_region, newest_first, wide])
def test_a_whole_file_needs_no_last_line_end(source, layout):
    source.store(layout(40), signal="flu_admissions")
    assert source.passes(layout(41).rstrip(), signal="flu_admissions")


def cases(days):
    rng = np.random.default_rng(0)
    onsets = pd.Timestamp("2024-03-01") + pd.to_timedelta(rng.integers(60, size=1500), "D")
    reports = onsets + pd.to_timedelta(rng.geometric(0.2, len(onsets)), "D")
    table = pd.DataFrame(
        {
            "onset_date": onsets,
            "report_date": reports,
            "region": rng.choice(["North", "South"], len(onsets)),
        }
    )
    return table[reports < onsets.min() + pd.Timedelta(days=days)]


@pytest.mark.parametrize(
    "columns", [["onset_date", "report_date", "region"], ["onset_date", "region"]]
)
def test_a_line_list_may_grow_and_lose_a_duplicate_but_not_be_cut(source, columns):
    source.store(text(cases(50)[columns]), line_list=True)
    assert source.passes(text(cases(51)[columns].iloc[3:]), line_list=True)
    for table in (cases(51), cases(51).sort_values("report_date")):
        verdict = source.check(text(table[columns].iloc[:600]), line_list=True)
        assert verdict.is_whole
        assert verdict.suspicions[0].kind == "cut_short"


def test_counts_in_place_of_totals_do_not_become_a_second_signal(source):
    source.store(rows(counts(40).cumsum(), "cases"))
    verdict = source.check(rows(counts(41), "cases"))
    assert verdict.is_whole
    assert {suspicion.signal for suspicion in verdict.suspicions} == {"cases", "new_cases"}


def test_a_file_of_a_few_of_anothers_series_is_no_release_of_it(source):
    source.store(counts(40))
    assert source.passes(counts(41)[["North"]], "/north.csv")


def test_the_same_file_is_suspect_again_if_only_part_of_it_was_stored(source):
    source.store(counts(40))
    broken = counts(41).assign(South=0)
    file, parsed, issued = source.read(broken)
    [block] = parsed.blocks
    is_sound = np.array(block.regions) != "South"
    part = replace(block, covered=block.covered & is_sound[:, None])
    store_file(source.connection, "source", file, replace(parsed, blocks=[part]), issued)
    assert faults(source.check(broken)) == {("zeros", "South")}
    source.store(broken)
    assert source.passes(broken)


@pytest.mark.parametrize(("line_end", "passes"), [("\n", False), ("", True)])
def test_a_small_last_number_is_doubted_only_if_the_line_end_is_newly_lost(
    source, line_end, passes
):
    table = counts(6, ["South"]).assign(South=[9, 5, 4, 8, 11, 1])
    source.store(text(rows(table[:-1])).rstrip() + line_end)
    assert source.passes(text(rows(table)).rstrip()) == passes


def test_small_totals_that_agree_by_chance_with_another_files_are_no_renaming(source):
    days = pd.date_range("2024-01-01", periods=120)
    ward = np.repeat([1, 2, 3], [20, 50, 50])
    island = np.repeat([1, 2, 3], [25, 52, 43])
    source.store(pd.DataFrame({"date": days, "region": "Alder", "cum_cases": ward}))
    table = pd.DataFrame({"date": days, "region": "Birch", "cum_cases": island})
    assert not source.check(table, "/islands.csv").suspicions
