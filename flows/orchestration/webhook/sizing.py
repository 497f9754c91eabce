"""Split a list of alerts, and cut a long text, so that a chat service takes each message."""

from bisect import bisect_left
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from epidb.wording import counted
from epidb_flows.orchestration.webhook.bodies import Format, Message, Record, about_alerts

SHORTENED_ID = 100
"""Characters. An id ends with its rule's name, which may itself be what is too long."""


def fitted_notice(form: Format, notice: Message) -> Message:
    return _shortened(form, notice.text, lambda text: replace(notice, text=text))


def alert_messages(form: Format, alerts: Sequence[Record]) -> Iterator[Message]:
    """Each alert is in one of them, in the order given."""
    while alerts:
        message = _first_message(form, alerts)
        yield message
        alerts = alerts[len(message.alerts) :]


def _first_message(form: Format, alerts: Sequence[Record]) -> Message:
    if count := _most(len(alerts), lambda count: form.takes(about_alerts(alerts[:count]))):
        return about_alerts(alerts[:count])
    alert = {**alerts[0], "alert_id": alerts[0]["alert_id"][:SHORTENED_ID]}
    return _shortened(form, alert["text"], lambda text: about_alerts([{**alert, "text": text}]))


def _shortened(form: Format, text: str, message_with: Callable[[str], Message]) -> Message:
    def cut_at(length: int) -> Message:
        rest = counted(len(text) - length, "more character")
        return message_with(f"{text[:length]} ... ({rest})")

    if form.takes(message_with(text)):
        return message_with(text)
    return cut_at(_most(len(text), lambda length: form.takes(cut_at(length))))


def _most(limit: int, is_taken: Callable[[int], bool]) -> int:
    """The largest number from 1 to `limit` that is taken, or 0 if none is."""
    return bisect_left(range(1, limit + 1), True, key=lambda number: not is_taken(number))
