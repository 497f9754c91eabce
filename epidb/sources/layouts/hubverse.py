"""The target data of forecast hubs."""

import numpy as np

from epidb.ingest.reading.sheet import Sheet
from epidb.ingest.tables.layout import Layout
from epidb.sources.layouts.rewriting import Rewriting


def oracle_output(sheet: Sheet) -> Sheet:
    """A hub repeats each outcome for every kind of forecast, and as 0 or 1 for its categories."""
    table = Rewriting(sheet)
    table.keep(~np.isin(table.keys("output_type"), ("pmf", "cdf")), "categories")
    return table.sheet


LAYOUTS = [Layout("hubverse", "outputtype oraclevalue", oracle_output)]
