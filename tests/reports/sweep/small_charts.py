"""A card's chart, whose heights are read back into numbers."""

import re

from tests.reports.sweep.figures import is_near, number
from tests.reports.sweep.grammar import read_date
from tests.reports.sweep.pages import texts

PRECISION = 0.002
"""As a share of the axis, how closely a height can be read."""


def values_of(chart, line):
    top, floor = map(float, re.findall(r",([\d.]+)", chart.select_one(".rule")["d"]))
    heights = map(float, re.findall(r",(-?[\d.]+)", chart.select_one(f"path.{line}")["d"]))
    return [axis_of(chart) * (floor - height) / (floor - top) for height in heights]


def axis_of(chart):
    return number(texts(chart, "text")[0])


def check_small_chart(lead, chart):
    margin = PRECISION * axis_of(chart)
    assert read_date(texts(chart, "text")[-1]) == (lead.last_date or lead.origin)
    if lead.last_value is not None:
        drawn = reversed(values_of(chart, "forecast"))
        for value, figure in zip(drawn, reversed(lead.path), strict=False):
            assert figure is None or is_near(value, figure, margin)
        is_cut = bool(chart.select(".cut[data-of=band]"))
        assert is_cut or lead.last_upper <= axis_of(chart)
