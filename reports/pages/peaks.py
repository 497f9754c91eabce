"""Say when a season peaked, or will, and how high."""

import numpy as np

from epidb_reports.formats import chance, long_date
from epidb_reports.queries.peaks import Peak
from epidb_reports.summaries.series import SeriesSummary
from epidb_reports.summaries.series_course import Course

PEAK_RANGE = (0.1, 0.9)
"""The quantiles of a coming peak's date between which it is said to fall."""
PEAK_BEHIND = 0.5
"""With a higher chance that the peak is behind, the account begins with that peak."""
PEAK_SETTLED = 0.9
"""With this chance that the peak is behind, nothing is said of a later one."""
OPEN_SHARE = 2 / 3
"""A range of dates that covers this much of the rest of the season does not tell the time."""
NARROW_STEPS = 4
"""A range no wider than so many weeks or months is given, however little of the season is left."""


def describe_peak(series: SeriesSummary, peak: Peak | None) -> str:
    if peak is None:
        return ""
    sentences = _of_time_and_size(series, peak)
    if stretches := series.undercounts_between(peak.first, 0):
        until = min(stretches[-1].last, series.origin)
        sentences.insert(
            1,
            f"That goes by the reports, which may be undercounted in some of this season's "
            f"{series.step.noun}s up to {long_date(until)}.",
        )
    start = series.step.after(series.origin, peak.first)
    sentences.append(f"The season is counted from {series.when(start)}.")
    if series.is_incomplete:
        sentences.append(
            f"These figures take the estimated {series.step.noun}s as exact, so they are too sure "
            "if one is near the peak."
        )
    return " ".join(sentences)


def _of_time_and_size(series: SeriesSummary, peak: Peak) -> list[str]:
    horizons, chances = np.array(list(peak.chances)), np.array(list(peak.chances.values()))
    is_ahead, noun = horizons > 0, series.step.noun
    passed = float(chances[~is_ahead].sum())

    def when(horizon: int) -> str:
        return series.when(series.step.after(series.origin, int(horizon)))

    sentences = []
    if passed > PEAK_BEHIND:
        highest = horizons[~is_ahead][chances[~is_ahead].argmax()]
        sentences.append(
            f"This season's highest {noun} so far is {when(highest)}, and the chance that none "
            f"will be higher by its end, in {when(peak.last)}, is {chance(passed)}."
        )
        if passed >= PEAK_SETTLED:
            return sentences
    else:
        sentences.append(
            f"The chance that this season's peak is still to come is {chance(1 - passed)}."
        )
        if series.course is Course.FALLS:
            sentences.append(
                f"That is so although the middle forecast falls, as it takes only one higher "
                f"{noun} by the season's end."
            )
    shares = np.cumsum(chances[is_ahead]) / chances[is_ahead].sum()
    first, last = horizons[is_ahead][np.searchsorted(shares, PEAK_RANGE)]
    if last - first > max(NARROW_STEPS, OPEN_SHARE * peak.last):
        sentences.append(
            "The time of a peak that is still to come is open: it could be at almost any point up "
            f"to the season's end, in {when(peak.last)}."
        )
    else:
        dates = f"in {when(first)}" if first == last else f"between {when(first)} and {when(last)}"
        sentences.append(f"A peak that is still to come would most likely be {dates}.")
    size, low, high = map(series.show, peak.size)
    sentences.append(f"The season's peak is put at {size} (95% interval {low} to {high}).")
    return sentences
