from collections import Counter

import numpy as np
import pytest
from pytest import approx

from estimators.situation.assessment import Watch
from estimators.situation.mem import epidemic_of, mem_thresholds
from tests.estimators.situation.helpers import situation
from tests.samples import winters

EPIDEMIC = [50, 80, 120, 200, 120, 80, 50]


def limits(values, **about):
    return situation(values, **about).prospect.thresholds.values[0]


def test_mem_on_seasons_worked_by_hand():
    seasons = [np.array([*[1, 3] * 10, *EPIDEMIC, *[2] * 25]) * size for size in (1, 2)]
    assert epidemic_of(seasons[0]) == slice(20, 27)
    before = [*[3] * 10, *[1] * 5, *[6] * 10, *[2] * 5]  # the 15 highest of each
    logs = np.log([*EPIDEMIC, *(2 * value for value in EPIDEMIC)])
    assert mem_thresholds(seasons) == approx(
        [
            np.mean(before) + 1.645 * np.std(before, ddof=1),
            *np.exp(logs.mean() + np.array([-0.2533, 1.2816, 1.96]) * logs.std(ddof=1)),
        ],
        rel=1e-3,
    )


@pytest.mark.parametrize(
    ("weeks", "size", "name"),
    [(3, 1, "very low"), (20, 1, "low"), (26, 0.95, "moderate"), (26, 1.6, "very high")],
)
def test_flu_is_set_against_its_past_seasons(weeks, size, name):
    found = situation(winters(6, weeks, [1] * 6 + [size]), disease="influenza")
    thresholds = found.prospect.thresholds
    assert (found.intensity, thresholds.method, thresholds.years) == (name, "mem", 6)


@pytest.mark.parametrize("disease", ["influenza", "dengue"])
@pytest.mark.parametrize("years", [4, 9])
@pytest.mark.parametrize("ago", [1, 3])
def test_one_epidemic_year_does_not_hide_the_next(disease, years, ago):
    calm = [1] * years + [2]
    stormy = [6 if year == years - ago else size for year, size in enumerate(calm)]
    after_calm, after_storm = (winters(years, 26, sizes) for sizes in (calm, stormy))
    assert situation(after_storm, disease=disease).intensity == "very high"
    assert limits(after_storm, disease=disease)[2:] == approx(
        limits(after_calm, disease=disease)[2:], rel=0.15
    )


def test_a_season_that_never_came_does_not_make_the_next_look_high():
    usual, missed = (winters(5, 26, [1, 1, 1, size, 1, 1]) for size in (1, 0.02))
    assert limits(missed, disease="influenza") == approx(limits(usual, disease="influenza"), 0.15)


def test_the_season_under_way_is_no_part_of_its_own_thresholds():
    small, large = (winters(6, 30, [1] * 6 + [size])[: 313 + 30] for size in (1, 2))
    large[:313] = small[:313]
    assert (limits(small, disease="rsv") == limits(large, disease="rsv")).all()


def test_an_endemic_disease_is_set_against_the_same_weeks():
    summer = winters(6, 2)
    summer[-1] = 60  # far under any winter's, and three times any summer's
    found = situation(summer, disease="norovirus")
    assert (found.intensity, found.prospect.thresholds.method) == ("very high", "percentiles")
    assert situation(summer, disease="influenza").intensity == "very low"
    chosen = Watch(methods={"norovirus": "mem"})
    assert situation(summer, disease="norovirus", watch=chosen).intensity == "very low"


def test_percentiles_hold_their_shares_where_nothing_changes():
    rng = np.random.default_rng(0)
    names = Counter(situation(rng.poisson(200, 100), period=30).intensity for _ in range(300))
    assert 0.04 < (names["high"] + names["very high"]) / 300 < 0.14
    assert 0.3 < (names["low"] + names["very low"]) / 300 < 0.5


def test_one_case_after_years_of_none_is_not_high():
    values = np.zeros(300)
    values[[40, -1]] = 1
    assert situation(values).intensity == "moderate"


def test_the_southern_season_and_one_with_no_hemisphere_are_not_cut_in_two():
    southern = winters(7, 26)[26:]  # so that each peak is at the start of August
    northern = limits(winters(7, 26), disease="influenza")
    for hemisphere in (-1, 0):
        found = limits(southern, disease="influenza", hemisphere=hemisphere)
        assert found[1:] == approx(northern[1:], rel=0.15)


@pytest.mark.parametrize(("years", "disease"), [(1, "influenza"), (2, None)])
def test_too_few_years_give_no_intensity(years, disease):
    found = situation(winters(years), disease=disease)
    assert (found.intensity, found.prospect.thresholds) == (None, None)


@pytest.mark.parametrize(
    ("years", "disease", "gap", "reason"),
    [
        (2, "dengue", 0, "short history"),
        (1, "influenza", 0, "short history"),
        (2, "influenza", 0, None),
        (2, "influenza", 45, "few usual years"),
        (3, "dengue", 45, "few usual years"),
    ],
)
def test_a_short_history_is_told_from_one_with_gaps(years, disease, gap, reason):
    values = np.array(winters(years, 26, [1] * (years + 1)), float)
    values[5 : 5 + gap] = np.nan
    assert situation(values, disease=disease).why_no_thresholds == reason


def two_waves(weeks_earlier, years=5):
    """Years of two waves, and then a winter of half the usual size, at its peak."""
    values = winters(years, 26, [1] * years + [0.5], floor=100)
    second_waves = winters(years, 26 + weeks_earlier, [0.8] * (years + 2), floor=0)
    return values + second_waves[weeks_earlier:]


@pytest.mark.parametrize("years", [2, 5])
@pytest.mark.parametrize("weeks_earlier", [16, 20, 26, 32])
def test_a_second_wave_does_not_make_a_winter_very_low(weeks_earlier, years):
    covid = situation(two_waves(weeks_earlier, years), disease="covid-19")
    assert covid.prospect.thresholds.method == "mem_no_off_season"
    assert covid.intensity in ("low", "moderate")


def test_the_data_and_not_the_disease_say_whether_there_is_an_off_season():
    one_wave = situation(winters(5), disease="covid-19")
    assert one_wave.prospect.thresholds.method == "mem"
    two = situation(two_waves(20), disease="influenza")
    assert two.prospect.thresholds.method == "mem_no_off_season"


def test_one_summer_wave_does_not_take_away_the_off_season():
    values = winters(5, 5) + np.roll(winters(5, 5, [0, 0, 0.8, 0, 0, 0], floor=0), -20)
    rsv = situation(values, disease="rsv")
    assert (rsv.prospect.thresholds.method, rsv.intensity) == ("mem", "very low")


@pytest.mark.parametrize("summers_reported", [True, False])
def test_a_high_floor_keeps_its_epidemic_threshold(summers_reported):
    values = winters(6, 10, floor=500)
    if not summers_reported:
        week_of_season = np.arange(len(values)) % 52.18
        values[(week_of_season < 8) | (week_of_season > 42)] = np.nan
    october = situation(values, disease="influenza")
    assert (october.prospect.thresholds.method, october.intensity) == ("mem", "very low")
    assert october.prospect.thresholds.values[0, 0] > 600


def test_no_threshold_is_under_the_epidemic_one():
    sizes = [0.4, 2.4, 0.4, 1, 1, 1]
    values = winters(5, 10, floor=500) * np.repeat(sizes, 52)[: 261 + 10]
    epidemic, moderate, high, very_high = limits(values, disease="influenza")
    assert epidemic == moderate < high < very_high
