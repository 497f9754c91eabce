import os
from pathlib import Path

import pytest


def pytest_itemcollected(item):
    """Every test in this folder runs Prefect, or processes of its own."""
    item.add_marker(pytest.mark.slow)


@pytest.fixture
def plugins(tmp_path, monkeypatch):
    """Installs the unruly models, for processes started from here on."""
    about = tmp_path / "site/unruly-1.dist-info"
    about.mkdir(parents=True)
    (about / "METADATA").write_text("Metadata-Version: 2.1\nName: unruly\nVersion: 1\n")
    names = ("raises", "hangs", "nan", "dies", "waits")
    entries = "".join(f"{name} = tests.flows.orchestration.unruly:{name}\n" for name in names)
    (about / "entry_points.txt").write_text(f"[epidb.models]\n{entries}")
    folders = (about.parent, Path(__file__).parents[3])
    monkeypatch.setenv("PYTHONPATH", os.pathsep.join(map(str, folders)))
