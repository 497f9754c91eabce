"""A line list's stray dates are set aside, and its true ones are all kept."""

import re

import numpy as np
import pandas as pd
import pytest

from epidb.clock import now
from epidb.errors import InputError
from epidb.ingest.reading.files import File
from epidb.ingest.reading.options import ReadOptions, TableLayout
from epidb.ingest.tables.parser import parse

NEXT_YEAR = now().year + 1


def outbreak(size=200):
    """From 2 September to 20 November 2024, reported up to six days later."""
    onsets = pd.Timestamp("2024-09-02") + pd.to_timedelta(np.arange(size) * 80 // size, "D")
    reports = onsets + pd.to_timedelta(np.arange(size) % 7, "D")
    return list(zip(onsets.strftime("%F"), reports.strftime("%F"), strict=True))


def read(rows, with_reports=True, **layout):
    lines = [("onset_date", "report_date"), *rows]
    text = "".join(",".join(["Alder", *row[: 1 + with_reports]]) + "\n" for row in lines)
    file = File("cases.csv", text.replace("Alder", "region", 1).encode())
    return parse(file, ReadOptions(table=TableLayout(**layout)))


def releases(parsed):
    return [(block.issued, block.first, block.values.tolist()) for block in parsed.blocks]


def lines_set_aside(parsed):
    named = re.findall(r"set aside .*?\(lines? ([\d, ]+)\)", "\n".join(parsed.notes))
    return sorted(int(line) for lines in named for line in lines.split(","))


STRAY_ONSETS = [
    *(f"{year}-10-15" for year in (2014, 2023, 2025, 1924, 2204, 1024, "0224", 20244, NEXT_YEAR)),
    *("1900-01-01", "1970-01-01", "1899-12-30", "9999-12-31", "0000-00-00", "2024-01-10"),
]


@pytest.mark.parametrize("with_reports", [True, False])
@pytest.mark.parametrize("onset", STRAY_ONSETS)
def test_a_stray_onset_is_set_aside(onset, with_reports):
    parsed = read([*outbreak(), (onset, "2024-10-17")], with_reports)
    assert lines_set_aside(parsed) == [202]
    assert releases(parsed) == releases(read(outbreak(), with_reports))
    assert onset not in "".join(parsed.notes)


@pytest.mark.parametrize(
    "row",
    [
        *(("2024-10-15", report) for report in STRAY_ONSETS),
        ("2024-12-10", "2024-10-14"),
        ("2024-11-15", "2024-09-14"),
        ("2014-10-15", "2014-10-17"),
        ("", "2025-10-17"),
    ],
)
def test_a_stray_report_is_set_aside(row):
    parsed = read([*outbreak(), row])
    assert lines_set_aside(parsed) == [202]
    assert releases(parsed) == releases(read(outbreak()))


@pytest.mark.parametrize("with_reports", [True, False])
def test_a_handful_of_every_kind_are_set_aside_together(with_reports):
    strays = [(onset, "2024-10-17") for onset in STRAY_ONSETS]
    parsed = read([*strays, *outbreak()], with_reports)
    assert lines_set_aside(parsed) == list(range(2, 2 + len(strays)))
    assert releases(parsed) == releases(read(outbreak(), with_reports))


def test_a_short_list_loses_its_mistyped_year():
    assert lines_set_aside(read([("2014-10-15", "2024-10-17"), *outbreak(8)])) == [2]


def test_numbered_weeks_can_be_stray():
    weeks = [(f"2024-W{30 + case % 10}",) for case in range(60)]
    assert lines_set_aside(read([("2014-W33",), *weeks], with_reports=False)) == [2]


def test_a_placeholder_in_many_rows_is_no_date():
    def with_every_fifth(onset):
        return [row if case % 5 else (onset, row[1]) for case, row in enumerate(outbreak())]

    assert releases(read(with_every_fifth("1900-01-01"))) == releases(read(with_every_fifth("")))


def test_many_dates_in_the_future_are_an_error():
    with pytest.raises(InputError, match="after today"):
        read([*outbreak(), *[(f"{NEXT_YEAR}-10-15", "")] * 50], with_reports=False)


RARE = ["1998-03-02", "2003-10-11", "2004-01-20", "2011-09-30", "2019-06-06", "2024-10-01"]
TRUE_LISTS = {
    "a rare disease": [(day, day) for day in RARE],
    "sporadic cases, then an outbreak": [*((day, day) for day in RARE[1:]), *outbreak()],
    "an index case that was found late": [("2024-06-20", "2024-10-20"), *outbreak()],
    "a last case": [*outbreak(), ("2025-02-20", "2025-02-25")],
    "a report that took months": [*outbreak(), ("2024-10-20", "2025-04-25")],
    "a contact reported before onset": [*outbreak(), ("2024-10-20", "2024-10-10")],
}


@pytest.mark.parametrize("with_reports", [True, False])
@pytest.mark.parametrize("name", TRUE_LISTS)
def test_true_rows_are_kept(name, with_reports):
    parsed = read(TRUE_LISTS[name], with_reports)
    assert lines_set_aside(parsed) == []


def test_a_flag_keeps_them(cli):
    rows = [("2023-10-15", "2024-10-17"), *outbreak(40)]
    pd.DataFrame(rows, columns=["onset_date", "report_date"]).to_csv("cases.csv", index=False)
    cli("ingest", "table", "cases.csv", "--region", "Alder", "--keep-stray-dates")
    assert cli.value("SELECT sum(value) FROM v_observations") == len(rows)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "column"),
    [("dengue_puerto_rico", None), ("mpox_nyc", "dx_date"), ("mpox_nyc", "onset_date")],
)
def test_real_lists_keep_every_row(data, name, column):
    rows = pd.read_csv(data / f"delays/{name}_linelist.csv.gz")
    file = File("cases.csv", rows.to_csv(index=False).encode())
    layout = TableLayout(
        region="Alder", date_column=column, week_start=True if not column else None
    )
    notes = parse(file, ReadOptions(table=layout)).notes
    assert not [note for note in notes if "set aside" in note or "impossible" in note]
