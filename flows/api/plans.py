"""Look at a table, and say how it would be read."""

from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import pandas as pd
from pydantic import SecretStr

from epidb.errors import InputError
from epidb.ingest.plan_record import TablePlan
from epidb.sources.registry import OWN_TABLE
from epidb_flows.api.arguments import as_file, in_python_terms, without_file
from epidb_flows.settings import Settings
from epidb_flows.steps.ingest.inputs import describe_inputs
from epidb_flows.steps.ingest.reading import read_inputs


def plan(data: pd.DataFrame | str | Path, **flags: Any) -> TablePlan:
    """Work out how to read a table, as `epidb ingest table --dry-run` does. Nothing is stored.

    Args:
        data: A DataFrame, or a file's path or address.
        flags: Those of `epidb ingest table`, such as `date_order="dmy"`.

    Returns:
        The plan. Print it to see each choice, `save` it to edit it, and pass it or its file as
        `plan` to `forecast`, `backtest` or a session's `ingest`.
    """
    with ExitStack() as stack, in_python_terms():
        no_database = Path(stack.enter_context(TemporaryDirectory()), "none.sqlite")
        settings = Settings.model_construct(url=SecretStr(str(no_database)))
        path = str(data) if isinstance(data, str | Path) else stack.enter_context(as_file(data))
        inputs = describe_inputs(settings, OWN_TABLE, [path], **flags)
        if len(inputs) > 1:
            raise InputError(f"{path} holds several files. A plan is made for one.")
        [(_, _, parsed)] = read_inputs(settings, inputs).files[inputs[0].source]
    assert parsed.plan
    return replace(parsed.plan, lines=[without_file(line) for line in parsed.plan.lines])
