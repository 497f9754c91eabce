"""Fetch a file over HTTP, with timeouts, retries and conditional requests."""

from collections.abc import Mapping
from dataclasses import dataclass
from http import HTTPStatus
from typing import Any

import requests
from urllib3 import Retry
from urllib3.exceptions import InvalidHeader, MaxRetryError

from epidb.errors import EpidbError, InputError
from epidb.ingest.addresses import public_url
from epidb.ingest.reading.files import MAX_BYTES, File, too_large

RETRY_STATUSES = (408, 429, 500, 502, 503, 504)
TOKEN_HEADER = "X-App-Token"
LONGEST_WAIT = 60
"""Seconds. A night goes on with its last good data rather than wait longer."""


class DownloadError(EpidbError):
    def __init__(self, url: str, cause: str, status: int | None = None) -> None:
        super().__init__(
            f"Could not download {public_url(url)}: {cause}. Check the network and the address "
            "and try again, or save the file yourself and ingest it by its path."
        )
        self.cause, self.status = cause, status

    @property
    def is_gone(self) -> bool:
        return self.status in (HTTPStatus.NOT_FOUND, HTTPStatus.GONE)

    @property
    def may_pass(self) -> bool:
        return self.status is None or self.status in RETRY_STATUSES


class _Session(requests.Session):
    def rebuild_auth(self, prepared_request: Any, response: Any) -> None:
        """A redirect to another host does not take the token along."""
        if self.should_strip_auth(response.request.url, prepared_request.url):
            prepared_request.headers.pop(TOKEN_HEADER, None)
        super().rebuild_auth(prepared_request, response)


@dataclass(frozen=True)
class Downloader:
    timeout: float = 30.0
    """Seconds without a byte before a try is given up."""
    retries: int = 3
    backoff: float = 1.0
    """The first retry is at once, the second after twice this many seconds; then waits double."""

    def get(
        self, url: str, previous: File | None = None, headers: Mapping[str, str] | None = None
    ) -> File:
        """The file at `url`; `previous` itself if the server says that it has not changed."""
        sent = {"User-Agent": "epidb", **(headers or {})}
        if previous and previous.etag:
            sent["If-None-Match"] = previous.etag
        if previous and previous.modified:
            sent["If-Modified-Since"] = previous.modified
        # The policy is applied here, not by an adapter, which would not retry a body cut short.
        retry = Retry(
            self.retries,
            status_forcelist=RETRY_STATUSES,
            backoff_factor=self.backoff,
            backoff_max=LONGEST_WAIT,
            retry_after_max=LONGEST_WAIT,
        )
        while True:
            response = None
            try:
                with (
                    _Session() as session,
                    session.get(url, headers=sent, timeout=self.timeout, stream=True) as response,
                ):
                    status = response.status_code
                    if status == HTTPStatus.NOT_MODIFIED and previous:
                        return previous
                    if status == HTTPStatus.OK:
                        validators = map(response.headers.get, ("ETag", "Last-Modified"))
                        return File(public_url(url), _body(response, url), *validators)
                cause = f"the server answered {status} {response.reason}".strip()
                failure = DownloadError(url, cause, status)
                if not retry.is_retry("GET", status):
                    raise failure
            except requests.exceptions.InvalidHeader:
                raise InputError(
                    "The token has characters that cannot be sent. Copy it again."
                ) from None
            except requests.exceptions.InvalidURL:
                raise InputError(f"{public_url(url)} is not a valid address. Correct it.") from None
            except requests.RequestException as error:
                failure = DownloadError(url, self._describe(error))
            try:
                retry = retry.increment("GET")
                retry.sleep(None if response is None else response.raw)
            except MaxRetryError:
                raise failure from None
            except InvalidHeader:  # a Retry-After that cannot be read
                retry.sleep()

    def _describe(self, error: requests.RequestException) -> str:
        if isinstance(error, requests.Timeout) or "timed out" in str(error):
            return f"no answer for {self.timeout:g} s"
        if isinstance(error, requests.exceptions.SSLError):
            return "the server's certificate was not accepted"
        if isinstance(error, requests.TooManyRedirects):
            return "it redirects in a circle"
        if isinstance(error, requests.ConnectionError):
            return "the server could not be reached"
        return "the download was cut short"


def _body(response: requests.Response, url: str) -> bytes:
    stated = response.headers.get("Content-Length", "")
    body = bytearray()
    for chunk in response.iter_content(2**16):
        body += chunk
        if max(len(body), int(stated) if stated.isdecimal() else 0) > MAX_BYTES:
            raise too_large(public_url(url), "is", MAX_BYTES)
    return bytes(body)
