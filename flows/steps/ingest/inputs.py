"""The files and addresses that a command means."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from datetime import date
from pathlib import Path
from typing import Any

from pydantic import NonNegativeInt, TypeAdapter, ValidationError

from epidb.clock import is_future
from epidb.errors import InputError, unknown
from epidb.ingest.plan_record import TablePlan
from epidb.ingest.reading.files import files_in, is_url, read_file
from epidb.ingest.reading.options import NOT_FLAGS, TYPE_FLAGS, ReadOptions, TableLayout
from epidb.ingest.reading.questions import OPPOSITES
from epidb.ingest.reading.text import decode
from epidb.sources.registry import OWN_TABLE, load_publisher, publisher_names
from epidb_flows.progress import say
from epidb_flows.settings import Settings, explain

_DAYS: TypeAdapter[int | None] = TypeAdapter(NonNegativeInt | None)


@dataclass(frozen=True)
class Input:
    """One file or address to ingest."""

    publisher: str
    target: str = field(repr=False)
    options: ReadOptions = field(default_factory=ReadOptions)
    issued: date | None = None
    name: str | None = None
    """The source to store it under, if not the publisher's."""
    optional: bool = False
    """If it cannot be read, its source is reported as unavailable and the others go on."""
    is_default: bool = False
    """It is one of the publisher's own addresses, which the user did not name."""
    late_after: int | None = None

    @property
    def source(self) -> str:
        return self.name or self.publisher


def describe_inputs(
    settings: Settings,
    publisher: str,
    given: Sequence[str] = (),
    *,
    optional: bool = False,
    **flags: Any,
) -> list[Input]:
    """`flags` are those of `epidb ingest`, with None for any that is not given."""
    flags = {name: value for name, value in flags.items() if value not in (None, [])}
    flags = _in_usual_terms(flags)
    layout_keys = {f.name for f in fields(TableLayout)}
    option_keys = {f.name for f in fields(ReadOptions)} - {"table", *NOT_FLAGS}
    for name in flags.keys() - layout_keys - option_keys - {"issued", "name", "late_after"}:
        raise unknown(
            "setting of a table:",
            name,
            sorted({"path", "name", "late_after", *layout_keys, *option_keys}),
        )
    layout = {name: flags[name] for name in flags.keys() & layout_keys}
    layout |= {
        name: [layout[name]]
        for name in (*TYPE_FLAGS, "where", "by")
        if isinstance(layout.get(name), str)
    }
    of_tables = layout.keys() | {name for name in ("plan", "replan") if flags.get(name)}
    if of_tables and publisher != OWN_TABLE:
        raise InputError(
            f"--{min(of_tables).replace('_', '-')} is for `epidb ingest table`. Leave it out."
        )
    try:
        options = TypeAdapter(ReadOptions).validate_python(
            {**{n: flags[n] for n in flags.keys() & option_keys}, "table": layout}
        )
        issued = TypeAdapter(date).validate_python(flags["issued"]) if "issued" in flags else None
        late_after = _DAYS.validate_python(flags.get("late_after"))
    except ValidationError as error:
        raise explain(error, "of a table") from None
    if issued and is_future(issued):
        raise InputError(
            f"The issue date {issued} is after today, and such a release would hide every other "
            "until then. Give the date on which it was published, or leave --issued out."
        )
    source = flags.get("name")
    if source is not None and not re.fullmatch(r"\w[\w .-]{0,39}", str(source)):
        raise InputError(
            f"'{source}' cannot name a source. Use up to 40 letters, digits and dashes."
        )
    targets = find_targets(settings, publisher, given)
    return [
        Input(publisher, target, options, issued, source, optional, not given, late_after)
        for target in targets
    ]


def _in_usual_terms(flags: dict[str, Any]) -> dict[str, Any]:
    """`week_end=True` is `week_start=False`, as on the command line. A plan becomes its text."""
    flags = dict(flags)
    for usual, spelling in OPPOSITES.items():
        opposite = spelling.removeprefix("--").replace("-", "_")
        if opposite not in flags:
            continue
        is_set = flags.pop(opposite)
        if not isinstance(is_set, bool):
            raise InputError(f"{opposite} must be true or false.")
        if flags.setdefault(usual, not is_set) == is_set:
            raise InputError(f"{usual} and {opposite} contradict each other. Leave one out.")
    if "plan" in flags:
        flags["plan"] = _plan_text(flags["plan"])
    return flags


def _plan_text(plan: object) -> str:
    if isinstance(plan, TablePlan):
        return plan.text
    if not isinstance(plan, str | Path):
        raise InputError("`plan` must be the path of a saved plan, or what epidb.plan returns.")
    if not Path(plan).is_file():
        raise InputError(
            f"There is no plan at {Path(plan).absolute()}. Correct the path, or write the plan "
            "with `epidb ingest table FILE --dry-run --save-plan PLAN`."
        )
    return decode(read_file(Path(plan)), None)


def nightly_inputs(settings: Settings, folder: Path | None) -> list[Input]:
    """The publishers' files in `folder` or else their downloads, then the user's own tables."""
    if folder:
        inputs = find_inputs(folder, [name for name in publisher_names() if name != OWN_TABLE])
    else:
        inputs = [
            i for name in settings.sources for i in describe_inputs(settings, name, optional=True)
        ]
    for entry in settings.tables:
        inputs += _own_table(settings, entry, offline=bool(folder))
    return inputs


def _own_table(settings: Settings, entry: Mapping[str, Any], offline: bool) -> list[Input]:
    flags = {name.replace("-", "_"): value for name, value in entry.items()}
    if not isinstance(path := flags.pop("path", None), str):
        raise InputError(
            'Each [[tables]] entry in the settings needs a path, as in path = "cases.csv".'
        )
    return (
        []
        if offline and is_url(path)
        else describe_inputs(settings, OWN_TABLE, [path], optional=True, **flags)
    )


def find_targets(settings: Settings, publisher: str, given: Sequence[str] = ()) -> list[str]:
    """The files and addresses meant: a folder is the files in it, and nothing means download."""
    declared = load_publisher(publisher)
    url = settings.urls.get(publisher) or getattr(settings, declared.url_setting or "", None)
    targets = [] if given else declared.addresses(url)
    if not targets and not given:
        raise InputError(f"`{publisher}` cannot be downloaded. {declared.no_download}")
    for target in given:
        if is_url(target) or not Path(target).is_dir():
            targets.append(target)
        else:
            targets += [file.target for file in find_inputs(Path(target), [publisher])]
    return targets


def find_inputs(folder: Path, publishers: Sequence[str]) -> list[Input]:
    """The publishers' files directly in a folder."""
    if not folder.is_dir():
        raise InputError(f"{folder} is not a folder. Give the folder that holds the data files.")
    inputs = []
    others = []
    for path in files_in(folder):
        owner = next((p for p in publishers if load_publisher(p).recognises(path.name)), None)
        if owner:
            inputs.append(Input(owner, str(path)))
        else:
            others.append(path.name)
    if not inputs:
        raise InputError(
            f"No file directly in {folder} has a name that "
            f"{'any publisher' if len(publishers) > 1 else publishers[0]} uses. "
            "Give the folder that holds the files, or pass each file to `epidb ingest`."
        )
    if others:
        say(f"Not recognised, so not read: {', '.join(others)}")
    return inputs
