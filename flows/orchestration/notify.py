"""Tell the webhook that a night went wrong, or that alerts have begun, at least once.

A message is put in the outbox before it is posted, and taken out only when it has arrived.
"""

from contextlib import suppress

from epidb.errors import EpidbError
from epidb.store.database import Database
from epidb.store.results import outbox
from epidb_flows.orchestration.webhook.bodies import FORMATS, Message
from epidb_flows.orchestration.webhook.posting import Refusal, post
from epidb_flows.orchestration.webhook.sizing import alert_messages, fitted_notice
from epidb_flows.progress import say
from epidb_flows.settings import Settings
from epidb_reports.queries.alerts import owed_records


def notify(settings: Settings, status: str, message: str) -> bool:
    """Returns whether it arrived. A failing webhook never hides the fault itself."""
    if settings.webhook_url is None:
        return False
    notice_id = None
    with suppress(EpidbError), settings.open() as database, database.write() as connection:
        notice_id = outbox.add_notice(connection, status, message)
    return send_notice(settings, Message(status, message), notice_id) is None


def send_notice(settings: Settings, notice: Message, notice_id: int | None) -> Refusal | None:
    """`notice_id` is its place in the outbox. It has none if the database is what failed."""
    refusal = post(settings, fitted_notice(FORMATS[settings.webhook_format], notice))
    if refusal:
        _say_refused(f"the notice '{notice.status}'", refusal, is_kept=notice_id is not None)
    if notice_id is not None:
        with suppress(EpidbError), settings.open() as database, database.write() as connection:
            if refusal:
                outbox.note_refusal(connection, refusal.cause)
            else:
                outbox.remove_notice(connection, notice_id)
    return refusal


def send_earlier_notices(database: Database, settings: Settings) -> None:
    if settings.webhook_url is None:
        return
    with database.read() as connection:
        notices = outbox.owed_notices(connection)
    for notice in notices:
        text = f"Sent late, from {notice.queued_at} UTC. {notice.message}"
        refusal = send_notice(settings, Message(notice.status, text), notice.id)
        if refusal and not refusal.is_of_body:
            return


def send_alerts(database: Database, settings: Settings, run_id: int | None = None) -> None:
    """All that are owed. A run's own are added, as it may have been made with no webhook set."""
    if settings.webhook_url is None:
        return
    with database.write() as connection:
        if run_id is not None:
            outbox.add_alerts(connection, run_id)
        outbox.remove_void_alerts(connection)
    with database.read() as connection:
        records = owed_records(connection)
    unposted = list(records)
    for message in alert_messages(FORMATS[settings.webhook_format], list(records.values())):
        count = len(message.alerts)
        posted, unposted = unposted[:count], unposted[count:]
        refusal = post(settings, message)
        with database.write() as connection:
            if refusal is None:
                outbox.mark_sent(connection, posted)
                continue
            outbox.note_refusal(connection, refusal.cause)
        _say_refused("the alerts", refusal, is_kept=True)
        if not refusal.is_of_body:
            return


def _say_refused(what: str, refusal: Refusal, *, is_kept: bool) -> None:
    later = "The next night will try again" if is_kept else "It could not be stored for later"
    say(f"The webhook did not take {what}: {refusal.cause}. {later}. {outbox.ADVICE}")
