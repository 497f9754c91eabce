"""A page per region, holding its own data."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from epidb.domain.headline import rank
from epidb.domain.populations import built_in_populations
from epidb.domain.region import Region
from epidb.store.results.fits import StoredParameter
from epidb_reports.formats import capital, long_date, number, step_date
from epidb_reports.model_titles import model_title
from epidb_reports.pages.changes import describe_change, name_other_inputs
from epidb_reports.pages.context import Relatives
from epidb_reports.pages.csv_labels import region_labels, stored_labels
from epidb_reports.pages.drivers import driver_panels
from epidb_reports.pages.events import EventLine, event_lines, stale_warnings
from epidb_reports.pages.explanations import ModelPanel, SignalFit, explain, parameter_rows
from epidb_reports.pages.holds import region_warnings
from epidb_reports.pages.neighbours import Neighbours
from epidb_reports.pages.peaks import describe_peak
from epidb_reports.pages.region_charts import chart_pages
from epidb_reports.pages.sentences import Link, Sentence
from epidb_reports.pages.site import Site
from epidb_reports.pages.standing import Fact, expected_caveat, facts
from epidb_reports.pages.teams import describe_joined
from epidb_reports.pages.wholes import (
    MEDIANS_DO_NOT_ADD,
    describe_group,
    describe_sum,
    event_owners,
)
from epidb_reports.queries.alerts import Alert
from epidb_reports.queries.regions import Fit, RegionChunk, RegionReader
from epidb_reports.queries.results import Source
from epidb_reports.queries.rule_limits import RuleLimits
from epidb_reports.source_titles import source_title
from epidb_reports.summaries.report import ReportSummary
from epidb_reports.summaries.series import SeriesSummary
from epidb_reports.summaries.series_account import disagreement, remarks
from epidb_reports.summaries.series_notes import PlainWords

CHUNK = 150
"""Regions read at a time."""

Parameters = dict[str, list[StoredParameter]]
"""A region's, by model."""


class SignalPanel(NamedTuple):
    """What a page says in words about one signal."""

    signal: str
    """Its name, by which the page's script shows it."""
    warnings: list[str]
    facts: list[Fact]
    disagreement: str | None
    remarks: list[str]
    small_print: list[str]
    change: str
    peak: str
    events: list[EventLine]
    models: list[ModelPanel]
    made_of: Sentence
    joined: str
    """The weights of other teams in the ensemble."""
    elsewhere: list[Link]
    parent: Link | None
    parts: list[Link]


class FitNote(NamedTuple):
    text: str
    models: list[str]
    """The titles of those that made it."""


def write_region_pages(
    site: Site, report: ReportSummary, reader: RegionReader, share: slice
) -> None:
    """`share` picks those of the chunks of regions that this process writes."""
    writer = _Writer(site, report, reader.source)
    codes = sorted(set(reader.source.fits["region"]))
    for first in range(0, len(codes), CHUNK)[share]:
        writer.write_chunk(reader.read(codes[first : first + CHUNK]))


class _Writer:
    """Of one source's pages."""

    def __init__(self, site: Site, report: ReportSummary, source: Source) -> None:
        self._site, self._report, self._source = site, report, source
        self._relatives = Relatives(report.situations)
        self._rule_limits = RuleLimits(source, report.results.regions)
        self._neighbours = Neighbours(report.results, source)
        self._words = report.words
        self._series: dict[str, list[SeriesSummary]] = defaultdict(list)
        for series in report.situations[source.name].values():
            self._series[series.key.region].append(series)
        self._alerts = _alert_sentences(report.alerts[source.name], self._series)
        self._unjudged = {alarm.link: alarm.text for alarm in report.triage.past.unjudged}
        self._stored_labels = {
            signal.name: stored_labels(signal, source.panel.period)
            for signal in {key.signal for key in source.panel.series}
        }

    def write_chunk(self, chunk: RegionChunk) -> None:
        fits = defaultdict(list)
        for fit in sorted(chunk.fits, key=lambda fit: rank(fit.model)):
            fits[fit.region].append(fit)
        parameters = _present_parameters(self._source, chunk)
        pages = chart_pages(
            self._source, chunk, self._series, self._relatives, self._rule_limits, self._words
        )
        for code, data in pages.items():
            self._write_page(code, chunk, fits[code], parameters[code], data)

    def _write_page(
        self,
        code: str,
        chunk: RegionChunk,
        fits: Sequence[Fit],
        parameters: Parameters,
        data: dict[str, Any],
    ) -> None:
        results, source, all_series = self._report.results, self._source, self._series[code]
        signal_fits = [
            {
                fit.model: SignalFit(fit.model, series, parameters.get(fit.model, ()), fit.signal)
                for fit in fits
                if fit.status == "ok"
            }
            for series in all_series
        ]
        panels = [
            self._panel(series, chunk, parameters, by_model)
            for series, by_model in zip(all_series, signal_fits, strict=True)
        ]
        events = [shown for series in all_series for shown in chunk.events[series.key.id]]
        held = region_warnings(self._report.holds, source.name, code, self._words)
        self._site.page(
            source.link(code),
            "region.html",
            title=results.name(code),
            about=_about(source, results.regions[code], fits[0].population),
            made_of=describe_group(results, source, [series.key for series in all_series]),
            warnings=[*held, *stale_warnings(events)],
            cut=source.panel.cut,
            plain=self._words.clause,
            model_title=model_title,
            fits=fits,
            fit_counts=Counter(fit.status for fit in fits),
            flags=[(fit.model, flag) for fit in fits for flag in chunk.flags.get(fit.id, ())],
            notes=_fit_notes(fits, self._words),
            parameters={
                model: parameter_rows(rows, [by_model[model] for by_model in signal_fits])
                for model, rows in parameters.items()
            },
            panels=panels,
            data=data,
            drivers=driver_panels([driver for driver in chunk.drivers if driver.region == code]),
            csv_labels=region_labels(results, source, code),
            stored_labels=self._stored_labels,
            checks=chunk.checks.get(code, []),
            revisions=chunk.revisions.get(code, []),
        )

    def _panel(
        self,
        series: SeriesSummary,
        chunk: RegionChunk,
        parameters: Parameters,
        signal_fits: Mapping[str, SignalFit],
    ) -> SignalPanel:
        source, key, signal = self._source, series.key, series.signal
        unjudged = self._unjudged.get(source.link(key.region, signal.name))
        all_remarks = remarks(series)
        year_before = series.season_caveats.get(1)
        small_print = [
            year_before.sentence if year_before else None,
            *(remark.text for remark in all_remarks if not remark.is_important),
            MEDIANS_DO_NOT_ADD if series.row.model and self._neighbours.is_whole(key) else None,
            expected_caveat(series),
        ]
        owners = event_owners(self._report.results, source, key)
        return SignalPanel(
            signal=signal.name,
            warnings=[*self._alerts.get(key.id, ()), *([capital(unjudged)] if unjudged else [])],
            facts=facts(series),
            disagreement=disagreement(series),
            remarks=[remark.text for remark in all_remarks if remark.is_important],
            small_print=list(filter(None, small_print)),
            change=self._change(series, chunk),
            peak=describe_peak(series, chunk.peaks.get(key.id)),
            events=event_lines(chunk.events[key.id], self._words, owners),
            models=explain(signal_fits, chunk.forecasting.get(key.id, ())),
            made_of=describe_sum(source, key),
            joined=describe_joined(signal.name, parameters.get("ensemble", ()), chunk.teams),
            elsewhere=self._neighbours.elsewhere(key.region, signal),
            parent=self._neighbours.parent(key.region, signal),
            parts=self._neighbours.parts(key.region, signal),
        )

    def _change(self, series: SeriesSummary, chunk: RegionChunk) -> str:
        if (change := chunk.changes.get(series.key.id)) is None:
            return ""
        leading = self._neighbours.leading(series.key.region, series.signal)
        inputs = chunk.other_inputs[change.previous_run_id]
        return describe_change(series, change, name_other_inputs(series.key.id, inputs, leading))


def _alert_sentences(
    alerts: Sequence[Alert], series_by_region: Mapping[str, Sequence[SeriesSummary]]
) -> dict[int, list[str]]:
    """By series. A cluster is on its members' pages, and on that of the region around it."""
    sentences = defaultdict(list)
    for alert in alerts:
        row, text = alert.row, capital(alert.text)
        is_cluster = row.kind == "cluster"
        for series_id in row.series_ids:
            opening = "This region is part of a cluster. " if is_cluster else ""
            sentences[series_id].append(opening + text)
        for whole in series_by_region.get(row.region, ()) if is_cluster else ():
            if whole.signal.name == row.signal and whole.key.id not in row.series_ids:
                sentences[whole.key.id].append(f"This region has a cluster. {text}")
    return sentences


def _fit_notes(fits: Sequence[Fit], words: PlainWords) -> list[FitNote]:
    models_by_note = defaultdict(list)
    for fit in fits:
        for note in dict.fromkeys((fit.notes or "").splitlines()):
            models_by_note[note].append(model_title(fit.model))
    return [FitNote(words.sentence(note), models) for note, models in models_by_note.items()]


def _about(source: Source, region: Region, population: float | None) -> str:
    """Where a page's data are from, and anything that its forecasts knew too late."""
    origin = step_date(source.panel.cut.origin, source.window[0])
    sentences = [f"Source: {source_title(source.name)}, with data to {origin}."]
    if population:
        sentences.append(f"Population: {_population(region, population)}.")
    hindsight, advantages = source.hindsight, []
    if hindsight.later_data:
        advantages.append("later data cut at that date")
    elif hindsight.late_release:
        advantages.append("data issued long after that date")
    elif hindsight.late_events:
        advantages.append("events marked long after that date")
    elif hindsight.late_borrowed:
        advantages.append("other inputs that were issued long after that date")
    if source.trained_later:
        advantages.append(f"models trained on data to {long_date(source.trained_later)}")
    if advantages:
        sentences.append(
            f"Its forecasts were made with hindsight, from {' and from '.join(advantages)}."
        )
    return " ".join(sentences)


def _population(region: Region, used: float) -> str:
    """The one that the run used, with its origin if it is built in."""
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
