"""Which rates are known to be of the region's population."""

import pytest

from epidb.domain.period import Period
from epidb.domain.signal import Kind, Signal
from epidb.ingest.tables.vocabulary import find_outcome, words_of
from epidb_flows.steps.plan.denominators import people_per


@pytest.mark.parametrize(
    ("label", "period", "people"),
    [
        ("Cases per 100,000", Period.WEEK, 100_000),
        ("COVID-19 admission rate (per 100,000)", Period.WEEK, 100_000),
        ("inc100k", Period.WEEK, 100_000),
        ("flu_rate_100k", Period.WEEK, 100_000),
        ("cases_per_100k_flu", Period.WEEK, 100_000),
        ("ILI consultations per 100 000 population", Period.WEEK, 100_000),
        ("Taux pour 100 000 habitants", Period.WEEK, 100_000),
        ("new_deaths_per_million", Period.DAY, 1_000_000),
        ("cases per 10,000 people per week", Period.WEEK, 10_000),
        ("cases_per_1000", Period.WEEK, 1_000),
        ("cases per capita", Period.WEEK, 1),
        ("7-day incidence per 100,000", Period.WEEK, 100_000),
        ("cases per 100k, 7-day average", Period.DAY, 100_000),
        ("7-day incidence per 100,000", Period.DAY, None),
        ("14-day notification rate per 100,000", Period.WEEK, None),
        ("weekly cases per 100k", Period.DAY, None),
        ("ILI per 100,000 consultations", Period.WEEK, None),
        ("ILI per 1,000", Period.WEEK, None),
        ("positives per 1000 tests", Period.WEEK, None),
        ("positives per 100", Period.WEEK, None),
        ("deaths per 1,000 cases", Period.WEEK, None),
        ("cases per 100,000 person-years", Period.WEEK, None),
        ("cases per 100,000 children", Period.WEEK, None),
        ("admissions 65+ per 100k", Period.WEEK, None),
        ("age-adjusted rate per 100,000", Period.WEEK, None),
        ("cases per 500,000", Period.WEEK, None),
        ("cases per 10 million", Period.WEEK, None),
        ("incidence rate", Period.WEEK, None),
    ],
)
def test_a_rate_is_of_the_population_only_where_its_words_say_so(label, period, people):
    signal = Signal("x", Kind.RATE, label, outcome=find_outcome(words_of(label)))
    assert people_per(signal, period) == people


def test_a_stratums_rate_is_not_of_the_regions_population():
    signal = Signal("cases_per_100k", Kind.RATE, "Cases per 100k", stratum="age 0-4")
    assert people_per(signal, Period.WEEK) is None
