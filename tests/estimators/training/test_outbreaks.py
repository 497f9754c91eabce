"""What simulated and real outbreaks teach."""

from datetime import date
from itertools import islice

import numpy as np
import pytest
from scipy.stats import norm

from epidb_flows.training.outbreaks import read_outbreaks
from epidb_flows.training.tuning import lessons_of, with_lessons
from estimators import QUANTILE_LEVELS
from estimators.evaluation.first_weights import Trial, best_weights
from estimators.models.outbreak.trained import load_networks, simulated_networks
from estimators.models.statistical.trained import load_trained
from estimators.training.outbreaks.episodes import Outbreak, cut, simulated_outbreaks
from estimators.training.outbreaks.reporting import _delayed


@pytest.fixture(scope="module")
def simulated():
    return list(islice(simulated_outbreaks(np.random.default_rng(0)), 500))


def test_days_with_nothing_due_have_no_rounding_error_to_shift_the_random_draws():
    infections = np.zeros((1, 100))
    infections[0, 50] = 1e6
    [due] = _delayed(infections, np.array([[0.25, 0.75]]))
    assert due.tolist() == [0] * 50 + [250_000, 750_000] + [0] * 48


def test_the_simulations_hold_growth_endings_and_returns(simulated):
    weeks = np.array([outbreak.reports[0].reshape(-1, 7).sum(axis=1) for outbreak in simulated])
    assert np.isfinite(weeks).all()
    assert weeks.min() == 0
    is_large, is_empty = weeks >= 20, weeks == 0
    has_grown = (is_large[:, 1:] & (weeks[:, 1:] > 3 * weeks[:, :-1])).any(axis=1)
    is_over = np.maximum.accumulate(is_large, axis=1) & is_empty
    has_returned = (np.maximum.accumulate(is_over, axis=1) & is_large).any(axis=1)
    assert has_grown.mean() > 0.3
    assert is_over[:, -1].mean() > 0.1
    assert has_returned.mean() > 0.02


def test_an_episode_ends_just_before_what_came_later():
    outbreak = Outbreak(np.arange(1.0, 100)[None], 1, None)
    episodes = [cut(outbreak, 1, np.random.default_rng(seed)) for seed in range(20)]
    assert sum(map(bool, episodes)) > 10
    for episode in filter(None, episodes):
        assert episode.later[0, 0] == episode.regions[0].series["new_cases"].values[-1] + 1


def test_the_better_member_gets_more_weight_but_not_all():
    rng, fan = np.random.default_rng(0), 0.3 * norm.ppf(QUANTILE_LEVELS)
    trials = []
    for observed in rng.normal(5, 1, (100, 2)):
        medians = observed + rng.normal(0, [[0.5], [0.3]], (2, 2))
        trials.append(Trial(medians[..., None] + fan, observed))
    weights = best_weights(trials, 7)
    assert 0.15 < weights["outbreak"] < 0.4
    assert sum(weights.values()) == pytest.approx(1)


def test_tuning_survives_its_file_and_a_file_without_it_still_serves(simulated, tmp_path):
    large = [outbreak for outbreak in simulated if outbreak.reports.sum() > 1000][:4]
    trained = load_trained()
    lessons = lessons_of(dict(zip("abcd", large, strict=True)), trained, effort=0.05)
    with_lessons(trained, lessons, effort=0.01).save(tmp_path / "tuned.npz")
    with_lessons(trained, []).save(tmp_path / "untuned.npz")
    inputs = lessons[0].examples.inputs
    tuned, untuned = (load_networks(1, tmp_path / f"{name}.npz") for name in ("tuned", "untuned"))
    assert untuned is simulated_networks(1)
    spreads_moved = np.abs(tuned.predict(inputs) - untuned.predict(inputs)).mean()
    assert 0 < spreads_moved < 1
    assert set(load_trained(tmp_path / "tuned.npz").outbreak_weights) == {"day", "week"}


def test_the_real_outbreaks_end_where_they_are_told_to(data):
    outbreaks = read_outbreaks(data, date(2020, 3, 25))
    days_of_jhu = (date(2020, 3, 25) - date(2020, 1, 21)).days
    assert outbreaks["JHU cases 2020"].reports.shape[1] == days_of_jhu
    assert outbreaks["covid_2020"].reports.shape[1] <= days_of_jhu
    assert "JHU cases 2021" not in outbreaks
    assert not [name for name in read_outbreaks(data, date(2014, 1, 1)) if "zika" in name]
