"""Run every check on a release, and decide how much of it is in doubt."""

from collections.abc import Sequence

from epidb.screening.comparison import Comparison
from epidb.screening.cut_short import find_cut
from epidb.screening.emptied import find_emptied
from epidb.screening.missing import find_missing_regions, find_missing_signals
from epidb.screening.newest import find_implausible
from epidb.screening.rewritten import find_rewritten
from epidb.screening.scale import find_rescaled
from epidb.screening.verdict import Suspicion, Verdict

MANY_SERIES = 0.5
"""With over this share of its series suspect, the rest of a file is not to be trusted either."""


def judge(signals: Sequence[Comparison], last_digits: str | None = None) -> Verdict:
    """`last_digits` are those that the file ends in, if no line end follows them."""
    of_file = find_cut(signals, last_digits)
    suspicions = list(find_missing_signals(signals))
    for signal in signals:
        suspicions += find_missing_regions(signal)
        suspicions += _check_values(signal)
    return Verdict([*of_file, *suspicions], bool(of_file) or _are_many(signals, suspicions))


def _check_values(signal: Comparison) -> list[Suspicion]:
    by_region: dict[str | None, Suspicion] = {}
    for find in (find_emptied, find_rewritten, find_rescaled, find_implausible):
        for suspicion in find(signal):
            by_region.setdefault(suspicion.region, suspicion)
    return list(by_region.values())


def _are_many(signals: Sequence[Comparison], suspicions: Sequence[Suspicion]) -> bool:
    named = {(suspicion.signal, suspicion.region) for suspicion in suspicions}
    is_suspect = [
        (signal.signal.name, region) in named or (signal.signal.name, None) in named
        for signal in (signals if named else ())
        for region, is_listed in zip(signal.regions, signal.is_listed, strict=True)
        if is_listed
    ]
    return sum(is_suspect) > MANY_SERIES * len(is_suspect)
