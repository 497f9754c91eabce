"""Turn what a user asked for into the models, series and dates of a run, or say why not."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date

import sqlalchemy as sa
from pydantic import ValidationError

from epidb.domain.lookup import resolve_region
from epidb.domain.region import REGION_LEVELS, Region
from epidb.errors import InputError, unknown
from epidb.store.data.history import data_version
from epidb.store.data.panel import (
    Cut,
    SeriesKey,
    choose_cut,
    date_range,
    list_series,
    source_series,
    stored_sources,
)
from epidb.store.data.regions import load_regions
from epidb.store.data.signals import load_signals
from epidb.store.results.latest import BACKTEST, EXPERIMENT, OPERATIONAL
from epidb_flows.settings import Settings, explain
from epidb_flows.steps.compiling import watch_compiling
from estimators import ModelSettings
from estimators.models.ensemble import Settings as EnsembleSettings
from estimators.observation.settings import SignalSettings
from estimators.outlook.targets import Threshold
from estimators.protocol import WEEK
from estimators.registry import load_model, model_names


@dataclass(frozen=True)
class Request:
    """What sets one run apart from others with the same settings."""

    kind: str = "fit"
    sources: Sequence[str] = ()
    origin: date | None = None
    as_of: date | None = None
    data_version: int | None = None
    """Leave out whatever was stored after this version."""
    is_trial: bool = False
    """Even on the latest data, the run is an experiment."""


@dataclass(frozen=True)
class Selection:
    regions: dict[str, Region]
    series: dict[str, list[SeriesKey]]
    """By source."""


def choose_models(settings: Settings, period: int = WEEK) -> dict[str, ModelSettings]:
    """The models to run, each with its checked settings.

    An ensemble brings its members for data of this period. Those for weeks run on any data.
    """
    watch_compiling()
    names = [name.lower() for name in settings.models] or model_names()
    chosen = {}
    for name in dict.fromkeys([*names, *settings.model]):
        if name not in model_names():
            raise unknown("model", name, model_names())
        try:
            kind = load_model(name).settings
        except Exception as error:
            raise InputError(
                f"The model '{name}' cannot be loaded: {error}. Fix or uninstall its package."
            ) from error
        given = settings.model.get(name, {})
        for key in given.keys() - kind.model_fields.keys():
            raise unknown(f"setting of {name}:", key, kind.model_fields)
        try:
            chosen[name] = kind(**given)
        except ValidationError as error:
            raise explain(error, f"of {name}") from None
    companions = [
        companion
        for name in names
        if isinstance(one := chosen[name], EnsembleSettings)
        for companion in one.companions(period)
    ]
    if missing := [name for name in companions if name not in names]:
        return choose_models(settings.model_copy(update={"models": [*names, *missing]}), period)
    return {name: chosen[name] for name in model_names() if name in names}


def check_thresholds(connection: sa.Connection, models: Mapping[str, ModelSettings]) -> None:
    texts = getattr(models.get("ensemble"), "thresholds", ())
    if texts:
        signals = [
            s
            for name in stored_sources(connection)
            for s in load_signals(connection, name).values()
        ]
        known = {s.increments_name or s.name for s in signals if not s.is_input}
        for name in {Threshold.read(text).signal for text in texts} - known:
            raise unknown("signal for a threshold:", name, sorted(known))


def check_signals(connection: sa.Connection, models: Mapping[str, ModelSettings]) -> None:
    """Those that a built-in model is told to fit."""
    for model, chosen in models.items():
        if isinstance(chosen, SignalSettings) and chosen.signals:
            known = {
                name for one in stored_sources(connection) for name in load_signals(connection, one)
            }
            for name in set(chosen.signals) - known:
                raise unknown(f"signal for {model}:", name, sorted(known))


def select_series(connection: sa.Connection, settings: Settings, request: Request) -> Selection:
    sources, version = request.sources, request.data_version
    stored = stored_sources(connection, version)
    if version is not None and version > data_version(connection):
        raise InputError(
            f"There is no data version {version}; the latest is {data_version(connection)}. "
            "Check that this is the run's own database."
        )
    if not stored:
        raise InputError(
            "The database has no observations yet. Load some with `epidb ingest table FILE` or "
            "`epidb ingest nhsn`."
        )
    for source in set(sources) - set(stored):
        raise unknown("source", source, stored)
    for level in set(settings.levels) - set(REGION_LEVELS):
        raise unknown("level", level, REGION_LEVELS)
    series = {s: list_series(connection, s, version) for s in stored if s in sources or not sources}
    known = load_regions(connection)
    regions = {
        key.region: known[key.region]
        for keys in series.values()
        for key in keys
        if not key.signal.is_input
    }
    if not regions:
        raise InputError(
            "There are only inputs here, such as weather or vaccinations, and nothing to "
            "forecast. Ingest cases too."
        )
    wanted = {resolve_region(name, regions).code for name in settings.regions}
    if not wanted or "levels" in settings.model_fields_set:
        wanted |= {code for code, region in regions.items() if region.level in settings.levels}
    if not wanted:
        present = ", ".join(sorted({region.level for region in regions.values()}))
        raise InputError(
            f"There is no data at the level {' or '.join(settings.levels)}. "
            f"Choose with --level from: {present}."
        )
    chosen = {s: source_series(connection, s, wanted, version) for s in series}
    return Selection(regions, {source: keys for source, keys in chosen.items() if keys})


def choose_cuts(connection: sa.Connection, selection: Selection, request: Request) -> list[Cut]:
    """Where each source is cut. One that ends before the origin is fitted at its own end."""
    backtest = request.kind == "backtest"
    cuts, reaching = [], []
    for source, keys in selection.series.items():
        cut = choose_cut(
            connection,
            source,
            keys,
            request.origin,
            request.as_of,
            earliest=backtest,
            version=request.data_version,
        )
        if cut:
            cuts.append(cut)
            period = date_range(connection, keys, request.data_version)[2]
            if not period.between(cut.origin, request.origin or cut.origin):
                reaching.append(cut)
    if reaching:
        return reaching if backtest else cuts
    raise _no_data(connection, selection, request, cuts)


def choose_purpose(
    connection: sa.Connection, selection: Selection, request: Request, cuts: Sequence[Cut]
) -> str:
    """A run is operational if it forecasts from all the data that there are."""
    if request.kind == "backtest":
        return BACKTEST
    if request.is_trial or request.data_version is not None:
        return EXPERIMENT
    for cut in cuts:
        newest = choose_cut(connection, cut.source, selection.series[cut.source], None, None)
        assert newest
        if cut.origin < newest.origin or any(
            cut.as_of.get(family, date.min) < day for family, day in newest.as_of.items()
        ):
            return EXPERIMENT
    return OPERATIONAL


def _no_data(
    connection: sa.Connection, selection: Selection, request: Request, cuts: Sequence[Cut]
) -> InputError:
    ranges = {
        s: date_range(connection, keys, request.data_version)
        for s, keys in selection.series.items()
    }
    early = request.origin and request.origin < min(first for first, _, _ in ranges.values())
    if request.as_of and cuts:
        return InputError(
            f"As of {request.as_of} the data end on {max(cut.origin for cut in cuts)}, before the "
            f"origin {request.origin}. Choose an earlier origin or a later --as-of."
        )
    if request.as_of and not early:
        return InputError(
            f"No release had been issued by {request.as_of}. Choose a later --as-of, or leave it "
            "out and give --origin to cut later data. List releases with: "
            'epidb sql "SELECT * FROM v_releases"'
        )
    spans = "; ".join(f"{s} covers {first} to {last}" for s, (first, last, _) in ranges.items())
    return InputError(
        f"There is no data for the origin {request.origin}: {spans}. Choose a date within."
    )
