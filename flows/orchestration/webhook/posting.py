"""Post one message, and try again briefly after a fault that may pass.

The webhook's address is a secret. The library's errors quote it, and a server's answer may, so the
words of neither are passed on.
"""

import time
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from http import HTTPStatus

import requests

from epidb_flows.orchestration.webhook.bodies import FORMATS, Message
from epidb_flows.settings import Settings

RETRY_SECONDS = (1.0, 2.0, 4.0)
"""The waits before further tries, where the server names none."""
LONGEST_WAIT = 60.0
"""Seconds. If the server asks for more, the message is left for the next night."""
BUSY = (HTTPStatus.REQUEST_TIMEOUT, HTTPStatus.TOO_MANY_REQUESTS)
BAD_BODY = (HTTPStatus.BAD_REQUEST, HTTPStatus.REQUEST_ENTITY_TOO_LARGE)
MOVED = (HTTPStatus.MOVED_PERMANENTLY, HTTPStatus.FOUND)
"""A redirect of these kinds is followed without the body, often to a page that answers 200."""


@dataclass(frozen=True)
class Refusal:
    cause: str
    may_pass: bool = False
    retry_after: float | None = None
    """Seconds."""
    is_of_body: bool = False
    """Another message may still be taken."""


def post(settings: Settings, message: Message) -> Refusal | None:
    """Returns None once the message has arrived."""
    for usual_wait in RETRY_SECONDS:
        refusal = _post_once(settings, message)
        if refusal is None or not refusal.may_pass:
            return refusal
        wait = usual_wait if refusal.retry_after is None else refusal.retry_after
        if wait > LONGEST_WAIT:
            return refusal
        time.sleep(wait)
    return _post_once(settings, message)


def _post_once(settings: Settings, message: Message) -> Refusal | None:
    assert settings.webhook_url is not None
    form = FORMATS[settings.webhook_format]
    try:
        response = requests.post(
            settings.webhook_url.get_secret_value(),
            params=form.query,
            json=form.body(message),
            timeout=settings.timeout,
        )
    except requests.Timeout:
        return Refusal(f"it gave no answer for {settings.timeout:g} s")
    except requests.exceptions.SSLError:
        return Refusal("its certificate was not accepted")
    except ValueError:
        return Refusal("its address is not valid")
    except OSError:  # as the library's other errors are
        return Refusal("it could not be reached", may_pass=True)
    if any(earlier.status_code in MOVED for earlier in response.history):
        return Refusal("it redirects to another address")
    status = response.status_code
    if HTTPStatus.OK <= status < HTTPStatus.MULTIPLE_CHOICES:
        return None
    return Refusal(
        f"it answered {status}",
        may_pass=status in BUSY or status >= HTTPStatus.INTERNAL_SERVER_ERROR,
        retry_after=_retry_after(response),
        is_of_body=status in BAD_BODY,
    )


def _retry_after(response: requests.Response) -> float | None:
    """The header holds seconds, which Discord may give with a fraction, or a date."""
    header = response.headers.get("Retry-After", "")
    with suppress(ValueError):
        return max(0.0, float(header))
    with suppress(ValueError, TypeError):
        return max(0.0, (parsedate_to_datetime(header) - datetime.now(UTC)).total_seconds())
    return None
