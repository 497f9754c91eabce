"""A run's weekly forecasts as a hubverse submission."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path

import pandas as pd

from epidb.clock import now
from epidb.domain.gazetteer import state_fips
from epidb.errors import InputError, unknown
from epidb.ingest.reading.sheet import preview
from epidb.store.database import Database
from epidb.store.results.latest import latest_by_source, retraction_notices
from epidb.store.results.retracted_runs import retracted_sources
from epidb_reports.exports.hub_rows import Stored, Unavailable, task_rows
from epidb_reports.exports.hub_targets import find_signal, in_hub_units, signals_for
from epidb_reports.exports.hubs import (
    ECDC,
    EUROPEAN_PLACES,
    FORMATS,
    SIGNALS,
    WEEKS,
    Calendar,
    Hub,
    Task,
    built_in_hub,
    read_hub,
)
from epidb_reports.queries.rows import Connection
from epidb_reports.queries.submissions import forecast_signal, weekly_forecasts

OUTSIDE_THE_HUBS = ("US-AS", "US-GU", "US-MP", "US-VI")
"""CDC's hubs take the states, DC, Puerto Rico and the nation."""
USUAL_TARGETS = ("wk inc flu hosp", "ILI incidence")
"""With no tasks.json, the hub is the first of whose targets there are forecasts."""
MOST_LATE = 3
"""Data that are more weeks late than this are not carried forward to a round."""

Extend = Callable[[int, str, int], int]
"""Given a run, a source and a number of weeks, forecast that far and give the new run."""


@dataclass(frozen=True)
class Choice:
    """What the user asked for. None leaves it to the hub and to what is stored."""

    model: str
    run: int | None = None
    signal: str | None = None
    source: str | None = None
    target: str | None = None
    tasks: Path | None = None
    reference_date: date | None = None
    file_format: str = "csv"


@dataclass
class Submission:
    parts: list[pd.DataFrame] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    """What was left out or assumed."""

    @property
    def rows(self) -> pd.DataFrame:
        return pd.concat(self.parts, ignore_index=True)


def build_submission(database: Database, choice: Choice, extend: Extend) -> Submission:
    with database.read() as connection:
        weekly = _choose(_require_weekly(connection, choice.run), "model", choice.model)
        latest = latest_by_source(connection)
        retractions = _retraction_notes(connection, choice.run)
    weekly = _choose(weekly, "source", choice.source) if choice.source else weekly
    submission = Submission()
    hub, by_signal = _hub_and_tasks(weekly, choice, submission.notes)
    if choice.file_format in FORMATS and choice.file_format not in hub.formats:
        raise InputError(
            f"This hub takes only {' or '.join(hub.formats)} files, not {choice.file_format}. "
            f"Give --out a file that ends in .{hub.formats[0]}."
        )
    day = None
    for signal, tasks in by_signal.items():
        rows = _choose(weekly[weekly["signal"] == signal], "source", choice.source)
        rows = rows[rows["origin"] == rows["origin"].max()]
        source, origin = rows["source"].iloc[0], date.fromisoformat(rows["origin"].iloc[0])
        if choice.run is None and (caveat := latest[source].caveat):
            submission.notes.append(caveat)
        elif rows["hindsight"].any():
            submission.notes.append("These forecasts were made with hindsight.")
        if source in retractions and retractions[source] not in submission.notes:
            submission.notes.append(retractions[source])
        day = day or _round(hub.calendar, origin, choice, submission.notes)
        try:
            late = _weeks_late(hub.calendar, day, origin, signal)
        except InputError as error:
            if not submission.parts:
                raise
            targets = preview(list(dict.fromkeys(task.target for task in tasks)))
            submission.notes.append(f"Left out {targets}: {error}")
            continue
        if late and rows["horizon"].max() < late + WEEKS:
            run = extend(int(rows["run_id"].max()), source, late + WEEKS)
            submission.notes.append(
                f"{signal} ends on {origin}, so run {run} forecast it {late + WEEKS} weeks ahead."
            )
            with database.read() as connection:
                rows = _require_weekly(connection, run)
            rows = rows[(rows["model"] == choice.model) & (rows["signal"] == signal)]
        with database.read() as connection:
            _add_tasks(submission, hub, day, tasks, Stored(connection, rows, late))
    if not submission.parts:
        raise InputError(" ".join(["There is nothing that the hub takes.", *submission.notes]))
    return replace(submission, notes=list(dict.fromkeys(submission.notes)))


def _retraction_notes(connection: Connection, run_id: int | None) -> dict[str, str]:
    """By source."""
    if run_id is None:
        return retraction_notices(connection)
    note = f"These forecasts of run {run_id} rest on a retracted release. Do not submit them."
    return dict.fromkeys(retracted_sources(connection, run_id), note)


def _require_weekly(connection: Connection, run_id: int | None) -> pd.DataFrame:
    rows = weekly_forecasts(connection, run_id)
    if rows.empty and run_id is None and (notices := retraction_notices(connection)):
        raise InputError(" ".join(notices.values()))
    if rows.empty:
        subject = "The database" if run_id is None else f"Run {run_id}"
        raise InputError(
            f"{subject} has no weekly forecasts, which hubs require. Fit a weekly source, such as "
            "nhsn."
        )
    return rows


def _choose(
    rows: pd.DataFrame, column: str, wanted: str | None, usual: str | None = None
) -> pd.DataFrame:
    """The rows with a single value in a column: the one wanted, the usual one or the only one."""
    present = sorted(rows[column].unique())
    if wanted is None and len(present) > 1 and usual not in present:
        raise InputError(
            f"There are weekly forecasts for {' and '.join(present)}. Choose one with --{column}."
        )
    if wanted is not None and wanted not in present:
        raise unknown(f"{column} with weekly forecasts:", wanted, present)
    return rows[rows[column] == (wanted or (usual if usual in present else present[0]))]


def _location(code: str) -> str:
    county = code.startswith("US-") and code[3:].isdecimal()
    return state_fips(code) or (code[3:] if county else code)


def _hub_and_tasks(
    weekly: pd.DataFrame, choice: Choice, notes: list[str]
) -> tuple[Hub, dict[str, list[Task]]]:
    """The tasks by signal, the main one first. A named signal or target is written alone."""
    hub = read_hub(choice.tasks) if choice.tasks else None
    stored = set(weekly["signal"])
    main = _main_signal(weekly, hub, choice)
    targets = [*(hub.targets if hub else ()), *SIGNALS]
    target = choice.target or next((name for name in targets if main in signals_for(name)), None)
    if target is None:
        raise InputError(
            f"What does the hub call '{main}'? Say so, as in --target "
            f"'{hub.targets[0] if hub else 'wk inc flu hosp'}'."
        )
    hub = hub or built_in_hub(target)
    if target not in hub.targets:
        raise InputError(
            f"{hub.file}: the hub takes no '{target}'. Give its own name with --target."
        )
    if choice.target:
        chosen = {target: main}
    else:
        chosen = {name: main for name in hub.targets if main in signals_for(name)}
    if not (choice.target or choice.signal):
        served = {name: signal for name in hub.targets if (signal := find_signal(name, stored))}
        chosen = served | chosen
    notes += _targets_left_out(hub, chosen, stored, choice)
    signals = [main, *sorted(set(chosen.values()) - {main})]
    return hub, {
        signal: [task for task in hub.tasks if chosen.get(task.target) == signal]
        for signal in signals
    }


def _main_signal(weekly: pd.DataFrame, hub: Hub | None, choice: Choice) -> str:
    """The one asked for, or else the hub's admissions, or else any that it takes."""
    stored = set(weekly["signal"])
    targets = hub.targets if hub else USUAL_TARGETS
    served = [signal for target in targets if (signal := find_signal(target, stored))]
    usual = min(served, key=lambda signal: "admissions" not in signal, default=None)
    if choice.target:
        usual = find_signal(choice.target, stored) or SIGNALS.get(choice.target, usual)
    return str(_choose(weekly, "signal", choice.signal, usual)["signal"].iloc[0])


def _targets_left_out(
    hub: Hub, chosen: dict[str, str], stored: set[str], choice: Choice
) -> list[str]:
    """`chosen` has the signal of each target that is written."""
    notes = []
    for target in hub.targets:
        if target in chosen:
            for other in sorted(stored & set(signals_for(target)) - {chosen[target]}):
                notes.append(
                    f"'{target}' is from {chosen[target]}. For {other}, pass --signal {other}."
                )
        elif choice.target or choice.signal:
            flag = "--target" if choice.target else "--signal"
            notes.append(f"Left out '{target}': {flag} chooses another.")
        else:
            notes.append(
                f"Left out '{target}': {choice.model} has no weekly forecasts of "
                f"{signals_for(target)[0]}. If it has another name, pass --signal and --target."
            )
    return notes


def _round(calendar: Calendar, origin: date, choice: Choice, notes: list[str]) -> date:
    """Unless a date or a run is named, the round that is open, if the data can still serve it."""
    usual, today = origin + calendar.after_data, now().date()
    next_open = calendar.open_round(origin, today)
    in_reach = choice.run is None and (next_open - usual).days <= 7 * MOST_LATE
    day = choice.reference_date or (next_open if in_reach else usual)
    if (closed := day - calendar.due_before) < today:
        notes.append(f"These data end on {origin}. At the hub, that round closed on {closed}.")
    elif day != usual and not choice.reference_date:
        notes.append(f"The round of {usual} has closed, so this is for that of {day}.")
    return day


def _weeks_late(calendar: Calendar, day: date, origin: date, signal: str) -> int:
    usual = origin + calendar.after_data
    late, days_off = divmod((day - usual).days, 7)
    if days_off or not 0 <= late <= MOST_LATE:
        raise InputError(
            f"{signal} ends on {origin}, so it serves the round of {usual} and the {MOST_LATE} "
            f"weekly ones after it, not {day}. Choose one of those, or fit at another origin."
        )
    return late


def _add_tasks(
    submission: Submission, hub: Hub, day: date, tasks: list[Task], stored: Stored
) -> None:
    if stored.rows["q010"].isna().any():
        raise InputError(
            "These forecasts were thinned, and have no quantiles. Make them again with the command "
            "in v_runs, and export that run."
        )
    signal = forecast_signal(stored.connection, stored.rows)
    for task in tasks:
        try:
            rows = in_hub_units(task_rows(task, stored), signal, task.target, submission.notes)
            rows = _within(
                _laid_out(rows, task, hub, day, submission.notes), task, submission.notes
            )
        except Unavailable as why:
            submission.notes.append(f"Left out '{task.target}' as {task.output_type}: {why}.")
        else:
            submission.parts.append(rows)


def _laid_out(
    rows: pd.DataFrame, task: Task, hub: Hub, day: date, notes: list[str]
) -> pd.DataFrame:
    rows = rows.assign(location=rows["region"].map(_location))
    if hub.file is None:
        rows = _in_hubs_places(rows, task.target, hub, notes)
    dated = "week" in rows
    table = pd.DataFrame(
        {
            hub.calendar.column: day,
            "target": task.target,
            "horizon": rows["week"] + hub.calendar.first_horizon if dated else None,
            "target_end_date": rows["target_date"].map(date.fromisoformat) if dated else None,
            "location": rows["location"],
            "output_type": task.output_type,
            "output_type_id": rows["output_type_id"],
            "value": rows["value"].astype(float),
        }
    )
    return table.astype({"horizon": "Int32"}).sort_values(["location", "horizon"], kind="stable")


def _in_hubs_places(rows: pd.DataFrame, target: str, hub: Hub, notes: list[str]) -> pd.DataFrame:
    """For a built-in hub. Forecasts that are all of other places are for some other hub."""
    if hub.calendar is ECDC:
        is_taken, refusal = rows["region"].isin(EUROPEAN_PLACES), "RespiCast does"
    elif target in SIGNALS and ("hosp" in target or "ed visits" in target):
        has_fips = rows["region"].eq("US") | rows["location"].str.isdecimal()
        is_taken, refusal = has_fips & ~rows["region"].isin(OUTSIDE_THE_HUBS), "CDC's hubs do"
    else:
        return rows
    if is_taken.all() or not is_taken.any():
        return rows
    names = preview(sorted(set(rows["region"][~is_taken])), 10)
    notes.append(f"Left out, as {refusal} not take them: {names}")
    return rows[is_taken]


def _within(rows: pd.DataFrame, task: Task, notes: list[str]) -> pd.DataFrame:
    """Keep the rows that the hub's configuration allows."""
    for name, values in task.allowed.items():
        fits = rows[name].astype(str).isin(values)
        refused = preview(sorted(set(map(str, rows[name][~fits]))), 10)
        if not fits.any():
            raise Unavailable(
                f"the hub takes no {name} {refused}. Export another run, or use this season's file"
            )
        if refused:
            notes.append(f"Left out, as the hub has no such {name}: {refused}")
        rows = rows[fits]
    return rows
