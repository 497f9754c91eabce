"""What a region's charts draw of a series' summary, in the numbers that the page's words give.

Those are by the week or month. A chart of daily counts divides them by `spread` to draw them.
"""

from typing import Any

import numpy as np

from epidb.arrays import Floats
from epidb.domain.period import Period
from epidb.domain.rates import PEOPLE
from epidb.store.results.situations import THRESHOLDS
from epidb_reports.formats import chance, compact, number
from epidb_reports.pages.csv_labels import period_labels, step_labels, total_labels
from epidb_reports.pages.region_curves import PageData
from epidb_reports.queries.nowcasts import Nowcast
from epidb_reports.queries.peaks import Peak
from epidb_reports.queries.regions import RegionChunk
from epidb_reports.queries.results import combine
from epidb_reports.queries.rule_limits import RuleLimit, RuleLimits, passed_above
from epidb_reports.summaries.series import SeriesSummary
from epidb_reports.summaries.series_undercounts import alarms_as_reporting_resumed


def summary_layers(
    summary: SeriesSummary, period: Period, chunk: RegionChunk, rule_limits: RuleLimits
) -> PageData:
    """What the series lacks is left out."""
    series = summary.key.id
    layers: dict[str, Any] = {
        "nowcast": _nowcast(summary, period, chunk.nowcasts.get(series)),
        "weeks": _weeks(summary, chunk.later[series]) if period is Period.DAY else None,
        "thresholds": _thresholds(summary),
        "limits": [_limit(summary, limit) for limit in rule_limits.rules_of(summary)],
        "expected": _expected(summary),
        "peak": _peak(summary, chunk.peaks.get(series)),
        "seasonCaveats": {years: caveat.label for years, caveat in summary.season_caveats.items()},
        "undercounts": _undercounts(summary),
        "newestRt": _newest_rt(summary),
    }
    return {
        "labels": _csv_labels(summary, period),
        "spread": summary.span if summary.adds_up else 1,
        "newest": None if summary.newest is None else _shown(summary.newest),
        **{name: layer for name, layer in layers.items() if layer},
    }


def _csv_labels(summary: SeriesSummary, period: Period) -> dict[str, dict[str, str]]:
    """By what a row of the forecast's table can stand for."""
    labels = {period.noun: period_labels(summary.signal, period)}
    labels[summary.step.noun] = step_labels(summary)
    if summary.signal.kind.is_cumulative:
        labels["total"] = total_labels(summary.signal)
    return labels


def _shown(value: float) -> float | None:
    return compact(np.array([value], float))[0]


def _nowcast(summary: SeriesSummary, period: Period, nowcast: Nowcast | None) -> PageData | None:
    if nowcast is None:
        return None
    return {
        "days": period.shift(summary.origin, -nowcast.periods_back).astype(str).tolist(),
        "value": compact(nowcast.value),
        "lower": compact(nowcast.lower),
        "upper": compact(nowcast.upper),
    }


def _weeks(summary: SeriesSummary, later: Floats) -> PageData | None:
    """The headline forecast of daily data, by the week. `later` is what was reported after."""
    count, span, kind = len(summary.steps_ahead), summary.span, summary.signal.kind
    if not count:
        return None
    days = np.append(later, np.full(count * span, np.nan))[: count * span]
    if kind.is_cumulative:
        reported = np.diff(days[span - 1 :: span], prepend=summary.values[-1])
    else:
        reported = combine(kind, days.reshape(count, span).T)
    lines = map(compact, (*summary.steps_ahead.T, reported))
    return dict(zip(("value", "q025", "q975", "reported"), lines, strict=True))


def _undercounts(summary: SeriesSummary) -> list[PageData]:
    """As the chart's events are given."""
    return [
        {
            "kind": "undercount",
            "label": "Undercounted",
            "note": f"reporting was {stretch.flag}",
            "first": str(stretch.first),
            "last": str(min(stretch.last, summary.origin)),
            "faint": False,
        }
        for stretch in summary.undercounts
    ]


def _newest_rt(summary: SeriesSummary) -> PageData | None:
    if summary.reproduction is None:
        return None
    return {"value": _shown(summary.reproduction.value), "text": summary.reproduction_text}


def _only_day(summary: SeriesSummary) -> str | None:
    """Percentiles hold for the origin's time of year alone, and other thresholds for the season."""
    return str(summary.origin) if summary.row.method == "percentiles" else None


def _thresholds(summary: SeriesSummary) -> PageData | None:
    if not summary.row.method:
        return None
    limits = [getattr(summary.row, name) for name in THRESHOLDS]
    shown = [np.nan if limit is None else passed_above(limit, summary) for limit in limits]
    texts = list(map(summary.show, shown))
    for index, text in enumerate(texts):
        if text in texts[index + 1 :]:  # a value that passes it is in a higher class at once
            shown[index] = np.nan
    return {"values": compact(np.array(shown, float)), "day": _only_day(summary)}


def _limit(summary: SeriesSummary, limit: RuleLimit) -> PageData:
    title = f"Your alert limit “{limit.name}”" if limit.name else "Your alert limit"
    if limit.intensity:
        title += f" ({limit.intensity} intensity)"
    elif limit.rate is not None:
        title += f" ({limit.rate:,.10g} per {number(PEOPLE)})"
    day = _only_day(summary) if limit.intensity else None
    return {"title": title, "value": _shown(limit.value), "day": day}


def _expected(summary: SeriesSummary) -> PageData | None:
    if (steps := summary.expectation) is None:
        return None
    first = int(np.argmax(np.isfinite(steps.expected)))
    value, expected, upper = steps.value[first:], steps.expected[first:], steps.upper[first:]
    doubtful = [index - first for index in alarms_as_reporting_resumed(summary)]
    return {
        **({"doubtful": doubtful} if doubtful else {}),
        "first": str(summary.step.after(summary.origin, 1 - len(value))),
        "value": compact(value),
        "expected": compact(expected),
        "upper": compact(upper),
        "alarms": np.flatnonzero(steps.is_alarm[first:]).tolist(),
    }


def _peak(summary: SeriesSummary, peak: Peak | None) -> PageData | None:
    """A chance for each step from the first that has one to the last."""
    if peak is None:
        return None
    first, last = min(peak.chances), max(peak.chances)
    chances = [peak.chances.get(horizon, 0.0) for horizon in range(first, last + 1)]
    return {
        "first": str(summary.step.after(summary.origin, first)),
        "chances": compact(np.array(chances)),
        "texts": list(map(chance, chances)),
    }
