"""The terms and limits of a trend and an intensity, which a run applies and its report explains."""

from enum import StrEnum
from typing import Literal

SURE = 0.9
"""With a higher chance of growth a series is growing. The limits are CDC's for epidemic trends."""
LIKELY = 0.75
"""With a higher chance it is likely growing. The same two limits hold for a decline."""
FEWEST_CASES = 20
"""The last two steps must have this many cases. With 10 in each, a doubling is within chance."""
FEWEST_STEPS = 3
"""A series of fewer weeks or months has no direction."""
TREND_STEPS = 2
"""A trend sets so many weeks or months after the newest against as many before it."""
TREND_WEEKS_OF_DAYS = 1
"""For a daily series, so many weeks."""

Intensity = Literal["very low", "low", "moderate", "high", "very high"]
INTENSITIES: tuple[Intensity, ...] = ("very low", "low", "moderate", "high", "very high")
FEWEST_SEASONS = 2
"""The moving epidemic method needs this many usual seasons."""
FEWEST_YEARS = 3
"""Percentiles need this many usual years."""


class NoThresholds(StrEnum):
    """Why a series has no intensity thresholds."""

    SHORT_HISTORY = "short history"
    FEW_USUAL_YEARS = "few usual years"
    """It has earlier years, but too many were partly reported, exceptional or hardly came."""
