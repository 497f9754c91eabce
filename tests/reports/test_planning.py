"""The planning page."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
from pytest import approx

from epidb_reports.formats import chance
from tests.samples import write_table

PLANS = """
replay = 0
[[capacities]]
name = "Whole hospital"
signal = "flu_admissions"
beds = 500
stay = 5
[[capacities]]
name = "Ward <1>"
signal = "flu_admissions"
beds = 50
stay = 5
[[scenarios]]
name = "Masks"
change = { transmission = 0.8 }
[[scenarios]]
name = "Too late for flu_admissions, 2001-01-01"
start = 2001-01-01
change = { transmission = 0.8 }
"""


def words_of(page):
    return re.sub(r"<script.*?</script>|<[^>]+>", "", Path(page).read_text(), flags=re.DOTALL)


def test_the_page_gives_the_stored_answers_with_the_likeliest_first(cli):
    cli("ingest", "table", write_table(flu_admissions=np.random.default_rng(0).poisson(55, 40)))
    cli("fit", "--model", "baseline")
    cli("report", "--out", "before")
    assert "planning.html" not in Path("before/index.html").read_text()

    Path("epidb.toml").write_text(PLANS)
    cli("fit", "--model", "ensemble", "--out", "report")
    assert "planning.html" in Path("report/index.html").read_text()
    text = words_of("report/planning.html")
    assert text.index("Ward &lt;1&gt;") < text.index("Whole hospital")
    passed = cli.value("SELECT chance_passed FROM v_capacities WHERE beds = 50")
    assert 0.05 < passed < 0.95
    assert re.search(rf"The chance of passing 50 beds by .*? is {chance(passed)}\.", text)
    assert f"{chance(passed)} as forecast" in text
    assert "Ward &lt;1&gt; Flu admissions" in text
    assert "Masks" in text
    for page in (text, words_of("report/studies.html")):
        assert "Too late for flu_admissions, 2001-01-01" in page
    assert "The start, 1 Jan 2001, is not after" in text
    assert "Of 2 capacities with an answer, 1 has a chance of 25% or more" in text
    briefing = words_of("report/index.html")
    assert re.search(rf"may pass its 50 beds by .*? \({chance(passed)} chance\)", briefing)
    assert "Whole hospital" not in briefing
    assert "See the effect of Masks." in briefing
    by_date = pd.read_csv("report/csv/planning-capacities.csv")
    assert by_date[by_date["beds"] == 50]["chance_passed"].iloc[-1] == approx(passed)
    for link in re.findall(
        r'href="((?:studies|regions)/[^"#]*)', Path("report/planning.html").read_text()
    ):
        assert Path("report", link).exists()
