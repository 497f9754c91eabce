"""Check a release's changes to stored values: by fixed limits, then by its source's own past."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from epidb.arrays import Floats, Mask
from epidb.screening.comparison import Comparison, rows_of
from epidb.screening.emptied import find_emptied
from epidb.screening.normal import EarlierStates, without_normal_revisions
from epidb.screening.rewritten import find_rearranged, find_reshaped
from epidb.screening.scale import find_rescaled
from epidb.screening.verdict import Suspicion

ByRegion = dict[str | None, Suspicion]

TEACHING_SERIES = 30
"""How many series are read, besides the suspect ones, to learn what revisions are normal."""
NEARER = 2
"""An earlier value sides with the file or the store if it is this many times nearer to it."""


def find_revised(signal: Comparison, earlier_states: EarlierStates) -> ByRegion:
    """The source's past can only clear a series, so it is read only if one is suspect."""
    if not signal.revised.any() and not signal.withdrawn.any():
        return {}
    suspicions = _find_faults(signal)
    cleared = _cleared(signal, set(suspicions), earlier_states) if suspicions else set()
    return {region: fault for region, fault in suspicions.items() if region not in cleared}


def _find_faults(signal: Comparison) -> ByRegion:
    """The first that is found in each series."""
    suspicions: ByRegion = {}
    unjudged = np.ones(len(signal.regions), dtype=bool)
    for find in (find_emptied, find_rearranged, find_rescaled, find_reshaped):
        for suspicion in find(signal, unjudged):
            suspicions.setdefault(suspicion.region, suspicion)
        if suspicions:
            unjudged = np.array([region not in suspicions for region in signal.regions])
    return suspicions


def _cleared(
    signal: Comparison, suspects: set[str | None], earlier_states: EarlierStates
) -> set[str | None]:
    """The regions whose revisions are corrections, or are normal for this source."""
    is_read = np.array([region in suspects for region in signal.regions])
    stored = rows_of(signal.is_stored)
    spacing = max(1, len(stored) // TEACHING_SERIES)
    is_read[stored[::spacing]] = True
    signal = signal.of_rows(rows_of(is_read))
    states = earlier_states(signal)
    cleared = _corrected(signal, states)
    lenient = without_normal_revisions(signal, states)
    if (lenient.revised != signal.revised).any() or (lenient.withdrawn != signal.withdrawn).any():
        cleared |= suspects - set(_find_faults(lenient))
    return cleared


def _corrected(signal: Comparison, states: Sequence[Floats]) -> set[str | None]:
    """The regions that go back to what they were before a release that was itself suspect."""
    corrected: set[str | None] = set()
    was_right = np.zeros(len(signal.regions), dtype=bool)
    is_relapse = np.zeros(len(signal.regions), dtype=bool)
    for state in states[:-1]:
        comparable = signal.revised & np.isfinite(state)
        from_given = np.abs(state - signal.given)
        from_stored = np.abs(state - signal.before)
        is_back = _mostly(from_given < from_stored / NEARER, comparable)
        # What is in force came first, so the release goes back to a fault that was corrected.
        is_relapse |= ~was_right & _mostly(from_stored < from_given / NEARER, comparable)
        was_right |= is_back
        is_open = np.array([region not in corrected for region in signal.regions])
        if not (rows := rows_of(is_back & is_open & ~is_relapse)):
            continue
        earlier = replace(signal, before=state).of_rows(rows)
        in_force = replace(earlier, given=signal.before[rows], covered=np.isfinite(state[rows]))
        corrected |= set(_find_faults(in_force)) - set(_find_faults(earlier))
    return corrected


def _mostly(cells: Mask, among: Mask) -> Mask:
    return np.asarray((cells & among).sum(axis=1) > among.sum(axis=1) / 2)
