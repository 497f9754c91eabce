"""The addresses of downloads. Every command needs these, and `requests` is slow to import."""

import re
from urllib.parse import parse_qsl, urlencode, urlsplit

from epidb.errors import InputError

_SECRET_NAME = re.compile(r"token|key|secret|pas+w|pwd|^pass$|^pw$|sig(?!nal)|auth|credential")
_LOGIN = re.compile(r"(?<=://)[^/?#:@\[]*:(?!\d+[/?#])[^@]*@([^/]*@)?")
"""A user and a password, which may hold the characters that would end a host."""


def public_url(url: str) -> str:
    """The address without a password or a token, fit to print and to store."""
    try:
        parts = urlsplit(_LOGIN.sub("", url, count=1))
    except ValueError:
        raise InputError("An address is not valid. Write it as https://host/path.") from None
    query = [
        (name, value)
        for name, value in parse_qsl(parts.query)
        if not _SECRET_NAME.search(name.lower())
    ]
    return parts._replace(netloc=parts.netloc.rpartition("@")[2], query=urlencode(query)).geturl()
