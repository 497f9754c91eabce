"""Pages are handed what `queries/` has read, and one list makes both the pages and the menu."""

import ast
import re
from pathlib import Path

import pytest

from epidb_reports import build, pages
from epidb_reports.pages.studies import write_study
from epidb_reports.sections import Study
from tests.samples import jhu_folder

FOLDER = Path(pages.__file__).parent
MODULES = sorted(FOLDER.rglob("*.py"))
SQL = re.compile(r"\b(SELECT|INSERT|UPDATE|DELETE|WHERE|JOIN)\b|\bselect\s.+\sfrom\s")
DATABASE_MODULES = ("sqlalchemy", "epidb.store")
PLAIN_VALUES = {
    "BACKTEST",
    "EXPERIMENT",
    "OPERATIONAL",
    "OUTSIDE",
    "CAUSES",
    "DRIVERS",
    "LEADING",
    "TEAMS",
    "LEAST_SHARE_OF_TASKS",
    "is_late",
    "is_partial",
    "RECORD",
    "SUMS",
    "FLAGGED",
    "GAVE_WAY",
    "StoredChange",
    "StoredDriver",
    "THRESHOLDS",
    "WITH_INTERVAL",
    "Freshness",
    "Hold",
    "Panel",
    "SeriesKey",
    "StoredCurve",
    "StoredParameter",
}
"""Names from the store that read nothing."""


def database_imports(tree):
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (name.name for name in node.names if name.name.startswith(DATABASE_MODULES))
        elif isinstance(node, ast.ImportFrom) and (node.module or "").startswith(DATABASE_MODULES):
            yield from (name.name for name in node.names if name.name not in PLAIN_VALUES)


@pytest.mark.parametrize("module", MODULES, ids=lambda path: path.name)
def test_a_page_holds_no_sql_and_imports_nothing_that_runs_any(module):
    tree = ast.parse(module.read_text(encoding="utf-8"))
    constants = [node.value for node in ast.walk(tree) if isinstance(node, ast.Constant)]
    assert [text for text in constants if isinstance(text, str) and SQL.search(text)] == []
    assert list(database_imports(tree)) == []


def test_a_listed_page_is_written_and_other_pages_link_to_it(cli, monkeypatch):
    def load_trial(connection, report):
        return Study("trial", f"Trial of run {report.results.run.run_id}", [])

    trial = build.Page("trial.html", "Trial", load_trial, write_study)
    monkeypatch.setattr(build, "PAGES", [*build.PAGES, trial])
    cli("ingest", "jhu", jhu_folder())
    cli("fit", "--model", "baseline", "--region", "IT", "--out", "report")
    assert "Trial of run 1" in Path("report/trial.html").read_text()
    assert '<a href="trial.html">Trial</a>' in Path("report/index.html").read_text()
    assert '<a href="../trial.html">Trial</a>' in Path("report/regions/jhu_IT.html").read_text()
