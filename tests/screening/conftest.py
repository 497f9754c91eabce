from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest

from epidb.ingest.reading.files import File
from epidb.ingest.reading.options import ReadOptions, TableLayout
from epidb.sources.registry import load_publisher
from epidb.store.data.files import store_file
from epidb.store.data.signals import load_signals, source_period
from epidb_flows.settings import Settings
from epidb_flows.steps.ingest.screen import screen_release

REGIONS = ("East", "Harbour", "Hills", "North", "South", "West")
FIRST = date(2024, 1, 6)


def counts(periods=40, regions=REGIONS, freq="7D", level=200):
    """A row for each period and a column for each region. A longer table begins with a shorter."""
    noise = np.random.default_rng(0).uniform(0.9, 1.1, (periods, len(regions)))
    sizes = np.linspace(1, 3, len(regions))
    wave = 1 + 0.5 * np.sin(np.arange(periods)[:, None] / 6 + np.arange(len(regions)))
    days = pd.date_range(FIRST, periods=periods, freq=freq, name="date")
    values = (level * sizes * wave * noise).round()
    return pd.DataFrame(values, days, pd.Index(regions, name="region"))


def rows(table, signal="flu_admissions"):
    return (
        table.melt(ignore_index=False, value_name=signal)
        .reset_index()
        .sort_values(["date", "region"])
    )


def text(long):
    return long.to_csv(index=False, float_format="%.10g", lineterminator="\n")


def faults(verdict):
    return {(suspicion.kind, suspicion.region) for suspicion in verdict.suspicions}


class Source:
    """Takes a table from `counts`, rows, or text."""

    def __init__(self, connection):
        self.connection = connection
        self.issued = date(2025, 1, 1)

    def read(self, content, name="/data.csv", **layout):
        if isinstance(content, pd.DataFrame):
            content = text(content if "date" in content else rows(content))
        file = File(name, content.encode())
        options = ReadOptions(
            table=TableLayout(level="custom", **layout),
            signals=load_signals(self.connection, "source"),
            period=source_period(self.connection, "source"),
        )
        parsed = load_publisher("table").parse(file, options)
        return file, parsed, None if parsed.blocks[0].issued else self.issued

    def check(self, content, name="/data.csv", **layout):
        return screen_release(self.connection, "source", *self.read(content, name, **layout))

    def store(self, content, name="/data.csv", **layout):
        stored = store_file(self.connection, "source", *self.read(content, name, **layout))
        self.issued += timedelta(days=1)
        return stored

    def passes(self, content, name="/data.csv", **layout):
        return not self.check(content, name, **layout).suspicions


@pytest.fixture
def source(url):
    with Settings(url=url).open(create=True) as database, database.write() as connection:
        yield Source(connection)
