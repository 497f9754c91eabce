"""A table's plan as it is kept: with a release, or in a file that the user may edit."""

import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import count
from pathlib import Path
from typing import Any

from epidb.errors import InputError

FIRST_LINE = "# How epidb reads a table. Edit it, and pass it with --plan."


@dataclass(frozen=True, repr=False)
class TablePlan:
    """How a table is read. Print it to see its choices, and give it to `ingest` as `plan`."""

    text: str
    """The plan as TOML."""
    file_name: str
    header: str
    """The keys of that file's columns, by which a later file is known to be like it."""
    flags: Mapping[str, Any]
    """Those that the plan was made with."""
    lines: Sequence[str] = field(default=(), compare=False)
    origin: str = field(default="", compare=False)
    """That file's path or address."""

    def __repr__(self) -> str:
        return "\n".join(self.lines)

    @property
    def region(self) -> str | None:
        """The one place of a table that has no column for it."""
        return tomllib.loads(self.text).get("region")

    def save(self, path: str | Path) -> Path | None:
        """Write it as a TOML file. Another plan that was there is kept, at the path returned."""
        path, kept = Path(path), None
        check_plan_path(path)
        if path.exists() and path.read_text(encoding="utf-8", errors="replace") != self.text:
            copies = (path.with_name(f"{path.name}.{number}.bak") for number in count(1))
            kept = next(copy for copy in copies if not copy.exists())
            kept.write_bytes(path.read_bytes())
        path.write_text(self.text, encoding="utf-8")
        return kept


def check_plan_path(path: Path) -> None:
    if not path.parent.is_dir() or path.is_dir():
        raise InputError(f"A plan cannot be saved as {path}. Name a file in a folder that exists.")
    if path.exists() and not path.read_bytes().startswith(FIRST_LINE.encode()):
        raise InputError(f"{path} exists, and is not a saved plan. Choose another name.")
