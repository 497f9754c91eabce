"""Undo an ingest, whether it was of data, events or other teams' forecasts."""

from epidb.store.database import Database
from epidb.store.retraction import Retracted
from epidb.wording import counted
from epidb_flows.steps.ingest.events.storing import retract_marks
from epidb_flows.steps.ingest.outside.retracting import retract_forecasts
from epidb_flows.steps.ingest.storing import retract_ingest

RUNS_NAMED = 12
"""Of those that a retraction marks. More would not fit on a line."""


def retract_any(database: Database, ingest_id: int | None) -> list[str]:
    """With None, the last ingest. Returns lines that say what was undone."""
    lines = retract_forecasts(database, ingest_id) or retract_marks(database, ingest_id)
    return lines or _describe(retract_ingest(database, ingest_id))


def _describe(undone: Retracted) -> list[str]:
    releases = counted(undone.releases, "release")
    lines = [f"Retracted ingest {undone.id}, {undone.file}: {releases} of {undone.source}."]
    if undone.runs:
        ids = ", ".join(map(str, undone.runs[:RUNS_NAMED]))
        if len(undone.runs) > RUNS_NAMED:
            ids += " and others that v_runs shows"
        lines += [
            f"Runs that saw it are kept as they were: {len(undone.runs):,}. They are marked as "
            f"retracted, and none is the latest: run {ids}.",
            "A report on disk may still show them, until `epidb report` writes it again.",
        ]
    return [*lines, *undone.notices]
