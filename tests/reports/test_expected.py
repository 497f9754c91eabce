"""What a region's page says of the expected value."""

from pathlib import Path

import numpy as np
import pytest

from tests.samples import write_table


@pytest.mark.parametrize(("yearly_growth", "is_explained"), [(1.0, False), (1.4, True)])
def test_an_expected_value_of_high_intensity_is_explained(cli, yearly_growth, is_explained):
    counts = np.random.default_rng(0).poisson(100 * yearly_growth ** (np.arange(230) / 52))
    cli("ingest", "table", write_table(start="2018-01-06", norovirus_cases=counts), "--per-period")
    cli("fit", "--model", "baseline")
    cli("report", "--out", "site")
    [page] = Path("site/regions").glob("*.html")
    assert ("above most earlier years" in page.read_text()) == is_explained


def test_a_break_leaves_each_date_on_its_own_level_and_the_briefing_says_so(cli):
    counts = np.random.default_rng(0).poisson([200] * 60 + [400] * 3)
    cli("ingest", "table", write_table(start="2018-01-06", norovirus_cases=counts), "--per-period")
    Path("events.csv").write_text("region,signal,start,end,kind\n,,2019-02-24,,break\n")
    cli("ingest", "events", "events.csv")
    cli("fit", "--model", "baseline", "--out", "site")
    values, expected = np.array(cli.rows("SELECT value, expected FROM v_expected ORDER BY date")).T
    assert np.array_equal(values, counts[-13:])
    assert expected == pytest.approx(values, rel=0.25)
    briefing = Path("site/index.html").read_text()
    assert "Reporting changed on 24 Feb 2019" in briefing
    assert "Shaded: a change in reporting. The year before is left out" in briefing
