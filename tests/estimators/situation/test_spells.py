import numpy as np
import pytest

from estimators.situation.assessment import Watch
from estimators.situation.rules import Rule
from estimators.situation.spells import Spell
from tests.estimators.situation.helpers import situation
from tests.samples import winters

GAP = np.nan


def alert_of(values, ahead=None, period=7, **rule):
    watch = Watch([Rule(signal="x", **rule)], unexpected=False)
    [alert] = situation(values, period, ahead, watch).alerts
    return alert


@pytest.mark.parametrize(
    ("newest", "spell"),
    [
        ([120], Spell(0, 120, 0)),
        ([150, 100, 110, 300, 120], Spell(2, 300, 1)),
        ([130, GAP, 120], Spell(2, 130, 2)),
        ([GAP, 120], Spell(0, 120, 0)),
        ([130, *[GAP] * 5, 110, 120], Spell(1, 120, 0)),
    ],
)
def test_a_spell_runs_back_to_the_last_report_under_the_limit(newest, spell):
    assert alert_of([*[90] * 10, *newest], threshold=100).spell == spell


def test_days_meet_a_rule_by_the_week():
    assert alert_of([10] * 30 + [20] * 14, period=1, threshold=100).spell == Spell(1, 140, 0)


def test_a_rule_that_only_a_forecast_meets_has_no_spell():
    assert alert_of([90] * 10, [200], threshold=100, horizon=1).spell is None


def test_a_missing_newest_report_does_not_make_an_old_spell_new():
    rule = {"threshold": 100, "horizon": 1}
    spell = alert_of([*[90] * 10, 150, 120, GAP], [200], **rule).spell
    assert (spell.steps_back, spell.peak_steps_back) == (2, 0)
    assert alert_of([*[90] * 10, GAP], [200], **rule).spell is None


def test_each_week_is_set_against_the_intensity_of_its_own_time_of_year():
    values = winters(6, 36)
    values[-4:] = [400, 2000, 2000, 2000]
    alert = alert_of(values, intensity="very high")
    assert values[-4] > alert.threshold  # which was usual for its own week
    assert alert.spell.steps_back == 2


def test_growth_dates_from_the_first_fast_rise_with_enough_cases():
    [alert] = [a for a in situation([3, 6, 12, 25, 50, 100]).alerts if a.kind == "growth"]
    assert alert.spell.steps_back == 2


@pytest.mark.parametrize(
    ("rule", "label"),
    [
        ({"threshold": 300}, None),
        ({"threshold": 300, "name": "Beds"}, "Beds"),
        ({"threshold": "2.5/100k"}, "2.5 per 100,000"),
        ({"threshold": "10/100k", "name": "Beds"}, "Beds: 10 per 100,000"),
        ({"intensity": "high", "name": "Surge"}, "Surge: high intensity"),
    ],
)
def test_a_label_says_what_the_limit_alone_does_not(rule, label):
    assert Rule(signal="x", **rule).label == label
