"""An alert as it is stored."""

import json
from typing import NamedTuple

import sqlalchemy as sa

from epidb_reports.queries.results import Source
from epidb_reports.queries.rows import read_rows


class AlertRow(NamedTuple):
    """A row of `v_alerts`, with the other columns of the table `alerts`."""

    run_id: int
    source: str
    region: str
    signal: str
    origin: str
    rule: str
    kind: str
    horizon: int
    target_date: str
    value: float
    threshold: float
    probability: float
    expected: float | None
    basis: str | None
    since: str
    began_in: int
    is_new: bool
    alert_id: str
    met_since: str | None
    regions: str | None
    score: float | None
    series_id: int
    label: str | None
    members: str | None
    peak: float | None
    peak_date: str | None
    steps: float | None
    steps_observed: float | None
    steps_expected: float | None
    rarity: float | None
    priority: float | None
    newest: float | None
    """The newest step's value in `v_situations`."""
    reported: float | None
    """What has come in of that."""

    @property
    def series_ids(self) -> list[int]:
        """Its one series, or a cluster's members with the strongest first."""
        return json.loads(self.members) if self.members else [self.series_id]

    @property
    def step_count(self) -> int:
        """The weeks or months whose evidence was gathered."""
        return int(self.steps or 1)

    @property
    def fall_from_peak(self) -> float:
        """The share by which its value is under the highest since its rule was met."""
        return 1 - self.value / self.peak if self.peak else 0

    @property
    def was_met_earlier(self) -> bool:
        return self.met_since is not None and self.met_since < self.origin


def load_alert_rows(connection: sa.Connection, source: Source) -> list[AlertRow]:
    return read_rows(
        connection,
        AlertRow,
        "SELECT a.*, s.value AS newest, s.reported FROM alert_rows a "
        "LEFT JOIN situations s ON s.run_id = a.fitted_in AND s.series_id = a.series_id "
        "WHERE a.run_id = :id AND a.source = :source ORDER BY a.series_id, a.rule",
        id=source.run.run_id,
        source=source.name,
    )
