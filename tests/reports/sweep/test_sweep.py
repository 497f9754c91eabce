"""No report contradicts itself. EPIDB_SWEEP=N runs N seeds and origins, and all real regions."""

import os

import pytest

from tests.reports.sweep import invented, real
from tests.reports.sweep.check import contradictions

WIDTH = int(os.environ.get("EPIDB_SWEEP", "1"))
QUICK = ("fall", "new_outbreak", "gap_and_events")
"""The other cases are left to `make test-all`."""


def assert_consistent(*paths):
    problems = contradictions(*paths)
    assert not problems, "\n".join(problems)


@pytest.mark.parametrize("seed", range(WIDTH))
@pytest.mark.parametrize(
    "case",
    [
        pytest.param(name, marks=() if name in QUICK else pytest.mark.slow)
        for name in invented.CASES
    ],
)
def test_an_invented_epidemic(cli, case, seed):
    invented.CASES[case](cli, seed)
    assert_consistent()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("case", "origin"),
    [(case, origin) for case in real.CASES for origin in real.ORIGINS[case][:WIDTH]],
)
def test_real_files(cli, data, case, origin):
    real.CASES[case](cli, data, origin, is_wide=WIDTH > 1)
    assert_consistent()
