"""Print the speed table."""

import argparse
import sys
import tempfile
from pathlib import Path

import pandas as pd

from benchmarks.common import print_markdown
from benchmarks.speed import live, rivals, scale, starting, storage


def main() -> None:
    parts = {
        "nhsn": lambda: live.nhsn(asked.keep or Path(folder), processor_time=asked.processor_time),
        "start": starting.start,
        "demo": starting.demo,
        "sir": rivals.sir,
        "ingest": storage.ingest,
        "history": storage.history,
        "cores": lambda: scale.cores(asked.keep or Path(folder)),
        "counties": lambda: scale.counties(asked.keep or Path(folder)),
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=parts, help=", ".join(parts))
    parser.add_argument(
        "--keep", type=Path, help="a folder that keeps the trained models and the earlier release"
    )
    parser.add_argument(
        "--processor-time",
        action="store_true",
        help="in the one-core rows of nhsn, for a busy machine",
    )
    asked = parser.parse_args()
    rows = []
    if set(asked.parts) - set(parts):
        parser.error(f"choose from: {', '.join(parts)}")
    with tempfile.TemporaryDirectory() as folder:
        for name in asked.parts:
            for row in parts[name]():
                print(*row, sep=" | ", file=sys.stderr)
                rows.append(row)
    print_markdown(pd.DataFrame(rows, columns=["Work", "epidb", "Beside", "Result"]))


if __name__ == "__main__":
    main()
