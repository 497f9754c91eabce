"""Tell a SQLite file's path from a Postgres URL, and both from a URL that is mistyped.

Any part of a mistyped URL may be its password, so no message here repeats any of it.
"""

import os
import re
from difflib import get_close_matches
from pathlib import Path
from urllib.parse import parse_qsl

import sqlalchemy as sa
from sqlalchemy.exc import ArgumentError

from epidb.errors import InputError

HIGHEST_PORT = 65535
QUOTES = "\"'`\u2018\u2019\u201c\u201d<>"
"""What may come along with a URL that is copied from a shell script or a document."""
ESCAPE = "In a password or a name, write @ as %40, / as %2F, ? as %3F and & as %26"
OTHER_DATABASES = ("mysql", "mariadb", "mssql", "oracle", "duckdb", "mongodb", "http", "https")
SQLITE_ENDINGS = (".sqlite", ".sqlite3", ".db")
DRIVER_OPTIONS = ("autocommit", "plugin", "prepare_threshold")
"""What psycopg and SQLAlchemy take from a URL, besides the options of libpq."""
PLACE_OPTIONS = ("host", "hostaddr", "port", "dbname", "service")
"""The options that say which database is meant. No other is shown."""
FREE_TEXT_OPTIONS = ("password", "sslpassword", "oauth_client_secret", "options")
"""Their values may hold an equals sign."""

SQLITE_SCHEME = re.compile(r"sqlite(\+\w+)?://")
POSTGRES_SCHEME = re.compile(r"postgres(ql)?(\+\w+)?://")
HOST = re.compile(r"[\w.,%:-]*")
PLAIN_USER = re.compile(r"[\w.@+$-]*")
OPTION_IN_TEXT = re.compile(r"[\s;,?&#]\w+\s*=")
"""An option that has run into other text, as in `name sslmode=require`."""

PASSWORD_OPTION = re.compile(r"(^|[\s;?&])(\w*pas+w\w*|pwd)\s*=", re.IGNORECASE)
"""As in `password=` or `pwd=`, however it is misspelt."""
POSTGRES_LOGIN = re.compile(r"(^postgres(ql)?/|postgres[\w+]*[:;]).*[:;].*@", re.IGNORECASE)
"""As in `postgresql:user:password@`."""
PLAIN_PATH = re.compile(r"/(?!/)|\.\.?[/\\]|~|[A-Za-z]:[/\\]|\\\\")
"""The start of an absolute, relative, home or Windows path."""
KEYWORDS = re.compile(r"(^|[\s;])(host|dbname|user|port|server|database)\s*=", re.IGNORECASE)
"""As in `host=db user=me`."""
BROKEN_SCHEME = re.compile(r"[a-z][\w+]+:[/\\]|postgres[\w+]*[:;/]/|[^/]*[:;].*@.*/", re.IGNORECASE)
"""As in `postgresql:/host`, `postgresql//host` or `user:password@host/`."""
PART_OF_URL = re.compile(
    r"^(jdbc|postgres[\w+]*):|^postgres(ql)?/.*@|[:;].*@|:\d+/|@(localhost|[\d.]+)/", re.IGNORECASE
)
"""As in `jdbc:`, `user:password@`, `host:5432/` or `@localhost/`."""


def parse_url(target: str) -> sa.URL:
    """Read a database URL or the path of a SQLite file."""
    if POSTGRES_SCHEME.match(target):
        return _postgres_url(target)
    if SQLITE_SCHEME.match(target):
        return _sqlite_url(_split(target).database)
    if "://" in target:
        raise _mistyped(_fault_of_start(target))
    if _is_meant_as_url(target):
        raise InputError(
            f"{_mistyped(_fault_of_start(target))} If a file is meant, put sqlite:/// before it."
        )
    return _sqlite_url(target)


def public_name(url: sa.URL) -> str:
    """Of a Postgres database. A user with no password may be the two run together."""
    place = {name: value for name, value in url.query.items() if name in PLACE_OPTIONS}
    user = url.username if url.password else None
    password = url.password if user else None
    return str(sa.URL.create("postgresql", user, password, url.host, url.port, url.database, place))


def without_login(url: sa.URL, message: str) -> str:
    """A driver's message, without the user's name where `public_name` leaves that out."""
    if url.username and not url.password:
        return message.replace(f'"{url.username}"', '"***"')
    return message


def _mistyped(cause: str) -> InputError:
    return InputError(
        f"The database URL cannot be read: {cause}. "
        "Write it as postgresql://user:password@host:5432/name."
    )


def _split(target: str) -> sa.URL:
    try:
        return sa.make_url(target)
    except (ArgumentError, ValueError):
        pass  # raised below, so that this error, which quotes the URL, is not kept with it
    raise _mistyped(f"its port is not a number, or the @ before its host is missing. {ESCAPE}")


def _sqlite_url(path: str | None) -> sa.URL:
    if not path or path == ":memory:":
        raise InputError("The database needs a file. Give its path with --db.")
    return sa.URL.create("sqlite", database=str(Path(path).expanduser().absolute()))


def _is_meant_as_url(target: str) -> bool:
    """A file that exists is taken as one, unless its name plainly holds a password."""
    text = target.strip().strip(QUOTES)
    if PASSWORD_OPTION.search(text) or POSTGRES_LOGIN.search(text):
        return True
    if PLAIN_PATH.match(text) or os.path.isfile(target):  # noqa: PTH113 (it never raises)
        return False
    if BROKEN_SCHEME.match(text):
        return True
    if text.lower().endswith(SQLITE_ENDINGS):
        return False
    return bool(KEYWORDS.search(text) or PART_OF_URL.search(text))


def _fault_of_start(target: str) -> str:
    if target[0].isspace():
        return "it begins with a space"
    if target[0] in QUOTES:
        return "it is in quotes or brackets, which must be left out"
    if target.lower().startswith("jdbc:"):
        return "it begins with jdbc:, which must be left out"
    if POSTGRES_SCHEME.match(target.lower()):
        return "postgresql:// must be in small letters"
    scheme = re.split(r"[:+]", target.lower())[0]
    if scheme in OTHER_DATABASES:
        return f"'{scheme}' is not supported, only SQLite files and Postgres"
    if KEYWORDS.match(target) or PASSWORD_OPTION.match(target):
        return "it is a list of keywords and values, which epidb does not take"
    return "it does not begin with postgresql://, with one colon and two slashes"


def _postgres_url(target: str) -> sa.URL:
    """Each check finds a way in which a password lands in a part that messages show."""
    url = _split(target)
    login, address = _login_and_address(target, url)
    place, _, options = address.partition("?")
    if "@" in place:
        raise _mistyped(f"it has an @ after the start of its host. {ESCAPE}")
    user = login.partition(":")[0]
    if "?" in user or not HOST.fullmatch(url.host or ""):
        raise _mistyped(f"its host has characters that no host has. {ESCAPE}")
    if url.password is None and not PLAIN_USER.fullmatch(re.sub(r"%\w\w", "", user)):
        raise _mistyped("its user and password are not separated by a colon")
    if (url.port or 0) > HIGHEST_PORT:
        raise _mistyped(f"its port is over {HIGHEST_PORT}, or the @ before its host is missing")
    if OPTION_IN_TEXT.search(place):
        raise _mistyped("its options do not begin with ?")
    if place != place.rstrip().rstrip(QUOTES):
        raise _mistyped("it ends with a space or a quote")
    _check_options(options)
    return url.set(drivername="postgresql+psycopg")


def _login_and_address(target: str, url: sa.URL) -> tuple[str, str]:
    """The text before and after the @ at which SQLAlchemy divided it. A user may hold an @."""
    text = target.partition("://")[2]
    if url.username is None:
        return "", text
    if url.password is None:
        end = re.split(r"[:/]", text)[0].rindex("@")
    else:
        end = text.index("@", text.index(":"))
    return text[:end], text[end + 1 :]


def _check_options(options: str) -> None:
    if not options:
        return
    from psycopg import pq  # here, as SQLite has no need of it

    known = [*(option.keyword.decode() for option in pq.Conninfo.get_defaults()), *DRIVER_OPTIONS]
    for name, value in parse_qsl(options, keep_blank_values=True):
        if name not in known:
            close = get_close_matches(name.lower(), known, n=1)
            hint = f", perhaps meant as '{close[0]}'" if close else f". {ESCAPE}"
            raise _mistyped(f"after its ? is an option that Postgres does not have{hint}")
        holds_password = name == "options" and PASSWORD_OPTION.search(value)
        holds_option = name not in FREE_TEXT_OPTIONS and OPTION_IN_TEXT.search(value)
        if holds_password or holds_option:
            raise _mistyped("its options are not separated by &")
