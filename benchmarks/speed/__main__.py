"""Print the speed table. Arguments choose among its parts."""

import sys

import pandas as pd

from benchmarks.common import print_markdown
from benchmarks.speed import rivals, scale, storage

PARTS = {
    "sir": rivals.sir,
    "ets": rivals.ets,
    "ingest": storage.ingest,
    "history": storage.history,
    "cores": scale.cores,
    "counties": scale.counties,
}

if __name__ == "__main__":
    if set(sys.argv[1:]) - set(PARTS):
        sys.exit(f"Choose from: {', '.join(PARTS)}.")
    rows = []
    for name in sys.argv[1:] or PARTS:
        for row in PARTS[name]():
            print(*row, sep=" | ", file=sys.stderr)
            rows.append(row)
    print_markdown(pd.DataFrame(rows, columns=["Work", "epidb", "Beside", "Result"]))
