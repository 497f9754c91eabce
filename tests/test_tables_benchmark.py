"""The benchmark of real tables tells a right reading from a wrong one."""

import hashlib
from dataclasses import replace
from datetime import date
from pathlib import Path

import pytest

from benchmarks.tables.comparing import KINDS
from benchmarks.tables.listing import RealFile, Total, read_list
from benchmarks.tables.reading import Verdict, try_file
from epidb_flows.scratch import scratch

TEXT = "date,region,age_group,admissions\n" + "".join(
    f"2024-01-{day:02},{region},{ages},{day % 5 + len(ages)}\n"
    for day in (6, 13, 20)
    for region in ("Alder", "Birch")
    for ages in ("0-64", "65+")
)
TOTAL = Total("admissions", "count", cells=12, sum=58)
FILE = replace(
    read_list()[0],
    path="wards.csv",
    sha256=hashlib.sha256(TEXT.encode()).hexdigest(),
    period="week",
    first=date(2024, 1, 3),
    last=date(2024, 1, 20),
    places=2,
    totals=[TOTAL],
)


@pytest.fixture(scope="module")
def empty_database():
    with scratch() as settings:
        settings.open(create=True).close()
        yield Path(settings.url.get_secret_value())


@pytest.fixture
def judge(empty_database):
    def judge(file: RealFile, text: str = TEXT):
        Path(file.path).write_text(text)
        return try_file(file, Path(file.path), empty_database)

    return judge


def test_a_column_that_became_several_signals_is_right(judge):
    assert judge(FILE).verdict is Verdict.NO_FLAG
    assert FILE.is_at(Path(FILE.path))


@pytest.mark.parametrize(
    ("change", "remark"),
    [
        ({"totals": [replace(TOTAL, sum=59)]}, "adds up to 59"),
        ({"totals": [replace(TOTAL, cells=13)]}, "has 13 values"),
        ({"totals": [replace(TOTAL, kind="cumulative")]}, "stored as count"),
        ({"period": "day"}, "the period is a week"),
        ({"first": date(2024, 1, 7)}, "the first week ends on 2024-01-06"),
        ({"places": 3}, "it has 3 places"),
    ],
)
def test_any_disagreement_is_a_misreading(judge, change, remark):
    outcome = judge(replace(FILE, **change))
    assert outcome.verdict is Verdict.MISREAD
    assert remark in outcome.remarks[0]


def test_a_file_that_needs_a_persons_answer_is_counted_apart(judge):
    text = "date;region;rate\n2024-01-06;Alder;1.234\n2024-01-13;Alder;1\n2024-01-20;Alder;2\n"
    totals = [Total("rate", "rate", cells=3, sum=4.234)]
    outcome = judge(replace(FILE, places=1, totals=totals, answers={"decimal": "point"}), text)
    assert (outcome.verdict, outcome.spelled_flags) == (Verdict.ANSWERED, "--decimal point")
    assert judge(FILE, "date,admissions\n").verdict is Verdict.REFUSED


def test_each_listed_file_can_be_fetched_and_judged():
    files = read_list()
    assert len({file.name for file in files}) == len(files)
    for file in files:
        assert (len(file.commit), len(file.sha256)) == (40, 64), file.name
        assert file.totals, file.name
        assert {total.kind for total in file.totals} <= KINDS.keys(), file.name
