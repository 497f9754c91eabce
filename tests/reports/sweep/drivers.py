"""What a region's page says of the measurements that move its forecast."""

import re

from tests.reports.sweep.figures import rounds_to
from tests.reports.sweep.grammar import Grammar

DRIVERS = Grammar()


def used(series):
    return [row for row in series.rows("v_drivers") if row["used"]]


@DRIVERS.reads("None of this region's measurements is used for this forecast.")
def none_used(series):
    assert series.rows("v_drivers")
    assert not used(series)


@DRIVERS.reads("The ensemble's forecast uses {text}.")
def lags(series, listed):
    named = re.findall(r"(\w[\w ]*?) at a lag of (?:(\d+) to )?(\d+) \w+(?:, | and |$)", listed)
    shown = {(name, int(first or last), int(last)) for name, first, last in named}
    assert shown == {
        (row["driver"].replace("_", " "), row["lag_from"], row["lag_to"]) for row in used(series)
    }


@DRIVERS.reads(
    "Out of sample, that «did not cut this region's errors|cut this region's errors by {number}», "
    "up to «three months|four weeks» ahead."
)
def gain(series, cut):
    joint_gain = used(series)[0]["joint_gain"] or 0
    assert rounds_to(cut, 100 * joint_gain) if cut else joint_gain <= 0


@DRIVERS.reads(
    "Over its whole horizon, the forecast is «about the same as|{number} <higher|lower> than» with "
    "no driver."
)
def effect(series, size, side):
    assert rounds_to(size or "0", used(series)[0]["change"] * (-100 if side == "lower" else 100))
