"""What a forecast hub takes: read from its tasks.json, or built in for the known ones."""

import json
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date, timedelta
from pathlib import Path
from typing import Any

from epidb.errors import InputError
from epidb.ingest.reading.files import read_file
from epidb.ingest.reading.text import decode
from epidb.ingest.tables.vocabulary import HUB_TARGETS

CHANGE = "wk flu hosp rate change"
PEAK_SIZE = "peak inc flu hosp"
PEAK_WEEK = "peak week inc flu hosp"
CDC_DISEASES = ("flu", "covid", "rsv")
EUROPEAN = {"ILI incidence": "ili_rate", "ARI incidence": "ari_rate"}
EUROPEAN_COVID = "hospital admissions"
"""The target of RespiCast's hub for COVID-19, which is apart from that for ILI and ARI."""
EUROPEAN_PLACES = (
    *("AT", "BE", "BG", "CH", "CY", "CZ", "DE", "DK", "EE", "ES", "FI", "FR", "GR", "HR", "HU"),
    *("IE", "IS", "IT", "LI", "LT", "LU", "LV", "MT", "NL", "NO", "PL", "PT", "RO", "SE", "SI"),
    *("SK", "GB-ENG", "GB-NIR", "GB-SCT", "GB-WLS"),
)
FORMATS = ("csv", "parquet")
SIGNALS = {
    **{theirs.replace("_", " "): ours for theirs, ours in HUB_TARGETS.items()},
    **{f"wk inc {name} prop ed visits": f"{name}_ed_percent" for name in CDC_DISEASES},
    **dict.fromkeys((CHANGE, PEAK_SIZE, PEAK_WEEK), "flu_admissions"),
    **EUROPEAN,
}
"""The signal behind each target."""
WEEKS = 4
"""Every hub takes so many weeks ahead."""


@dataclass(frozen=True)
class Calendar:
    column: str
    """The one that names the round, by a date."""
    after_data: timedelta
    """From the end of the last week that is usually reported, to that date."""
    due_before: timedelta
    first_horizon: int
    """The hub's number for the first week after those data."""

    def open_round(self, origin: date, today: date) -> date:
        """The first that has not closed, of those that data to `origin` could serve."""
        usual = origin + self.after_data
        return usual + timedelta(weeks=max(-((usual - self.due_before - today).days // 7), 0))


CDC = Calendar("reference_date", timedelta(7), timedelta(3), 0)
ECDC = Calendar("origin_date", timedelta(10), timedelta(0), 1)


@dataclass(frozen=True)
class Task:
    """One output type of one target."""

    target: str
    output_type: str
    samples: int = 0
    allowed: Mapping[str, set[str]] = field(default_factory=dict)
    """By column, the values that the hub takes. Any, if it is not listed."""


@dataclass(frozen=True)
class Hub:
    calendar: Calendar
    tasks: list[Task]
    file: Path | None = None

    @property
    def targets(self) -> list[str]:
        return list(dict.fromkeys(task.target for task in self.tasks))

    @property
    def formats(self) -> list[str]:
        """As the admin.json beside its tasks.json has them. RespiCast takes CSV alone."""
        if self.file:
            with suppress(OSError, ValueError, KeyError, TypeError):
                admin = json.loads(self.file.with_name("admin.json").read_bytes())
                return [str(name) for name in admin["file_format"]]
        return ["csv"] if self.calendar is ECDC else list(FORMATS)


def built_in_hub(target: str) -> Hub:
    """The hub that has this target. Of any other target, quantiles are written."""
    if target in (*EUROPEAN, EUROPEAN_COVID):
        names = list(EUROPEAN) if target in EUROPEAN else [target]
        return Hub(ECDC, [Task(name, kind) for name in names for kind in ("quantile", "median")])
    for disease in CDC_DISEASES:
        weekly = (f"wk inc {disease} hosp", f"wk inc {disease} prop ed visits")
        samples = 100 if disease == "flu" else 200
        tasks = [Task(name, kind, samples) for name in weekly for kind in ("quantile", "sample")]
        if disease == "flu":
            tasks += [Task(CHANGE, "pmf"), Task(PEAK_SIZE, "quantile"), Task(PEAK_WEEK, "pmf")]
        if any(task.target == target for task in tasks):
            return Hub(CDC, tasks)
    return Hub(CDC, [Task(target, "quantile")])


def read_hub(path: Path) -> Hub:
    file = read_file(path)
    try:
        rounds = json.loads(decode(file))["rounds"]
        tasks = [
            task
            for hub_round in rounds
            for given in hub_round["model_tasks"]
            for task in _tasks(given)
        ]
        columns = {name for task in tasks for name in task.allowed}
    except (ValueError, KeyError, TypeError, AttributeError):
        raise file.error(
            "this is not a hub's tasks.json. Give the one in its hub-config folder."
        ) from None
    calendar = ECDC if ECDC.column in columns else CDC
    if odd := columns - {
        calendar.column,
        "horizon",
        "target_end_date",
        "location",
        "output_type_id",
    }:
        raise InputError(
            f"{path}: the hub wants a column '{min(odd)}', and epidb writes only the layouts of "
            "CDC's hubs and RespiCast."
        )
    return Hub(calendar, tasks, path)


def _tasks(given: Any) -> list[Task]:
    def values(rule: Any) -> set[str]:
        return {str(value) for kind in ("required", "optional") for value in rule.get(kind) or ()}

    ids = {name: values(rule) for name, rule in given["task_ids"].items()}
    targets = sorted(ids.pop("target"))
    tasks = []
    for kind, output in given["output_type"].items():
        allowed = ids | {"output_type_id": values(output.get("output_type_id") or {})}
        samples = output.get("output_type_id_params", {}).get("min_samples_per_task", 0)
        listed = {name: choices for name, choices in allowed.items() if choices}
        tasks += [Task(target, kind, samples, listed) for target in targets]
    return tasks
