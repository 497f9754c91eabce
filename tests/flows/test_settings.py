import re
import subprocess
import sys
from pathlib import Path

import pytest

from epidb_flows.settings import Settings, load_settings
from epidb_flows.steps.plan.models import choose_models


def test_flags_beat_the_environment_which_beats_the_file(monkeypatch):
    Path("epidb.toml").write_text(
        "seed = 1\nworkers = 1\nhorizon = 7\n[model.suir]\nwindow = 20\nstarts = 2"
    )
    monkeypatch.setenv("EPIDB_SEED", "2")
    monkeypatch.setenv("EPIDB_WORKERS", "2")
    monkeypatch.setenv("EPIDB_MODELS", "sir, suir")
    settings = load_settings(["suir.starts=9"], workers=3)
    assert (settings.horizon, settings.seed, settings.workers) == (7, 2, 3)
    models = choose_models(settings)
    assert (list(models), models["suir"].window, models["suir"].starts) == (["sir", "suir"], 20, 9)


def test_init_writes_the_defaults_and_overwrites_nothing(cli):
    cli("init")
    assert "exists already" in cli.error("init")
    path = Path("epidb.toml")
    path.write_text(re.sub(r"(?m)^# (\w+ = )", r"\1", path.read_text()))
    settings, defaults = load_settings(), Settings()
    assert settings.model["suir"]["window"] == 15
    assert settings.model_copy(update={"model": {}}).model_dump() == defaults.model_dump()
    assert choose_models(settings) == choose_models(defaults)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("horizon = ", "not valid TOML"),
        ("horizn = 3", "Did you mean 'horizon'"),
        ("horizon = 0", "'horizon'"),
    ],
)
def test_a_wrong_setting_is_named(cli, text, message):
    Path("epidb.toml").write_text(text)
    assert message in cli.error("fit")


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "epidb", "--help"]
    result = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "nightly" in result.stdout
    assert not re.search(r"\| +(prefect|numba|pandas|sqlalchemy)$", result.stderr, re.MULTILINE)


@pytest.mark.slow
def test_plain_commands_do_not_import_prefect():
    from tests.samples import jhu_folder

    for args in (["ingest", "jhu", jhu_folder()], ["fit", "--model", "baseline"], ["report"]):
        command = [sys.executable, "-X", "importtime", "-m", "epidb", *args]
        assert (
            " prefect"
            not in subprocess.run(command, capture_output=True, text=True, check=True).stderr
        )


def test_a_query_loads_neither_the_settings_nor_pandas(cli):
    Path("epidb.toml").write_text('url = "mine.sqlite"')
    cli("db", "upgrade")
    command = [sys.executable, "-X", "importtime", "-m", "epidb", "sql", "select 41 + 1"]
    result = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "42" in result.stdout
    assert not re.search(r"\| +(alembic|pydantic_settings|numpy)$", result.stderr, re.MULTILINE)
    Path("epidb.toml").write_text("url = ")
    assert "not valid TOML" in cli.error("sql", "select 1")


def test_a_fit_starts_without_the_slow_libraries_that_few_runs_need():
    steps = "epidb_flows.cli.summaries, epidb_flows.steps.fit.run"
    command = [sys.executable, "-c", f"import sys, {steps}; print(*sys.modules)"]
    imported = set(subprocess.check_output(command, text=True).split())
    assert "estimators.pipeline" in imported
    slow = {"scipy.interpolate", "scipy.optimize", "scipy.signal", "scipy.stats", "requests"}
    assert not imported & slow


def test_without_dask_the_error_says_how_to_get_it(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    monkeypatch.setenv("EPIDB_DASK_SCHEDULER", "tcp://127.0.0.1:1")
    assert "pip install distributed" in cli.error("nightly")
