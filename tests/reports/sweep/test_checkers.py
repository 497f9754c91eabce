"""The sweep finds each kind of fault, when one is put into a sound report."""

import ast
import re
from pathlib import Path

import pytest

from tests.reports.sweep import invented
from tests.reports.sweep.check import contradictions
from tests.reports.sweep.figures import shows

FIRST = "index.html"
REGION = "regions/table_US.html"
FAULTS = [
    (FIRST, r"<h1>Briefing to \d+", "<h1>Briefing to 1", "report.origin"),
    (FIRST, r"</a> had ", "</a> had 1", "level"),
    (FIRST, r">6 regions<", ">7 regions<", "spread"),
    (
        FIRST,
        r"(Look first at .*?\()[^)]*",
        r"\1declining, but above what was expected",
        "look_first",
    ),
    (FIRST, r"your limit of ", "your limit of 1", "check_limit"),
    (FIRST, r"score was \d+", "score was 1", "card"),
    (FIRST, r"of 6 regions", "of 7 regions", "check_opening"),
    (FIRST, r'"regions":0', '"regions":1', "check_legend"),
    (FIRST, r'<div id="briefing">', r"\g<0><p>All is well in 5 states.</p>", "no checker knows"),
    (FIRST, r'href="#card-1"|id="main"', 'id="other"', "check_link"),
    (FIRST, r'href="alerts.html"', 'href="alarms.html"', "check_link"),
    (
        REGION,
        r"The forecast (rises|falls|stays about level|peaks)[^.]*",
        "The forecast dips in 7 Jan 2023, and then rises",
        "check_turn",
    ),
    (REGION, r"The chance of (growth|decline) is [^.,]*", r"The chance of \1 is 1%", "chance_of"),
    (REGION, r'data-class="(\w| )+">[\w ]+</span>(?=<p>The chance)', ">Held</span>", "check_fact"),
    (REGION, r'"newest":', '"newest":1', "check_chart"),
    (REGION, r"That is ", "That is 1", "rate"),
    (REGION, r"<h2>Fits", "<h2>Fits of flu_admissions", "not for readers"),
    (REGION, r"<h2>Fits", "<h2>Fits for 1 weeks", "not for readers"),
    (REGION, r"<h2>Fits", "<h2>Fits to 2023-01-07", "not for readers"),
    (REGION, r"<h2>Fits", "<h2>Fits: nan", "not for readers"),
    ("models.html", r'(class="marked">.*?"n">)\d+', r"\g<1>1", "score"),
    ("alerts.html", r"Of 7 series", "Of 8 series", "check_alarms"),
    ("run.html", r"7 of 7", "7 of 8", "coverage"),
    ("briefing.md", r" had ", " had 1", "check_markdown"),
    ("csv/headline-forecasts.csv", r"(-\d\d,)(\d+,)", r"\g<1>1\2", "check_forecast"),
    ("csv/regions-table-flu-admissions.csv", r"US,,", "US,,1", "check_row"),
]
"""The file, a pattern in it, its replacement, and words of the check that must then fail."""


def test_each_fault_is_found(cli):
    invented.season(cli, seed=0, stage="rise")
    assert contradictions() == []
    missed = []
    for name, pattern, replacement, check in FAULTS:
        path = Path("report", name)
        sound = path.read_text(encoding="utf-8")
        spoiled = re.sub(pattern, replacement, sound, count=1)
        path.write_text(spoiled, encoding="utf-8")
        if not any(check in problem for problem in contradictions()):
            missed.append(pattern)
        path.write_text(sound, encoding="utf-8")
    assert missed == []


@pytest.mark.parametrize(
    ("text", "value", "is_right"),
    [("6.4", 6.404, True), ("6", 6.4, False), ("1,308", 1307.6, True), ("1,310", 1308, False)],
)
def test_a_figure_must_have_the_digits_that_pages_give(text, value, is_right):
    assert shows(text, value) == is_right


def test_the_checks_import_nothing_of_the_product():
    for path in Path(__file__).parent.glob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import | ast.ImportFrom):
                assert not re.match(r"\w+ (epidb|estimators)", ast.unparse(node)), path
