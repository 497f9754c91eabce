"""Find the number that a rate is per, in the words of its name or its heading."""

import re

from epidb.ingest.tables.vocabulary import words_of

PER = "(?:per|por|pour|par|pro|je|cada)"
DENOMINATORS = {
    people: re.compile(pattern + "(?:_|$)")
    for people, pattern in {
        1_000_000: rf"{PER}_?(?:(?:1_?)?mill?ion(?:en)?|mill[oó]n|1m|1_?000_?000)",
        100_000: rf"(?:{PER}_?|(?<![0-9]))(?:100_?k|100_?000|100_mil|hundred_thousand)",
        10_000: rf"{PER}_?(?:10k|10_?000)",
        1_000: rf"{PER}_?(?:1k|1_?000|thousand)",
        100: rf"{PER}_?(?:100|hundred)",
        1: rf"{PER}_?(?:capita|person)",
    }.items()
}
"""The largest comes first, since each number begins like the next."""


def find_denominator(words: str) -> tuple[int, re.Match[str]] | None:
    """The number that a rate is per, and where the words give it."""
    for people, pattern in DENOMINATORS.items():
        if match := pattern.search(words):
            return people, match
    return None


def denominator_in_heading(name: str, heading: str) -> str:
    """Words for a rate's label, where only its column's heading says what it is per."""
    if find_denominator(words_of(name)) or not find_denominator(words_of(heading)):
        return ""
    return f" ({heading.strip()})"
