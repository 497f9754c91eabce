"""What is said of a series' undercounted stretches, and of the alarms at their ends."""

import numpy as np

from epidb_reports.formats import long_date
from epidb_reports.queries.situations import Situation
from epidb_reports.queries.undercounts import Undercount, units_of


def describe_undercount(situation: Situation, stretch: Undercount) -> str:
    dates = f"was {stretch.flag} from {long_date(stretch.first)} to {long_date(stretch.last)}"
    if stretch.last >= situation.origin:
        dates = f"has been {stretch.flag} since {long_date(stretch.first)}"
    share = ""
    if stretch.lowest_share is not None:
        share = f", with as few as {stretch.lowest_share:.0%} of {units_of(situation.signal)}"
    return f"Reporting {dates}{share}, so those {situation.step.noun}s may be undercounted."


def alarms_as_reporting_resumed(situation: Situation) -> list[int]:
    """The indices, among its expected steps, of the alarms that fuller reporting may explain."""
    if (steps := situation.expectation) is None or not situation.undercounts:
        return []
    newest = len(steps.value) - 1
    return [
        index
        for index in np.flatnonzero(steps.value > steps.upper).tolist()
        if situation.undercount_ending(situation.step.after(situation.origin, index - newest))
    ]
