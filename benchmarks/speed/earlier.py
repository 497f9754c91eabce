"""An earlier release of epidb, to be timed in the same run as today's code.

A ratio to today's single fit would improve if that fit grew slower. A ratio to this release cannot.
"""

import io
import os
import subprocess
import sys
import tarfile
from dataclasses import dataclass
from pathlib import Path

REPOSITORY = Path(__file__).parents[2]
EARLIER = "68404d0"


@dataclass(frozen=True)
class Checkout:
    """A copy of the code. It runs in a process of its own, with the libraries of this one."""

    folder: Path

    @property
    def environment(self) -> dict[str, str]:
        """With these variables, Python imports this copy's packages and benchmarks."""
        paths = [str(self.folder / ".imports"), str(self.folder)]
        return os.environ | {"PYTHONPATH": os.pathsep.join(paths)}

    def command(self, *words: object) -> list[str]:
        """Python's command line. `-P` keeps the working folder's packages from being imported."""
        return [sys.executable, "-P", *map(str, words)]

    def python(self, *words: object) -> str:
        """Runs Python, and returns what it printed."""
        return subprocess.check_output(self.command(*words), env=self.environment, text=True)

    def epidb(self, *words: object) -> str:
        """Runs the `epidb` command. Each release needs a database of its own."""
        return self.python("-m", "epidb", *words)


TODAY = Checkout(REPOSITORY)


def earlier_release(folder: Path) -> Checkout:
    """Unpacks it under the folder, unless it is there. Its first fit compiles its models."""
    home = folder.resolve() / EARLIER
    if not home.exists():
        archive = subprocess.check_output(["git", "-C", REPOSITORY, "archive", EARLIER])
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(home, filter="tar")
    return Checkout(home)
