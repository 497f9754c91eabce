"""What the check of one file found."""

from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Suspicion:
    """One thing that looks wrong: in a series, in a whole signal, or in the file as such."""

    kind: str
    """A word for the fault, such as `scale` or `cut_short`."""
    message: str
    """What is wrong, with an example of the values before and now. It does not name its series."""
    signal: str | None = None
    """None if it is about the file."""
    region: str | None = None
    """None if it is about a whole signal, or about the file."""


@dataclass(frozen=True)
class Verdict:
    suspicions: Sequence[Suspicion] = ()
    """The gravest come first. With none, the release is fine."""
    is_whole: bool = False
    """Nothing in the file can be trusted. Otherwise only what the suspicions name is in doubt."""
