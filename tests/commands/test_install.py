import os
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


def pip(*args):
    subprocess.run(
        [sys.executable, "-m", "pip", *map(str, args), "-q", "--no-deps", "--no-build-isolation"],
        check=True,
    )


def shipped(folder):
    return {
        p.relative_to(folder) for p in Path(folder).glob("*/**/*.*") if ".dist-info" not in str(p)
    }


def test_the_demo_runs_from_a_wheel():
    pip("wheel", ROOT, "-w", "dist")
    pip("install", next(Path("dist").glob("*.whl")), "--target", "site")
    environment = {**os.environ, "PYTHONPATH": str(Path("site").absolute())}

    def run(*command):
        return subprocess.run(
            command, env=environment, capture_output=True, text=True, check=True
        ).stdout

    assert str(ROOT) not in run(sys.executable, "-c", "import flows; print(flows.__file__)")
    assert "Report:" in run("site/bin/epidb", "demo")
    assert Path("epidb-demo/assets/plotly.min.js").exists()


def test_a_git_url_installs_every_tracked_source_file():
    if not (ROOT / ".git").exists():
        pytest.skip("needs a git checkout")
    pip("install", f"git+{ROOT.as_uri()}", "--target", "site", "--no-compile")
    packages = ["epidb", "estimators", "flows", "migrations", "reports"]
    listing = ["git", "-C", ROOT, "ls-tree", "-r", "--name-only", "HEAD", *packages]
    assert shipped("site") == set(map(Path, subprocess.check_output(listing, text=True).split()))
