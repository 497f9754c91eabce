"""The notes on a signal's leading tables, on the Models page."""

import re

from tests.reports.sweep.figures import items, number
from tests.reports.sweep.grammar import Grammar

TABLE_NOTES = Grammar()

TABLE_NOTES.allows(
    "They were not made in real time: the model was run again from these dates, to stand in until "
    "there are other scores.",
    "It has no means and only one comparison, as figures from its own tasks cannot be set against "
    "those of other rows.",
)


@TABLE_NOTES.reads("Forecasts from {date}[ to {date}].")
def origins(record, first, last):
    sql = "SELECT origin FROM {} WHERE source = ? AND signal = ?"
    rows = record.report.query(sql.format("v_scores"), record.source, record.signal)
    rows += record.report.query(sql.format("v_replays"), record.source, record.signal)
    assert {first, last or first} <= {row["origin"] for row in rows}
    assert (last is None) == bool(re.search(r"from 1 (past )?date\.", record.evidence))


@TABLE_NOTES.reads(
    "{count} forecast[s] of {count} model[s] wait[s] for complete data. "
    "<None is judged yet|No figure here counts those>."
)
def all_waiting(record, count, models, rest):
    assert "for complete data" in record.evidence
    assert rest.startswith("None") == (record.verdict == "No forecast can be judged yet.")


def teams(record):
    """Their rows of `v_skill`."""
    sql = "SELECT * FROM v_skill WHERE source = ? AND signal = ? AND outside"
    return record.report.query(sql, record.source, record.signal)


@TABLE_NOTES.reads("Other teams are scored here on just the tasks that these runs forecast too.")
def shared_tasks(record):
    assert any(team["purpose"] != "outside" for team in teams(record))


@TABLE_NOTES.reads("A team with under {number} of the tasks ({text}) moves no other model's skill.")
def few_tasks(record, share, names):
    partial = [team for team in teams(record) if 100 * team["share_of_tasks"] < number(share)]
    assert set(items(names)) <= {team["model"] for team in partial}


@TABLE_NOTES.reads(
    "Some forecasts of {text} count as issued after they were due, so they may have had hindsight."
)
def issued_late(record, names):
    assert set(items(names)) <= {team["model"] for team in teams(record) if team["hindsight"]}


@TABLE_NOTES.reads("The scores are of the running total.")
def of_totals(record):
    assert record.report.signals[record.source, record.signal]["kind"].startswith("cumulative")


@TABLE_NOTES.reads(
    "These data are daily, and “no change” repeats the last day, which may be a weekend's low or "
    "a zero. That is easy to beat, so the comparison flatters the models."
)
def of_days(record):
    assert record.report.signals[record.source, record.signal]["period"] == "day"
