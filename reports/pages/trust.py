"""A track record in words: its verdict, the evidence, and where the Models page has both."""

from typing import NamedTuple
from urllib.parse import urlencode

import pandas as pd

from epidb.store.results.latest import BACKTEST, EXPERIMENT, OPERATIONAL
from epidb.wording import counted
from epidb_reports.formats import capital, whole_percent
from epidb_reports.model_titles import model_title
from epidb_reports.queries.trust import REPLAY
from epidb_reports.summaries.track_record import TrackRecord
from epidb_reports.summaries.verdicts import Ranges, Sample, Skill, percent_better

MODELS_PAGE = "models.html"
BASELINE = "baseline"
HOW_MADE = {
    OPERATIONAL: "in routine runs",
    BACKTEST: "in backtests",
    REPLAY: "in a replay",
    EXPERIMENT: "in experiments",
}


class Trust(NamedTuple):
    verdict: str
    """One short sentence. It is empty, as the evidence is, if no model has a forecast."""
    evidence: str
    link: str

    def __str__(self) -> str:
        return f"{self.verdict} {self.evidence}".strip()


def describe_trust(record: TrackRecord) -> Trust:
    link = f"{MODELS_PAGE}#{urlencode({'signal': record.signal.name, 'source': record.source})}"
    if record.model is None:
        return Trust("", "", link)
    sentences = []
    if record.sample:
        sentences += _evidence(record.sample, record.model)
    if record.awaited:
        count = record.waiting[record.awaited]
        forecasts = counted(count, "more forecast" if record.sample else "forecast")
        how_made = f"that {_name(record.model)} made {HOW_MADE[record.awaited]}"
        sentences.append(f"{forecasts} {how_made} {_wait(count)}.")
    if record.has_scored_models and not record.sample:
        sentences.append("Only other models have scores so far.")
    if record.shown:
        sentences += _of_shown(record, record.shown)
    evidence = " ".join(sentences) or "Scores appear as later data arrive."
    return Trust(_verdict(record), evidence, link)


def describe_waiting(ranked: pd.DataFrame) -> list[str]:
    """A sentence, if any of one record's rows of `read_leaderboard` wait for complete data."""
    count = int(ranked["waiting"].sum())
    if not count:
        return []
    models = counted(int((ranked["waiting"] > 0).sum()), "model")
    rest = "No figure here counts those." if ranked["forecasts"].any() else "None is judged yet."
    return [f"{counted(count, 'forecast')} of {models} {_wait(count)}. {rest}"]


def _wait(count: int) -> str:
    return "waits for complete data" if count == 1 else "wait for complete data"


def against_no_change(ratio: float) -> str:
    """From a score over the baseline's, as the sentences and the tables both give it."""
    gain = percent_better(ratio)
    if gain == 0:
        return "the same"
    return f"{gain:,}% better" if gain > 0 else f"{-gain:,}% worse"


def _verdict(record: TrackRecord) -> str:
    sample = record.sample
    if sample is None and record.model and record.has_scored_models:
        return f"No forecast of {_name(record.model)} can be judged yet."
    if sample is None:
        return "No forecast can be judged yet."
    if not sample.can_be_judged:
        return "Too few dates to judge the forecasts yet."
    opening = "Early signs" if sample.is_early else "Track record"
    skill = None if record.model == BASELINE else sample.skill
    if skill and sample.ranges:
        return f"{opening}: forecasts {skill}, ranges {sample.ranges}."
    if skill:
        return f"{opening}: forecasts {skill}."
    if sample.ranges:
        return f"{opening}: forecast ranges {sample.ranges}."
    return "These forecasts have nothing to be judged against."


def _name(model: str) -> str:
    return (
        f"the {model}" if model in ("ensemble", BASELINE) else f"the model “{model_title(model)}”"
    )


def _evidence(sample: Sample, model: str) -> list[str]:
    subject = capital(_name(model))
    is_routine = sample.purpose == OPERATIONAL
    dates = counted(len(sample.origins), "date" if is_routine else "past date")
    how_made = "in real time" if is_routine and not sample.hindsight else HOW_MADE[sample.purpose]
    sentences = [
        f"{subject} made {counted(sample.forecasts, 'forecast')} {how_made}, from {dates}."
    ]
    if model != BASELINE and sample.against_baseline is not None:
        joint = "than" if percent_better(sample.against_baseline) else "as"
        comparison = against_no_change(sample.against_baseline)
        is_unsure = sample.skill in (Skill.PERHAPS_BETTER, Skill.PERHAPS_WORSE)
        doubt = ", but that varied much from date to date" if is_unsure else ""
        sentences.append(f"Its score was {comparison} {joint} assuming no change{doubt}.")
    if sample.coverage_95 is not None:
        held = f"Its 95% ranges held {whole_percent(sample.coverage_95)}% of the outcomes"
        if sample.ranges in (Ranges.WIDE, Ranges.PERHAPS_WIDE) and sample.coverage_50 is not None:
            held += f", and its 50% ranges {whole_percent(sample.coverage_50)}%"
        sentences.append(f"{held}.")
    if sample.hindsight:
        sentences.append(
            "It had hindsight, from later data or training, so it may do worse in real time."
        )
    if sample.retracted_origins:
        dates = counted(sample.retracted_origins, "date")
        sentences.append(f"Those from {dates} used a release that is now retracted.")
    return sentences


def _of_shown(record: TrackRecord, shown: Sample) -> list[str]:
    """In a look back, the forecasts on the page may have done far worse than the verdict says."""
    assert record.sample is not None
    if record.is_only_shown(record.sample.purpose):
        return ["Those are the forecasts shown in this report."]
    results = []
    if record.model != BASELINE and shown.against_baseline is not None:
        joint = "than" if percent_better(shown.against_baseline) else "as"
        comparison = against_no_change(shown.against_baseline)
        results.append(f"their score was {comparison} {joint} assuming no change")
    if shown.coverage_95 is not None:
        results.append(f"their 95% ranges held {whole_percent(shown.coverage_95)}% of the outcomes")
    have = "has" if shown.forecasts == 1 else "have"
    scored = f"Of the forecasts shown in this report, {shown.forecasts:,} {have} since been scored"
    sentences = [f"{scored}: {', and '.join(results)}." if results else f"{scored}."]
    if shown.purpose != record.sample.purpose:
        sentences.append("The verdict does not rest on them.")
    return sentences
