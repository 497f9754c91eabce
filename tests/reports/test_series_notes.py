"""Stored notes, in a reader's words."""

from dataclasses import replace
from types import SimpleNamespace

import pytest

from epidb.store.data.panel import SeriesKey
from epidb_reports.summaries.series_account import remarks
from epidb_reports.summaries.series_notes import PlainWords, plain_words
from tests.reports.series_samples import FLU, weekly


def test_a_note_names_a_model_as_the_page_does():
    assert PlainWords().clause("`outbreak` is built for that; run `epidb fit`") == (
        "“Learned from outbreaks” is built for that; run `epidb fit`"
    )


def test_notes_get_plain_names_and_dates_and_asides_are_not_important():
    aside = "there is no forecast of US-MP"
    series = weekly([5], notes=f"a dump on 2024-12-07 in new_flu\n{aside}", asides=aside)
    words = PlainWords({"US-MP": "the Marianas", "US": "America", "new_flu": "flu"})
    assert remarks(replace(series, words=words)) == [
        ("A dump on 7 Dec 2024 in flu.", True),
        ("There is no forecast of the Marianas.", False),
    ]
    to_type = "set rt.signals=new_flu, or read new_flu.csv or 2024-12-07.csv, of 2024-02-31"
    assert words.clause(to_type) == to_type


@pytest.mark.parametrize(
    "note",
    [
        "run `epidb ingest nhc --issued 2024-12-07`",
        'the rule "NO beds since 2024-12-07" is met',
        "there is no column 'NO beds'",
        "RT(t) is above 1",
    ],
)
def test_commands_quotations_and_symbols_keep_their_words(note):
    words = PlainWords({"NO": "Norway", "RT": "Rotterdam", "nhc": "the Commission"})
    assert words.clause(f"in NO's data, {note}, as nhc's are") == (
        f"in Norway's data, {note}, as the Commission's are"
    )


def test_a_users_file_keeps_its_name():
    words = PlainWords({"NO": "Norway"})
    note = "a release (NO cases.csv) is held for NO"
    assert words.around(note, "NO cases.csv") == "a release (NO cases.csv) is held for Norway"


def test_only_what_cannot_be_a_word_is_taken_for_a_regions_code():
    regions = {code: SimpleNamespace(name="a place") for code in ("A", "NO", "SE", "US-NY")}
    series = [SeriesKey(1, code, FLU, "weekly") for code in ("A", "SE")]
    source = SimpleNamespace(name="weekly", panel=SimpleNamespace(series=series))
    words = plain_words(SimpleNamespace(regions=regions, sources=[source]))
    assert words.clause("A, NO, SE and US-NY") == "A, NO, a place and a place"
