"""A signal's verdict, against the table under it on the Models page and against the views."""

import re
from functools import cache
from itertools import accumulate
from statistics import mode
from typing import NamedTuple

from tests.reports.sweep.figures import is_near, number, rounds_to
from tests.reports.sweep.grammar import Grammar
from tests.reports.sweep.pages import table_rows, texts, words
from tests.reports.sweep.score_notes import TABLE_NOTES

SCORES = Grammar()
PURPOSES = {
    "in real time": "operational",
    "in routine runs": "operational",
    "in backtests": "backtest",
    "in experiments": "experiment",
}
LEAST_GAIN = 5
"""In percent. A smaller gain or loss against no change is about the same."""
NARROW_UNDER = 90
"""In percent, of the outcomes that the 95% ranges held."""
WIDE_OVER = 98
"""Likewise."""

SCORES.allows(
    "Scores appear as later data arrive.",
    "It had hindsight, from later data or training, so it may do worse in real time.",
)


class Record(NamedTuple):
    report: object
    source: str
    signal: str
    verdict: str
    evidence: str
    notes: list[str]
    """Those of its leading tables."""
    row: dict | None
    """That of the headline model, in the first table."""


def record_of(series):
    return read_record(series.report, series.source, series.signal)


@cache
def read_record(report, source, signal):
    page = report.page("models.html")
    lead = page.soup.find("section", {"data-signal": signal, "data-source": source}).p
    section = page.markup.partition(f'data-signal="{signal}" data-source="{source}"')[2]
    leading = section.partition("</section>")[0].partition('class="in-full"')[0]
    head, is_marked, _ = leading.partition('<tr class="marked">')
    row = table_rows(leading)[head.count("<tr") - 1] if is_marked else None
    evidence = words(lead).removeprefix(words(lead.b)).strip()
    return Record(
        report, source, signal, words(lead.b), evidence, texts(lead.parent, ":scope > p.note"), row
    )


def check_scores(report):
    for (source, signal), view in report.views.items():
        record, where = read_record(report, source, signal), view["trust_link"]
        text = f"{record.verdict} {record.evidence}".strip()
        with report.problems.at(where, view["trust"]):
            assert view["trust"] in (text, "")
        SCORES.check(report.problems, where, text, record)
        for note in record.notes:
            TABLE_NOTES.check(report.problems, where, note, record)


def gain_in(text):
    """In percent, from "12% worse" and the like."""
    if text == "the same":
        return 0
    return number(text.split()[0]) * (1 if text.endswith("better") else -1)


@SCORES.reads("«No forecast [of the {text} ]can be judged yet|epidb has no forecast of this».")
def nothing_scored(record, model):
    assert record.row is None or record.row["Forecasts"] in ("0", "–")


@SCORES.reads("Only other models have scores so far.")
def others_scored(record):
    query = "SELECT * FROM v_scores WHERE source = ? AND signal = ?"
    assert record.report.query(query, record.source, record.signal)
    nothing_scored(record, None)


def scores_of_shown(record):
    """The rows of `v_scores` for the origin, purpose and commonest model of the report."""
    key = record.source, record.signal
    shown = [series for series in record.report.series.values() if series.key[::2] == key]
    return record.report.query(
        "SELECT * FROM v_scores "
        "WHERE source = ? AND signal = ? AND origin = ? AND purpose = ? AND model = ?",
        *(*key, shown[0].origin, shown[0].purpose),
        mode(series.model for series in shown if series.model),
    )


@SCORES.reads("Those are the forecasts shown in this report.")
def sample_is_shown(record):
    assert number(record.row["Forecasts"]) <= sum(
        row["forecasts"] for row in scores_of_shown(record)
    )
    assert re.search(r"from 1 (past )?date", record.evidence)


@SCORES.reads(
    "Of the forecasts shown in this report, {count} «has|have» since been scored"
    "[: their score was {text} «than|as» assuming no change]"
    "[«:|, and» their 95% ranges held {number} of the outcomes]."
)
def shown_scored(record, forecasts, comparison, held):
    by_horizon = sorted(scores_of_shown(record), key=lambda row: row["horizon"])
    totals = list(accumulate(row["forecasts"] for row in by_horizon))
    rows = by_horizon[: totals.index(forecasts) + 1]  # the later ones wait for complete data
    covered = sum((row["coverage_95"] or 0) * row["forecasts"] for row in rows)
    assert held is None or rounds_to(held, 100 * covered / forecasts)
    if comparison:
        gains = [100 * (1 - row["relative_wis"]) for row in rows if row["relative_wis"] is not None]
        assert min(gains) - 1 <= gain_in(comparison) <= max(gains) + 1


@SCORES.reads("The verdict does not rest on them.")
def shown_apart(record):
    purpose = scores_of_shown(record)[0]["purpose"]
    stated = re.search(r"made [\d,]+ forecasts? (.*?), from", record.evidence)[1]
    assert PURPOSES.get(stated) != purpose


@SCORES.reads("Too few dates to judge the forecasts yet.")
def too_few_dates(record):
    assert number(record.row["Forecasts"]) > 0


@SCORES.reads(
    "«Early signs|Track record»: forecast[s <better|not clearly better|about the same|perhaps worse"
    "|worse> «than|as» no change][[,] ranges {text}]."
)
def verdict(record, skill, ranges):
    if skill:
        gain = gain_in(record.row["Against no change"])
        assert ("better" in skill) == (gain >= LEAST_GAIN)
        assert ("worse" in skill) == (gain <= -LEAST_GAIN)
    if ranges:
        held = number(record.row["In 95% range"])
        assert ("narrow" in ranges) == (held < NARROW_UNDER)
        assert ranges.removeprefix("perhaps ") in ("too narrow", "about right", "too wide")
        assert "wide" not in ranges or held > WIDE_OVER


@SCORES.reads("The {text} made {count} forecast[s] {text}, from {count} [past ]date[s].")
def sample(record, model, forecasts, how_made, dates):
    assert forecasts == number(record.row["Forecasts"])
    rows = scored(record, model, how_made)
    if "for complete data" in record.evidence:  # the views count those that wait too
        assert forecasts <= sum(row["forecasts"] for row in rows)
        assert dates <= len({row["origin"] for row in rows})
    else:
        check_sample(record, rows, forecasts, dates)


def scored(record, model, how_made):
    """The model's rows of `v_replays` or `v_scores`, by origin and horizon."""
    key = record.source, record.signal, model
    of_model = "WHERE source = ? AND signal = ? AND model = ?"
    if how_made == "in a replay":
        rows = record.report.query(f"SELECT * FROM v_replays {of_model}", *key)
        latest = max(row["run_id"] for row in rows)
        return [row for row in rows if row["run_id"] == latest]
    return record.report.query(
        f"SELECT *, wis / relative_wis AS baseline_wis FROM v_scores {of_model} AND purpose = ?",
        *(*key, PURPOSES[how_made]),
    )


def check_sample(record, rows, forecasts, dates):
    def total(column):
        return sum(row[column] * row["forecasts"] for row in rows)

    assert forecasts == sum(row["forecasts"] for row in rows)
    assert dates == len({row["origin"] for row in rows})
    assert rounds_to(record.row["In 95% range"], 100 * total("coverage_95") / forecasts)
    gain = 100 * (1 - total("wis") / total("baseline_wis"))
    assert is_near(gain_in(record.row["Against no change"]), gain, 0.5)


@SCORES.reads(
    "Its score was {text} «than|as» assuming no change<, but that varied much from date to date|>."
)
def score(record, comparison, doubt):
    assert comparison == record.row["Against no change"]
    assert bool(doubt) == ("not clearly" in record.verdict or "perhaps worse" in record.verdict)


@SCORES.reads("Its 95% ranges held {number} of the outcomes[, and its 50% ranges {number}].")
def coverage(record, held_95, held_50):
    assert held_95 == record.row["In 95% range"]
    assert held_50 in (None, record.row["In 50% range"])


@SCORES.reads(
    "{count} [more ]forecast[s] that the {text} made in {text} wait[s] for complete data."
)
def waiting(record, count, model, how_made):
    errors = record.report.query(
        "SELECT * FROM v_errors WHERE source = ? AND signal = ? AND model = ?",
        *(record.source, record.signal, model),
    )
    assert 0 < count <= len(errors)
