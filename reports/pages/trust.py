"""How far a model's forecasts of a signal can be trusted, in a sentence."""

from epidb.store.results.latest import BACKTEST, EXPERIMENT, OPERATIONAL
from epidb.wording import counted
from epidb_reports.queries.results import Source
from epidb_reports.summaries.overview import Overview

RECORDS = {
    OPERATIONAL: "in real time",
    BACKTEST: "in backtests",
    "replay": "in a replay",
    EXPERIMENT: "in experiments",
}
"""In the order in which they are preferred."""


def describe_trust(overview: Overview, source: Source, signal: str, model: str | None) -> str:
    """Nothing, if no model has a forecast."""
    if not model:
        return ""
    records = overview.track_records(source, signal, model)
    purpose = next((name for name in RECORDS if name in records), None)
    if purpose is None:
        return f"None of the {model} model's forecasts is scored yet."
    record = records[purpose]
    caveat = " (with hindsight)" if record.hindsight else ""
    if record.retracted_origins:
        caveat += f" ({record.retracted_origins:,} of them with a release that is now retracted)"
    text = (
        f"Of {counted(record.forecasts, f'{model} forecast')} made {RECORDS[purpose]} from "
        f"{counted(record.origins, 'date')}{caveat}, "
        f"{record.covered_95 / record.forecasts:.0%} held the outcome in their 95% interval"
    )
    if model == "baseline" or not record.baseline_wis:
        return f"{text}."
    gain = round(1 - record.wis / record.baseline_wis, 2)
    verdict = f"{abs(gain):.0%} {'better' if gain > 0 else 'worse'} than" if gain else "as well as"
    return f"{text}; they scored {verdict} assuming no change."
