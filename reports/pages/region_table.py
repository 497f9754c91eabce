"""The first page's table of regions, for each signal, and the maps that are coloured from it."""

from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd

from epidb_reports.formats import UNITS, compact, signal_title, step_ending
from epidb_reports.pages.account import disagreement
from epidb_reports.pages.output import safe_name
from epidb_reports.pages.site import Site
from epidb_reports.pages.trust import describe_trust
from epidb_reports.queries.results import (
    MEDIAN_AND_95,
    Headline,
    Results,
    Source,
    window_ahead,
)
from epidb_reports.queries.situations import DECLINING, GROWING, Situation
from epidb_reports.summaries.overview import Overview

SPARK_POINTS = 12
"""The weeks or months in a row's small line."""
TRENDS = dict.fromkeys(GROWING, "rising") | dict.fromkeys(DECLINING, "falling")
"""The CSV's column `trend` joins each likely class of `direction` to its sure one."""
CSV_ONLY = ("change", "trend", "reported", "R_lower", "R_upper", "model")
PAGE_ONLY = ("link", "spark", "R_text", "incomplete")
TEXTS = ("name", "region", "trend", "direction", "intensity", "model", "disagreement", *PAGE_ONLY)


def signal_views(site: Site, overview: Overview, source: Source) -> list[dict[str, Any]]:
    """Writes each one's CSV, and gives what the page's script needs."""
    results = overview.report.results
    situations = overview.report.situations[source.name]
    is_assessed = any(situation.row.direction for situation in situations.values())
    headlines = {} if is_assessed else overview.headline_fans(source)
    rows = defaultdict(list)
    for situation in situations.values():
        rows[situation.signal].append(
            _row(results, source, situation, headlines.get(situation.key.id))
        )
    step = source.window[0]
    views = []
    for signal in sorted(rows, key=lambda signal: signal.name):
        table = pd.DataFrame(rows[signal])
        table = table.astype({name: float for name in table if name not in TEXTS})
        table = table.sort_values("last_week", ascending=False)
        name = safe_name(f"regions-{source.name}-{signal.name}".replace("_", "-"))
        renamed = {"last_week": f"last_{step.noun}", "next_week": f"next_{step.noun}"}
        site.csv(name, table.drop(columns=list(PAGE_ONLY)).rename(columns=renamed))
        model = next(iter(table["model"].mode()), None)
        last = max(situation.row.last_date or situation.origin for situation in situations.values())
        views.append(
            {
                "title": f"{signal_title(signal)} ({source.name})",
                "source": source.name,
                "window": step.noun,
                "unit": UNITS.get(signal.kind, ""),
                "counted": signal.kind.is_headcount,
                "is_mean": any(
                    situation.is_daily_mean
                    for situation in situations.values()
                    if situation.signal == signal
                ),
                "when": step_ending(source.panel.cut.origin, step),
                "ahead": step.between(source.panel.cut.origin, last),
                "csv": f"csv/{name}.csv",
                "trust": describe_trust(overview, source, signal.name, model),
                "columns": {
                    str(column): _cells(str(column), values)
                    for column, values in table.drop(columns=list(CSV_ONLY)).items()
                },
            }
        )
    return views


def _cells(column: str, values: pd.Series) -> list[Any]:
    if column in TEXTS:
        return [None if cell != cell else cell for cell in values]
    if column.startswith("chance_"):  # as `formats.chance` rounds them
        return [None if np.isnan(chance) else int(f"{chance:.0%}"[:-1]) for chance in values]
    return compact(values.to_numpy())


def _row(
    results: Results, source: Source, situation: Situation, headline: Headline | None
) -> dict[str, Any]:
    """A run from before situations were stored has only its `headline` to show."""
    row = situation.row
    rt = situation.reproduction
    steps = situation.history(SPARK_POINTS)
    steps[-1] = np.nan if situation.newest is None else situation.newest
    ahead = [row.next_value, row.next_lower, row.next_upper]
    if headline:
        ahead = window_ahead(situation.key, situation.values, headline.fan, situation.span)[
            MEDIAN_AND_95
        ].tolist()
    is_total = situation.signal.kind.is_cumulative
    return {
        "name": results.name(situation.key.region),
        "region": situation.key.region,
        "link": source.link(situation.key.region, situation.signal.name),
        "spark": compact(steps),
        "total": situation.values[np.isfinite(situation.values)][-1] if is_total else None,
        "last_week": situation.newest,
        "per_100k": situation.per_100k,
        "change": steps[-1] / steps[-2] - 1 if steps[-2] > 0 else None,
        "trend": TRENDS.get(situation.direction, situation.direction),
        "R": rt and rt.value,
        "model": headline.model if headline else row.model,
        **dict(zip(("next_week", "q025", "q975"), ahead, strict=True)),
        "reported": row.reported,
        "incomplete": situation.is_incomplete,
        "direction": situation.direction,
        "chance_growing": row.chance_growing,
        "intensity": row.intensity,
        "R_lower": rt and rt.lower,
        "R_upper": rt and rt.upper,
        "R_text": situation.reproduction_text,
        "chance_higher": row.chance_higher,
        "disagreement": disagreement(situation),
    }
