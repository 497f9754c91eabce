"""Fetch, parse and store files."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import sqlalchemy as sa

from epidb.database import exists
from epidb.download import Downloader, public_url
from epidb.errors import InputError, unknown
from epidb.ingest import Ingested, store_file
from epidb.parsed import Parsed
from epidb.reading.files import File, files_in, is_url, read_file
from epidb.reading.options import ReadOptions
from epidb.snapshots import last_download
from epidb.sources import jhu, table
from flows.progress import say, track
from flows.settings import Settings


@dataclass(frozen=True)
class Publisher:
    parse: Callable[[File, ReadOptions], Parsed]
    recognises: Callable[[str], bool]
    """Whether a file in a folder is one of this publisher's, by its name."""
    addresses: Callable[[Settings], Sequence[str]]


PUBLISHERS = {
    "jhu": Publisher(
        jhu.parse, jhu.recognises, lambda s: [f"{s.jhu_url.rstrip('/')}/{p}" for p in jhu.DOWNLOADS]
    ),
    "table": Publisher(table.parse, lambda _: False, lambda _: []),
}


@dataclass(frozen=True)
class Input:
    """One file or address to ingest."""

    publisher: str
    target: str
    options: ReadOptions = ReadOptions()  # noqa: RUF009 (it is frozen)
    issued: date | None = None
    name: str | None = None
    """The source to store it under, if not the publisher's."""


def find_targets(settings: Settings, publisher: str, given: Sequence[str] = ()) -> list[str]:
    """The files and addresses meant: a folder is the files in it, and nothing means download."""
    if publisher not in PUBLISHERS:
        raise unknown("source", publisher, PUBLISHERS)
    targets = [] if given else list(PUBLISHERS[publisher].addresses(settings))
    for target in given:
        if is_url(target) or not Path(target).is_dir():
            targets.append(target)
        else:
            targets += [found.target for found in find_inputs(Path(target), [publisher])]
    return targets


def find_inputs(folder: Path, publishers: Sequence[str] = tuple(PUBLISHERS)) -> list[Input]:
    """The publishers' files directly in a folder."""
    if not folder.is_dir():
        raise InputError(f"{folder} is not a folder. Give the folder that holds the data files.")
    inputs, others = [], []
    for path in files_in(folder):
        owner = next((p for p in publishers if PUBLISHERS[p].recognises(path.name)), None)
        if owner:
            inputs.append(Input(owner, str(path)))
        else:
            others.append(path.name)
    if not inputs:
        raise InputError(
            f"No file directly in {folder} has a name that {' or '.join(publishers)} uses. "
            "Give the folder that holds the files, or pass each file to `epidb ingest`."
        )
    if others:
        say(f"Not recognised, so not read: {', '.join(others)}")
    return inputs


def ingest(
    settings: Settings,
    inputs: Sequence[Input],
    check: Callable[[sa.Connection], object] | None = None,
) -> list[Ingested]:
    """Store all the inputs, or none. `check` sees the result, and can refuse it by raising."""
    read = []
    with track(f"Reading {len(inputs)} file{'s' * (len(inputs) > 1)}", len(inputs)) as advance:
        for item in inputs:
            read.append((item, *_read(settings, item)))
            advance(1)
    results = []
    with (
        settings.open(create=True) as database,
        database.write() as connection,
        track("Storing", len(read)) as advance,
    ):
        for item, file, parsed in read:
            source = item.name or item.publisher
            results.append(store_file(connection, source, file, parsed, item.issued))
            advance(1)
        if check:
            check(connection)
    return results


def _read(settings: Settings, item: Input) -> tuple[File, Parsed]:
    parse = PUBLISHERS[item.publisher].parse
    if not is_url(item.target):
        file = read_file(Path(item.target))
        return file, parse(file, item.options)
    previous = None
    if exists(settings.url.get_secret_value()):
        with settings.open() as database, database.read() as connection:
            previous = last_download(connection, public_url(item.target))
    file = Downloader(settings.timeout, settings.retries).get(item.target, previous)
    return file, parse(file, item.options)
