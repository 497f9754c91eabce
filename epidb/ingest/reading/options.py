"""What a user can say about a file where the file itself is ambiguous."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import Literal

from epidb.domain.period import Period
from epidb.domain.region import Region
from epidb.domain.signal import Signal
from epidb.ingest.plan_record import TablePlan

TYPE_FLAGS = ("kind", "disease", "outcome", "stratum", "label")
NOT_FLAGS = ("regions", "signals", "period", "last_date", "places", "earlier_plans", "header_line")
"""The fields of `ReadOptions` that no user gives."""


@dataclass(frozen=True)
class TableLayout:
    """How to read a user's own table. Whatever is None is worked out from the file."""

    signal: str | None = None
    region: str | None = None
    """For a table of one region that has no column for it."""
    date_column: str | None = None
    region_column: str | None = None
    value_column: str | None = None
    signal_column: str | None = None
    as_of_column: str | None = None
    population_column: str | None = None
    cumulative: bool | None = None
    period: Literal["day", "week", "month"] | None = None
    week_start: bool | None = None
    country: str | None = None
    level: Literal["country", "state", "custom"] | None = None
    duplicates: Literal["sum", "first", "last", "drop"] | None = None
    where: Sequence[str] = ()
    """COLUMN=VALUE conditions that rows must meet."""
    kind: Sequence[str] = ()
    disease: Sequence[str] = ()
    outcome: Sequence[str] = ()
    stratum: Sequence[str] = ()
    label: Sequence[str] = ()
    """Each of these five is a value for every signal, or SIGNAL=VALUE for one."""
    weeks: Literal["iso", "mmwr"] | None = None
    absent: Literal["zero", "missing"] | None = None
    """What a period with no row means."""
    by: Sequence[str] = ()
    """Columns whose values each get a series of their own."""
    line_list: bool | None = None
    triangle: Literal["increments", "totals"] | None = None
    places_in_headers: bool | None = None
    keep_stray_dates: bool | None = None
    """Count the cases of a line list whose dates look mistyped."""

    @property
    def named_columns(self) -> list[str]:
        """The headings that --date-column, --by and the like give."""
        given = [name for flag, name in vars(self).items() if flag.endswith("_column") and name]
        return [*given, *self.by]


@dataclass(frozen=True)
class ReadOptions:
    encoding: str | None = None
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    decimal: Literal["point", "comma"] | None = None
    sheet: str | None = None
    partial: bool = False
    """Accept a publisher's file that looks cut off between two rows."""
    year: int | None = None
    """Of a bulletin that gives none."""
    table: TableLayout = field(default_factory=TableLayout)
    plan: str | None = field(default=None, repr=False)
    """The text of the plan that a table is to be read by."""
    replan: bool = False
    """Plan a table afresh, whatever the earlier files' plans."""
    header_line: int | None = None
    earlier_plans: Sequence[TablePlan] = field(default=(), repr=False)
    """Those of the source's tables, the newest first."""
    regions: Mapping[str, Region] = field(default_factory=dict, repr=False)
    """Those known so far, for files that give places by name alone."""

    signals: Mapping[str, Signal] = field(default_factory=dict, repr=False)
    period: Period | None = None
    """Those that the source has so far, which are not inferred a second time."""
    last_date: date | None = None
    places: frozenset[str] = field(default=frozenset(), repr=False)
    """The source's newest period, and the codes of its regions."""
