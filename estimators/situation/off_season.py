"""Whether a disease has an off-season, and what stands for its epidemic threshold if it has none.

The moving epidemic method takes a season to have one wave. Where there is a second, as COVID-19
has in late summer, its peak sets the epidemic threshold, and a whole winter may pass below that.
"""

from collections.abc import Sequence

import numpy as np

from epidb.arrays import Floats

SUMMER = slice(0, 8)
"""The weeks of late summer, with which a season begins: August and September in the north."""
AUTUMN = slice(8, 19)
"""The weeks in which a summer wave has fallen and a winter's has not yet come."""
WINTER = slice(19, 32)
"""The weeks in which a winter wave peaks: mid-December to early March in the north."""
WEEKS_AVERAGED = 5
"""A wave's height is a mean of this many weeks, so that one odd report is not a wave."""
LEAST_WAVE = 1 / 3
"""A second wave reaches at least this share of the season's peak."""
WEEKS_APART = 13
"""Peaks that are closer are taken as one epidemic, like those of influenza A and B."""
LEAST_RISE = 2.0
"""A wave that stands apart is over this many times the lows on both sides of it."""
QUIET_SHARE = 0.25
"""With no off-season, this share of the past weeks, the lowest, stands for one."""


def has_off_season(seasons: Sequence[Floats]) -> bool:
    """False if most of the seasons that were reported from their summer on had a second wave.

    Each season is an array of weekly values from its first week, in which NaN is missing.
    """
    levels = [_running_mean(season) for season in seasons]
    second_waves = [
        _has_summer_and_winter_waves(level) or _has_wave_apart(level)
        for level in levels
        if all(np.isfinite(level[weeks]).any() for weeks in (SUMMER, AUTUMN, WINTER))
    ]
    return sum(second_waves) <= len(second_waves) / 2


def quiet_level(seasons: Sequence[Floats]) -> float:
    """The value that the quietest weeks of the seasons were under."""
    return float(np.quantile(_known(np.concatenate(seasons)), QUIET_SHARE))


def _has_summer_and_winter_waves(level: Floats) -> bool:
    """Summer and winter both rose above the season's median week, with a lull between them."""
    lesser_wave = min(_known(level[SUMMER]).max(), _known(level[WINTER]).max())
    weeks = _known(level)
    if lesser_wave < LEAST_WAVE * weeks.max() or lesser_wave <= _known(level[AUTUMN]).min():
        return False
    return bool(lesser_wave > np.median(weeks))


def _known(values: Floats) -> Floats:
    """On so few values, this is much faster than NumPy's functions that skip NaN."""
    return values[np.isfinite(values)]


def _has_wave_apart(level: Floats) -> bool:
    """A wave at any time of year has a deep low on each side, between it and the season's peak.

    The season's end is joined to its start, so that a wave which is cut there counts as one.
    """
    peak = np.where(np.isnan(level), -np.inf, level).argmax()
    from_peak = np.concatenate([level[peak:], level[:peak]])
    low_before = np.fmin.accumulate(from_peak)
    low_after = np.fmin.accumulate(from_peak[::-1])[::-1]
    is_high = from_peak >= LEAST_WAVE * from_peak[0]
    stands_apart = from_peak > LEAST_RISE * np.fmax(low_before, low_after)
    return bool((is_high & stands_apart)[WEEKS_APART:-WEEKS_APART].any())


def _running_mean(season: Floats) -> Floats:
    """The mean of the reports around each week. NaN where the week itself has none."""
    is_reported, window = np.isfinite(season), np.ones(WEEKS_AVERAGED)
    sums = np.convolve(np.where(is_reported, season, 0), window, "same")
    reports = np.convolve(is_reported, window, "same")
    return np.divide(sums, reports, out=np.full(len(season), np.nan), where=is_reported)
