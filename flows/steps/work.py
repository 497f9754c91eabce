"""Read all that one source's models may see, and nothing later."""

import hashlib
import zlib
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import date
from zipfile import BadZipFile

import numpy as np
import sqlalchemy as sa

from epidb.arrays import Floats
from epidb.domain.lookup import resolve_region
from epidb.errors import InputError
from epidb.store.data.leading import load_leading
from epidb.store.data.panel import Cut, Panel, SeriesKey, load_panel, load_revisions, stored_sources
from epidb.store.data.regions import load_regions
from epidb.store.results.runs import SourceSpec
from epidb_flows.settings import Settings
from epidb_flows.steps.plan import Request, choose_models
from epidb_flows.steps.translate import load_region, region_data
from estimators import Context, Model, OtherSeries, PooledModel, RegionData
from estimators.models.statistical.problem import fits_the_code
from estimators.models.statistical.trained import load_trained
from estimators.nowcasting.regions import nowcast
from estimators.pipeline.batches import Models
from estimators.registry import BUILT_IN, load_model
from estimators.situation.assessment import Watch


@dataclass(frozen=True)
class Work:
    """One source's part of a run."""

    panel: Panel
    regions: Sequence[RegionData]
    context: Context
    models: Models
    watch: Watch = field(default_factory=Watch)


def load_work(
    connection: sa.Connection,
    settings: Settings,
    request: Request,
    cut: Cut,
    series: Sequence[SeriesKey],
) -> Work | None:
    """None if the series have no values by the origin."""
    version = request.data_version
    panel = load_panel(connection, cut, series, version)
    if not panel.series:
        return None
    models = choose_models(settings, panel.period)
    references = _references(connection, request, models, cut)
    known = load_regions(connection, version, cut.facts_as_of)

    def read(one: Panel) -> list[RegionData]:
        return region_data(
            one, known, load_revisions(connection, one, version) if settings.nowcasts else {}
        )

    others: dict[str, list[OtherSeries]] = defaultdict(list)
    if settings.leading_signals and any(map(_reads_others, models)):
        is_backtest = request.kind == "backtest"
        cut, leading = load_leading(connection, panel, request.as_of, is_backtest, version)
        for other in leading:  # with nowcasts, or late reports would look like a fall ahead
            for data in nowcast(read(other))[0]:
                others[data.code] += [
                    OtherSeries(f"{name} of {other.cut.source}", one, data.origin, data.period)
                    for name, one in data.series.items()
                ]
    regions = [replace(data, others=others[data.code]) for data in read(panel)]
    context = Context(
        settings.steps_ahead(panel.period),
        settings.seed,
        references,
        settings.trained,
        settings.diseases,
    )
    return Work(replace(panel, cut=cut), regions, context, models)


def _reads_others(name: str) -> bool:
    """So that the models that do not are never given hindsight by another source."""
    return isinstance(load_model(name), PooledModel) or name not in BUILT_IN


def _references(
    connection: sa.Connection, request: Request, models: Models, cut: Cut
) -> dict[str, RegionData]:
    """Under the same as-of rule as other inputs. Unless its source is named, a region comes from
    the NHC's data, or the run's own source, or the first other that has it."""
    references, stored = {}, stored_sources(connection)
    from_the_time = request.kind == "backtest" and not cut.hindsight
    as_of = max(cut.as_of.values()) if from_the_time else request.as_of
    for name, chosen in models.items():
        model = load_model(name)
        for text in model.references(chosen) if isinstance(model, Model) else ():
            named, _, place = text.rpartition(":")
            code = _code_of(connection, place)
            for source in [named] if named else dict.fromkeys(["nhc", cut.source, *stored]):
                if found := load_region(
                    connection, source, code, cut.origin, as_of, request.data_version
                ):
                    references[text] = found
                    break
    return references


def _code_of(connection: sa.Connection, place: str) -> str:
    """A place that is not stored is left to the model, which says what to ingest."""
    try:
        return resolve_region(place, load_regions(connection)).code
    except InputError:
        return place


def training_ends(settings: Settings, models: Models) -> dict[str, date]:
    """For each model that uses what was trained, the last date that it learned from."""
    names = [name for name in models if getattr(load_model(name), "is_trained", False)]
    if not names:
        return {}
    with suppress(OSError, ValueError, KeyError, TypeError, EOFError, BadZipFile, zlib.error):
        if fits_the_code(trained := load_trained(settings.trained)):
            return dict.fromkeys(names, trained.until)
    raise InputError(
        f"{settings.trained} is not a file that this version of `epidb train` wrote. Train "
        "again, or remove the setting `trained` to use the models that ship."
    )


def source_spec(work: Work, shared: str, trained_until: date | None) -> SourceSpec:
    """`shared` is whatever else decides its numbers."""
    panel, cut = work.panel, work.panel.cut
    facts = [(data.population, [(o.name, o.end) for o in data.others]) for data in work.regions]
    about = (shared, cut.source, cut.origin, cut.hindsight, panel.series, facts, work.watch)
    digest = hashlib.sha256(repr(about).encode())
    for values in _arrays(work):
        digest.update(b"" if values is None else values.tobytes())
    targets = panel.period.shift(cut.origin, np.arange(1, work.context.horizon + 1))
    return SourceSpec(cut, targets, digest.hexdigest(), trained_until=trained_until)


def _arrays(work: Work) -> Iterator[Floats | None]:
    yield from (work.panel.values, work.panel.first)
    for data in work.context.references.values():
        yield from (series.values for series in data.series.values())
    for data in work.regions:
        yield from (series.releases for series in data.series.values())
        yield from (other.series.values for other in data.others)
