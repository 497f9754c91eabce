"""When a weekly publisher's file was issued, where the file does not say."""

import re
from contextlib import suppress
from datetime import date, timedelta

from epidb.clock import now
from epidb.ingest.reading.files import File, is_url


def issue_date(file: File, last: date, published_after: timedelta) -> date | None:
    """None for a download, which is today's. For a file, the date in its name or the usual one."""
    if is_url(file.origin):
        return None
    if written := re.search(r"(20\d\d)-?(0\d|1[012])-?([012]\d|3[01])(?!\d)", file.name):
        with suppress(ValueError):
            return date(*map(int, written.groups()))
    return min(last + published_after, now().date())
