"""The list of real files, which stay outside the project, and their right totals."""

import hashlib
import tomllib
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path, PurePosixPath
from typing import Any
from urllib.parse import quote

LIST = Path(__file__).with_name("files.toml")


@dataclass(frozen=True)
class Total:
    """The values of one column, or of some of its rows."""

    column: str
    kind: str
    cells: int
    sum: float
    note: str = ""
    some_places: bool = False


@dataclass(frozen=True)
class RealFile:
    """`files.toml` says what the fields mean."""

    name: str
    publisher: str
    continent: str
    repository: str
    commit: str
    path: str
    sha256: str
    shape: str
    period: str
    first: date
    last: date
    places: int
    totals: list[Total]
    smaller_places: int | None = None
    needs: str = ""
    answers: dict[str, Any] = field(default_factory=dict)
    aside: bool = False

    @property
    def address(self) -> str:
        repository = f"https://raw.githubusercontent.com/{self.repository}"
        return f"{repository}/{self.commit}/{quote(self.path)}"

    def place_in(self, folder: Path) -> Path:
        """It keeps its own name, which the reader may use."""
        return folder / self.name / PurePosixPath(self.path).name

    def is_at(self, path: Path) -> bool:
        return path.is_file() and hashlib.sha256(path.read_bytes()).hexdigest() == self.sha256


def read_list(path: Path = LIST) -> list[RealFile]:
    return [
        RealFile(**entry | {"totals": [Total(**total) for total in entry["totals"]]})
        for entry in tomllib.loads(path.read_text(encoding="utf-8"))["files"]
    ]
