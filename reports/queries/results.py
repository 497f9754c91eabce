"""A run as its report needs it: the data it saw, and its fits."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple
from urllib.parse import quote

import numpy as np
import pandas as pd
import sqlalchemy as sa

from epidb.arrays import Floats
from epidb.domain.headline import rank
from epidb.domain.period import Period
from epidb.domain.region import Region
from epidb.domain.signal import Kind
from epidb.store.data.freshness import source_freshness
from epidb.store.data.panel import Panel, SeriesKey
from epidb.store.data.regions import load_regions
from epidb.store.frames import read_frame
from epidb.store.knowledge import Hindsight
from epidb.store.results.forecasts import load_fans
from epidb.store.results.latest import latest_by_source, require_run
from epidb.store.results.runs import RUN_SOURCES, recall_knowledge, run_sources
from epidb_reports.formats import listed
from epidb_reports.pages.output import safe_name
from epidb_reports.queries.flags import load_flags
from epidb_reports.queries.rows import read_rows

MEDIAN_AND_95 = [0, 1, 4]
"""The columns of a fan that hold its median and its 95% interval."""
MOST_STRAY_COUNTRIES = 4
"""So many countries beside one with states do not make a run international."""


class Run(NamedTuple):
    """A row of `v_runs`."""

    run_id: int
    kind: str
    purpose: str
    started_at: str
    hindsight: bool
    data_version: int
    code_version: str
    seed: int
    command: str
    settings: str
    """As JSON."""
    timings: str
    """As JSON: the seconds that each step took."""
    retracted: bool
    """Whether any of its sources rests on a retracted release."""


class Headline(NamedTuple):
    """The forecast that is shown for a series."""

    model: str
    fan: Floats
    """A row for each period ahead, with the columns of `FAN`."""


@dataclass(frozen=True)
class Source:
    panel: Panel
    hindsight: Hindsight
    """In its data. `trained_later` tells of its models' training."""
    fits: pd.DataFrame
    """A row for each model and region: id, source, region, model, status, reason, notes,
    population, signal and trained_until."""
    run: Run
    fitted_in: int
    """That run, or the earlier one whose fits it carried over."""
    retracted: bool
    """Whether its fits rest on a retracted release."""

    @property
    def name(self) -> str:
        return self.panel.cut.source

    @cached_property
    def trained_later(self) -> str | None:
        """The last date that its trained models learned from, if that is after the origin."""
        dates = self.fits.loc[self.fits["status"] == "ok", "trained_until"].dropna().astype(str)
        return dates.max() if len(dates) and dates.max() > str(self.panel.cut.origin) else None

    @cached_property
    def targets(self) -> list[tuple[SeriesKey, Floats]]:
        """The series that are forecast. `new_cases` beside `cases` is shown with it."""
        return [
            (key, values)
            for key, values in zip(self.panel.series, self.panel.values, strict=True)
            if not key.signal.is_input and key.id not in self.totals
        ]

    @cached_property
    def totals(self) -> dict[int, int]:
        """For each stored series that is another's values per period, that other's id."""
        ids = {(key.region, key.signal.increments_name): key.id for key in self.panel.series}
        return {
            key.id: ids[key.region, key.signal.name]
            for key in self.panel.series
            if (key.region, key.signal.name) in ids
        }

    @property
    def window(self) -> tuple[Period, int]:
        """What the overview sums up, a week or a month, and the number of values in one."""
        period = self.panel.period
        return (Period.WEEK, Period.WEEK.value) if period is Period.DAY else (period, 1)

    def largest(self, count: int) -> list[str]:
        sizes = sorted(
            ((np.nanmax(values), key.region) for key, values in self.targets if not key.parts),
            reverse=True,
        )
        return list(dict.fromkeys(code for _, code in sizes))[:count]

    def link(self, code: str, signal: str = "") -> str:
        place = f"#{quote(signal, safe='')}" if signal else ""
        return f"regions/{safe_name(self.name, code)}.html{place}"


@dataclass(frozen=True)
class Results:
    run: Run
    """The run that it is named for."""
    sources: list[Source]
    """Those that are still published come first, the freshest leading."""
    regions: dict[str, Region]
    last_run: int | None = None
    """Runs after this one are left out, so that a past run's report shows what it did then."""

    @property
    def retraction_label(self) -> str | None:
        """For the top of every page, if the forecasts shown rest on a retracted release."""
        names = [source.name for source in self.sources if source.retracted]
        if not names:
            return None
        return (
            f"Run {self.run.run_id}'s results for {listed(names)} rest on a retracted release. "
            "They are kept for the record, and are not to be acted on."
        )

    def name(self, code: str) -> str:
        """With its parent, where the name alone could be several places'."""
        region = self.regions[code]
        parent = self.regions.get(region.parent or "")
        return (
            region.name
            if parent is None or self._countries == {parent.code}
            else f"{region.name}, {parent.name}"
        )

    @cached_property
    def _countries(self) -> set[str]:
        """The countries that the run is about; a few beside one with states do not count."""
        shown = [
            self.regions[code] for source in self.sources for code in source.fits["region"].unique()
        ]
        nations = {region.code for region in shown if region.level == "country"}
        with_states = {
            region.parent for region in shown if region.level == "state" and region.parent
        }
        return with_states | nations if len(nations) > MOST_STRAY_COUNTRIES else with_states


def has_releases(connection: sa.Connection) -> bool:
    return bool(connection.scalar(sa.text("SELECT count(*) FROM releases")))


def load_results(connection: sa.Connection, run_id: int) -> Results:
    runs = dict.fromkeys(run_sources(connection, run_id), run_id)
    return replace(load_sources(connection, runs, run_id), last_run=run_id)


def load_latest(connection: sa.Connection) -> Results | None:
    """Each source from its own latest run."""
    runs = {source: latest.run_id for source, latest in latest_by_source(connection).items()}
    return load_sources(connection, runs, require_run(connection, None)) if runs else None


def load_sources(connection: sa.Connection, runs: Mapping[str, int], leading: int) -> Results:
    """`runs` gives each source's run, and `leading` the one that the whole is named for."""
    sources = [_load_source(connection, run_id, name) for name, run_id in runs.items()]
    freshness = source_freshness(connection, retracted=True)
    sources.sort(
        key=lambda source: (
            not freshness[source.name].ended,
            source.panel.cut.origin,
            (source.fits["status"] == "ok").sum(),
        ),
        reverse=True,
    )
    return Results(_load_run(connection, leading), sources, load_regions(connection))


def _load_run(connection: sa.Connection, run_id: int) -> Run:
    return read_rows(connection, Run, "SELECT * FROM v_runs WHERE run_id = :id", id=run_id)[0]


def _load_source(connection: sa.Connection, run_id: int, name: str) -> Source:
    used = RUN_SOURCES.c
    query = sa.select(used.fitted_in, used.retracted).where(
        used.run_id == run_id, used.source == name
    )
    fitted_in, retracted = connection.execute(query).one()
    fits = read_frame(
        connection,
        "SELECT f.id, source, region, model, status, reason, notes, population, signal, "
        "trained_until FROM fits f LEFT JOIN fit_notes n ON n.id = f.notes_id "
        "WHERE run_id = :id AND source = :source ORDER BY f.id",
        id=fitted_in,
        source=name,
    )
    knowledge = recall_knowledge(connection, run_id, name, set(fits["region"]))
    run = _load_run(connection, run_id)
    return Source(knowledge.panel, knowledge.hindsight, fits, run, fitted_in, retracted)


def headline_fans(connection: sa.Connection, source: Source) -> dict[int, Headline]:
    """By series. A flagged forecast is the headline only where no other passes."""
    headlines: dict[int, Headline] = {}
    flagged: dict[int, Headline] = {}
    fitted = source.fits[source.fits["status"] == "ok"]
    signals = {key.id: key.signal.name for key in source.panel.series}
    for model in sorted(set(fitted["model"]), key=rank):
        wanting = {key.region for key, _ in source.targets if key.id not in headlines}
        ids = fitted["id"][(fitted["model"] == model) & fitted["region"].isin(wanting)]
        flags = load_flags(connection, ids)
        for (fit_id, series, differenced), fan in load_fans(connection, ids).items():
            failed = {flag.signal for flag in flags.get(fit_id, ()) if flag.is_failure}
            if not differenced:
                chosen = flagged if signals.get(series) in failed else headlines
                chosen.setdefault(series, Headline(model, fan))
    return flagged | headlines


def combine(kind: Kind, values: Floats) -> Floats:
    """One figure for the periods along the first axis. Counts add up; the rest are averaged."""
    return values.sum(axis=0) if kind.is_count or kind.is_cumulative else values.mean(axis=0)


def window_ahead(key: SeriesKey, values: Floats, fan: Floats, steps: int) -> Floats:
    """The forecast for so many periods after the origin together, with the columns of `FAN`.

    Days have no quantiles for their sum, so theirs are combined, which errs on the wide side.
    """
    steps = min(steps, len(fan))
    if key.signal.kind.is_cumulative:
        return np.maximum(fan[steps - 1] - values[np.isfinite(values)][-1], 0)
    return combine(key.signal.kind, fan[:steps])
