"""Run every check on a release, and decide how much of it is in doubt."""

from collections.abc import Sequence

from epidb.screening.comparison import Comparison, rows_of
from epidb.screening.cut_short import OpenEnd, find_cut, find_lost_cases
from epidb.screening.drops import find_drops
from epidb.screening.jumps import find_jumps
from epidb.screening.missing import find_missing_regions, find_missing_signals
from epidb.screening.normal import EarlierStates
from epidb.screening.revisions import find_revised
from epidb.screening.verdict import Suspicion, Verdict

MOST_SERIES = 0.5
"""With over this share of its series suspect, the rest of a file or signal is in doubt too."""
GRAVEST_FIRST = (
    "cut_short",
    "renamed",
    "zeros",
    "scale",
    "rewritten",
    "blanks",
    "implausible",
    "gone",
)


def judge(
    signals: Sequence[Comparison],
    earlier_states: EarlierStates,
    open_end: OpenEnd | None = None,
    *,
    is_line_list: bool = False,
) -> Verdict:
    """A line list has no row for a place without cases, and its last days are always low."""
    suspicions = list(find_lost_cases(signals) if is_line_list else find_cut(signals, open_end))
    suspicions += find_missing_signals(signals, is_line_list=is_line_list)
    for signal in signals:
        suspicions += find_missing_regions(signal, is_line_list=is_line_list)
        by_region = find_revised(signal, earlier_states)
        if signal.newest.any():
            drops = () if is_line_list else find_drops(signal, signals)
            for suspicion in (*find_jumps(signal), *drops):
                by_region.setdefault(suspicion.region, suspicion)
        suspicions += by_region.values()
        suspicions += _of_whole_signal(signal, list(by_region.values()))
    suspicions.sort(key=_gravity)
    is_of_file = any(suspicion.signal is None for suspicion in suspicions)
    return Verdict(suspicions, is_of_file or _are_most(signals, suspicions))


def _gravity(suspicion: Suspicion) -> tuple[bool, int]:
    """What is about the whole file sorts first."""
    return suspicion.signal is not None, GRAVEST_FIRST.index(suspicion.kind)


def _of_whole_signal(signal: Comparison, suspicions: Sequence[Suspicion]) -> list[Suspicion]:
    """A fault that shows in most series is in the others too, where they are too small to tell."""
    changed = int(signal.changed.any(axis=1).sum())
    if len(suspicions) == changed or len(suspicions) <= MOST_SERIES * signal.is_listed.sum():
        return []
    message = f"{len(suspicions):,} of its {signal.is_listed.sum():,} series are suspect"
    return [Suspicion(suspicions[0].kind, message, signal.signal.name)]


def _are_most(signals: Sequence[Comparison], suspicions: Sequence[Suspicion]) -> bool:
    if not suspicions:
        return False
    named = {(suspicion.signal, suspicion.region) for suspicion in suspicions}
    is_suspect = [
        (signal.signal.name, signal.regions[row]) in named or (signal.signal.name, None) in named
        for signal in signals
        for row in rows_of(signal.is_listed)
    ]
    return sum(is_suspect) > MOST_SERIES * len(is_suspect)
