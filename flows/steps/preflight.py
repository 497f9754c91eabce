"""Refuse what can be refused before the wait for Prefect."""

from pathlib import Path

from epidb.database import exists
from flows.settings import Settings
from flows.steps.inputs import Input, nightly_inputs
from flows.steps.plan import choose_models
from reports.output import check_folder


def check_nightly(settings: Settings, folder: Path | None) -> list[Input]:
    inputs = nightly_inputs(settings, folder)
    choose_models(settings)
    check_folder(settings.out)
    exists(settings.url.get_secret_value())
    return inputs
