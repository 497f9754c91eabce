"""What a user can say about a file where the file itself is ambiguous."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from epidb.gazetteer import Region


@dataclass(frozen=True)
class ReadOptions:
    encoding: str | None = None
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    decimal: Literal["point", "comma"] | None = None
    partial: bool = False
    """Accept a publisher's file that looks cut off between two rows."""
    year: int | None = None
    """Of a bulletin that gives none."""
    regions: Mapping[str, Region] = field(default_factory=dict, repr=False)
    """Those known so far, for files that give places by name alone."""
