"""Download or open files, and parse them. Nothing is written, and no database is created."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from functools import partial
from http import HTTPStatus
from pathlib import Path

from epidb.clock import is_future
from epidb.domain.period import Period
from epidb.domain.region import GROUP, Region
from epidb.domain.signal import Signal
from epidb.errors import BrokenFile, EpidbError
from epidb.ingest.addresses import public_url
from epidb.ingest.download import Downloader, DownloadError
from epidb.ingest.parsed import Parsed
from epidb.ingest.plan_record import TablePlan
from epidb.ingest.reading.files import File, is_url, read_file
from epidb.ingest.reading.options import ReadOptions
from epidb.ingest.socrata import RESOURCE, Socrata
from epidb.sources.registry import OWN_TABLE, load_publisher
from epidb.store.data.freshness import source_freshness
from epidb.store.data.panel import list_series
from epidb.store.data.plans import load_plans
from epidb.store.data.regions import load_regions
from epidb.store.data.signals import load_signals, source_period
from epidb.store.data.snapshots import last_download, settled_downloads
from epidb.store.database import exists
from epidb_flows.progress import track
from epidb_flows.settings import Settings
from epidb_flows.steps.ingest.inputs import Input
from epidb_flows.steps.stages import Stage, plainly

Read = tuple[Input, File, Parsed]


@dataclass
class Reading:
    """What has been read so far, and what could not be."""

    files: dict[str, list[Read]] = field(default_factory=lambda: defaultdict(list))
    """By source."""
    problems: dict[str, str] = field(default_factory=dict)
    """Why a source, or one of its sets, is unavailable."""
    retired: list[Input] = field(default_factory=list)
    broken: dict[str, list[tuple[File, BrokenFile]]] = field(
        default_factory=lambda: defaultdict(list)
    )
    """By source, the files that a night holds although it cannot read them."""


def retired_notice(item: Input) -> str:
    return f"{public_url(item.target)} is no longer published, and will not be asked for nightly."


@dataclass
class _Known:
    """What the database holds that reading depends on."""

    regions: dict[str, Region] = field(default_factory=dict)
    signals: dict[str, dict[str, Signal]] = field(default_factory=lambda: defaultdict(dict))
    periods: dict[str, Period | None] = field(default_factory=dict)
    last_dates: dict[str, date] = field(default_factory=dict)
    places: dict[str, frozenset[str]] = field(default_factory=dict)
    plans: dict[str, list[TablePlan]] = field(default_factory=dict)
    settled: set[str] = field(default_factory=set)


def read_inputs(
    settings: Settings,
    inputs: Sequence[Input],
    stage: Stage = plainly,
    *,
    afresh: bool = False,
    is_night: bool = False,
) -> Reading:
    """Each source is a stage. `afresh` downloads even what has ended and is stored."""
    known = _known(settings, inputs)
    reading = Reading()
    sources: dict[str, list[Input]] = defaultdict(list)
    for item in sorted(
        inputs, key=lambda file: load_publisher(file.publisher).reads_last(file.target)
    ):
        sources[item.source].append(item)
    noun = "file" if len(inputs) == 1 else "files"
    with track(f"Reading {len(inputs)} {noun}", len(inputs)) as advance:
        for source, items in sources.items():
            waiting = [item for item in items if afresh or not _is_settled(item, known)]
            work = partial(_read_source, settings, waiting, known, reading, is_night)
            try:
                stage(f"ingest {source}", work, partial(_describe, reading.files[source]))
            except EpidbError as error:
                if not all(item.optional or _is_gone(item, error) for item in waiting):
                    raise
                reading.problems[source] = str(error)
                if not all(_stands_alone(item, error) for item in waiting):
                    reading.files[source].clear()
            advance(len(items))
    return reading


def _known(settings: Settings, inputs: Sequence[Input]) -> _Known:
    known = _Known()
    if exists(settings.url.get_secret_value()):
        with settings.open() as database, database.read() as connection:
            known.regions = {
                code: region
                for code, region in load_regions(connection).items()
                if region.level != GROUP
            }
            known.settled = settled_downloads(connection)
            known.last_dates = {
                name: freshness.last_date
                for name, freshness in source_freshness(connection).items()
            }
            for source in {item.source for item in inputs}:
                known.places[source] = frozenset(
                    key.region for key in list_series(connection, source)
                )
                known.signals[source] = load_signals(connection, source)
                known.plans[source] = load_plans(connection, source)
                known.periods[source] = source_period(connection, source)
    return known


def _is_settled(item: Input, known: _Known) -> bool:
    """Whether the nightly job already has all that this address will ever give."""
    nightly = item.optional and item.is_default
    return (
        nightly
        and load_publisher(item.publisher).ended
        and public_url(item.target) in known.settled
    )


def _is_gone(item: Input, error: EpidbError) -> bool:
    return item.is_default and isinstance(error, DownloadError) and error.is_gone


def _stands_alone(item: Input, error: EpidbError) -> bool:
    """Whether the rest of its source is worth having without it."""
    unrelated = item.is_default and load_publisher(item.publisher).unrelated_downloads
    return unrelated or _is_gone(item, error)


def _read_source(
    settings: Settings, waiting: list[Input], known: _Known, reading: Reading, is_night: bool
) -> None:
    """Takes each input off `waiting` once it is dealt with, so that a retry does only the rest."""
    faults: list[EpidbError] = []
    for item in list(waiting):
        options = replace(
            item.options,
            regions=known.regions,
            signals=known.signals[item.source],
            period=known.periods.get(item.source),
            last_date=known.last_dates.get(item.source),
            places=known.places.get(item.source, frozenset()),
            earlier_plans=known.plans.get(item.source, ()),
        )
        previous = _previous(settings, item, known)
        try:
            file = _fetch(settings, item, previous)
            parsed = _parse(item, file, previous, options)
        except BrokenFile as fault:
            has_good_data = item.source in known.last_dates
            if is_night and has_good_data:
                reading.broken[item.source].append((file, fault))
            elif _stands_alone(item, fault):
                faults.append(fault)
                continue
            else:
                raise
        except EpidbError as error:
            if not _stands_alone(item, error):
                raise
            if not (_is_gone(item, error) and load_publisher(item.publisher).ended):
                faults.append(error)
                continue
            reading.retired.append(item)
        else:
            known.regions = {region.code: region for region in parsed.regions} | known.regions
            known.signals[item.source] |= {
                block.signal.name: block.signal for block in parsed.blocks
            }
            if parsed.plan and parsed.plan.region and "region" not in parsed.plan.flags:
                # The next file must not take the same place from its name, and overwrite this one.
                known.plans[item.source] = [parsed.plan, *known.plans.get(item.source, ())]
            reading.files[item.source].append((item, file, parsed))
        waiting[:] = [other for other in waiting if other is not item]
    if faults:
        raise faults[0]


def _describe(files: list[Read], _: None) -> list[str]:
    lines = [f"Read {file.origin}: {len(file.content):,} bytes." for _, file, _ in files]
    return lines or ["Nothing to read: the source has ended, and its files are stored or retired."]


def _previous(settings: Settings, item: Input, known: _Known) -> File | None:
    if not is_url(item.target) or public_url(item.target) not in known.settled:
        return None
    with settings.open() as database, database.read() as connection:
        return last_download(connection, public_url(item.target))


def _fetch(settings: Settings, item: Input, previous: File | None) -> File:
    if is_url(item.target):
        return _download(settings, item, previous)
    return read_file(Path(item.target))


def _parse(item: Input, file: File, previous: File | None, options: ReadOptions) -> Parsed:
    parsed = load_publisher(item.publisher).parse(file, options)
    newest = max((block.issued for block in parsed.blocks if block.issued), default=None)
    if newest and not item.issued and is_future(newest):
        raise file.error(
            f"by its name or its rows it was issued on {newest}, which is after today. "
            "Correct that date."
        )
    if (
        previous
        and previous.content == file.content
        and item.publisher != OWN_TABLE
        and not item.issued
    ):
        # Old news must not be issued again today, over what another address has said since.
        parsed = replace(parsed, blocks=[block for block in parsed.blocks if block.issued])
    return parsed


def _download(settings: Settings, item: Input, previous: File | None) -> File:
    downloader = Downloader(settings.timeout, settings.retries)
    if RESOURCE.fullmatch(item.target):
        # The token is for CDC's portal, and goes to no other.
        ours = (
            settings.socrata_token
            if item.target.startswith(settings.cdc_url.rstrip("/") + "/")
            else None
        )
        token = ours.get_secret_value() if ours else None
        publisher = load_publisher(item.publisher)
        portal = Socrata(downloader, token, settings.socrata_version, publisher.where)
        return portal.get(item.target, publisher.fields, previous)
    try:
        return downloader.get(item.target, previous)
    except DownloadError as error:
        if error.status == HTTPStatus.PRECONDITION_FAILED:  # the site turns scripts away
            raise EpidbError(load_publisher(item.publisher).no_download) from error
        raise
