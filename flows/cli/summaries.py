"""What commands print when they end."""

import json
import re
import shlex
import textwrap
from collections import Counter, defaultdict
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import sqlalchemy as sa

from epidb.ingest.addresses import public_url
from epidb.ingest.parsed import Parsed
from epidb.ingest.plan_record import TablePlan
from epidb.ingest.reading.files import File, is_url
from epidb.ingest.reading.sheet import preview
from epidb.store import schema
from epidb.store.database import Database
from epidb.store.knowledge import Hindsight
from epidb.store.results.fits import FITS
from epidb.store.results.incomplete import incomplete_periods
from epidb.store.results.latest import latest_by_source, retraction_notices
from epidb.wording import counted
from epidb_flows.cli.printing import print_table
from epidb_flows.progress import say
from epidb_reports.formats import HORIZONS, cell_text
from epidb_reports.reasons import kind_of, split_reason
from epidb_reports.sections import Study

if TYPE_CHECKING:
    from epidb_flows.steps.fit.summary import RunSummary
    from epidb_flows.steps.ingest.storing import Intake

REASONS_SHOWN = 5
ROWS_SHOWN = 50


def print_ingested(intake: "Intake") -> None:
    for result in intake.files:
        print(result, flush=True)
        for note in result.notes:
            print(f"  {note}")
    for notice in intake.notices:
        print(notice)


def without_secrets(word: str) -> str:
    """Of a command, which may be an address with a password or a token."""
    if not (match := re.fullmatch(r"(--[\w-]+=)?([\w+]+://.*)", word)):
        return word
    flag = match[1] or ""
    address = match[2]
    if is_url(address):
        return flag + public_url(address)
    address = re.sub(r"(?i)([?&]\w*(?:password|secret)=)[^&]*", r"\1PASSWORD", address)
    return flag + re.sub(r"(://[^:/@]*:).*@", r"\1PASSWORD@", address)


def print_next_steps(
    intake: "Intake", paths: Sequence[str], flags: Mapping[str, Any], db: str | None
) -> None:
    """After a user's own table: how to repeat it each night, and how to undo it."""
    given = {name: value for name, value in flags.items() if value is not None and name != "issued"}
    if not given.get("partial"):
        given.pop("partial", None)
    given.pop("replan", None)
    if "plan" in given:
        given["plan"] = str(Path(given["plan"]).absolute())
    print("To read it each night, add this to epidb.toml:")
    for path in paths:
        entry = {"path": public_url(path) if is_url(path) else str(Path(path).absolute()), **given}
        lines = (
            f"{name} = {json.dumps(value, ensure_ascii=False)}" for name, value in entry.items()
        )
        print("\n[[tables]]", *lines, "", sep="\n")
    where = ["--db", without_secrets(db)] if db else []
    for result in intake.files:
        if result.changes.releases:
            print(
                f"To undo {result.file}: {shlex.join(['epidb', 'retract', str(result.id), *where])}"
            )


def print_understood(file: File, parsed: Parsed) -> None:
    count = sum(int(np.isfinite(block.values).sum()) for block in parsed.blocks)
    signals = ", ".join(dict.fromkeys(block.signal.name for block in parsed.blocks))
    print(
        f"{file.name}: {counted(len(parsed.regions), 'region')}"
        + (f", {counted(count, 'value')} of {signals}" if count else "")
    )
    for note in parsed.notes:
        print(f"  {note}")
    if parsed.unknown:
        print(f"  not places that epidb knows: {preview(parsed.unknown)}")


def write_plan(plan: TablePlan | None, path: Path | None) -> None:
    if plan and path:
        if kept := plan.save(path):
            print(f"{path} held another plan, which is kept as {kept}.")
        print(
            f"Saved the plan as {path}. To read a file by it, pass --plan {shlex.quote(str(path))}."
        )


def print_scored(count: int) -> None:
    if count:
        print(f"Scored {counted(count, 'forecast')}.")


def print_incomplete(database: Database) -> None:
    """So that scores which no leaderboard counts yet are no surprise."""
    with database.read() as connection:
        incomplete = incomplete_periods(connection)
    for source in dict.fromkeys(reports.source for reports in incomplete):
        first_date = min(reports.first_date for reports in incomplete if reports.source == source)
        print(
            f"Reports of {source} are still coming in from {first_date} on, so forecasts of "
            "incomplete periods are not judged yet."
        )


def print_unfitted(database: Database, run_id: int) -> None:
    """Each kind of reason for skips and failures once or, if there are many, how to list them."""
    fits = FITS.c
    query = (
        sa.select(fits.model, fits.status, fits.reason, schema.regions.c.name)
        .join(schema.regions)
        .where(fits.run_id == run_id, fits.status != "ok")
        .order_by(fits.id)
    )
    with database.read() as connection:
        rows = connection.execute(query).all()
        signals = connection.scalars(sa.select(schema.series.c.signal).distinct()).all()
    signals = sorted(signals)

    reasons = {row.reason for row in rows}
    parts_of = {reason: _parts_by_kind(reason or "", signals) for reason in reasons}
    alike = defaultdict(list)
    for row in rows:
        kinds = tuple(parts_of[row.reason])
        alike[row.model, row.status, kinds].append(row)
    if len(alike) > REASONS_SHOWN:
        say(
            f'Reasons: epidb sql "SELECT model, region, reason FROM v_fits '
            f"WHERE run_id = {run_id} AND status <> 'ok'\""
        )
        return
    for first, *others in alike.values():
        places = f"{len(others) + 1:,} regions, such as {first.name}" if others else first.name
        reason = "; ".join(parts_of[first.reason].values())
        say(f"  {first.model} {first.status} {places}: {reason}")


def _parts_by_kind(reason: str, signals: Sequence[str]) -> dict[str, str]:
    """So what holds for every signal is said of the first alone."""
    parts: dict[str, str] = {}
    for part in split_reason(reason, signals):
        parts.setdefault(kind_of(part, signals), part)
    return parts


def print_study(study: Study) -> None:
    print(f"{study.title}\n{'=' * len(study.title)}")
    for section in study.sections:
        print(f"\n{section.title}\n")
        table = section.table.head(ROWS_SHOWN)
        causes = list(dict.fromkeys(filter(None, table["cause"]))) if "cause" in table else []
        if causes:  # they are too long for a column
            table = table.assign(
                cause=[f"[{causes.index(c) + 1}]" if c else "" for c in table["cause"]]
            )
        if not table.empty:
            print_table(
                list(table.columns),
                [list(map(cell_text, row)) for row in table.to_numpy(dtype=object)],
            )
        elif section.chart and not section.note:
            print("This is a chart, which the report shows.")
        if len(section.table) > ROWS_SHOWN:
            print(f"... and {len(section.table) - ROWS_SHOWN:,} more rows")
        for text in (*(f"[{i}] {cause}" for i, cause in enumerate(causes, 1)), section.note):
            if text:
                print(textwrap.fill(text, 100))
    print()


def print_backtest(database: Database, runs: Sequence["RunSummary"]) -> None:
    from epidb_reports.queries.scores import errors_of_runs  # `fit` need not load the report

    statuses = sum((Counter(run.statuses) for run in runs), Counter[str]())
    fits = ", ".join(f"{count:,} {status}" for status, count in statuses.items())
    reused = sum(run.reused for run in runs)
    print(
        f"Backtest: {counted(len(runs), 'origin')}"
        + (f", {reused} of them already done" if reused else "")
        + (f". Fits: {fits}." if fits else ".")
    )
    _print_hindsight(runs)
    with database.read() as connection:
        errors = errors_of_runs(connection, [run.run_id for run in runs])
    if errors.empty:
        print("Nothing is scored yet: there are no observations after these origins.")
        return
    table = errors.pivot_table("error", ["source", "signal", "model"], "horizon") * 100
    table = table[[horizon for horizon in table if horizon in HORIZONS]]
    print("\nMean error e(t,T) in %, by horizon T:")
    rows = table.map(lambda value: f"{value:6.2f}").reset_index()
    print_table([str(name) for name in rows], rows.to_numpy().tolist())


def _print_hindsight(runs: Sequence["RunSummary"]) -> None:
    def origins_with(has_it: Callable[[Hindsight], object]) -> str | None:
        """How many origins had it, and in which sources."""
        sources_by_run = [
            {source.cut.source for source in run.spec.sources if has_it(source.hindsight)}
            for run in runs
        ]
        count = len([sources for sources in sources_by_run if sources])
        sources = ", ".join(sorted(set().union(*sources_by_run)))
        return f"{counted(count, 'origin')} of {sources}" if count else None

    if origins := origins_with(lambda hindsight: hindsight.later_data):
        print(
            f"Hindsight: {origins} had no release from the time and used later data cut at the "
            "origin."
        )
    if origins := origins_with(lambda hindsight: hindsight.in_data and not hindsight.later_data):
        print(f"Hindsight: {origins} used data that were issued long after the origin.")
    if origins := origins_with(lambda hindsight: hindsight.trained_until):
        print(
            f"Hindsight: {origins} used a model that had been trained on later data, as "
            "`v_fits.trained_until` shows. For a fair test of the built-in models, run "
            "`epidb train --until` the first origin and set `trained`."
        )


def print_caveats(database: Database) -> None:
    """Say where "latest" is not an operational forecast."""
    with database.read() as connection:
        for latest in latest_by_source(connection).values():
            if latest.caveat:
                say(latest.caveat)
        for notice in retraction_notices(connection).values():
            say(notice)
