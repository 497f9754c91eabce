"""Events as data: how they are read and versioned, and which runs and series they reach."""

import json
import re
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import epidb
from epidb.store.results.complete_scores import sums_by_horizon
from epidb_flows.settings import load_settings
from epidb_flows.steps.fit.run import fit
from epidb_flows.steps.plan.request import Request
from epidb_flows.steps.plan.run import plan_run
from epidb_flows.steps.plan.wholes import register_wholes
from epidb_reports.queries.unmarked import unmarked_sums

HEADER = "region,signal,start,end,kind,note"
OUTAGE = "Ohio,cases,2024-05-05,2024-05-18,ignore,The laboratory was closed"
WEEKS = pd.date_range("2023-11-04", "2024-06-01", freq="7D")
LEVELS = {"Ohio": 400, "Iowa": 200, "United States": 600}
LISTED = "SELECT region, signal, start, \"end\", kind FROM v_events WHERE marked_by = 'user'"


@pytest.fixture(autouse=True)
def _one_quick_model(monkeypatch):
    monkeypatch.setenv("EPIDB_MODELS", "baseline")
    monkeypatch.setenv("EPIDB_WORKERS", "1")


def ingest_cases(cli, *flags, until="2024-06-01", dump=0):
    noise = np.random.default_rng(0).integers(-10, 10, len(WEEKS))
    table = pd.concat(
        pd.DataFrame({"date": WEEKS, "region": name, "cases": level + noise, "deaths": level // 20})
        for name, level in LEVELS.items()
    )
    table.loc[(table["region"] == "Ohio") & (table["date"] == WEEKS[-3]), "cases"] += dump
    table[table["date"] <= until].to_csv("cases.csv", index=False)
    cli("ingest", "table", "cases.csv", "--per-period", "--disease", "flu", "--country=US", *flags)


def write_events(*rows, header=HEADER):
    Path("events.csv").write_text("\n".join([header, *rows]) + "\n")
    return "events.csv"


def mark(cli, *rows, flags=(), header=HEADER):
    return cli("ingest", "events", write_events(*rows, header=header), *flags).out


def planned(**request):
    """The regions' data that a run would be given, by source and code."""
    settings = load_settings()
    with settings.open() as database:
        register_wholes(database, settings, None)
        with database.read() as connection:
            works, _ = plan_run(connection, settings, Request(**request))
    return {(work.source, data.code): data for work in works for data in work.regions}


def marked_series(**request):
    return {
        (code, name)
        for (_, code), data in planned(**request).items()
        for name, series in data.series.items()
        if series.events
    }


def test_an_event_is_stored_once_and_changes_no_value(cli, url):
    ingest_cases(cli)
    values = cli.rows("SELECT * FROM v_observations ORDER BY region, signal, date")
    output = mark(cli, OUTAGE, ",,2024-07-04,,Holiday,")
    assert "2 new events" in output
    assert "--as-of a date before" in output
    assert cli.rows(f"{LISTED} ORDER BY event_id") == [
        ("US-OH", "cases", "2024-05-05", "2024-05-18", "ignore"),
        (None, None, "2024-07-04", "2024-07-04", "holiday"),
    ]
    assert "unchanged" in cli("ingest", "events", "events.csv").out
    assert cli.value("SELECT count(*) FROM v_event_history") == 2
    assert cli.rows("SELECT * FROM v_observations ORDER BY region, signal, date") == values
    assert "holiday" in cli("events", "--region", "Iowa").out
    assert "ignore" not in cli("events", "--region", "Iowa").out


def test_bad_rows_are_named_and_nothing_is_stored(cli):
    ingest_cases(cli)
    before = cli.state()
    for row, advice in {
        "Ohio,new_csaes,2024-05-05,,ignore,": "Did you mean new_cases?",
        "Ohoi,cases,2024-05-05,,ignore,": "Did you mean US-OH",
        "Ohio,cases,2024-05-05,,outage,": "Choose ignore (the values say nothing",
        "Ohio,cases,2024-05-05,,,": "no kind",
        "Ohio,cases,,2024-05-05,ignore,": "no start",
        "Ohio,cases,2024-05-05,2024-05-01,ignore,": "before its start",
        "Ohio,cases,2024-05-05,soon,ignore,": "'soon' is not a date",
        "Ohio,cases,03/04/2024,,ignore,": "--date-order",
        "Ohio,cases,2024-W10,,ignore,": "week's number",
    }.items():
        message = cli.error("ingest", "events", write_events(OUTAGE, row))
        assert "line 3" in message
        assert advice in message
    unclosed = write_events('Iowa,,2024-05-05,,note,"Survey', OUTAGE)
    assert "Close the quotes" in cli.error("ingest", "events", unclosed)
    misspelt = write_events(OUTAGE, header=HEADER.replace("region", "regoin"))
    assert "no column 'region'" in cli.error("ingest", "events", misspelt)
    assert "Unknown source" in cli.error("ingest", "events", write_events(OUTAGE), "--source=x")
    assert "after today" in cli.error("ingest", "events", "events.csv", "--issued=2999-01-01")
    assert "nothing was stored" in cli("ingest", "events", "events.csv", "--dry-run").out
    assert cli.state() == before
    assert cli.rows(LISTED) == []


def test_an_end_in_a_mistyped_year_is_pointed_out(cli):
    ingest_cases(cli)
    assert "ends long after the data" not in mark(cli, OUTAGE.replace("05-18", "06-30"))
    assert "ends long after the data" in mark(cli, OUTAGE.replace("2024-05-18", "2042-05-18"))


def test_a_run_that_leaves_out_an_event_is_not_the_latest(cli):
    ingest_cases(cli, "--issued", "2024-06-02")
    mark(cli, OUTAGE, flags=["--issued", "2024-06-04"])
    cli("fit", "--as-of", "2024-06-04")
    cli("fit", "--as-of", "2024-06-03")
    purposes = cli.rows("SELECT purpose FROM v_runs ORDER BY run_id")
    assert purposes == [("operational",), ("experiment",)]


def test_rows_are_read_as_people_type_them(cli):
    ingest_cases(cli)
    mark(cli, "Iowa,Cases,March 2024,NA,note", "United States,,13/05/2024,,note,Wet, and cold")
    assert cli.rows('SELECT start, "end", note FROM v_events ORDER BY event_id') == [
        ("2024-03-01", "2024-03-31", ""),
        ("2024-05-13", "2024-05-13", "Wet, and cold"),
    ]


def test_an_event_reaches_the_regions_within_its_own_unless_told_not_to(cli):
    ingest_cases(cli)
    mark(cli, "USA,deaths,2024-05-05,,ignore,,", header=f"{HEADER},with_parts")
    mark(cli, "US,Cases,2024-05-05,,ignore,,no", header=f"{HEADER},with_parts")
    deaths = {(code, "new_deaths") for code in ("US", "US-IA", "US-OH")}
    assert marked_series() == {("US", "new_cases"), *deaths}


def test_groups_and_sums_are_marked_through_their_parts(cli):
    Path("epidb.toml").write_text(
        '[groups]\nMidwest = ["Ohio", "Iowa"]\n[sums]\nburden = ["new_cases", "new_deaths"]\n'
    )
    ingest_cases(cli)
    mark(cli, OUTAGE, "Ohio,cases,2024-04-01,,holiday,", "Midwest,burden,2024-03-01,,note,Survey")
    assert cli.value("SELECT count(*) FROM v_events WHERE kind = 'note'") == 4
    group = planned()["table", "US-GROUP-MIDWEST"].series
    assert [event.kind for event in group["burden"].events] == ["note", "ignore"]
    assert [event.kind for event in group["new_deaths"].events] == ["note"]


def test_a_leading_signal_brings_its_events_and_source_narrows_them(cli, monkeypatch):
    monkeypatch.setenv("EPIDB_MODELS", "ensemble")
    ingest_cases(cli)
    ingest_cases(cli, "--name", "lab")
    mark(cli, OUTAGE, flags=["--source", "lab"])
    ohio = planned(sources=["table"])["table", "US-OH"]
    assert not ohio.series["new_cases"].events
    assert [other.name for other in ohio.others if other.series.events] == ["new_cases of lab"]


def test_no_event_issued_later_reaches_an_earlier_run(cli):
    for until, issued in (("2024-05-18", "2024-05-22"), ("2024-05-25", "2024-05-29")):
        ingest_cases(cli, "--issued", issued, until=until)

    query = "SELECT DISTINCT origin, region, signal, horizon, value, q975 FROM v_forecasts"

    def forecasts():
        cli("fit", "--as-of", "2024-05-22")
        cli("backtest", "--start", "2024-05-11", "--end", "2024-05-18")
        cli("fit", "--data-version", 4)
        return set(cli.rows(query))

    before = forecasts()
    mark(cli, OUTAGE, ",,2024-05-27,,holiday,", flags=["--issued", "2024-05-23"])
    assert forecasts() == before
    assert cli.rows("SELECT * FROM v_run_events WHERE marked_by = 'user'") == []

    # One backtest passes the issue date. Its earlier origins stay, and its last sees the events.
    cli("backtest", "--start", "2024-05-11", "--end", "2024-05-25")
    assert set(cli.rows(f"{query} WHERE origin < '2024-05-25'")) <= before
    assert cli.rows("SELECT DISTINCT origin FROM v_runs JOIN v_run_events USING (run_id)") == [
        ("2024-05-25",)
    ]
    cli("fit", "--as-of", "2024-05-23")
    assert not set(cli.rows(f"{query} WHERE origin = '2024-05-18'")) <= before

    mark(cli, "Iowa,deaths,2024-05-01,,break,")
    everywhere = {
        (code, name) for code in ("US", "US-IA", "US-OH") for name in ("new_cases", "new_deaths")
    }
    in_backtest = planned(kind="backtest", origin=date(2024, 5, 25))
    assert [event.kind for event in in_backtest["table", "US-IA"].series["new_deaths"].events] == [
        "holiday"
    ]
    assert marked_series(kind="backtest", origin=date(2024, 5, 18)) == set()
    assert marked_series(as_of=date(2024, 5, 23)) == everywhere
    # The holiday lay ahead of this origin, and was not yet planned.
    assert marked_series(origin=date(2024, 5, 18)) == {
        ("US-OH", "new_cases"),
        ("US-IA", "new_deaths"),
    }


def test_with_no_release_from_the_time_an_undated_event_is_seen(cli):
    ingest_cases(cli, "--issued", "2024-06-05")
    mark(cli, OUTAGE)
    for kind in ("fit", "backtest"):
        assert marked_series(kind=kind, origin=date(2024, 5, 18)) == {("US-OH", "new_cases")}
    assert marked_series(as_of=date(2024, 6, 5)) == set()
    assert "events marked long after the origin" in cli("fit").out


def test_an_event_is_revised_withdrawn_and_retracted(cli, url):
    ingest_cases(cli, "--issued", "2024-06-02")
    mark(cli, OUTAGE, flags=["--issued", "2024-06-03"])
    assert "1 revised event" in mark(cli, OUTAGE.replace("05-18", "05-11"))
    assert cli.rows('SELECT event_id, "end" FROM v_events') == [(1, "2024-05-11")]
    assert "Retracted ingest 4" in cli("retract").out
    assert cli.rows('SELECT event_id, "end" FROM v_events') == [(1, "2024-05-18")]

    assert "still in force: event 1" in mark(cli, "Iowa,,2024-05-05,,note,Survey")
    cli("withdraw", 1, 2)
    assert marked_series() == set()
    assert marked_series(as_of=date(2024, 6, 3)) == {("US-OH", "new_cases")}
    assert "already withdrawn" in cli.error("withdraw", 1)
    cli("retract", 3)
    assert marked_series(as_of=date(2024, 6, 3)) == set()
    assert marked_series(data_version=3) == {("US-OH", "new_cases")}


def test_an_event_can_be_given_an_earlier_issue_date(cli):
    ingest_cases(cli, "--issued", "2024-06-02")
    mark(cli, OUTAGE)
    assert "1 revised event" in mark(cli, OUTAGE, flags=["--issued", "2024-05-20"])
    assert cli.rows("SELECT event_id, issued FROM v_events") == [(1, "2024-05-20")]
    assert marked_series(kind="backtest", origin=date(2024, 5, 18)) == set()
    cli("retract")
    assert marked_series(kind="backtest", origin=date(2024, 5, 18)) == {("US-OH", "new_cases")}
    cli("withdraw", 1)
    assert "not in force: event 1" in mark(cli, OUTAGE, flags=["--issued", "2024-05-20"])
    assert cli.rows(LISTED) == []


def test_a_night_refits_for_a_new_or_withdrawn_event_and_records_it(cli):
    def night():
        settings = load_settings()
        with settings.open() as database:
            return fit(database, settings, Request("nightly"), reuse=True).run_id

    ingest_cases(cli)
    runs = [night(), night()]
    mark(cli, OUTAGE)
    runs += [night(), night()]
    cli("withdraw", 1)
    assert [*runs, night()] == [1, 1, 2, 2, 3]
    known = "SELECT run_id, event_id FROM v_run_events WHERE marked_by = 'user'"
    assert cli.rows(known) == [(2, 1)]

    cli("db", "copy", "copy.sqlite")
    assert cli.rows(known, "--db", "copy.sqlite") == [(2, 1)]
    cli("db", "prune", "--keep", 1)
    assert cli.rows(known) == []


def test_a_finding_is_listed_and_can_be_overruled(cli, url):
    ingest_cases(cli, dump=20_000)
    cli("fit")
    found = "SELECT region, signal, \"end\", kind FROM v_events WHERE marked_by = 'epidb'"
    assert cli.rows(found) == [("US-OH", "new_cases", "2024-05-18", "backlog")]
    listed = cli("events", "--found", "--format", "csv").out
    Path("found.csv").write_text(listed.replace(",backlog,", ",keep,"))
    cli("ingest", "events", "found.csv")
    cli("fit")
    assert cli.rows("SELECT kind, marked_by FROM v_events") == [("keep", "user")]


def test_scores_are_read_with_and_without_the_marked_periods(cli, url):
    ingest_cases(cli)
    cli("backtest", "--start", "2024-04-27", "--end", "2024-05-04")
    mark(cli, "Ohio,cases,2024-05-11,2024-05-12,ignore,", "Iowa,deaths,2024-05-01,,break,")
    marked = "SELECT DISTINCT region, signal, {} FROM v_errors WHERE marked AND region = '{}'"
    assert sorted(cli.rows(marked.format("target_date", "US-OH"))) == [
        ("US-OH", "new_cases", "2024-05-11"),
        ("US-OH", "new_cases", "2024-05-18"),
    ]
    assert cli.rows(marked.format("origin", "US-IA")) == [("US-IA", "new_deaths", "2024-04-27")]
    with epidb.connect(url) as db:
        unmarked = len(db.errors(marked=False))
        assert unmarked == len(db.errors()) - 8
        assert cli.value("SELECT sum(forecasts) FROM v_unmarked_leaderboard") == unmarked
        db.withdraw(*db.events(found=False)["event_id"])
        assert db.errors(marked=True).empty


def test_python_takes_a_frame(cli):
    ingest_cases(cli)
    frame = pd.DataFrame(
        {"region": ["Ohio", None], "signal": None, "start": pd.to_datetime(["2024-05-05"] * 2)}
    ).assign(end=pd.NaT, kind=["backlog", "note"])
    with epidb.connect() as db:
        db.ingest("events", frame, source="table", issued="2024-06-02")
        events = db.events("Ohio")
        assert events["kind"].tolist() == ["backlog", "note"]
        assert set(events["end"]) == {pd.Timestamp("2024-05-05")}
        with pytest.raises(epidb.EpidbError, match="the DataFrame, line 2"):
            db.ingest("events", frame.assign(signal="rain"))
        db.fit()
        bands = db.plot("Ohio", "new_cases").layout.shapes
        assert [band.label.text for band in bands] == ["backlog", "note"]
    scores = epidb.backtest(
        pd.read_csv("cases.csv"),
        "2024-05-04",
        "2024-05-04",
        "baseline",
        events=frame,
        cumulative=False,
        country="US",
    )
    assert set(scores["region"][scores["marked"]]) == {"US-OH"}


def test_pages_show_events_and_the_scores_without_them(cli, url, monkeypatch):
    monkeypatch.setenv("EPIDB_REPLAY", "0")
    ingest_cases(cli, dump=20_000)
    mark(cli, "Iowa,cases,2024-05-05,2024-05-13,ignore,<Strike>")
    cli("backtest", "--start", "2024-05-04", "--end", "2024-05-04")
    cli("fit")
    mark(cli, "Ohio,deaths,2024-03-01,,break,")
    cli("report")
    iowa, ohio = (Path(f"report/regions/table_US-{code}.html").read_text() for code in ("IA", "OH"))
    assert "5 May 2024 to 13 May 2024, <b>ignore</b>: &lt;Strike&gt;" in iowa
    chart = json.loads(re.search(r'id="data">(.*?)</script>', iowa)[1])["signals"]["new_cases"]
    assert [(band["first"], band["last"]) for band in chart["events"]] == [
        ("2024-05-11", "2024-05-18")
    ]
    assert "found by epidb" in ohio
    assert "not known to this run" in ohio
    assert ["Run epidb fit" in page for page in (iowa, ohio)] == [False, True]

    assert "without the marked periods" in Path("report/models.html").read_text()
    with load_settings().open() as database, database.read() as connection:
        sums = sums_by_horizon(connection, ())
        [unmarked] = unmarked_sums(connection, sums)[["forecasts", "wis"]].to_numpy().tolist()
    expected = (
        "SELECT count(*) AS n, sum(wis) FROM v_errors WHERE signal = 'new_cases' AND NOT marked"
    )
    assert unmarked == pytest.approx(cli.rows(expected)[0])
