"""The target data of forecast hubs."""

import numpy as np

from epidb.ingest.reading.sheet import Sheet, key
from epidb.ingest.tables.layout import Layout
from epidb.sources.layouts.rewriting import column, only


def oracle_output(sheet: Sheet) -> Sheet:
    """A hub repeats each outcome for every kind of forecast, and as 0 or 1 for its categories."""
    is_outcome = ~np.isin(column(sheet, "output_type", key), ("pmf", "cdf"))
    return only(sheet, is_outcome, "categories")


LAYOUTS = [
    Layout("hubverse", "outputtype oraclevalue", oracle_output),
]
