"""What a region's page says of the values that were expected."""

import math

import numpy as np

from epidb_reports.queries.situations import AgainstExpected, Situation

OUT_OF_REACH = 10
"""An alarm limit of over so many times the expected value and the highest report is of no use."""
SMALL_COUNT = 20
"""A smaller count is taken as this, as chance alone puts its limit at many times its size."""


def describe_expected(situation: Situation) -> str:
    """Follows the newest step's expected value. Empty for a run that stored none."""
    row, newest, noun = situation.row, situation.against_expected, situation.step.noun
    if newest is None:
        return f"There is none: {row.why_no_expectation}." if row.why_no_expectation else ""
    sentences = [f"That would be expected {row.expected_basis}."]
    if _is_above_earlier_years(situation, newest.expected):
        sentences.append("It is above most earlier years, as it allows for their rise.")
    if math.isfinite(newest.upper):
        sentences.append(f"An alarm needs more than {situation.show(newest.upper)}.")
    if _is_out_of_reach(situation, newest):
        sentences.append("The reports are too few or too uneven to set a useful limit.")
    is_adjusted = situation.show(newest.value) != situation.show(situation.newest)
    if is_adjusted and math.isfinite(newest.value):
        sentences.append(f"The {noun} was judged as {situation.show(newest.value)}.")
    return " ".join(sentences)


def _is_out_of_reach(situation: Situation, newest: AgainstExpected) -> bool:
    """Whether the limit is far above anything reported or expected."""
    highest = float(np.nanmax([*situation.whole_history, newest.expected]))
    if situation.signal.kind.is_headcount:
        highest = max(highest, SMALL_COUNT)
    if not math.isfinite(newest.upper) or highest <= 0:
        return False
    return newest.upper > OUT_OF_REACH * highest


def _is_above_earlier_years(situation: Situation, expected: float) -> bool:
    """Intensity takes the earlier years as they were, and what is expected follows their trend."""
    row = situation.row
    is_of_the_same_time = (
        row.method == "percentiles" and row.expected_basis == "at this time of year"
    )
    return is_of_the_same_time and row.high_above is not None and expected > row.high_above
