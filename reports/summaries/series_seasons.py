"""Find the earlier years of a series that cannot be set beside this one."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from enum import Enum

import numpy as np

from epidb.arrays import Floats
from epidb.domain.period import Period
from epidb.domain.signal import RSV
from epidb_reports.formats import YEAR, long_date
from epidb_reports.queries.situations import Situation
from epidb_reports.queries.undercounts import FEWER_REPORTING, units_of

MOST_YEARS = 5
"""Charts draw no more earlier years than this."""
NEAR_STEPS = 4
"""In steps. A year is undercounted if an undercount lies this near the origin's date in it."""
NEAR_PEAK = {Period.WEEK: 4, Period.MONTH: 1}
"""In steps. A year's peak is compared only if it has a report so near the latest peak's date."""
FAR_LOWER = 0.1
"""A year whose peak is under this share of the present one's is no guide to it."""
LOWER = 0.75
"""Where all regions together were far lower, a region's own peak need only be under this share."""
LEAST_PEAK = 10
"""With a lower count, chance alone can make one year's peak ten times another's."""


class Unlike(Enum):
    """Why a year is not comparable. Each value can follow its name in a legend, in brackets."""

    BREAK = "before a change in reporting"
    FEWER_REPORTING = "fewer were reporting"
    UNDERCOUNT = "undercounted"
    PARTLY_REPORTED = "only partly reported"
    FAR_LOWER = "far lower, and may not be comparable"


@dataclass(frozen=True)
class SeasonCaveat:
    years_back: int
    reason: Unlike
    sentence: str

    @property
    def label(self) -> str:
        return self.reason.value


def season_caveats(
    situation: Situation, breaks: Sequence[date], reporting: Floats | None, pooled: Floats | None
) -> dict[int, SeasonCaveat]:
    """By the number of years back. A year is the twelve months around the origin's date in it.

    `reporting` is the share of units that reported, by the source's own periods, if it is known.
    `pooled` is the sum of the signal in all of the source's regions, likewise.
    """
    steps_in_year = 12 if situation.step is Period.MONTH else YEAR / Period.WEEK
    half_year = round(steps_in_year / 2)
    steps_back = [round(years * steps_in_year) for years in range(1, MOST_YEARS + 1)]
    newest_first = situation.history(steps_back[-1] + half_year)[::-1]
    this_year = newest_first[:half_year]
    everywhere = newest_first
    if pooled is not None:
        everywhere = replace(situation, values=pooled).history(len(newest_first))[::-1]
    caveats = {}
    for years_back, middle in enumerate(steps_back, 1):
        steps = slice(middle - half_year, middle + half_year)
        that_year = newest_first[steps]
        if np.isnan(that_year).all():
            continue
        when = "A year before" if years_back == 1 else f"{years_back} years before"
        same_date = situation.step.after(situation.origin, -middle)
        if later_breaks := [day for day in breaks if day > same_date]:
            reason = Unlike.BREAK
            sentence = (
                f"Reporting changed on {long_date(max(later_breaks))}, so earlier values are not "
                "on the present level."
            )
        elif shares := _fallen_shares(situation, reporting, middle, half_year // 2):
            reason = Unlike.FEWER_REPORTING
            units = units_of(situation.signal)
            sentence = (
                f"{when}, {shares[0]:.0%} of {units} were reporting, against {shares[1]:.0%} now, "
                "so that year is not comparable."
            )
        elif stretches := situation.undercounts_between(-middle - NEAR_STEPS, -middle + NEAR_STEPS):
            reason = Unlike.UNDERCOUNT
            sentence = (
                f"{when}, reporting was {stretches[-1].flag}, so that year is not comparable."
            )
        elif _is_far_lower(situation, that_year, this_year) or (
            _is_far_lower(situation, everywhere[steps], everywhere[:half_year])
            and _peak(that_year) < LOWER * _peak(this_year)
        ):
            if _is_never_drawn(situation, newest_first, middle):
                continue
            peak_steps_back = middle + int(np.nanargmax(this_year))
            has_peak_time = _has_report_near(situation, newest_first, peak_steps_back)
            reason = Unlike.FAR_LOWER if has_peak_time else Unlike.PARTLY_REPORTED
            sentence = _lower_year(situation, reason, when, _peak(that_year), _peak(this_year))
        else:
            continue
        caveats[years_back] = SeasonCaveat(years_back, reason, sentence)
    return caveats


def _fallen_shares(
    situation: Situation, reporting: Floats | None, steps_back: int, reach: int
) -> tuple[float, float] | None:
    """The usual share of units reporting then and now, if it was much lower then.

    Both are medians: of `reach` steps on each side of that date, and of the last `reach` steps.
    A rate or a share does not depend on how many report.
    """
    if reporting is None or not situation.signal.kind.is_headcount:
        return None
    newest_first, span = reporting[::-1], situation.span
    then = newest_first[(steps_back - reach) * span : (steps_back + reach) * span]
    now = newest_first[: reach * span]
    if np.isnan(then).all() or np.isnan(now).all():
        return None
    share_then, share_now = float(np.nanmedian(then)), float(np.nanmedian(now))
    return (share_then, share_now) if share_then < FEWER_REPORTING * share_now else None


def _is_never_drawn(situation: Situation, newest_first: Floats, steps_back: int) -> bool:
    """Whether that year's reports all fall after the forecast's end, once moved to this year."""
    last_date = situation.row.last_date
    steps_ahead = situation.step.between(situation.origin, last_date) if last_date else 0
    last_drawn = max(steps_back - steps_ahead, 0)
    return bool(np.isnan(newest_first[last_drawn:]).all())


def _has_report_near(situation: Situation, newest_first: Floats, steps_back: int) -> bool:
    reach = NEAR_PEAK[situation.step]
    return bool(np.isfinite(newest_first[steps_back - reach : steps_back + reach + 1]).any())


def _is_far_lower(situation: Situation, that_year: Floats, this_year: Floats) -> bool:
    if situation.signal.kind.is_headcount and _peak(this_year) < LEAST_PEAK:
        return False
    return _peak(that_year) < FAR_LOWER * _peak(this_year)


def _peak(values: Floats) -> float:
    """NaN if none is known."""
    return float(np.fmax.reduce(values))


def _lower_year(
    situation: Situation, reason: Unlike, when: str, peak_then: float, peak_now: float
) -> str:
    """RSV has no pandemics, so for it only reporting can explain such a difference."""
    if reason is Unlike.PARTLY_REPORTED:
        return (
            f"{when}, there were no reports at the time of the latest peak, so that year is not "
            "comparable."
        )
    cause = "Either fewer places were reporting then, or this wave is far larger."
    if situation.signal.disease == RSV:
        cause = "That season was probably not fully reported, so it is not comparable."
    return (
        f"{when}, the highest {situation.step.noun} had {situation.show(peak_then)}, against "
        f"{situation.show(peak_now)} in the last six months. {cause}"
    )
