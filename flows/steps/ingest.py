"""Fetch, parse and store files."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path

import sqlalchemy as sa

from epidb.database import exists
from epidb.download import Downloader, DownloadError, public_url
from epidb.errors import EpidbError, InputError, unknown
from epidb.gazetteer import Region
from epidb.ingest import Ingested, store_file
from epidb.parsed import Parsed
from epidb.reading.files import File, files_in, is_url, read_file
from epidb.reading.options import ReadOptions
from epidb.regions import load_regions
from epidb.snapshots import last_download
from epidb.sources import cdc, covariates, jhu, nhc, nyt, table
from flows.progress import say, track
from flows.settings import Settings


@dataclass(frozen=True)
class Publisher:
    parse: Callable[[File, ReadOptions], Parsed]
    recognises: Callable[[str], bool]
    """Whether a file in a folder is one of this publisher's, by its name."""
    addresses: Callable[[Settings], Sequence[str]] = lambda _: ()
    no_download: str = "Give the path of a file."
    """What to say when there is nothing to download."""


def _under(base: str, paths: Sequence[str]) -> list[str]:
    return [f"{base.rstrip('/')}/{path}" for path in paths]


PUBLISHERS = {
    "jhu": Publisher(jhu.parse, jhu.recognises, lambda s: _under(s.jhu_url, jhu.DOWNLOADS)),
    "nyt": Publisher(nyt.parse, nyt.recognises, lambda s: _under(s.nyt_url, nyt.DOWNLOADS)),
    "cdc": Publisher(cdc.parse, cdc.recognises, lambda s: _under(s.cdc_url, cdc.DOWNLOADS)),
    "nhc": Publisher(nhc.parse, nhc.recognises, no_download=nhc.NO_DOWNLOAD),
    "covariates": Publisher(covariates.parse, covariates.recognises),
    "table": Publisher(table.parse, lambda _: False),
}


@dataclass(frozen=True)
class Input:
    """One file or address to ingest."""

    publisher: str
    target: str
    options: ReadOptions = field(default_factory=ReadOptions)
    issued: date | None = None
    name: str | None = None
    """The source to store it under, if not the publisher's."""


def find_targets(settings: Settings, publisher: str, given: Sequence[str] = ()) -> list[str]:
    """The files and addresses meant: a folder is the files in it, and nothing means download."""
    if publisher not in PUBLISHERS:
        raise unknown("source", publisher, PUBLISHERS)
    targets = [] if given else list(PUBLISHERS[publisher].addresses(settings))
    if not targets and not given:
        raise InputError(f"`{publisher}` cannot be downloaded. {PUBLISHERS[publisher].no_download}")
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
    read = _read_all(settings, inputs)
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


def _read_all(settings: Settings, inputs: Sequence[Input]) -> list[tuple[Input, File, Parsed]]:
    """Fetch and parse. Nothing is written, and no database is created."""
    regions: dict[str, Region] = {}
    previous: dict[str, File | None] = {}
    if exists(settings.url.get_secret_value()):
        with settings.open() as database, database.read() as connection:
            regions = load_regions(connection)
            urls = [item.target for item in inputs if is_url(item.target)]
            previous = {url: last_download(connection, public_url(url)) for url in urls}
    read = []
    with track(f"Reading {len(inputs)} file{'s' * (len(inputs) > 1)}", len(inputs)) as advance:
        for item in sorted(inputs, key=lambda item: covariates.needs_names(item.target)):
            file = _fetch(settings, item, previous.get(item.target))
            parsed = PUBLISHERS[item.publisher].parse(file, replace(item.options, regions=regions))
            regions = {region.code: region for region in parsed.regions} | regions
            read.append((item, file, parsed))
            advance(1)
    return read


def _fetch(settings: Settings, item: Input, previous: File | None) -> File:
    if not is_url(item.target):
        return read_file(Path(item.target))
    try:
        return Downloader(settings.timeout, settings.retries).get(item.target, previous)
    except DownloadError as error:
        if item.publisher == "nhc" and error.status == 412:
            raise EpidbError(nhc.NO_DOWNLOAD) from error
        raise
