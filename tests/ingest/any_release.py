"""A script that any release can run: write what it would store of each table in a folder."""

import json
import sys
from datetime import timedelta
from pathlib import Path

import numpy as np

from epidb.errors import InputError
from epidb.sources.table import parse

try:
    from epidb.ingest.reading.files import File
    from epidb.ingest.reading.options import ReadOptions
except ImportError:  # the first release
    from epidb.reading.files import File
    from epidb.reading.options import ReadOptions


def describe(block):
    """The first release's signals had a name and no type."""
    if isinstance(block.signal, str):
        name, kind, is_cumulative = block.signal, None, block.cumulative
        days = [block.first + timedelta(i * block.period) for i in range(block.values.shape[1])]
    else:
        name, kind, days = block.signal.name, str(block.signal.kind), block.days
        is_cumulative = block.signal.kind.is_cumulative
    cells = [
        [block.regions[row], str(days[column]), float(block.values[row, column])]
        for row, column in np.argwhere(np.isfinite(block.values))
    ]
    return name, {"kind": kind, "is_cumulative": bool(is_cumulative), "cells": sorted(cells)}


def read(path):
    """By signal, or the reason for refusing the file."""
    try:
        return dict(map(describe, parse(File(path.name, path.read_bytes()), ReadOptions()).blocks))
    except InputError as error:
        return str(error)


if __name__ == "__main__":
    readings = {path.name: read(path) for path in Path(sys.argv[1]).iterdir()}
    Path(sys.argv[2]).write_text(json.dumps(readings))
