"""The kinds of sentence that a part of a page may have, each with the function that checks it.

A form is the sentence's own text, in which `{number}` and the other `SLOTS` stand for figures,
`<a|b>` for a choice of words, `«a|b»` for a choice that does not matter, and `[a]` for words that
may be missing. The checker is given the subject, and then each slot and choice in order.
"""

import re
import traceback
from contextlib import contextmanager

import pandas as pd

NUMBER = r"[-+\N{MINUS SIGN}]?\d+(?:,\d{3})*(?:\.\d+)?%?"
DATE = r"(?:\d{1,2} [A-Z][a-z]{2}|[A-Z][a-z]+) \d{4}"
SENTENCE = re.compile(r".*?(?:\.(?= [A-Z0-9▲])|$)")


def read_date(text):
    """As the views give it. A month stands for its last day."""
    if text[0].isdigit():
        return f"{pd.to_datetime(text, format='%d %b %Y'):%F}"
    return f"{pd.to_datetime(text, format='%B %Y') + pd.offsets.MonthEnd():%F}"


def read_count(text):
    return 0 if text.lower() == "none" else int(text.replace(",", ""))


SLOTS = {
    "number": (f"({NUMBER}|–)", str),
    "count": (r"(\d+(?:,\d{3})*|[Nn]one)", read_count),
    "chance": (r"((?:over |under )?\d+%)", str),
    "roughly": (rf"((?:[Aa]bout|[Uu]nder) {NUMBER})", str),
    "date": (f"({DATE})", read_date),
    "when": (f"(?:[Tt]he week to )?({DATE})", read_date),
    "text": (r"((?:(?!(?<!St)\. ).)+?)", str),
}
MARKS = {"<": "(", ">": ")", "«": "(?:", "»": ")", "[": "(?:", "]": ")?", "|": "|"}


def compile_form(form):
    """Its pattern, and the reader of each of its groups."""
    pattern, readers = "", []
    for token in re.split(r"(\{\w+\}|[<>«»\[\]|])", form.replace("{step}", "«week|month»")):
        if token.startswith("{"):
            slot, reader = SLOTS[token[1:-1]]
            pattern += slot
            readers.append(reader)
        else:
            pattern += MARKS.get(token) or re.escape(token)
            if token == "<":
                readers.append(str)
    return re.compile(f"{pattern}(?: |$)", re.IGNORECASE), readers


class Grammar:
    def __init__(self, *included):
        self.included = included
        self.kinds = []

    def reads(self, form):
        def register(checker):
            self.kinds.append((*compile_form(form), checker))
            return checker

        return register

    def allows(self, *forms):
        """Sentences that explain, and claim nothing of the data."""
        for form in forms:
            self.reads(form)(lambda *_: None)

    def all_kinds(self):
        yield from self.kinds
        for grammar in self.included:
            yield from grammar.all_kinds()

    def check(self, problems, where, text, subject, notes=()):
        """Every sentence must be of a known kind, or match one of the stored `notes`."""
        while text:
            length = self.check_first(problems, where, text, subject, notes)
            text = text[length:].lstrip()

    def faults(self, text, subject):
        problems = Problems()
        self.check(problems, "", text, subject)
        return problems

    def check_first(self, problems, where, text, subject, notes):
        """Returns the length of the sentence."""
        for note in notes:
            if match := note.match(text):
                return match.end()
        for pattern, readers, checker in self.all_kinds():
            if match := pattern.match(text):
                slots = zip(readers, match.groups(), strict=True)
                with problems.at(where, match[0]):
                    checker(subject, *(slot and read(slot) for read, slot in slots))
                return match.end()
        sentence = SENTENCE.match(text)[0]
        problems.append(f"{where}: {sentence!r}: no checker knows this sentence")
        return len(sentence)


class Problems(list):
    @contextmanager
    def at(self, where, text=""):
        """Records a failed check and goes on. A claim of something that is not stored fails too."""
        try:
            yield
        except (AssertionError, LookupError, TypeError, ValueError, StopIteration) as error:
            frames = traceback.extract_tb(error.__traceback__)
            check = [frame for frame in frames if frame.filename != __file__][-1]
            self.append(f"{where}: {text.strip()!r}: {check.name}: {check.line} {error!r}")
