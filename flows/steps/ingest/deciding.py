"""Show a held release, and accept or reject it."""

import math

from epidb.screening.wording import describe_verdict
from epidb.store.data import accepting, holds
from epidb.store.data.differences import Difference, Example, difference
from epidb.store.data.files import Ingested
from epidb.store.data.holds import Hold
from epidb.store.database import Database
from epidb_flows.steps.ingest.check import check_signals

REASONS_SHOWN = 5


def describe_holds(database: Database, hold_id: int | None) -> str:
    """One hold or, with None, all that are waiting."""
    with database.read() as connection:
        if hold_id is None:
            shown = holds.waiting_holds(connection)
        else:
            shown = [holds.require_hold(connection, hold_id)]
        accounts = [_describe(hold, difference(connection, hold)) for hold in shown]
    return "\n\n".join(accounts) or "No release is held."


def accept_hold(database: Database, hold_id: int | None) -> Ingested:
    with database.write() as connection:
        stored = accepting.accept(connection, holds.require_hold(connection, hold_id))
        check_signals(connection, stored.source, stored.signals)
    return stored


def reject_hold(database: Database, hold_id: int | None) -> str:
    """Returns what was done, in words."""
    with database.write() as connection:
        hold = holds.require_hold(connection, hold_id)
        accepting.reject(connection, hold)
    what = hold.file.name if hold.verdict.is_whole else f"the held part of {hold.file.name}"
    return f"Rejected {what}. Nights will pass over this file until it changes."


def _describe(hold: Hold, change: Difference | None) -> str:
    extent = "whole" if hold.verdict.is_whole else "in part"
    lines = [
        f"Hold {hold.id} ({hold.state}): {hold.file.name} of {hold.source}, "
        f"issued {hold.issued}, held {extent}.",
        "  " + describe_verdict(hold.verdict, REASONS_SHOWN, between="\n  "),
    ]
    if hold.state == holds.ACCEPTED:
        return "\n".join(lines)
    if change is None:
        lines.append("The file cannot be read, so it cannot be accepted.")
    else:
        counts = change.changes
        lines.append(
            f"Beside the data in use, it has {counts.new:,} new, {counts.revised:,} revised and "
            f"{counts.withdrawn:,} withdrawn values."
            + (" The largest changes are:" if change.examples else "")
        )
        lines += [f"  {_describe_example(example)}" for example in change.examples]
        lines += _cautions(hold)
        lines.append(f"If it is right: epidb accept {hold.id}")
    if hold.state == holds.WAITING:
        lines.append(f"If it is wrong: epidb reject {hold.id}")
    return "\n".join(lines)


def _cautions(hold: Hold) -> list[str]:
    cautions = []
    if hold.state == holds.REPLACED:
        cautions.append(
            "A later file has taken its place, so nothing is left to decide. Accepting it would "
            "change only the values that the later file does not give."
        )
    if any(suspicion.kind == "renamed" for suspicion in hold.verdict.suspicions):
        cautions.append(
            "Accepting it starts a second series under the new name. To go on with the first, "
            "give the table a plan with the old name, under [signals] or [place_codes]."
        )
    return cautions


def _describe_example(example: Example) -> str:
    show = example.signal.kind.number_format.format
    if math.isnan(example.held):
        change = f"{show(example.stored)} is withdrawn"
    elif not math.isnan(example.stored):
        change = f"{show(example.stored)} becomes {show(example.held)}"
    elif math.isnan(example.previous):
        change = f"{show(example.held)} is new"
    else:
        change = f"{show(example.held)} is new, after {show(example.previous)}"
    return f"{example.signal.name} in {example.region} on {example.date}: {change}"
