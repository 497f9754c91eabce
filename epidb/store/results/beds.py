"""The stays that a run used, and what it found of each capacity."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, fields, replace
from datetime import date

import sqlalchemy as sa

from epidb.store import schema
from epidb.store.results.runs import RUN_SOURCES, RUNS


def _of_a_source() -> list[sa.Column[object]]:
    return [
        sa.Column("run_id", sa.ForeignKey(RUNS.c.id), primary_key=True),
        sa.Column("source", sa.Text, primary_key=True),
    ]


STAYS = sa.Table(
    "stays",
    schema.metadata,
    *_of_a_source(),
    sa.Column("region", sa.Text, primary_key=True),
    sa.Column("signal", sa.Text, primary_key=True),
    sa.Column("admissions", sa.Text, nullable=False),
    sa.Column("basis", sa.Text, nullable=False),
    *(sa.Column(name, sa.Double, nullable=False) for name in ("days", "lower", "upper", "share")),
    sa.Column("note", sa.Text, nullable=False),
    sa.Column("census", sa.Text, nullable=False),
)

CAPACITIES = sa.Table(
    "capacities",
    schema.metadata,
    *_of_a_source(),
    sa.Column("number", sa.Integer, primary_key=True),
    *(sa.Column(name, sa.Text, nullable=False) for name in ("region", "signal", "name")),
    sa.Column("reason", sa.Text),
    *(sa.Column(name, sa.Double) for name in ("beds", "peak", "peak_lower", "peak_upper")),
    sa.Column("peak_date", sa.Date),
    sa.Column("notes", sa.Text),
    sa.Column("assumptions", sa.Text),
)

CAPACITY_DATES = sa.Table(
    "capacity_dates",
    schema.metadata,
    *_of_a_source(),
    sa.Column("number", sa.Integer, primary_key=True),
    sa.Column("horizon", sa.Integer, primary_key=True),
    sa.Column("date", sa.Date, nullable=False),
    *(
        sa.Column(name, sa.Double, nullable=False)
        for name in ("patients", "lower", "upper", "chance_above", "chance_passed")
    ),
    sqlite_with_rowid=False,
)


@dataclass(frozen=True)
class StoredStay:
    source: str
    region: str
    signal: str
    """The series of the patients present or, where there is none, the admissions."""
    admissions: str
    basis: str
    days: float
    lower: float
    upper: float
    share: float
    note: str
    census: str
    """JSON: all that turns the admissions' paths into occupancy again."""

    @property
    def occupancy(self) -> str | None:
        return None if self.signal == self.admissions else self.signal


@dataclass(frozen=True)
class CapacityDate:
    horizon: int
    date: date
    patients: float
    lower: float
    upper: float
    chance_above: float
    chance_passed: float


@dataclass(frozen=True)
class StoredCapacity:
    """One that could not be answered has a `reason`, and nothing after it."""

    source: str
    region: str
    signal: str
    name: str
    reason: str | None = None
    beds: float | None = None
    peak: float | None = None
    peak_lower: float | None = None
    peak_upper: float | None = None
    peak_date: date | None = None
    notes: str | None = None
    assumptions: str | None = None
    """JSON: the stay and the starting count that its patients rest on."""
    dates: Sequence[CapacityDate] = ()
    """From the origin to the horizon."""


def store_stays(connection: sa.Connection, run_id: int, stays: Sequence[StoredStay]) -> None:
    if rows := [{"run_id": run_id, **asdict(stay)} for stay in stays]:
        connection.execute(sa.insert(STAYS), rows)


def store_capacities(
    connection: sa.Connection, run_id: int, capacities: Sequence[StoredCapacity]
) -> None:
    rows, dates = [], []
    for number, capacity in enumerate(capacities, 1):
        key = {"run_id": run_id, "source": capacity.source, "number": number}
        row = asdict(capacity)
        dates += [key | day for day in row.pop("dates")]
        rows.append(key | row)
    if rows:
        connection.execute(sa.insert(CAPACITIES), rows)
    if dates:
        connection.execute(sa.insert(CAPACITY_DATES), dates)


def _of_run(table: sa.Table, run_id: int) -> sa.ColumnElement[bool]:
    """Its own rows, and those of the sources that it carried over."""
    used = RUN_SOURCES.c
    fitted = sa.select(used.fitted_in, used.source).where(used.run_id == run_id)
    return sa.tuple_(table.c.run_id, table.c.source).in_(fitted)


def load_stays(
    connection: sa.Connection, run_id: int, source: str, region: str
) -> list[StoredStay]:
    stored = STAYS.c
    query = (
        sa.select(*(stored[field.name] for field in fields(StoredStay)))
        .where(_of_run(STAYS, run_id), stored.source == source, stored.region == region)
        .order_by(stored.signal)
    )
    return [StoredStay(*row) for row in connection.execute(query)]


def load_capacities(connection: sa.Connection, run_id: int, source: str) -> list[StoredCapacity]:
    """In the order of the settings."""
    dated, stored = CAPACITY_DATES.c, CAPACITIES.c
    dates: dict[int, list[CapacityDate]] = {}
    for number, *day in connection.execute(
        sa.select(dated.number, *(dated[field.name] for field in fields(CapacityDate)))
        .where(_of_run(CAPACITY_DATES, run_id), dated.source == source)
        .order_by(dated.number, dated.horizon)
    ):
        dates.setdefault(number, []).append(CapacityDate(*day))
    columns = [stored[field.name] for field in fields(StoredCapacity) if field.name != "dates"]
    rows = connection.execute(
        sa.select(stored.number, *columns)
        .where(_of_run(CAPACITIES, run_id), stored.source == source)
        .order_by(stored.number)
    )
    return [replace(StoredCapacity(*row), dates=dates.get(number, [])) for number, *row in rows]
