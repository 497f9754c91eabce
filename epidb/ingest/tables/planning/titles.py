"""Find the listed places that a title or a file's name speaks of."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from epidb.domain import subdivisions
from epidb.domain.gazetteer import find_country
from epidb.domain.region import Region
from epidb.domain.schemes import CHINESE_DIVISIONS, US_STATES, is_code
from epidb.ingest.tables.vocabulary import any_word, words_of

LONGEST_NAME = 5
"""In words, as in Democratic Republic of the Congo."""
SHORTEST_SUBDIVISION = 6
"""In letters. Shorter ones, such as Delta, Lakes and Male, are too often ordinary words."""
PART_OF_A_PLACE = any_word(
    r"city county district parish borough university college hospital river islands? "
    r"(north|south|east|west)+(ern)? central new upper lower outside excluding non"
)
"""Beside such a word, a listed name is not the place: New York City, northern Italy."""
ORDINARY_WORDS = ("plateau", "rivers", "maritime", "littoral", "oriental", "islands", "national")
"""Subdivisions' names that a title may use in their usual sense."""


class Mention(NamedTuple):
    regions: list[Region]
    """Those that the name may be."""
    is_of_a_part: bool


def places_called(name: str) -> list[Region]:
    """The places that a name may be. Of codes, only those that are no words count."""
    if is_code(name) and name.upper() not in ("USA", "UK"):
        return []
    usual = (find_country(name), US_STATES.find(name), CHINESE_DIVISIONS.find(name))
    regions = list(dict.fromkeys(region for region in usual if region))
    is_telling = len(name) >= SHORTEST_SUBDIVISION or not name.isascii() or name.lower() == "wales"
    if regions or not is_telling or name.lower() in ORDINARY_WORDS:
        return regions
    region = subdivisions.find_translated_country(name) or subdivisions.find_alone(name)
    return [region] if region else []


def mentions(text: str) -> Iterator[Mention]:
    """Each listed name in a text. The longest wins: New Mexico, not Mexico."""
    words = words_of(text).split("_")
    start = 0
    while start < len(words):
        for end in range(min(start + LONGEST_NAME, len(words)), start, -1):
            phrase = " ".join(words[start:end])
            if not re.search(r"\d", phrase) and (regions := places_called(phrase)):
                neighbours = [*words[max(start - 1, 0) : start], *words[end : end + 1]]
                yield Mention(regions, any(map(PART_OF_A_PLACE.fullmatch, neighbours)))
                start = end
                break
        else:
            start += 1


def only_place_in(text: str) -> Region | None:
    """None unless a text names just one listed place, and the whole of it."""
    regions: set[Region] = set()
    for mention in mentions(text):
        if mention.is_of_a_part:
            return None
        regions.update(mention.regions)
    return regions.pop() if len(regions) == 1 else None
