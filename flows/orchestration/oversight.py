"""Keep account of every night, and report each one that fails, crashes or does not run."""

from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime

import sqlalchemy as sa

from epidb.clock import now
from epidb.errors import EpidbError, explain
from epidb.store import nights
from epidb.store.database import Database, NoDatabase
from epidb.store.results import outbox
from epidb_flows.orchestration.notify import notify, send_alerts, send_earlier_notices, send_notice
from epidb_flows.orchestration.webhook.bodies import Message
from epidb_flows.progress import say
from epidb_flows.settings import Settings


@dataclass
class Account:
    """A night's row in `v_nights`. The very first night has none until it has made the database."""

    settings: Settings
    started_at: datetime
    row: int | None = None

    def open(self) -> None:
        """To be called with the run lock held."""
        report_abandoned(self.settings)
        with suppress(NoDatabase), self.settings.open() as database, database.write() as connection:
            self.row = nights.start_night(connection, self.started_at)

    def close(self, status: str, message: str | None) -> None:
        """Anything but `finished` goes to the webhook, even if the database is what failed."""
        has_webhook = self.settings.webhook_url is not None
        notice = Message(status, message or "") if has_webhook and status != "finished" else None
        notice_id = None
        try:
            with self.settings.open() as database:
                self._catch_up(database, has_failed=status not in nights.FINE)
                with database.write() as connection:
                    outbox.set_paused(connection, not has_webhook)
                    self._end(connection, status, message)
                    if notice:
                        notice_id = outbox.add_notice(connection, notice.status, notice.text)
        except EpidbError:
            if status in nights.FINE:
                raise
        if notice:
            send_notice(self.settings, notice, notice_id)

    def _catch_up(self, database: Database, *, has_failed: bool) -> None:
        """Send what earlier nights could not. A night that did its work has sent the alerts."""
        try:
            send_earlier_notices(database, self.settings)
            if has_failed:
                send_alerts(database, self.settings)
        except Exception as error:  # it stays in the outbox, and must not hide the night's own end
            say(f"What the webhook is owed could not be sent: {explain(error)}")

    def _end(self, connection: sa.Connection, status: str, message: str | None) -> None:
        if complaint := outbox.undelivered(connection):
            status = "undelivered" if status == "finished" else status
            message = f"{message} {complaint}" if message else complaint
        row = self.row or nights.start_night(connection, self.started_at)
        nights.end_night(connection, row, status, message)


def report_abandoned(settings: Settings, *, quietly: bool = False) -> int:
    """Close the nights that never ended, when none can be running. Returns their number."""
    began = []
    with suppress(NoDatabase), settings.open() as database, database.write() as connection:
        began = nights.close_abandoned_nights(connection)
    for start in () if quietly else began:
        report(settings, "crashed", f"The night of {start} UTC crashed: {nights.INTERRUPTED}.")
    return len(began)


def report_lost(settings: Settings, status: str, message: str, due: datetime | None = None) -> None:
    """For a night that never came to open its own account."""
    with suppress(EpidbError), settings.open() as database, database.write() as connection:
        nights.end_night(connection, nights.start_night(connection, due or now()), status, message)
    report(settings, status, message)


def report(settings: Settings, status: str, message: str) -> None:
    say(message)
    notify(settings, status, message)
