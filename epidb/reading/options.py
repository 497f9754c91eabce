"""What a user can say about a file where the file itself is ambiguous."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class ReadOptions:
    encoding: str | None = None
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    decimal: Literal["point", "comma"] | None = None
    partial: bool = False
    """Accept a publisher's file that looks cut off between two rows."""
