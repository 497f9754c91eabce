"""The time, as it is stored."""

from datetime import UTC, date, datetime


def now() -> datetime:
    """Times are stored in UTC, to the second."""
    return datetime.now(UTC).replace(tzinfo=None, microsecond=0)


def is_future(day: date) -> bool:
    """A date is still to come only if it has begun neither in UTC nor on this machine's clock."""
    return day > max(now().date(), date.today())
