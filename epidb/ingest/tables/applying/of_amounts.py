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


def draft_amounts(work: Drafting) -> list[Drafted]:
    cells, ends, period = work.cells, work.rows.days, work.period
    given = np.isfinite(cells.values)
    today = np.datetime64(now().date())
    is_list = cells.form == "cases"
    work.is_over(today, given)
    known, amounts, issues = report_days(work, given), cells.values, None
    if known is None:
        keep, known = given & (ends <= min(today, _last_whole_period(work))), ends
    else:
        if not is_list:
            amounts, notes = triangles.as_increments(runs_of(work, known), work.plan)
            work.notes += notes
        keep = given & (ends <= min(today, known[given].max())) & (known <= today)
        known = np.maximum(known, ends)  # a period is published once it is over
        issues = (
            tallies.issue_dates(period, known[keep], every_period=is_list) if keep.any() else None
        )
    work.leave_out(given & ~keep, f"their {period.noun} was not over")
    keep &= np.isfinite(amounts)
    if not keep.any():
        return []

    places, codes = pd.factorize(work.rows.regions)
    calendar = tallies.Calendar(
        period, list(codes), ends[keep].min(), ends[keep].max(), issues, is_list
    )
    drafts = []
    for name, part, stratum in signal_parts(work, keep):
        draft = work.draft(name, part, None, stratum)
        tally = tallies.Tally(places[part], ends[part], amounts[part], known[part])
        drafts.append(
            (draft, list(tallies.releases(provisional(name, draft.stratum), tally, calendar)))
        )
    return drafts


def signal_parts(work: Drafting, keep: Mask) -> Iterator[tuple[str, Ints, Stratum | None]]:
    cells = work.cells
    if cells.is_imputed is None:
        yield from _with_everyone(work, keep)
        return
    yield from _with_everyone(work, keep & ~cells.is_imputed)
    for name, part, everyone in _with_everyone(work, keep & cells.is_imputed):
        stratum = everyone or cells.strata.distinct[cells.strata.index[part[0]]]
        yield name, part, Stratum(imputed_name(stratum.suffix), stratum.label, is_imputed=True)


def _with_everyone(work: Drafting, keep: Mask) -> Iterator[tuple[str, Ints, Stratum | None]]:
    """Each case is in just one stratum, so a line list's strata add up."""
    parts = list(work.parts(keep))
    if work.cells.form == "cases" and len(work.cells.strata.distinct) > 1:
        for name in dict(parts):
            yield name, np.concatenate([part for other, part in parts if other == name]), Stratum()
    yield from ((name, part, None) for name, part in parts)


def report_days(work: Drafting, given: Mask) -> Days | None:
    """When each amount was reported. One that does not say counts from the last release."""
    cells, period = work.cells, work.period
    if cells.delays is not None:
        is_timed = np.isfinite(cells.delays)
        known = period.shift(work.rows.days, np.where(is_timed, cells.delays, 0).astype(np.int64))
    elif cells.issued is None or not (is_timed := ~np.isnat(cells.issued)).any():
        return None
    else:
        known = _as_last_days(work, cells.issued, is_timed)
    if (future := given & is_timed & (known > np.datetime64(now().date()) + period)).any():
        which = int(np.argmax(future))
        raise work.rows.error(
            which, f"it is reported on {known[which]}, after today. Correct or remove it."
        )
    if count := int((given & ~is_timed & (cells.values != 0)).sum()):
        work.notes.append(f"with no known delay, so counted only from the last release: {count:,}")
    return np.where(is_timed, known, known[given & is_timed].max())


def _as_last_days(work: Drafting, reports: Days, is_timed: Mask) -> Days:
    """Reports may be dated as the periods are, by a week's first day or by a month's."""
    ends, days, period = work.rows.days, work.cells.times.days, work.period
    if days is None or period is Period.DAY:
        return reports
    if period is Period.MONTH:
        are_firsts = period.shift(reports[is_timed], -1) + 1 == reports[is_timed]
        return period.shift(reports, 0) if are_firsts.all() else reports
    are_alike = not np.ptp(weekdays(np.append(days, reports[is_timed])))
    return reports + (ends - days) if are_alike else reports


def runs_of(work: Drafting, known: Days) -> triangles.Runs:
    cells, rows = work.cells, work.rows
    series = (pd.factorize(rows.regions)[0], cells.subjects.index, cells.strata.index)
    groups = combine(len(known), *series, rows.days.astype(np.int64))
    order = known.astype(float) if cells.delays is None else cells.delays
    return triangles.Runs(cells, groups, order)


def _last_whole_period(work: Drafting) -> np.datetime64:
    """Of a line list that does not say when it was taken."""
    ends, days, period = work.rows.days, work.cells.times.days, work.period
    if days is None or len(np.unique(ends - days)) == 1 or work.cells.times.period:
        return ends.max()
    daily = (days > days.max() - period).sum() / period
    is_cut = daily * (ends.max() - days.max()).astype(int) >= SURELY_CUT
    return np.datetime64(period.after(ends.max().item(), -int(is_cut)))
