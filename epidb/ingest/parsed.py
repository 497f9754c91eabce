"""What a source's parser hands to the store."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date

import numpy as np

from epidb.arrays import Days, Floats, Mask
from epidb.domain.period import Period
from epidb.domain.region import Region
from epidb.domain.signal import Kind, Signal
from epidb.ingest.plan_record import TablePlan


@dataclass(frozen=True)
class Block:
    """One signal as one release gave it: a row per region, a column per period."""

    signal: Signal
    period: Period
    regions: Sequence[str]
    first: date
    values: Floats
    family: str
    """The kind of file, within the source, that these series come in."""
    issued: date | None = None
    """None where the file does not show when it was issued."""
    covered: Mask | None = None
    """The cells the file speaks for, if not all. NaN in one of them withdraws a stored value."""
    complete: bool = False
    """The file lists its whole family, so a series it lacks is withdrawn."""
    totals: Mapping[str, Sequence[str]] = field(default_factory=dict)
    """Rows that the parser summed, with their parts."""

    @property
    def days(self) -> Days:
        return self.period.shift(self.first, np.arange(self.values.shape[1]))

    @property
    def last(self) -> date:
        return self.days[-1].item()

    def is_impossible_on(self, issued: date) -> bool:
        """Whether it has later dates. A measurement may, since the weather is forecast."""
        return self.last > issued and self.signal.kind is not Kind.MEASUREMENT


@dataclass(frozen=True)
class Parsed:
    regions: Sequence[Region]
    blocks: Sequence[Block] = ()
    notes: Sequence[str] = ()
    """Anything that was left out or interpreted, for the user to see."""
    covariates: Mapping[tuple[str, str], float] = field(default_factory=dict)
    """Facts that do not change by date, keyed by region and name."""
    unknown: Sequence[str] = ()
    """Names of places that are in no list."""
    source: str | None = None
    """The source to store it under, if not the publisher's own."""
    flags: Sequence[tuple[str, date, date]] = ()
    """A word for the values between two dates, such as 'voluntary'.

    With 'voluntary' or 'incomplete', reports show those values as undercounted.
    """
    is_personal: bool = False
    """The file's rows are about people, so only its checksum is kept."""
    is_line_list: bool = False
    """Its values are counts of its rows."""
    plan: TablePlan | None = None
    """How a user's table was read."""
