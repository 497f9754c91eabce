"""Ingest each listed real file, and say whether it is read right, refused or misread.

The files are not part of the project. `--downloads` prints the commands that fetch them.
"""

import argparse
import os
import shlex
import sys
from collections import Counter
from pathlib import Path

import pandas as pd

from benchmarks.common import print_markdown
from benchmarks.tables.listing import RealFile, read_list
from benchmarks.tables.reading import Outcome, Verdict, try_file
from benchmarks.tables.speed import measure_speed
from epidb_flows.scratch import scratch

SPEED = "speed"
LONGEST_REMARK = 300


def parse_arguments(names: list[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.tables", description=__doc__)
    parser.add_argument("names", nargs="*", help=f"of files, or '{SPEED}'. Default: all")
    parser.add_argument(
        "--folder",
        type=Path,
        action="append",
        help="holds NAME/FILE for each file, and may be repeated. Default: $EPIDB_DATA/tables",
    )
    parser.add_argument("--downloads", action="store_true", help="print how to fetch the files")
    parser.add_argument("--verbose", "-v", action="store_true", help="show what the reader said")
    arguments = parser.parse_args()
    if unknown := set(arguments.names) - {*names, SPEED}:
        parser.error(f"'{min(unknown)}' is not listed. Choose from: {', '.join(names)}, {SPEED}")
    arguments.folder = arguments.folder or [Path(os.environ.get("EPIDB_DATA", ""), "tables")]
    return arguments


def find(file: RealFile, folders: list[Path]) -> Path | None:
    return next(filter(file.is_at, map(file.place_in, folders)), None)


def report(title: str, outcomes: dict[str, Outcome]) -> None:
    print(f"## {title}\n")
    rows = [
        {
            "File": name,
            "Result": outcome.verdict,
            "Flags": outcome.spelled_flags,
            "Remarks": " ".join("; ".join(outcome.remarks).split())[:LONGEST_REMARK],
        }
        for name, outcome in outcomes.items()
    ]
    print_markdown(pd.DataFrame(rows))
    counts = Counter(outcome.verdict for outcome in outcomes.values())
    shares = [(v, counts[v], f"{counts[v] / len(outcomes):.0%}") for v in Verdict]
    print_markdown(pd.DataFrame(shares, columns=["Result", "Files", "Share"]))


def measure_files(files: list[RealFile], folders: list[Path], *, verbose: bool) -> bool:
    """Returns whether all are at hand and none is misread."""
    outcomes = {}
    with scratch() as empty:
        empty.open(create=True).close()
        for file in files:
            if path := find(file, folders):
                outcomes[file.name] = try_file(file, path, Path(empty.url.get_secret_value()))
                if verbose:
                    print(file.name, *outcomes[file.name].printed, sep="\n  ", end="\n\n")
    for title, is_aside in (("Files used in development", False), ("Files set aside", True)):
        names = [file.name for file in files if file.aside == is_aside and file.name in outcomes]
        if names:
            report(title, {name: outcomes[name] for name in names})
    if lacking := [file.name for file in files if file.name not in outcomes]:
        print(
            f"Not in {' or '.join(map(str, folders))}, or not as listed: {', '.join(lacking)}.\n"
            "Give their --folder, or fetch them: python -m benchmarks.tables --downloads | sh\n"
        )
    return not lacking and all(o.verdict is not Verdict.MISREAD for o in outcomes.values())


def main() -> None:
    listed = read_list()
    arguments = parse_arguments([file.name for file in listed])
    files = [file for file in listed if file.name in arguments.names or not arguments.names]
    if arguments.downloads:
        for file in files:
            target = str(file.place_in(arguments.folder[0]))
            print(shlex.join(["curl", "-fsSL", "--create-dirs", "-o", target, file.address]))
        return
    is_met = measure_files(files, arguments.folder, verbose=arguments.verbose)
    if SPEED in arguments.names or not arguments.names:
        is_met &= measure_speed()
    sys.exit(0 if is_met else 1)


if __name__ == "__main__":
    main()
