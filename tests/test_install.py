import os
import subprocess
import sys
from pathlib import Path

import pytest

from tests.processes import BIN
from tests.reports.sweep.check import contradictions
from tests.samples import jhu_folder

pytestmark = pytest.mark.slow
ROOT = Path(__file__).parents[1]


def pip(*args):
    subprocess.run(
        [sys.executable, "-m", "pip", *map(str, args), "-q", "--no-deps", "--no-build-isolation"],
        check=True,
    )


def shipped(folder):
    return {
        p.relative_to(folder) for p in Path(folder).glob("*/**/*.*") if ".dist-info" not in str(p)
    }


def test_the_demo_runs_from_a_wheel_is_scored_and_names_what_is_simulated(cli, monkeypatch):
    monkeypatch.setenv("EPIDB_URL", "mine.sqlite")
    pip("wheel", ROOT, "-w", "dist")
    pip("install", next(Path("dist").glob("*.whl")), "--target", "site")
    environment = {**os.environ, "PYTHONPATH": str(Path("site").absolute())}

    def run(*command):
        return subprocess.run(
            command, env=environment, capture_output=True, text=True, check=True
        ).stdout

    assert str(ROOT) not in run(sys.executable, "-c", "import epidb; print(epidb.__file__)")
    assert "Report:" in run("site/bin/epidb", "demo", "--out", "demo")
    assert Path("demo/assets/plotly.min.js").exists()
    assert contradictions("demo", "demo/demo.sqlite") == []
    assert "Ran 1 night and scored 0" in cli("demo", "--out", "demo").out
    assert not Path("mine.sqlite").exists()
    monkeypatch.setenv("EPIDB_URL", "demo/demo.sqlite")
    assert cli.rows("SELECT purpose, count(*) FROM v_runs GROUP BY 1") == [("operational", 10)]
    unfair = "status = 'failed' OR (hindsight AND trained_until IS NULL)"
    assert cli.value(f"SELECT count(*) FROM v_fits WHERE {unfair}") == 0
    scored = cli.rows("SELECT DISTINCT source, model FROM v_errors")
    assert {("papers", "baseline"), ("simulated", "sir"), ("simulated", "suir")} <= set(scored)
    names = cli.rows(
        "SELECT region, name FROM v_regions JOIN v_fits USING (region) "
        "WHERE source LIKE 'simulated%'"
    )
    assert all("Simulated" in code and "Simulated" in name for code, name in names)
    assert cli.value("SELECT max(value) FROM v_observations WHERE region = 'US'") == 188_172
    briefing = Path("demo/briefing.md").read_text()
    headings = [line[3:] for line in briefing.splitlines() if line.startswith("## ")]
    assert headings[0].endswith(" alerts")
    assert headings[1:] == ["Influenza", "Norovirus", "RSV", "Also", "Details"]
    assert "### Older data: COVID-19, to 31 Mar 2020" in briefing
    for words in ("Simulated Maple: norovirus", "reported so far", "6 past seasons", "a replay"):
        assert words in briefing


def test_the_hosted_workflow_is_valid_and_runs_the_ci_script():
    workflow = ROOT / ".github/workflows/ci.yml"
    schema = ("--builtin-schema", "vendor.github-workflows")
    subprocess.run([BIN / "check-jsonschema", *schema, workflow], check=True)
    assert "run: .ci/run" in workflow.read_text()


def test_a_git_url_installs_every_tracked_source_file():
    if not (ROOT / ".git").exists():
        pytest.skip("needs a git checkout")
    pip("install", f"git+{ROOT.as_uri()}", "--target", "site", "--no-compile")
    packages = ["epidb", "estimators", "flows", "migrations", "reports"]
    listing = ["git", "-C", ROOT, "ls-tree", "-r", "--name-only", "HEAD", *packages]
    tracked = subprocess.check_output(listing, text=True).split()
    renamed = ("flows/", "migrations/", "reports/")
    assert shipped("site") == {Path("epidb_" * n.startswith(renamed) + n) for n in tracked}


@pytest.mark.parametrize("regular", [False, True], ids=["namespace", "package"])
def test_a_users_own_folders_and_ours_do_not_collide(regular):
    for name in ("flows", "migrations", "reports"):
        Path(name).mkdir()
        Path(name, "etl.py").write_text(f"NAME = {name!r}")
        if regular:
            Path(name, "__init__.py").touch()
    script = (
        "import flows.etl, epidb, migrations.etl\n"
        "print(len(epidb.connect().runs()))\n"
        "import reports.etl\n"
        "print(flows.etl.NAME, migrations.etl.NAME, reports.etl.NAME)"
    )
    commands = (
        [BIN / "epidb", "ingest", "jhu", jhu_folder()],
        [sys.executable, "-m", "epidb", "fit", "--model", "baseline", "--out", "site"],
        [sys.executable, "-c", script],
    )
    printed = [subprocess.check_output(command, text=True) for command in commands]
    assert Path("site/index.html").exists()
    assert printed[-1] == "1\nflows migrations reports\n"
