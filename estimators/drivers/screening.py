"""Find the values of a measurement that cannot be right, such as -999 or those in another unit."""

from dataclasses import replace

import numpy as np
from scipy import ndimage

from epidb.arrays import Floats, Mask
from epidb.domain.period import Period
from epidb.wording import counted
from estimators.drivers.candidates import LOG_OFFSET, skewness
from estimators.drivers.measurements import Measurement
from estimators.preparation.steps import periods_in_year
from estimators.protocol import DAY, MONTH, WEEK

MISSING_CODES = (99, 99.9, 99.99, 999, 999.9, 999.99, 9999, 9999.9, 99999, 999999)
"""With either sign, these often stand for a missing value."""
CODE_GAP = 0.25
"""Such a number is a code if it lies beyond all other values by this share of their range."""
WIDEST_GAP = 10
"""Any other value must lie beyond the rest by so many times their range. No flood does."""
FEWEST_DISTINCT = 12
"""With fewer distinct values, as in a marker of school terms, only codes are looked for."""
OUTER_SHARE = 0.1
"""This share of the values at each end is not trusted to show the range, nor the skew."""
LEAST_SKEW = 0.3
"""A measurement may flood, as rain does, if its inner values have at least this skewness."""
LEAST_RATIO = 2
"""And if their highest is so many times their lowest, which a tropical temperature's is not."""
DRY_SEASON_RATIO = 8
"""At this ratio it needs no skew, if it is never negative. Monsoon rain has little."""
GREATEST_FLOOD = 5
"""It is then believed up to so many times the highest of its other values."""
NEIGHBOURS = {DAY: 91, WEEK: 13, MONTH: 9}
"""By period. The usual value is the median of at least so many that are nearest in the year."""
MONTHS = 12
"""It is found for each month, and joined up between them."""
LEAST_SD_SHARE = 0.15
"""The standard deviation is at least this share of the range, however regular the seasons are."""
LEAST_SD_OF_LEVEL = 0.03
"""And this share of the median. Another unit changes a value by more than a warm year does."""
UNUSUAL = 3
"""In standard deviations. A spell is a run of values that are so far from the usual one."""
WILD = 6
"""A wild spell reaches so many."""
RECURRING = 3
"""Spells of a size that has come so many times are in the measurement's nature."""
BEYOND_RECURRING = 1.5
"""A wild spell goes so many times as far as those."""
PASSES = 2
"""A long spell in another unit blurs what is usual, so the rest is searched again without it."""


def screened(measurement: Measurement) -> Measurement:
    """The measurement with gaps in place of its wild values, and a note if it had any."""
    values = measurement.values
    kept = np.where(_is_code(values), np.nan, values)
    if len(_distinct(kept)) >= FEWEST_DISTINCT:
        kept[_is_far_above(kept) | _is_far_above(-kept)] = np.nan
        for _ in range(PASSES):
            is_in_spell = _is_in_wild_spell(kept, measurement.period)
            if not is_in_spell.any():
                break
            kept[is_in_spell] = np.nan
    is_wild = np.isfinite(values) & np.isnan(kept)
    if not is_wild.any():
        return measurement
    return replace(measurement, values=kept, notes=(_note(measurement, is_wild),))


def _distinct(values: Floats) -> Floats:
    """In rising order."""
    return np.unique(values[np.isfinite(values)])


def _is_code(values: Floats) -> Mask:
    may_be_code = np.isin(np.abs(values), MISSING_CODES)
    others = _distinct(values[~may_be_code])
    if not len(others):
        return may_be_code
    lowest, highest = others[0], others[-1]
    margin = CODE_GAP * (highest - lowest)
    is_outside = (values < lowest - margin) | (values > highest + margin)
    is_only_negative = (values < 0) & (lowest >= 0)
    return np.asarray(may_be_code & (is_outside | is_only_negative))


def _is_far_above(values: Floats) -> Mask:
    """Whether each value is above a gap that is far wider than the range of the values below it."""
    distinct = _distinct(values)
    outer = int(OUTER_SHARE * len(distinct))
    tops = distinct[-outer - 1 :]
    is_gap = np.diff(tops) > WIDEST_GAP * (tops[:-1] - distinct[outer])
    return np.asarray(values > tops[:-1][is_gap].min(initial=np.inf))


def _is_in_wild_spell(values: Floats, period: int) -> Mask:
    """What is skewed, as rain is, must be wild in its logarithm too. A drought then is not."""
    positions = np.flatnonzero(np.isfinite(values))
    known = values[positions]
    scales = [(known, LEAST_SD_OF_LEVEL * abs(float(np.median(known))))]
    inner = known.clip(*np.quantile(known, [OUTER_SHARE, 1 - OUTER_SHARE]))
    if inner.min() == inner.max():
        return np.zeros(len(values), bool)
    if inner.min() >= 0:
        offset = LOG_OFFSET * np.median(inner[inner > 0])
        if skewness(np.log(inner + offset)) < skewness(inner):
            scales.append((np.log(known.clip(0) + offset), LEAST_SD_OF_LEVEL))
    is_wild = np.zeros(len(values), bool)
    is_wild[positions] = True
    years = positions / periods_in_year(period)
    for scaled, least_sd in scales:
        scores = _seasonal_scores(scaled, years, NEIGHBOURS[period], least_sd)
        is_wild[positions] &= _is_wildly_high(scores, known) | _is_wildly_high(-scores, known)
    if _may_flood(known, inner):
        is_credible = (values >= 0) & (values <= GREATEST_FLOOD * np.nanmax(values[~is_wild]))
        is_wild &= ~is_credible
    return is_wild


def _may_flood(values: Floats, inner: Floats) -> bool:
    """`inner` is the values, with the outer ones cut down."""
    lowest, highest = inner.min(), inner.max()
    is_skewed = lowest >= 0 and highest >= LEAST_RATIO * lowest and skewness(inner) >= LEAST_SKEW
    has_dry_season = values.min() >= 0 and highest >= DRY_SEASON_RATIO * lowest
    return bool(is_skewed or has_dry_season)


def _seasonal_scores(
    values: Floats, years: Floats, fewest_neighbours: int, least_sd: float
) -> Floats:
    """Standard deviations above the usual value. Both come from medians, which wild values spare.

    The scores are all 0 if most values are the same, as dry days are.
    """
    from scipy.stats import median_abs_deviation  # slow to import, and most runs have no driver

    _, counts = np.unique(values, return_counts=True)
    if counts.max() > len(values) / 2:
        return np.zeros(len(values))
    months = np.arange(MONTHS) / MONTHS
    since_month = (years - months[:, None]) % 1
    distances = np.minimum(since_month, 1 - since_month)
    neighbours = max(len(values) // MONTHS, fewest_neighbours)
    nearest = distances.argsort(axis=1, kind="stable")[:, :neighbours]
    anomalies = values - np.interp(years, months, np.median(values[nearest], axis=1), period=1)
    low, high = np.quantile(values, [OUTER_SHARE, 1 - OUTER_SHARE])
    least_sd = max(LEAST_SD_SHARE * (high - low), least_sd)
    return np.asarray(anomalies / max(median_abs_deviation(anomalies, scale="normal"), least_sd))


def _is_wildly_high(scores: Floats, values: Floats) -> Mask:
    """A change of unit comes all at once. A spell that built up, as a wave does, is believed."""
    is_wild = np.zeros(len(scores), bool)
    if scores.max() < WILD:
        return is_wild
    spells = [spell for (spell,) in ndimage.find_objects(ndimage.label(scores > UNUSUAL)[0])]
    peaks = [spell.start + scores[spell].argmax() for spell in spells]
    # A code that is repeated counts once.
    heights = sorted({values[peak]: scores[peak] for peak in peaks}.values(), reverse=True)
    recurring = heights[RECURRING - 1] if len(heights) >= RECURRING else 0
    jumps = np.abs(np.diff(scores, prepend=scores[0], append=scores[-1]))
    for spell, peak in zip(spells, peaks, strict=True):
        is_sudden = jumps[spell.start : spell.stop + 1].max() > UNUSUAL
        is_wild[spell] = is_sudden and scores[peak] >= max(WILD, BEYOND_RECURRING * recurring)
    return is_wild


def _note(measurement: Measurement, is_wild: Mask) -> str:
    wild = measurement.values[is_wild]
    steps = np.flatnonzero(is_wild)[[0, -1]] + 1 - len(is_wild)
    first, last = Period(measurement.period).shift(measurement.end, steps)
    dates = f"on {first}" if first == last else f"from {first} to {last}"
    sizes = f"{wild.min():g}" if wild.min() == wild.max() else f"{wild.min():g} to {wild.max():g}"
    return (
        f"{counted(len(wild), 'value')} {dates} ({sizes}) lay far outside its history and "
        f"{'was' if len(wild) == 1 else 'were'} left out, as a likely code for a missing value "
        "or another unit"
    )
