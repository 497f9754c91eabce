"""Headers that join a signal and a place, such as Cases_Ghana."""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from epidb.domain.gazetteer import find_country
from epidb.ingest.reading.sheet import Sheet
from epidb.ingest.tables import vocabulary as words
from epidb.ingest.tables.content import SUM_TOLERANCE
from epidb.ingest.tables.planning.schemes import (
    FEWEST_MATCHES,
    PlaceColumn,
    are_listed,
    candidates,
    is_listed,
)
from epidb.ingest.tables.suppressed import CODES, read_values

_FILLERS = ("of", "in", "no", "num", "number", "count", "per", "100k")
_WHOM = re.compile(r"\d|male|women|men$|child|adult|age", re.IGNORECASE)


def _describes_a_signal(word: str) -> bool:
    patterns = (words.CUMULATIVE, words.PER_PERIOD, words.COUNT, *words.OUTCOMES.values())
    plain = words.words_of(word)
    return plain in _FILLERS or words.names_a_signal(word) or any(p.search(plain) for p in patterns)


def _splits(heading: str) -> list[tuple[str, str]]:
    """Each way to read it as a signal and a place, in whichever order they come."""
    parts = list(re.finditer(r"[^\s_:|.()/-]+", heading))
    is_signal = [_describes_a_signal(part[0]) or part[0].casefold() == "total" for part in parts]
    pairs = []
    for cut in range(1, len(parts)):
        left, right = heading[: parts[cut - 1].end()], heading[parts[cut].start() :].rstrip(")")
        if all(is_signal[:cut]):
            pairs.append((left, right))
        if all(is_signal[cut:]):
            pairs.append((right, left))
    return [
        (signal, place.replace("_", " "))
        for signal, place in pairs
        if words.names_a_signal(signal) and (is_listed(place) or _may_be_a_place(place))
    ]


def _may_be_a_place(name: str) -> bool:
    return not (_WHOM.search(name) or all(map(_describes_a_signal, re.split(r"[\s_]+", name))))


def split_headers(headings: Sequence[str]) -> list[tuple[str, str]] | None:
    """None unless every one splits, into two places or more.

    The signal that most of them share wins, so that "New" stays with New Town.
    """
    options = [_splits(heading) for heading in headings]
    if not all(options):
        return None
    uses = Counter(signal.casefold() for splits in options for signal, _ in splits)
    places = Counter(place.casefold() for splits in options for _, place in splits)

    def merit(pair: tuple[str, str]) -> tuple[bool, int, int, int]:
        return (
            is_listed(pair[1]),
            places[pair[1].casefold()],
            uses[pair[0].casefold()],
            len(pair[0]),
        )

    pairs = [max(splits, key=merit) for splits in options]
    return pairs if len({place for _, place in pairs}) > 1 else None


def split_by_sum(sheet: Sheet, values: Sequence[int]) -> list[tuple[str, str]] | None:
    """Where a signal's column is followed by the provinces that add up to it.

    Those have that signal, and all the other columns are of their country.
    """
    titles = [sheet.header[column] for column in values]
    signals = [position for position, title in enumerate(titles) if words.names_a_signal(title)]
    if not signals or len(titles) - len(signals) < FEWEST_MATCHES:
        return None
    numbers = read_values(sheet, values, CODES).numbers.reshape(len(sheet.cells), -1)
    sums = np.nansum(numbers, axis=0)
    for total in signals:
        is_reached = np.isclose(np.cumsum(sums[total + 1 :]), sums[total], rtol=SUM_TOLERANCE)
        parts = titles[total + 1 :][: np.argmax(is_reached) + 1] if is_reached.any() else []
        matches = candidates(PlaceColumn(parts)) if parts and are_listed(parts) else []
        if matches and (country := find_country(matches[0].scheme.country or "")):
            return [
                (titles[total], title) if title in parts else (title, country.name)
                for title in titles
            ]
    return None


def are_places(pairs: Sequence[tuple[str, str]]) -> bool:
    """Whether they are in a list, or each has the same several signals."""
    signals = {signal.casefold() for signal, _ in pairs}
    places = {place.casefold() for _, place in pairs}
    is_grid = len(signals) > 1 and len(pairs) == len(signals) * len(places)
    return is_grid or 2 * sum(map(is_listed, places)) >= len(places) or are_listed(sorted(places))
