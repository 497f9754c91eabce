"""Numba compiles the models on their first use. Say so, and let a second core take a part.

Run as a program, this compiles the kernels that a run comes to last, into Numba's cache.
"""

import atexit
import sys
from contextlib import suppress
from datetime import date
from functools import cache
from importlib import import_module
from subprocess import DEVNULL, Popen

import numpy as np
from numba.core import event

from epidb_flows.progress import say
from epidb_flows.steps.pool import cores
from estimators.pipeline.runner import run_model
from estimators.protocol import WEEK, Context, Model, RegionData, Series
from estimators.registry import load_model

COMPILED_LAST = ("rt", "seaiuhr", "sir", "suir")
"""Models with kernels that are compiled as they are called, and not as they are imported."""


class _Watcher(event.Listener):  # type: ignore[misc]
    def on_start(self, compiling: event.Event) -> None:
        function = compiling.data["dispatcher"].py_func
        if function.__module__.startswith("estimators."):
            _announce()
            if function.__name__ == "residuals" and cores() > 1:  # a paper's model is wanted
                _start_helper()

    def on_end(self, _: event.Event) -> None:
        pass


@cache
def watch_compiling() -> None:
    """From now on, act if Numba finds a kernel missing from its cache."""
    event.register("numba:compile", _Watcher())


@cache
def _announce() -> None:
    say("Compiling the models, which takes about 10 seconds the first time only ...")


@cache
def _start_helper() -> None:
    """Nothing waits for it. What it has not cached in time is compiled here."""
    command = [sys.executable, "-P", "-m", __name__]
    with suppress(OSError):
        helper = Popen(command, stdin=DEVNULL, stdout=DEVNULL, stderr=DEVNULL)
        atexit.register(helper.wait)
        atexit.register(helper.kill)


def _compile_ahead() -> None:
    import_module("estimators.numerics.marquardt")
    rise = Series(np.geomspace(10, 1000, 20).round(), cumulative=False)
    data = RegionData("example", date(2020, 1, 4), WEEK, {"cases": rise}, population=1e6)
    for name in COMPILED_LAST:
        model = load_model(name)
        assert isinstance(model, Model)
        run_model(model, [data], model.settings(), Context(horizon=1))


if __name__ == "__main__":
    _compile_ahead()
