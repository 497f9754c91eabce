"""Errors whose message is written for the user: the cause, then the fix."""

from collections.abc import Iterable
from difflib import get_close_matches

from epidb.passwords import hide_passwords


class EpidbError(Exception):
    """Something outside the user's input went wrong, such as the network or the disk."""

    exit_code = 1

    def __init__(self, *words: object) -> None:
        super().__init__(*(hide_passwords(str(word)) for word in words))


class InputError(EpidbError):
    """A file, name, date or setting is wrong."""

    exit_code = 2


class BrokenFile(InputError):
    """A file cannot be stored as it is, and its publisher must mend it. A night holds it."""

    def __init__(self, message: str, kind: str) -> None:
        super().__init__(message)
        self.kind = kind
        """As in `Suspicion`."""


def unknown(kind: str, name: str, choices: Iterable[str]) -> InputError:
    """The error for a name that is not one of a short list."""
    choices = list(choices)
    close = get_close_matches(name.lower(), choices, n=1)
    hint = f" Did you mean '{close[0]}'?" if close else ""
    return InputError(f"Unknown {kind} '{name}'.{hint} Choose from: {', '.join(choices)}.")


def explain(error: Exception) -> str:
    """Any error, as one message for the user."""
    if isinstance(error, EpidbError):
        return str(error)
    if isinstance(error, OSError) and error.strerror:
        where = f"{hide_passwords(str(error.filename))}: " if error.filename else ""
        return f"{where}{error.strerror}. Check the path, its permissions and the free disk space."
    return (
        f"{type(error).__name__}: {hide_passwords(str(error))}. This is a fault in epidb; "
        "set EPIDB_DEBUG=1 to see where it happens."
    )
