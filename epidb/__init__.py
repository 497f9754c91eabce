"""Versioned storage for surveillance data and model runs. `epidb.connect` reads it from Python."""

from pathlib import Path
from typing import TYPE_CHECKING

from epidb.errors import EpidbError

if TYPE_CHECKING:
    from epidb.client import Client

__all__ = ["EpidbError", "connect"]


def connect(url: str | Path = "epidb.sqlite") -> "Client":
    """Open a database for reading, by its file's path or its URL."""
    from epidb.client import Client  # here, so that `epidb --help` need not load pandas

    return Client(str(url))
