"""Keep forecasts from one origin of a backtest to the next, whose refits would repeat them.

A forecast is found again by a digest of all that its model was given. Revised data have another
digest, so the numbers are those that refitting would give.
"""

import hashlib
from collections.abc import Iterable, Sequence
from contextlib import closing
from dataclasses import replace
from datetime import date
from typing import NamedTuple

from estimators.fitting.batches import EARLIER_ORIGINS, Batch, Execute, Finished, inputs_of
from estimators.forecasts.outcome import Outcome
from estimators.protocol import Fit, Model, RegionData, Series
from estimators.registry import load_model


class Task(NamedTuple):
    model: str
    inputs: bytes
    """A digest."""


class Refits:
    """For runs with the same settings. It holds the models that declare themselves `cacheable`."""

    def __init__(self) -> None:
        self._by_origin: dict[date, dict[Task, Outcome | None]] = {}
        """None stands for a refit that gave no forecast."""

    def execute(self, execute: Execute, batches: Sequence[Batch]) -> Finished:
        """As `execute` would, but it is given only the fits that are not known already."""
        recalled = [self._recall(batch) for batch in batches]
        to_run = [index for index, (_, rest) in enumerate(recalled) if rest.regions]
        for index, (known, rest) in enumerate(recalled):
            if not rest.regions:
                yield index, known
        with closing(execute([recalled[index][1] for index in to_run])) as results:
            for position, outcomes in results:
                known, rest = recalled[to_run[position]]
                self._keep(rest, outcomes)
                yield to_run[position], known + outcomes

    def _recall(self, batch: Batch) -> tuple[list[Outcome], Batch]:
        """The outcomes that are known, and the batch with the regions that are left."""
        if not batch.is_refit or not all(map(_is_cacheable, batch.models)):
            return [], batch
        kept, tasks = self._by_origin.get(batch.origin, {}), _tasks(batch)
        known: list[Outcome] = []
        left = []
        for data in batch.regions:
            of_region = tasks.get(data.code, {}).values()
            if of_region and all(task in kept for task in of_region):
                known += filter(None, (kept[task] for task in of_region))
            else:
                left.append(data)
        return known, replace(batch, regions=left)

    def _keep(self, batch: Batch, outcomes: Iterable[Outcome]) -> None:
        if not any(map(_is_cacheable, batch.models)):
            return
        kept, tasks = self._by_origin.setdefault(batch.origin, {}), _tasks(batch)
        if batch.is_refit:
            kept |= {task: None for of_region in tasks.values() for task in of_region.values()}
        for outcome in outcomes:
            if outcome.fit and (task := tasks[outcome.region].get(outcome.model)):
                # A copy, since shelved forecasts would keep their origin's whole file open.
                kept[task] = replace(outcome, fit=Fit(dict(outcome.forecasts)))
        data = batch.regions[0]
        earliest = data.date_before(max(EARLIER_ORIGINS[data.period]))
        self._by_origin = {day: kept for day, kept in self._by_origin.items() if day >= earliest}


def _is_cacheable(name: str) -> bool:
    model = load_model(name)
    return isinstance(model, Model) and model.cacheable and model.calibrate


def _tasks(batch: Batch) -> dict[str, dict[str, Task]]:
    """By region, then by cacheable model."""
    regions, context = inputs_of(batch)
    shared = b"".join(map(_digest, context.references.values())) + repr(context.horizon).encode()
    is_led = {
        name: load_model(name).leading_signals for name in batch.models if _is_cacheable(name)
    }
    tasks = {}
    for data in regions:
        inputs = _digest(data) + shared
        leading = _leading_digest(data) if any(is_led.values()) else b""
        tasks[data.code] = {
            name: Task(name, inputs + leading if is_led[name] else inputs) for name in is_led
        }
    return tasks


def _digest(data: RegionData) -> bytes:
    digest = hashlib.sha256(repr(replace(data, series={}, others=())).encode())
    for name, series in data.series.items():
        digest.update(_as_bytes(name, series))
    return digest.digest()


def _leading_digest(data: RegionData) -> bytes:
    digest = hashlib.sha256()
    for other in data.others:
        digest.update(_as_bytes(f"{other.name} {other.end} {other.period}", other.series))
    return digest.digest()


def _as_bytes(name: str, series: Series) -> bytes:
    """Its earlier releases are left out, since a cacheable model does not read them."""
    about = {**vars(series), "values": None, "first": None, "releases": None, "as_reported": None}
    return repr((name, about)).encode() + series.values.tobytes()
