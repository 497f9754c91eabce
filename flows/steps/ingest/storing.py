"""Read files, and store them in one transaction."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date
from functools import partial

import sqlalchemy as sa

from epidb.errors import EpidbError, InputError
from epidb.ingest.addresses import public_url
from epidb.store.data.checks import store_outages
from epidb.store.data.files import Ingested
from epidb.store.data.panel import stored_sources
from epidb.store.data.signals import store_source
from epidb.store.data.snapshots import store_retired
from epidb.store.database import Database, exists
from epidb.store.retraction import Retracted, retract
from epidb_flows.garbage import without_cycle_search
from epidb_flows.progress import track
from epidb_flows.settings import Settings
from epidb_flows.steps.ingest.check import check_signals
from epidb_flows.steps.ingest.holding import (
    Arrival,
    hold_broken_file,
    is_rejected,
    store_and_warn,
    store_or_hold,
)
from epidb_flows.steps.ingest.inputs import Input
from epidb_flows.steps.ingest.reading import Read, Reading, read_inputs, retired_notice
from epidb_flows.steps.stages import Stage, plainly


@dataclass
class Intake:
    files: list[Ingested]
    problems: dict[str, str]
    """Why each unavailable source could not be read."""
    notices: list[str]
    """Of sets that were found to be retired, and of rejected files that came again."""


@without_cycle_search()
def ingest(
    settings: Settings,
    inputs: Sequence[Input],
    check: Callable[[sa.Connection], object] | None = None,
    stage: Stage = plainly,
    *,
    afresh: bool = False,
    is_night: bool = False,
) -> Intake:
    """Store the inputs in one transaction. `check` sees the result, and can refuse it by raising.

    A fault in an optional input leaves out its source; a fault in any other, everything. A set that
    its publisher has taken down leaves out only itself. A night holds a suspect release, where
    any other ingest stores it with a warning.
    """
    reading = read_inputs(settings, inputs, stage, afresh=afresh, is_night=is_night)
    notices = [f"{item.source}: {retired_notice(item)}" for item in reading.retired]
    intake = Intake([], reading.problems, notices)
    unattended = all(item.optional for item in inputs) and exists(settings.url.get_secret_value())
    if not any(reading.files.values()) and not reading.broken and not unattended:
        raise _nothing_stored(intake)
    store = partial(_store_all, settings, reading, intake, check, is_night)
    return stage("store releases", store, _describe)


def _store_all(
    settings: Settings,
    reading: Reading,
    intake: Intake,
    check: Callable[[sa.Connection], object] | None,
    is_night: bool,
) -> Intake:
    with settings.open(create=True) as database, database.write() as connection:
        with track("Storing", sum(map(len, reading.files.values()))) as advance:
            for source, files in reading.files.items():
                try:
                    with connection.begin_nested():
                        intake.files += _store(connection, files, advance, is_night, intake.notices)
                except EpidbError as error:
                    if not all(item.optional for item, _, _ in files):
                        raise
                    intake.problems[source] = str(error)
        for source, broken in reading.broken.items():
            for file, fault in broken:
                hold_broken_file(connection, source, file, fault)
        if (intake.problems or intake.notices) and not stored_sources(connection):
            raise _nothing_stored(intake)
        store_outages(connection, reading.files, intake.problems)
        for item in reading.retired:
            store_retired(connection, item.source, public_url(item.target), retired_notice(item))
        if check:
            check(connection)
    return intake


def _describe(intake: Intake) -> list[str]:
    return [*map(str, intake.files), *intake.notices]


def _nothing_stored(intake: Intake) -> EpidbError:
    causes = [*(f"{source}: {why}" for source, why in intake.problems.items()), *intake.notices]
    if not causes:
        return InputError("There is nothing to ingest. List `sources` or [[tables]] in epidb.toml.")
    return EpidbError(
        "No source could be read, so nothing was stored. Check the addresses, or save the files."
        + "".join(f"\n  {cause}" for cause in causes)
    )


def _store(
    connection: sa.Connection,
    files: list[Read],
    advance: Callable[[int], None],
    is_night: bool,
    notices: list[str],
) -> list[Ingested]:
    def newness(read: Read) -> date:
        """Of files that all count as issued today, the one that runs latest goes in last."""
        return max((b.last for b in read[2].blocks if b.issued is None), default=date.min)

    results = []
    changed = defaultdict[str, set[str]](set)
    for item, file, parsed in sorted(files, key=newness):
        if item.issued and len({block.issued for block in parsed.blocks}) > 1:
            raise file.error("its rows have their own as-of dates. Leave --issued out.")
        arrival = Arrival(item.name or parsed.source or item.publisher, file, parsed, item.issued)
        if is_night and arrival.source in stored_sources(connection):
            result = store_or_hold(connection, arrival)
        else:
            result = store_and_warn(connection, arrival)
        advance(1)
        if result is None:
            if is_rejected(connection, arrival):
                notices.append(f"{arrival.source}: {file.name} is still the rejected file")
            continue
        store_source(connection, result.source, item.publisher, item.late_after)
        if result.changes.releases or result.retyped:
            changed[result.source].update(result.signals)
        results.append(result)
    for source, signals in changed.items():
        check_signals(connection, source, signals)
    return results


def retract_ingest(database: Database, ingest_id: int | None) -> Retracted:
    with database.write() as connection:
        undone = retract(connection, ingest_id)
        check_signals(connection, undone.source, undone.signals)
    return undone
