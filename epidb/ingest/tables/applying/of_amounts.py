"""The releases of a line list or a reporting triangle, whose cells are amounts to be added up."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from epidb.arrays import Days, Ints, Mask
from epidb.clock import now
from epidb.domain.period import Period
from epidb.domain.signal import imputed_name
from epidb.ingest.tables.applying import tallies, triangles
from epidb.ingest.tables.applying.cells import Stratum
from epidb.ingest.tables.applying.drafts import Drafted, Drafting, provisional
from epidb.ingest.tables.content import combine
from epidb.ingest.tables.weeks import weekdays

SURELY_CUT = 5
"""A line list's last period is incomplete if its remaining days would have had this many cases."""


def draft_amounts(drafting: Drafting) -> list[Drafted]:
    cells, ends, period = drafting.cells, drafting.rows.days, drafting.period
    given = np.isfinite(cells.values)
    today = np.datetime64(now().date())
    is_list = cells.form == "cases"
    drafting.is_over(today, given)  # refuses a period that has not begun
    reported = report_days(drafting, given)
    amounts, issues = cells.values, None
    if reported is None:
        keep = given & (ends <= min(today, _last_whole_period(drafting)))
        reported = ends
    else:
        if not is_list:
            amounts, notes = triangles.as_increments(runs_of(drafting, reported), drafting.plan)
            drafting.notes += notes
        keep = given & (ends <= min(today, reported[given].max())) & (reported <= today)
        reported = np.maximum(reported, ends)  # a period is published once it is over
        if keep.any():
            issues = tallies.issue_dates(period, reported[keep], every_period=is_list)
    drafting.leave_out(given & ~keep, f"their {period.noun} was not over")
    keep &= np.isfinite(amounts)
    if not keep.any():
        return []

    places, codes = pd.factorize(drafting.rows.regions)
    frame = tallies.Frame(period, list(codes), ends[keep].min(), ends[keep].max(), issues, is_list)
    drafts = []
    for name, part, stratum in signal_parts(drafting, keep):
        draft = drafting.draft(name, part, None, stratum)
        tally = tallies.Tally(places[part], ends[part], amounts[part], reported[part])
        drafts.append(
            (draft, list(tallies.releases(provisional(name, draft.stratum), tally, frame)))
        )
    return drafts


def signal_parts(drafting: Drafting, keep: Mask) -> Iterator[tuple[str, Ints, Stratum | None]]:
    cells = drafting.cells
    if cells.is_imputed is None:
        yield from _with_everyone(drafting, keep)
        return
    yield from _with_everyone(drafting, keep & ~cells.is_imputed)
    for name, part, everyone in _with_everyone(drafting, keep & cells.is_imputed):
        stratum = everyone or cells.strata.distinct[cells.strata.index[part[0]]]
        yield name, part, Stratum(imputed_name(stratum.suffix), stratum.label, is_imputed=True)


def _with_everyone(drafting: Drafting, keep: Mask) -> Iterator[tuple[str, Ints, Stratum | None]]:
    """Each case is in just one stratum, so a line list's strata add up."""
    parts = list(drafting.parts(keep))
    if drafting.cells.form == "cases" and len(drafting.cells.strata.distinct) > 1:
        for name in dict(parts):
            yield name, np.concatenate([part for other, part in parts if other == name]), Stratum()
    yield from ((name, part, None) for name, part in parts)


def report_days(drafting: Drafting, given: Mask) -> Days | None:
    """When each amount was reported. One that does not say counts from the last release."""
    cells, period = drafting.cells, drafting.period
    if cells.delays is not None:
        is_timed = np.isfinite(cells.delays)
        reported = period.shift(
            drafting.rows.days, np.where(is_timed, cells.delays, 0).astype(np.int64)
        )
    elif cells.issued is None or not (is_timed := ~np.isnat(cells.issued)).any():
        return None
    else:
        reported = _as_last_days(drafting, cells.issued, is_timed)
    if (future := given & is_timed & (reported > np.datetime64(now().date()) + period)).any():
        which = int(np.argmax(future))
        raise drafting.rows.error(
            which, f"it is reported on {reported[which]}, after today. Correct or remove it."
        )
    if count := int((given & ~is_timed & (cells.values != 0)).sum()):
        drafting.notes.append(
            f"with no known delay, so counted only from the last release: {count:,}"
        )
    return np.where(is_timed, reported, reported[given & is_timed].max())


def _as_last_days(drafting: Drafting, reports: Days, is_timed: Mask) -> Days:
    """Reports may be dated as the periods are, by a week's first day or by a month's."""
    ends, days, period = drafting.rows.days, drafting.cells.times.days, drafting.period
    if days is None or period is Period.DAY:
        return reports
    if period is Period.MONTH:
        are_firsts = period.shift(reports[is_timed], -1) + 1 == reports[is_timed]
        return period.shift(reports, 0) if are_firsts.all() else reports
    are_alike = not np.ptp(weekdays(np.append(days, reports[is_timed])))
    return reports + (ends - days) if are_alike else reports


def runs_of(drafting: Drafting, reported: Days) -> triangles.Runs:
    cells, rows = drafting.cells, drafting.rows
    series = (pd.factorize(rows.regions)[0], cells.subjects.index, cells.strata.index)
    groups = combine(len(reported), *series, rows.days.astype(np.int64))
    order = reported.astype(float) if cells.delays is None else cells.delays
    return triangles.Runs(cells, groups, order)


def _last_whole_period(drafting: Drafting) -> np.datetime64:
    """Of a line list that does not say when it was taken."""
    ends, days, period = drafting.rows.days, drafting.cells.times.days, drafting.period
    if days is None or len(np.unique(ends - days)) == 1 or drafting.cells.times.period:
        return ends.max()
    daily = (days > days.max() - period).sum() / period
    is_cut = daily * (ends.max() - days.max()).astype(int) >= SURELY_CUT
    return np.datetime64(period.after(ends.max().item(), -1)) if is_cut else ends.max()
