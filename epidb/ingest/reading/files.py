"""A file's bytes with their origin, and the limits on them."""

import gzip
import io
import re
import zlib
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import Any
from urllib.parse import unquote, urlsplit

from epidb.errors import BrokenFile, InputError
from epidb.ingest.reading.questions import Question

MAX_BYTES = 256 * 2**20
MAX_UNPACKED_BYTES = 512 * 2**20


@dataclass(frozen=True)
class File:
    origin: str
    """A path, or an address with no credentials in it."""
    content: bytes
    etag: str | None = None
    modified: str | None = None

    @property
    def name(self) -> str:
        if is_url(self.origin):
            return unquote(PurePosixPath(urlsplit(self.origin).path).name) or self.origin
        return Path(self.origin).name

    def error(self, message: str, line: int | None = None, **answer: Any) -> InputError:
        """With an `answer`, the settings that most likely put it right, it is a question."""
        message = f"{self.origin}{'' if line is None else f', line {line}'}: {message}"
        return Question(message, answer) if answer else InputError(message)

    def broken(self, kind: str, message: str, line: int | None = None) -> BrokenFile:
        return BrokenFile(str(self.error(message, line)), kind)

    def unpacked(self) -> bytes:
        """The content, gunzipped if need be."""
        if not self.content.startswith(b"\x1f\x8b"):
            return self.content
        try:
            content = gzip.GzipFile(fileobj=io.BytesIO(self.content)).read(MAX_UNPACKED_BYTES + 1)
        except (OSError, EOFError, zlib.error):
            message = "the gzip data is cut short or damaged. Download it again."
            raise self.broken("cut_short", message) from None
        if len(content) > MAX_UNPACKED_BYTES:
            raise too_large(self.origin, "unpacks to", MAX_UNPACKED_BYTES)
        return content


def is_url(target: str) -> bool:
    return bool(re.match(r"https?://", target, re.IGNORECASE))


def too_large(origin: str, verb: str, limit: int) -> InputError:
    return InputError(
        f"{origin} {verb} more than the limit of {limit // 2**20} MB. "
        "Split it by region or date and ingest the parts."
    )


def read_file(path: Path) -> File:
    try:
        with path.open("rb") as stream:
            content = b"" if path.stat().st_size > MAX_BYTES else stream.read(MAX_BYTES + 1)
        if max(len(content), path.stat().st_size) > MAX_BYTES:
            raise too_large(str(path), "is", MAX_BYTES)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    return File(str(path.absolute()), content)


def files_in(folder: Path) -> list[Path]:
    """The files directly in a folder, but for hidden ones and office lock files."""
    return sorted(p for p in folder.iterdir() if p.is_file() and not p.name.startswith((".", "~$")))
