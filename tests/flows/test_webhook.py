"""Each chat service gets a body that it takes, and a post is tried again when that may help."""

from datetime import UTC, datetime, timedelta
from email.utils import format_datetime
from types import SimpleNamespace

import pytest

from epidb_flows.orchestration.notify import notify
from epidb_flows.orchestration.webhook import posting
from epidb_flows.orchestration.webhook.bodies import FORMATS
from epidb_flows.orchestration.webhook.sizing import alert_messages
from epidb_flows.settings import Settings
from tests.chat import SECRET_PATH, SERVICES, Chat, shown
from tests.processes import free_port
from tests.server import stall, status


@pytest.fixture
def chat():
    with Chat() as running:
        yield running


@pytest.fixture(autouse=True)
def waits(monkeypatch):
    seconds = []
    monkeypatch.setattr(posting, "time", SimpleNamespace(sleep=seconds.append))
    return seconds


def settings_for(chat, service="slack", **more):
    chat.service = service
    return Settings(webhook_url=chat.hook, webhook_format=service, **more)


def test_the_default_body_is_as_it_was(chat):
    assert notify(settings_for(chat), "failed", "a <b>")
    text = "epidb nightly failed: a &lt;b&gt;"
    assert chat.posts == [{"text": text, "mrkdwn": False, "status": "failed", "message": "a <b>"}]


@pytest.mark.parametrize("service", ["teams", "discord"])
def test_the_default_body_is_refused_by_the_others(chat, service, capsys):
    chat.service = service
    assert not notify(Settings(webhook_url=chat.hook), "failed", "Disk full.")
    assert chat.statuses == [400]
    assert "webhook_format" in capsys.readouterr().err


@pytest.mark.parametrize("service", SERVICES)
@pytest.mark.parametrize("letter", ["x", "@", "\U0001f9a0", "武", '"'])
def test_a_long_notice_is_cut_with_a_count(chat, service, letter):
    assert notify(settings_for(chat, service), "failed", f"Start {letter * 45_000}")
    [text] = map(shown, chat.posts)
    assert text.startswith("epidb nightly failed: Start")
    assert text.endswith(f"({45_000 - text.count(letter):,} more characters)")


@pytest.mark.parametrize("service", SERVICES)
def test_names_stay_text(chat, service):
    notify(settings_for(chat, service), "late", "@everyone <@1> <!here> <#2> [x](https://a.org)")
    [body] = chat.posts
    assert [word for word in ("@e", "<@", "<!", "<#", "](", "://") if word in shown(body)] == []
    if service == "discord":
        assert body["allowed_mentions"] == {"parse": []}


@pytest.mark.parametrize("service", SERVICES)
def test_every_alert_of_a_long_list_arrives_once(chat, service):
    alerts = [
        {"alert_id": f"1-{n}-Beds", "text": f"武汉 {n}: flu is up." + " Up." * 20, "lapsed": False}
        for n in range(150)
    ]
    alerts[70] |= {"text": "x" * 50_000, "alert_id": "1-70-Beds" + "s" * 3000}
    settings = settings_for(chat, service)
    for message in alert_messages(FORMATS[service], alerts):
        assert posting.post(settings, message) is None
    if service == "slack":
        [body] = chat.posts
        assert (body["alerts"], body["text"][-24:]) == (alerts, "The report has 135 more.")
    else:
        text = "\n".join(map(shown, chat.posts))
        assert [text.count(f"Id: 1-{n}-Beds") for n in range(150)] == [1] * 150


@pytest.mark.parametrize(
    ("faults", "arrives", "expected_waits"),
    [
        ([status(204)], True, []),
        ([status(500), status(503)], True, [1, 2]),
        ([status(500)] * 4, False, [1, 2, 4]),
        ([status(429, Retry_After="17")], True, [17]),
        ([status(429, Retry_After="0.25")], True, [0.25]),
        ([status(429, Retry_After="soon")], True, [1]),
        ([status(429, Retry_After="3600")], False, []),
        ([status(404)], False, []),
        ([status(307, Location="/other")], True, []),
        ([status(302, Location="/sign-in"), status(200)], False, []),
        ([stall], False, []),
    ],
)
def test_only_a_fault_that_may_pass_is_tried_again(chat, waits, faults, arrives, expected_waits):
    chat.faults = list(faults)
    timeout = 0.1 if stall in faults else 30
    assert notify(settings_for(chat, timeout=timeout), "failed", "Disk full.") == arrives
    assert waits == expected_waits


def test_retry_after_may_be_a_date(chat, waits):
    later = format_datetime(datetime.now(UTC) + timedelta(seconds=40), usegmt=True)
    chat.faults = [status(503, Retry_After=later)]
    assert notify(settings_for(chat), "failed", "Disk full.")
    assert waits == [pytest.approx(35, abs=5)]


@pytest.mark.parametrize("start", ["http://127.0.0.1:PORT", "127.0.0.1", "http://", "htp://x"])
def test_a_wrong_address_is_not_repeated(start, capsys):
    address = f"{start.replace('PORT', str(free_port()))}//{SECRET_PATH}"
    assert not notify(Settings(webhook_url=address), "failed", "Disk full.")
    message = capsys.readouterr().err
    assert "Check webhook_url" in message
    assert SECRET_PATH not in message


def test_a_blank_address_is_none():
    assert Settings(webhook_url=" ").webhook_url is None
