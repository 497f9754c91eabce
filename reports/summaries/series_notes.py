"""Put stored notes into a reader's words. They are stored with ISO dates, codes and raw names."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

from epidb_reports.formats import capital, in_sentence, long_date, signal_title
from epidb_reports.model_titles import TITLES
from epidb_reports.queries.results import Results
from epidb_reports.source_titles import source_title

ISO_DATE = re.compile(r"(?<![\w=-])\d{4}-(0[1-9]|1[0-2])-(0[1-9]|[12]\d|3[01])(?![\w-]|\.\w)")
WORD = re.compile(r"(?<![\w=.-])\w+(?:-\w+)*(?![\w=(-]|\.\w)")
"""Not one that is part of a setting, of a file's name, or of a symbol such as R(t)."""
QUOTED = re.compile(r"""(`[^`]*`|"[^"]*"|(?<!\w)'[^']*'(?!\w))""")
"""A command to type, or what a user or a file said."""
QUOTED_MODELS = {f"`{name}`": f"“{title}”" for name, title in TITLES.items()}
WHO = "who"
"""The one source whose name is also an ordinary word."""


@dataclass(frozen=True)
class PlainWords:
    names: Mapping[str, str] = field(default_factory=dict)
    """For the codes of regions, and the raw names of signals and sources."""
    _clauses: dict[str, str] = field(default_factory=dict, init=False)
    """Thousands of regions have the same notes."""

    def clause(self, note: str) -> str:
        if note not in self._clauses:
            self._clauses[note] = "".join(
                QUOTED_MODELS.get(part, part) if QUOTED.fullmatch(part) else self._reworded(part)
                for part in QUOTED.split(note)
            )
        return self._clauses[note]

    def around(self, note: str, users_text: str) -> str:
        """As `clause`, for a note with some unquoted text of a user's, which must stay as it is."""
        return users_text.join(map(self.clause, note.split(users_text) if users_text else [note]))

    def sentence(self, note: str) -> str:
        return f"{capital(self.clause(note)).removesuffix('.')}."

    def _reworded(self, text: str) -> str:
        with_names = WORD.sub(lambda word: self.names.get(word[0], word[0]), text)
        return with_long_dates(with_names)


def with_long_dates(text: str) -> str:
    return ISO_DATE.sub(_as_long_date, text)


def _as_long_date(match: re.Match[str]) -> str:
    try:
        return long_date(match[0])
    except ValueError:  # a note may quote an impossible date from a file
        return match[0]


def plain_words(results: Results) -> PlainWords:
    """A name that is an ordinary word, such as `cases` or `who`, stays as it is."""
    shown = {key.region for source in results.sources for key in source.panel.series}
    names = {
        code: region.name
        for code, region in results.regions.items()
        if _can_only_be_a_code(code, is_shown=code in shown)
    }
    for source in results.sources:
        if source.name != WHO:
            names[source.name] = source_title(source.name)
        for signal in {key.signal for key in source.panel.series}:
            if "_" in signal.name:
                names[signal.name] = in_sentence(signal_title(signal))
            if signal.increments_name:
                names.setdefault(signal.increments_name, in_sentence(signal_title(signal, "new")))
    return PlainWords(names)


def _can_only_be_a_code(code: str, *, is_shown: bool) -> bool:
    """US-NY always is one, and NO only in a report on Norway. A or R may always be a word."""
    if not code.isupper() or len(code) == 1:
        return False
    return is_shown or "-" in code
