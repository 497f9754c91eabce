"""Turn a Python caller's arguments into the settings and files that the steps take."""

import re
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pandas as pd
from pydantic import ValidationError
from pydantic_settings import PydanticBaseSettingsSource

from epidb.errors import InputError, unknown
from epidb.ingest.reading.questions import OpenQuestions
from epidb_flows.pool import in_this_process
from epidb_flows.settings import Settings, explain
from estimators import Model, PooledModel
from estimators.registry import callers_models

Models = str | Model | PooledModel | Sequence[str | Model | PooledModel] | None
FRAME_FILE = "DataFrame.csv"
FLAGS_IN_PYTHON = (
    "In Python, a flag is an argument: --date-column day is date_column='day', and --week-end is "
    "week_end=True."
)


class _Arguments(Settings):
    """Settings that are checked as usual, but that the environment has no say in."""

    @classmethod
    def settings_customise_sources(
        cls, *_: Any, **sources: Any
    ) -> tuple[PydanticBaseSettingsSource, ...]:
        return (sources["init_settings"],)


def changed(settings: Settings, changes: Mapping[str, Any]) -> Settings:
    """A key such as `suir.window` is a model's own setting."""
    general = {name: value for name, value in changes.items() if "." not in name}
    for name in general.keys() - Settings.model_fields.keys():
        raise unknown("setting", name, Settings.model_fields)
    if isinstance(general.get("model"), str | list | Model | PooledModel):
        raise InputError("Choose models with `models`. `model` holds their settings.")
    if isinstance(general.get("regions"), str):  # a name may hold a comma
        general["regions"] = [general["regions"]]
    try:
        checked = _Arguments(**general)
    except ValidationError as error:
        raise explain(error, "among the arguments") from None
    tables = {name: dict(table) for name, table in settings.model.items()}
    for name, table in checked.model.items():
        tables.setdefault(name, {}).update(table)
    for name in changes.keys() - general.keys():
        model, _, key = name.partition(".")
        tables.setdefault(model, {})[key] = changes[name]
    update = {name: getattr(checked, name) for name in general} | {"model": tables}
    if "levels" in general or "regions" in general:
        update = {"levels": [], "regions": []} | update
    return settings.model_copy(update=update)


def listed_models(models: Models) -> list[str | Model | PooledModel]:
    given = [models] if isinstance(models, str | Model | PooledModel) else list(models or ())
    for model in given:
        if not isinstance(model, str | Model | PooledModel):
            raise InputError(f"{model!r} is not a model. Give a name, or an estimators.Model.")
    return given


def name_of(model: str | Model | PooledModel) -> str:
    return model.lower() if isinstance(model, str) else model.name


@contextmanager
def running(settings: Settings, models: Models) -> Iterator[Settings]:
    """The settings with these models, any of which may be the caller's own.

    Other processes start only if `workers` is over 1. They would run a script again from its top,
    and could not import a model that a notebook defines.
    """
    given = listed_models(models)
    model_objects = [model for model in given if not isinstance(model, str)]
    try:
        registered = callers_models(model_objects)
    except ValueError as error:
        raise InputError(str(error)) from None
    with registered, in_this_process(bool(model_objects) or settings.workers < 2):
        yield settings.model_copy(update={"models": list(map(name_of, given))} if given else {})


@contextmanager
def as_file(frame: pd.DataFrame) -> Iterator[str]:
    """So that a frame is read by just the rules that a file is."""
    if isinstance(frame, pd.Series):
        frame = frame.to_frame("value" if frame.name is None else frame.name)
    if not isinstance(frame, pd.DataFrame):
        raise InputError(f"A pandas DataFrame is needed, not a {type(frame).__name__}.")
    index = frame.index
    if any(index.names) or not pd.api.types.is_numeric_dtype(index):
        is_dated = isinstance(index, pd.DatetimeIndex | pd.PeriodIndex) and not index.name
        repeated = [name for name in index.names if name in frame.columns]
        frame = frame.drop(columns=repeated).reset_index(names="date" if is_dated else None)
    with tempfile.TemporaryDirectory() as folder:
        frame.to_csv(path := Path(folder, FRAME_FILE), index=False)
        yield str(path)


@contextmanager
def in_python_terms() -> Iterator[None]:
    """Advice is written for the command line, so it is given again as arguments."""
    try:
        yield
    except OpenQuestions as error:
        answers = ", ".join(f"{name}={value!r}" for name, value in error.answers.items())
        advice = FLAGS_IN_PYTHON if error.is_blind else f"{error.condition}, add: {answers}"
        raise InputError(f"{without_file(error.summary)}\n{advice}") from None
    except InputError as error:
        message = without_file(str(error))
        if re.search(r"(?<![\w-])--[a-z]", message):
            message += f" {FLAGS_IN_PYTHON}"
        if message == str(error):
            raise
        raise InputError(message) from None


def without_file(message: str) -> str:
    """The caller knows nothing of the file that a frame is passed through."""
    return re.sub(rf"\S*{re.escape(FRAME_FILE)}", "the DataFrame", message)
