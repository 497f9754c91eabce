"""What moved between two runs, and whether the data, the settings or the code differed."""

import json
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from epidb.domain.period import Period
from epidb.domain.signal import Kind
from epidb.store.data.panel import Panel
from epidb.wording import counted
from epidb_reports.formats import cell_text, listed, long_date, signal_title
from epidb_reports.queries.comparison import Comparison, load_comparison, paired_parameters
from epidb_reports.queries.results import (
    Results,
    Run,
)
from epidb_reports.queries.rows import Connection
from epidb_reports.sections import Chart, Section, Study
from epidb_reports.source_titles import source_title

PARAMETERS_SHOWN = 30
"""Those that moved most."""
POINTS_DRAWN = 2000
"""The forecasts that moved most, so that the chart stays quick."""
NOTIONAL_COUNT = 100
"""A change in a rate or a share ranks as the same change would in a count of this size."""
NOTHING_MOVED = "No week or month that both runs forecast has a different headline forecast."
PERIOD_SHOWN = "Each row is of the first week or month ahead, unless a later one moved far more."
SUMS_OF_MEDIANS = (
    "For daily data, these are the days' medians taken together. The week's own median, which the "
    "other tables give, is higher where single days are very uncertain."
)


def largest_changes(comparison: Comparison, most: int | None = None) -> Section:
    rows = [
        {
            "region": comparison.new.name(key.region),
            "signal": f"{signal_title(key.signal)} ({source_title(source)})",
            "period ending": long_date(period_end),
            "forecast then": before,
            "forecast now": now,
            "change (%)": round(100 * (now / before - 1)) if before > 0 else np.nan,
            "size": _size_of_change(key.signal.kind, before, now),
        }
        for source, key, period_end, before, now in comparison.changes
    ]
    title = f"Largest changes since run {comparison.old.run.run_id}"
    if not rows:
        return Section(title, pd.DataFrame(), NOTHING_MOVED)
    table = pd.DataFrame(rows).nlargest(most or len(rows), "size").drop(columns="size")
    daily = {source.name for source in comparison.new.sources if source.panel.period is Period.DAY}
    has_days = any(comparison.changes[row].source in daily for row in table.index)
    note = f"{PERIOD_SHOWN} {SUMS_OF_MEDIANS}" if has_days else PERIOD_SHOWN
    return Section(title, table, note, has_mixed_units=True)


def _size_of_change(kind: Kind, before: float, now: float) -> float:
    """On the square root scale, so that neither the largest regions nor the smallest lead."""
    before, now = max(before, 0), max(now, 0)
    scale = 1 if kind.is_headcount else NOTIONAL_COUNT / (max(before, now) or 1)
    return float(abs(np.sqrt(now * scale) - np.sqrt(before * scale)))


def flatten(settings: dict[str, Any]) -> dict[str, str]:
    """A run's settings by name, with each model's as MODEL.KEY."""
    model_settings = {
        f"{model}.{key}": value
        for model, values in settings["model"].items()
        for key, value in values.items()
    }
    named = {**settings, "model": list(settings["model"]), **model_settings}
    return {name: _setting_text(value) for name, value in named.items()}


def _setting_text(value: Any) -> str:
    """A table of settings, such as an alert rule, gives the keys that are set."""
    if isinstance(value, list):
        return ", ".join(map(_inner_text, value))
    if isinstance(value, dict):
        return ", ".join(
            f"{key} = {_inner_text(inner)}" for key, inner in value.items() if inner is not None
        )
    return "not set" if value is None else str(value)


def _inner_text(value: Any) -> str:
    """A list or a table within another is in brackets."""
    text = _setting_text(value)
    return f"({text})" if isinstance(value, list | dict) else text


def _panel_difference(old: Panel, new: Panel) -> str:
    frames = [
        pd.DataFrame(panel.values, [key.id for key in panel.series], panel.days)
        for panel in (old, new)
    ]
    before, now = frames[0].align(frames[1], join="inner", axis=0)
    before, now = before.align(now, axis=1)
    counts = {
        "added": before.isna() & now.notna(),
        "revised": before.notna() & now.notna() & (before != now),
        "gone": before.notna() & now.isna(),
    }
    return ", ".join(
        f"{counted(count, 'value')} {what}"
        for what, cells in counts.items()
        if (count := cells.to_numpy().sum())
    )


def _data_differences(old: Results, new: Results) -> list[str]:
    before = {source.name: source.panel for source in old.sources}
    now = {source.name: source.panel for source in new.sources}
    differences = []
    for name in sorted({*before, *now}):
        if name not in before or name not in now:
            differences.append(f"{name} is in one run only")
        elif difference := _panel_difference(before[name], now[name]):
            differences.append(f"{name}: {difference}")
        if name in before and name in now and before[name].events != now[name].events:
            differences.append(f"{name}: the marked events differ")
    return differences


def _setting_differences(old: Run, new: Run) -> list[str]:
    before, now = (
        flatten(json.loads(run.settings)) | {"seed": str(run.seed)} for run in (old, new)
    )
    return [
        f"{name}: {before[name] or 'none'} → {now[name] or 'none'}"
        for name in before
        if name not in ("origin", "as_of") and name in now and before[name] != now[name]
    ]


def _code_differences(old: Run, new: Run) -> list[str]:
    if old.code_version == new.code_version:
        return []
    return [f"{old.code_version} → {new.code_version}"]


def compare_runs(connection: Connection, first: int, second: int) -> Study:
    """The command calls this itself, so it alone of the pages passes a connection on."""
    comparison = load_comparison(connection, first, second)
    old, new = comparison.old, comparison.new
    by_input = {
        "Data": _data_differences(old, new),
        "Settings": _setting_differences(old.run, new.run),
        "Code": _code_differences(old.run, new.run),
    }
    causes = [
        (what, "different" if differences else "the same", "; ".join(differences))
        for what, differences in by_input.items()
    ]
    moved = largest_changes(comparison)
    if not moved.table.empty:
        points = moved.table.head(POINTS_DRAWN)
        moved = replace(
            moved,
            title="Forecasts that moved",
            chart=Chart("scatter", "forecast then", "forecast now", "signal", points),
        )
    labels = [_label(results) for results in (old, new)]
    different = [what.lower() for what, differences in by_input.items() if differences]
    verdict = f"The {listed(different)} differed" if different else "No input differed"
    sections = [
        Section(
            "What differed",
            pd.DataFrame(causes, columns=["input", "was", "how"]),
            f"{verdict} between {' and '.join(labels)}.",
        ),
        moved,
        _parameters(paired_parameters(connection, first, second), new),
    ]
    return Study("comparison", f"Run {second} compared with run {first}", sections)


def _parameters(both: pd.DataFrame, new: Results) -> Section:
    shift = (
        (both["value now"] - both["value then"]).abs() / (both["width then"] + both["width now"])
    ).astype(float)
    looks_different = both["value now"].map(cell_text) != both["value then"].map(cell_text)
    table = both.loc[
        shift[looks_different].nlargest(PARAMETERS_SHOWN).index,
        ["region", "model", "name", "value then", "value now"],
    ]
    note = "The largest moves, measured against their intervals."
    if table.empty:
        note = "None moved enough to show."
    table = table.assign(region=table["region"].map(new.name))
    return Section("Parameters that moved", table, note, has_mixed_units=True)


def _label(results: Results) -> str:
    run = results.run
    origin = max(source.panel.cut.origin for source in results.sources)
    caveat = ", with hindsight" if run.hindsight else ""
    if run.retracted:
        caveat += ", resting on a retracted release"
    return f"run {run.run_id} ({run.purpose}, data to {long_date(origin)}{caveat})"
