"""Whether a figure, as a page shows it, is a given number."""

import math
import re

DIGITS = 3
"""A page gives a value so many significant digits, or else the whole number."""
SLACK = 1e-6
"""The share by which a number may change through being stored in single precision."""
SURE = 0.9
"""Over this chance of growth, a series is growing."""
LIKELY = 0.75
"""Over this one, it is likely growing."""


def number(text):
    return float(re.sub(r"[,%]", "", text).replace("\N{MINUS SIGN}", "-"))


def is_near(figure, value, margin):
    return value is not None and abs(figure - value) <= margin + SLACK * abs(value)


def rounds_to(text, value):
    """To the decimals that the text has."""
    decimals = len(text.rstrip("%").partition(".")[2])
    return is_near(number(text), value, 0.5 * 10**-decimals)


def is_rounded(figure, value):
    """To a page's usual digits, so that 6 does not pass for 6.4."""
    if figure is None or not value:
        return figure == value
    last_digit = 10 ** (math.floor(math.log10(abs(value))) + 1 - DIGITS)
    return is_near(figure, value, 0.5 * min(last_digit, 1))


def shows(text, value):
    return is_rounded(None if text == "–" else number(text), value)


def shows_chance(text, probability):
    if text == "over 99%":
        return probability >= 0.99
    if text == "under 1%":
        return probability <= 0.01
    return 0 < number(text) < 100 and rounds_to(text, 100 * probability)


def shows_roughly(text, value):
    if text.lower() == "under 1":
        return value < 1
    return rounds_to(text.lower().removeprefix("about "), value)


def is_same(cell, value):
    """A CSV file's cell and a view's."""
    return value is None if cell == "" else is_near(float(cell), value, 0)


def items(text):
    """Of a list such as "A, B and C"."""
    return re.split(r"; and |[,;] | and | or ", text)


def is_unambiguous(text, names):
    """No comma parts two names, in a list where a comma is also part of one."""
    named = [name for name in names if name in text]
    has_commas = any(", " in name for name in named)
    for name in sorted(named, key=len, reverse=True):
        text = text.replace(name, "")
    return not (has_commas and ", " in text)


def names_some_of(text, names):
    """Whether a list such as "A, B and 3 others" accounts for just these names."""
    assert is_unambiguous(text, names)
    named = 0
    for name in sorted(names, key=len, reverse=True):
        text, count = re.subn(rf"(?<!\w){re.escape(name)}(?!\w)", "", text, count=1)
        named += count
    rest = re.fullmatch(r"(?:[,;]|and| )*(?:([\d,]+) others)?", text)
    return bool(rest) and named + number(rest[1] or "0") == len(names)
