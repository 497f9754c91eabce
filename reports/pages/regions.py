"""A page per region, holding its own data."""

from collections import defaultdict
from itertools import chain
from typing import NamedTuple

from epidb.domain.headline import rank
from epidb.domain.populations import built_in_populations
from epidb.domain.region import Region
from epidb.store.results.fits import StoredParameter
from epidb_reports.formats import number
from epidb_reports.pages.account import disagreement, remarks
from epidb_reports.pages.changes import describe_change
from epidb_reports.pages.context import Relatives, describe_peak
from epidb_reports.pages.drivers import driver_panels
from epidb_reports.pages.events import event_lines, stale_warnings
from epidb_reports.pages.expected import describe_expected
from epidb_reports.pages.explanations import explain
from epidb_reports.pages.holds import region_warnings
from epidb_reports.pages.region_charts import chart_pages
from epidb_reports.pages.sentences import Sentence
from epidb_reports.pages.site import Site
from epidb_reports.pages.teams import describe_joined
from epidb_reports.pages.wholes import describe_group, describe_sum
from epidb_reports.queries.alerts import Alert
from epidb_reports.queries.events import ShownEvent
from epidb_reports.queries.regions import RegionChunk, RegionReader
from epidb_reports.queries.results import Source
from epidb_reports.summaries.report import ReportSummary
from epidb_reports.summaries.series import SeriesSummary

CHUNK = 150
"""Regions read at a time."""

Parameters = dict[str, list[StoredParameter]]
"""A region's, by model."""


class SignalPanel(NamedTuple):
    """What a page says in words about one signal."""

    situation: SeriesSummary
    disagreement: str | None
    remarks: list[str]
    expected: str
    peak: str
    change: str
    alerts: list[Alert]
    unjudged: str | None
    """Why it may be in alarm, though its newest step was not judged."""
    models: list[dict[str, str]]
    made_of: Sentence
    joined: str
    """The weights of other teams in the ensemble."""


def write_region_pages(
    site: Site, report: ReportSummary, reader: RegionReader, share: slice
) -> None:
    """`share` picks those of the chunks of regions that this process writes."""
    relatives = Relatives(report.situations)
    codes = sorted(set(reader.source.fits["region"]))
    for first in range(0, len(codes), CHUNK)[share]:
        chunk = reader.read(codes[first : first + CHUNK])
        _write_chunk(site, report, reader.source, chunk, relatives)


def _write_chunk(
    site: Site, report: ReportSummary, source: Source, chunk: RegionChunk, relatives: Relatives
) -> None:
    fits = defaultdict(list)
    for fit in sorted(chunk.fits, key=lambda fit: rank(fit.model)):
        fits[fit.region].append(fit)
    situations = defaultdict(list)
    for situation in report.situations[source.name].values():
        situations[situation.key.region].append(situation)
    alerts = defaultdict(list)
    for alert in report.alerts[source.name]:
        for series_id in alert.row.series_ids:
            alerts[series_id].append(alert)
        if alert.row.kind == "cluster":
            for whole in situations.get(alert.row.region, ()):
                if (
                    whole.signal.name == alert.row.signal
                    and whole.key.id not in alert.row.series_ids
                ):
                    alerts[whole.key.id].append(alert)

    unjudged = {alarm.link: alarm.text for alarm in report.triage.past.unjudged}

    pages = chart_pages(source, chunk, situations, relatives)
    parameters = _present_parameters(source, chunk)
    events: dict[str, dict[str, list[ShownEvent]]] = defaultdict(dict)
    for key, _ in source.targets:
        if shown := chunk.events.get(key.id):
            events[key.region][key.signal.name] = shown
    for code, page in pages.items():
        main_signals = {fit.model: fit.signal for fit in fits[code]}
        panels = [
            SignalPanel(
                situation=situation,
                made_of=describe_sum(source, situation.key),
                joined=describe_joined(
                    situation.signal.name, parameters[code].get("ensemble", ()), chunk.teams
                ),
                disagreement=disagreement(situation),
                remarks=remarks(situation),
                expected=describe_expected(situation),
                peak=describe_peak(situation, chunk.peaks.get(situation.key.id)),
                change=describe_change(situation, chunk.changes.get(situation.key.id)),
                alerts=alerts[situation.key.id],
                unjudged=unjudged.get(source.link(code, situation.signal.name)),
                models=explain(
                    situation.signal.name,
                    parameters[code],
                    main_signals,
                    forecasting=page["signals"][situation.signal.name]["forecasts"][0],
                ),
            )
            for situation in situations[code]
        ]
        notes = [note for fit in fits[code] for note in (fit.notes or "").splitlines()]
        site.page(
            source.link(code),
            "region.html",
            title=report.results.name(code),
            code=code,
            made_of=describe_group(
                report.results, source, [panel.situation.key for panel in panels]
            ),
            warnings=[
                *region_warnings(report.holds, source.name, code),
                *stale_warnings(list(chain(*events[code].values()))),
            ],
            events={signal: event_lines(shown) for signal, shown in events[code].items()},
            cut=source.panel.cut,
            hindsight=source.hindsight,
            trained_later=source.trained_later,
            population=_population(report.results.regions[code], fits[code][0].population),
            fits=fits[code],
            flags=[(fit.model, flag) for fit in fits[code] for flag in chunk.flags.get(fit.id, ())],
            notes=list(dict.fromkeys(notes)),
            parameters=parameters[code],
            panels=panels,
            data=page,
            drivers=driver_panels([driver for driver in chunk.drivers if driver.region == code]),
            checks=chunk.checks.get(code, []),
            revisions=chunk.revisions.get(code, []),
        )


def _population(region: Region, used: float | None) -> str:
    """The one that the run used, with its origin if it is built in."""
    if not used:
        return ""
    built_in = built_in_populations().get(region.code)
    if built_in is None or built_in.people != used:
        return number(used)
    return f"{number(used)} ({built_in.source}, {built_in.year})"


def _present_parameters(source: Source, chunk: RegionChunk) -> dict[str, Parameters]:
    """By region, those of the run's own origin."""
    origin = str(source.panel.cut.origin)
    by_region: dict[str, Parameters] = defaultdict(dict)
    for fit_id, parameter in chunk.parameters:
        fit = chunk.shown_fits[fit_id]
        if fit.origin == origin:
            by_region[fit.region].setdefault(fit.model, []).append(parameter)
    return by_region
