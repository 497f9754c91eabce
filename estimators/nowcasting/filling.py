"""Learn how reports fill up, and fill up the newest.

A triangle is an array of regions by releases by ages. Release 0 is the present one and release j
is j periods older; age 0 is each one's newest period. So the cell (j, a) is an early report of
the period that the present release has at age j + a.

Ages are settled from the oldest to the newest, as in the chain ladder. Every earlier release is
nowcast too, from the others, and those errors give the intervals and settle how to nowcast.
"""

from dataclasses import dataclass

import numpy as np

from epidb.arrays import Floats

FEWEST_PAIRS = 3
"""With fewer early reports to compare, a revision may be a correction that will not recur."""
PRIOR_COUNT = 20.0
"""In cases. Smaller counts say little about a ratio, so ratios are steadied with this many."""
PRIOR_RELEASES = 1.5
"""A region's own completeness counts as much as all regions' after about this many releases."""
WEEKDAY_RELEASES = 1.0
"""The completeness on one weekday counts as much as that on all days once it rests on about this
many releases."""
LEAST_COMPLETE = 0.005
"""A report is taken to hold at least this share of its final value, since it is divided by that."""
OUTLIER = 2.5
"""Revisions further from the usual than this many typical distances count for less and less."""
BLENDS = (1.0, 0.8, 0.6, 0.4, 0.2, 0.0)
"""The weights tried for a period's own report, against what the periods before it suggest."""
WEEKS_BEFORE = 3
"""So many earlier weeks or months show whether the last of them was a spike."""
DAYS_BEFORE = 17
"""A day's expected value rests on so many earlier days."""
SPIKE_FACTOR = 3
"""One of those periods is a spike if it has this many times the cases of the others together."""
RESTATEMENT = 0.03
"""Old values that have moved by more than this, in log units, were restated."""
UNSETTLED = 3
"""Units that have not reported after this many periods are taken to have stopped."""
LARGEST_SHORTFALL = np.log(10)
"""In log units. At least a tenth of the usual units are taken to have reported."""
USUAL_MISSING_SIZE = 0.5
"""The size of a late unit over that of a punctual one, until the revisions show it."""
MISSING_SIZES = np.linspace(0, 1, 11)
"""The sizes that are tried on the revisions."""
FEWEST_SHORTFALLS = 20
"""It takes this many past shortfalls to choose among those sizes."""
SHORTFALL_DOUBT = 1 / 4
"""The error of making up for units that are late, as a share of the shortfall."""
SILENCE_VARIANCE = 1 / 10
"""In squared log units. The variance of the guess for a period with no report at all."""
PRIOR_ERRORS = 6.0
"""A region's own errors count as much as all regions' once it has this many."""
SUDDEN_CHANGE = 8
"""Reporting can change at once, as when a season starts. So errors are measured a second time with
a half-life this many times shorter, and the larger measure is used."""
CAUTION_OFFSET = 0.92
"""That measure is multiplied by this, to offset what taking the larger of two adds by chance."""
FASTEST_SETTLING = 0.4
"""A value that is still revised has at least this share of the error of the one after it."""


@dataclass(frozen=True)
class Filled:
    """Arrays of regions by ages, in the present release."""

    medians: Floats
    spreads: Floats
    """The mean absolute error of log(1 + value). It is 0 where values are not revised."""


def fill_up(
    triangle: Floats,
    ages: int,
    half_life: float,
    daily: bool,
    counted: bool,
    reporting: Floats | None = None,
) -> Filled:
    """Nowcast the newest `ages` periods of each region. Older values count as final.

        total   = b * report / share + (1 - b) * expected
        nowcast = report + (1 - share) * total

    The share is the part of the final value that earlier releases had at this age. Where it is 1
    or more, the nowcast is report / share. `expected` comes from the periods before, and b is the
    one of `BLENDS` that did best on earlier releases. A release's weight halves in `half_life`
    periods.

    `triangle` is regions by releases by ages. `reporting` has the same shape, and holds the share
    of units, such as hospitals, that had reported.
    """
    regions, releases, length = triangle.shape
    reports = _restated(triangle, ages)
    spreads, shortfall = np.zeros((regions, releases + length)), np.zeros_like(reports)
    if reporting is not None:
        shortfall = _shortfall(reporting)
        reports = reports * np.exp(_missing_size(reports, shortfall) * shortfall)
        spreads[:, :ages] = SHORTFALL_DOUBT * shortfall[:, 0, :ages]
    filled = reports.copy()
    final = np.pad(reports[:, 0], ((0, 0), (0, releases)), constant_values=np.nan)
    complete = np.ones_like(final)
    recency = 0.5 ** (np.arange(releases) / half_life)
    recency[0] = 0  # the present release has not been revised yet
    newest = 0.5 ** (np.arange(releases) * SUDDEN_CHANGE / half_life)
    for age in range(ages - 1, -1, -1):
        since = slice(age, age + releases)
        early, late = reports[..., age], final[:, since]
        paired = np.isfinite(early + late)
        weights = np.where(paired, recency, 0) * np.minimum(complete[:, since], 1) ** 2
        if (weights > 0).sum() < FEWEST_PAIRS or not (weights * np.abs(late - early) > 0).any():
            continue
        shares = _completeness(early, late, weights, daily)
        expected = _expected(filled[..., age + 1 :], daily)
        blends = [_blend(early, shares, expected, report_weight) for report_weight in BLENDS]
        misses = [np.nansum(weights * np.abs(np.sqrt(blend) - np.sqrt(late))) for blend in blends]
        guess = filled[..., age] = blends[int(np.argmin(misses))]
        silence = np.where(_is_silent(early, shares, expected), SILENCE_VARIANCE, 0)
        variance = (SHORTFALL_DOUBT * shortfall[..., age]) ** 2 + silence
        if counted:
            variance += np.abs(1 - shares) * (guess + 0.5) / (guess + 1) ** 2
        variance = np.where(np.isfinite(guess), np.nan_to_num(variance), 0)
        errors = np.hypot(np.log1p(late) - np.log1p(guess), spreads[:, since])
        spreads[:, age] = CAUTION_OFFSET * np.maximum(
            _spread(errors, variance, weights), _spread(errors, variance, weights * newest)
        )
        final[:, age], complete[:, age] = guess[:, 0], shares[:, 0]
    # Where few revisions show at an age, that may be luck.
    spreads = spreads[:, :ages]
    younger = np.pad(spreads[:, :-1], ((0, 0), (1, 0)))
    least = np.where(spreads > 0, FASTEST_SETTLING, 0) * younger
    return Filled(final[:, :ages], np.maximum(spreads, least))


def _restated(triangle: Floats, ages: int) -> Floats:
    """Rescale the earlier releases whose old values have since changed as a whole.

    Such a change, as of the population or the case definition, is not late reporting.
    """
    _, releases, length = triangle.shape
    now = np.pad(triangle[:, 0], ((0, 0), (0, releases)), constant_values=np.nan)
    late = now[:, np.arange(releases)[:, None] + np.arange(length)]
    paired = np.isfinite(triangle + late)
    oldest = np.minimum(paired.sum(axis=2, keepdims=True) * 2 // 3, ages)
    old = paired & (np.arange(length) >= np.maximum(oldest, ages // 2))
    then, since = (
        np.where(old, values, 0).sum(axis=2, keepdims=True) for values in (triangle, late)
    )
    ratio = np.maximum(since, PRIOR_COUNT) / np.maximum(then, PRIOR_COUNT)
    return triangle * np.where(np.abs(np.log(ratio)) > RESTATEMENT, ratio, 1)


def _shortfall(reporting: Floats) -> Floats:
    """The log of how far the share of units reporting is below that of the periods before."""
    usual = np.ma.median(
        np.ma.masked_invalid(reporting[..., UNSETTLED : 2 * UNSETTLED + 1]), axis=2
    )
    gaps = np.log(usual.filled(np.nan)[..., None] / np.where(reporting > 0, reporting, np.nan))
    shortfall = np.nan_to_num(gaps).clip(0, LARGEST_SHORTFALL)
    shortfall[..., UNSETTLED:] = 0
    return shortfall


def _missing_size(reports: Floats, shortfall: Floats) -> float:
    """The size of a late unit over that of a punctual one, as past revisions show it."""
    releases = min(reports.shape[1:])
    early, late = reports[:, UNSETTLED:releases, 0], reports[:, 0, UNSETTLED:releases]
    gaps, revisions = shortfall[:, UNSETTLED:releases, 0], np.log1p(late) - np.log1p(early)
    telling = np.isfinite(revisions) & (gaps > 0) & (late >= PRIOR_COUNT)
    if telling.sum() < FEWEST_SHORTFALLS:
        return USUAL_MISSING_SIZE
    misses = np.abs(revisions[telling] - MISSING_SIZES[:, None] * gaps[telling])
    return float(MISSING_SIZES[np.argmin(misses.sum(axis=1))])


def _completeness(early: Floats, late: Floats, weights: Floats, daily: bool) -> Floats:
    """The share of the final value that each release had, judged by the other releases."""
    early, late = (np.where(weights > 0, values, 0) for values in (early, late))
    weights = weights / np.sqrt(late + PRIOR_COUNT)  # large periods tell more, but not that much
    gaps = np.log((early + 0.5) / (late + 0.5))
    index, distance = np.arange(early.shape[1]), np.zeros_like(gaps)
    for weekday in range(cycle := 7 if daily else 1):
        if (on_weekday := (weights > 0) & (index % cycle == weekday)).any():
            distance[on_weekday] = np.abs(gaps[on_weekday] - np.median(gaps[on_weekday]))
    typical = np.median(distance[weights > 0]) + 1 / np.sqrt(early + 0.5) / 4
    weights = weights / np.maximum(distance / (OUTLIER * typical), 1)
    part, whole = weights * early, weights * late

    def shrunk(groups: Floats, prior: Floats, releases: float) -> Floats:
        """The share in the other releases of each one's group, pulled towards `prior`."""
        usual = whole.max(axis=1, keepdims=True) * releases + np.sqrt(PRIOR_COUNT)
        return (part @ groups + usual * prior) / (whole @ groups + usual)

    others = 1 - np.eye(len(index))
    pooled = (part.sum(axis=0) @ others + 1e-9) / (whole.sum(axis=0) @ others + 1e-9)
    shares = shrunk(others, pooled, PRIOR_RELEASES)
    if daily:
        same_weekday = np.where((index[:, None] - index) % 7 == 0, others, 0)
        usual = np.maximum(pooled, LEAST_COMPLETE) * whole.sum(axis=0) @ same_weekday
        weekday = (part.sum(axis=0) @ same_weekday + 1) / (usual + 1)
        shares = shrunk(same_weekday, shares * weekday, WEEKDAY_RELEASES)
    return np.maximum(shares, LEAST_COMPLETE)


def _expected(before: Floats, daily: bool) -> Floats:
    """A period's value, as the periods before it suggest. `before` has the newest first.

    A week or a month is expected to equal the one before. A day is expected to be the mean of the
    last seven, times the ratio that its weekday had to the days around it in the last two weeks.
    """
    if not daily:
        return _without_spike(before[..., :WEEKS_BEFORE])[..., 0]
    before = _without_spike(before[..., :DAYS_BEFORE])
    week, *centred = (before[..., start : start + 7].mean(axis=-1) for start in (0, 3, 10))
    return week * (before[..., 6] + before[..., 13] + PRIOR_COUNT) / (sum(centred) + PRIOR_COUNT)


def _without_spike(values: Floats) -> Floats:
    """A value that dwarfs all the others, as a typo does, is replaced by their mean."""
    if values.shape[-1] < WEEKS_BEFORE:
        return values
    highest = values.max(axis=-1, keepdims=True)
    others = values.sum(axis=-1, keepdims=True) - highest
    is_spike = highest > SPIKE_FACTOR * (others + PRIOR_COUNT)
    if not is_spike.any():
        return values
    return np.where(is_spike & (values == highest), others / (values.shape[-1] - 1), values)


def _blend(early: Floats, shares: Floats, expected: Floats, report_weight: float) -> Floats:
    """What is reported, and the missing share of what the period probably had in all."""
    scaled = early / shares
    blended = report_weight * scaled + (1 - report_weight) * expected
    whole = np.where(np.isfinite(expected), blended, scaled)
    guess = np.where(shares < 1, early + (1 - shares) * whole, scaled)
    return np.where(_is_silent(early, shares, expected), expected, guess)


def _is_silent(early: Floats, shares: Floats, expected: Floats) -> np.ndarray:
    """Nothing has come in where much should have, as over a holiday."""
    return (early == 0) & (shares * expected >= PRIOR_COUNT)


def _spread(errors: Floats, variance: Floats, weights: Floats) -> Floats:
    """Each region's mean absolute error in the present release.

    It starts from the known `variance` and the typical error. That is scaled by how large the
    region's past errors were in comparison, which is pulled towards the same for all regions.
    """
    errors = np.nan_to_num(errors)
    typical = np.sum(weights * errors) / weights.sum()
    prior = np.sqrt(variance + typical**2 / 2 + 1e-12)
    sizes = weights * errors / prior
    overall = sizes.sum() / weights.sum()
    regional = (sizes.sum(axis=1) + PRIOR_ERRORS * overall) / (weights.sum(axis=1) + PRIOR_ERRORS)
    return regional * prior[:, 0]
