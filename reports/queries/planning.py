"""The capacities and what-ifs of the runs that a report shows."""

from collections.abc import Sequence
from dataclasses import dataclass

import sqlalchemy as sa

from epidb.store.results.beds import StoredCapacity, load_capacities
from epidb.store.results.what_ifs import StoredWhatIf, select_what_ifs
from epidb_reports.formats import signal_title
from epidb_reports.queries.results import Results

WORTH_PLANNING_FOR = 0.25
"""A capacity is at risk from this chance of being passed on."""


@dataclass(frozen=True)
class Capacity:
    stored: StoredCapacity
    place: str
    patients: str
    """The title of its signal."""
    link: str | None
    """To the region's page, if the run has one."""

    @property
    def chance_passed(self) -> float | None:
        """By the horizon."""
        return self.stored.dates[-1].chance_passed if self.stored.dates else None

    @property
    def is_passed(self) -> bool:
        """At the origin, beyond doubt."""
        return self.stored.dates[0].lower > (self.stored.beds or 0)


@dataclass(frozen=True)
class WhatIf:
    study_id: int
    stored: StoredWhatIf


@dataclass(frozen=True)
class Planning:
    capacities: Sequence[Capacity]
    """The likeliest to be passed first, and last those with no answer."""
    what_ifs: Sequence[WhatIf]
    """Those named in the settings first."""

    @property
    def answered(self) -> list[Capacity]:
        return [capacity for capacity in self.capacities if capacity.stored.dates]

    @property
    def unanswered(self) -> list[Capacity]:
        return [capacity for capacity in self.capacities if not capacity.stored.dates]

    @property
    def at_risk(self) -> list[Capacity]:
        return [
            capacity
            for capacity in self.answered
            if (capacity.chance_passed or 0) >= WORTH_PLANNING_FOR
        ]


def load_planning(connection: sa.Connection, results: Results) -> Planning:
    capacities = []
    for source in results.sources:
        fitted = set(source.fits["region"])
        titles = {key.signal.name: signal_title(key.signal) for key in source.panel.series}
        for stored in load_capacities(connection, source.run.run_id, source.name):
            patients = titles.get(stored.signal, stored.signal)
            if stored.region in fitted:
                link = source.link(stored.region, stored.signal)
                capacities.append(Capacity(stored, results.name(stored.region), patients, link))
            else:
                capacities.append(Capacity(stored, stored.region, patients, None))
    capacities.sort(
        key=lambda capacity: (capacity.chance_passed is None, -(capacity.chance_passed or 0))
    )
    return Planning(capacities, _what_ifs(connection, results))


def _what_ifs(connection: sa.Connection, results: Results) -> list[WhatIf]:
    """Of a what-if that was asked again, only the last answer."""
    run_of = {source.name: source.run.run_id for source in results.sources}
    latest = {}
    for run_id in sorted(set(run_of.values())):
        for study_id, stored in select_what_ifs(connection, run_id).items():
            is_superseded = run_of.get(stored.source or "", run_id) != run_id
            if not is_superseded:
                latest[stored.name or stored.request, stored.source] = WhatIf(study_id, stored)
    return sorted(latest.values(), key=lambda what_if: what_if.stored.name is None)
