"""The data that a model is given."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any, Literal

import numpy as np

from epidb.arrays import Floats, Mask
from epidb.domain.event import Event
from epidb.domain.period import Period
from epidb.domain.signal import BEDS, CEILINGS, PATIENTS_PRESENT, increments_name
from estimators.protocol.marks import Marks

# The periods as plain numbers, their lengths in days, for use in arithmetic.
DAY = Period.DAY.value
WEEK = Period.WEEK.value
MONTH = Period.MONTH.value

Kind = Literal["count", "rate", "percent", "proportion", "occupancy"]
"""The kinds of `epidb.domain.signal.Kind` that a period's value can have, to a model."""


@dataclass(frozen=True)
class Completeness:
    """How far the newest periods' counts have been reported. Each array begins with the newest."""

    reported: Floats
    """The counts so far, which a nowcast has replaced in `Series.values`."""
    shares: Floats
    """The share of each final count that is expected to be in."""
    errors: Floats
    """Periods by independent causes: what one standard deviation of each adds to the log share."""


@dataclass(frozen=True)
class Series:
    """One value per period, as reported, the last at the origin. NaN is missing."""

    values: Floats
    cumulative: bool
    target: bool = True
    """False for inputs that are not worth forecasting, such as `recovered`."""
    first: Floats | None = None
    """The same periods' values as first published, where a release from the time shows them."""
    kind: Kind = "count"
    """Of each period's value, whether or not the series is cumulative."""
    disease: str | None = None
    outcome: str | None = None
    """One of `epidb.domain.signal.Outcome`, such as `cases` or `admissions`, if known. An input
    whose outcome is `reporting` is the share of units, such as hospitals, that reported."""
    stratum: str | None = None
    releases: Floats | None = None
    """The newest values as they stood earlier: row j is j periods ago, and column a is the period
    that was a before the newest then. None if nothing was revised."""
    doubt: float = 0.0
    """Where the newest value is a nowcast, the mean absolute error of its logarithm."""
    per_people: float | None = field(default=None, kw_only=True)
    """For a rate of the region's whole population, the people that it is per, such as 100,000."""
    completeness: Completeness | None = field(default=None, kw_only=True)
    """Set where the newest values are the renewal model's nowcasts."""
    as_reported: Floats | None = field(default=None, kw_only=True)
    """Where nowcasts or events have replaced some of the values, all of them as they were."""
    is_whole: bool = field(default=False, kw_only=True)
    """It is of a user's group or sum, and `Context.wholes` has its parts."""
    events: tuple[Event, ...] = field(default=(), kw_only=True)
    """What analysts had said of this series by the run's time. Some may lie after the origin."""
    marks: Marks | None = field(default=None, kw_only=True)
    """Set once events have acted on `values`. `as_reported` then has the reports."""
    driven_turns: tuple[float, ...] = field(default=(), kw_only=True)
    """The least and greatest change in log(1 + value) that drivers foresee in the first step."""

    @property
    def ceiling(self) -> float:
        """The most that a value can be."""
        return CEILINGS.get(self.kind, np.inf)

    @property
    def is_headcount(self) -> bool:
        """Whether it is a number of people, so that its regions add up."""
        return self.kind in ("count", "occupancy")

    @property
    def is_prevalence(self) -> bool:
        """Whether it is of those present, as a number, a rate or a share. It has no total."""
        return self.kind == "occupancy" or self.outcome in (*PATIENTS_PRESENT, *BEDS)

    @property
    def stage(self) -> str | None:
        """The outcome whose delay from infection it has. All hospital care has admissions'."""
        is_care = self.outcome in ("icu_admissions", *PATIENTS_PRESENT, *BEDS)
        return "admissions" if is_care else self.outcome

    @property
    def per_period(self) -> Floats:
        """Each period's own value: for a cumulative series, the change in its total."""
        return np.diff(self.values, prepend=np.nan) if self.cumulative else self.values

    @property
    def reported_per_period(self) -> Floats:
        """As `per_period`, without the nowcasts."""
        reported = self if self.as_reported is None else replace(self, values=self.as_reported)
        return reported.per_period

    def triangle(self, shape: tuple[int, ...]) -> Floats:
        """As `releases`. A series that was never revised showed in each what it does now."""
        if self.releases is not None and self.releases.shape == shape:
            return self.releases
        periods_back = np.add.outer(np.arange(shape[0]), np.arange(shape[1]))
        return np.append(self.values[::-1], np.full(periods_back.max() + 1, np.nan))[periods_back]

    def without_last(self, periods: int) -> "Series":
        values = self.values[: max(len(self.values) - periods, 0)]
        return replace(
            self,
            values=values,
            first=None,
            releases=None,
            doubt=0.0,
            completeness=None,
            as_reported=None,
            driven_turns=(),
        )


def releases_without(series: Series, is_left_out: Mask) -> Floats | None:
    """Its `releases`, in which the periods that the mask picks were never reported."""
    if series.releases is None:
        return None
    rows, columns = series.releases.shape
    periods_back = np.add.outer(np.arange(rows), np.arange(columns))
    left_out = np.flatnonzero(is_left_out[::-1])
    return np.where(np.isin(periods_back, left_out), np.nan, series.releases)


@dataclass(frozen=True)
class OtherSeries:
    """A series of another source, in that source's own periods."""

    name: str
    series: Series
    end: date
    """The date of its last value, which is never after the origin."""
    period: int

    def until(self, origin: date) -> "OtherSeries":
        dates = Period(self.period).shift(self.end, np.arange(-len(self.series.values), 1))
        drop = int((dates[1:] > np.datetime64(origin)).sum())
        return replace(self, series=self.series.without_last(drop), end=dates[-1 - drop].item())


@dataclass(frozen=True)
class RegionData:
    """Everything a model may know about one region. All series have the same length."""

    code: str
    origin: date
    period: int
    """`DAY`, `WEEK` or `MONTH`."""
    series: Mapping[str, Series]
    population: float | None = None
    parent: str | None = None
    from_weeks: bool = False
    """These days were interpolated from weekly values."""
    hemisphere: int = 0
    """1 where winter is at New Year, -1 where it is in July, and 0 if there is none or unknown."""
    others: Sequence[OtherSeries] = ()
    """Other sources' signals of the same diseases, which may lead these."""
    position: tuple[float, float] | None = field(default=None, kw_only=True)
    """Latitude and longitude, in degrees."""
    is_aggregate: bool = field(default=False, kw_only=True)
    """It is a total of other places, beside them: so it is not one of its parent's parts."""
    memo: dict[Any, Any] = field(default_factory=dict, init=False, repr=False, compare=False)
    """Work that models share. It stays with this object, and a copy starts without it."""
    prepared: dict[str, Any] = field(default_factory=dict, init=False, repr=False, compare=False)
    """By signal, what `prepare` returned. A copy, here or in another process, keeps these."""
    unprepared: dict[str, str] = field(default_factory=dict, init=False, repr=False, compare=False)
    """By signal, why `prepare` skipped it. A copy keeps these too."""

    def __getstate__(self) -> dict[str, Any]:
        """The dictionaries are copied, since another thread may add to them meanwhile."""
        kept = {"prepared": self.prepared.copy(), "unprepared": self.unprepared.copy()}
        return {**vars(self), **kept, "memo": {}}

    def forget_shared_work(self) -> None:
        self.memo.clear()
        self.prepared.clear()
        self.unprepared.clear()

    @property
    def targets(self) -> list[str]:
        """The signals to forecast. `new_cases` beside `cases` follows from it, and is not one."""
        derived = self.totals_by_increments
        return [
            name for name, series in self.series.items() if series.target and name not in derived
        ]

    @property
    def is_group(self) -> bool:
        """Whether it is a user's group of other regions."""
        return all(series.is_whole for series in self.series.values())

    def without_wholes(self) -> "RegionData":
        """Without the series of users' groups and sums. A group is then left with none."""
        stored = {name: series for name, series in self.series.items() if not series.is_whole}
        if len(stored) == len(self.series):
            return self
        # One copy serves every model, so that they share its prepared series.
        return self.memo.setdefault("without wholes", replace(self, series=stored))

    @property
    def incidence_targets(self) -> list[str]:
        """The targets that measure new events, which are all that a model of transmission fits."""
        return [name for name in self.targets if not self.series[name].is_prevalence]

    @property
    def totals_by_increments(self) -> dict[str, str]:
        """Each cumulative signal, under the name of its values per period."""
        return {
            increments_name(name): name for name, series in self.series.items() if series.cumulative
        }

    def per_period_name(self, signal: str) -> str:
        """The name under which a signal's values per period are forecast."""
        return increments_name(signal) if self.series[signal].cumulative else signal

    def series_behind(self, forecast: str) -> Series | None:
        """The series that a forecast of this name continues."""
        return self.series.get(forecast) or self.series.get(
            self.totals_by_increments.get(forecast, "")
        )

    def date_before(self, periods: int) -> date:
        """The date `periods` periods before the origin."""
        return Period(self.period).after(self.origin, -int(periods))

    def periods_since(self, day: date) -> int:
        """Whole periods from `day` to the origin."""
        if self.period == MONTH:
            return int((np.datetime64(self.origin, "M") - np.datetime64(day, "M")).astype(int))
        return (self.origin - day).days // self.period

    def until(self, origin: date) -> "RegionData":
        """The same data, cut at an earlier origin."""
        drop = self.periods_since(origin)
        series = {name: whole.without_last(drop) for name, whole in self.series.items()}
        origin = self.date_before(drop)
        others = [other.until(origin) for other in self.others]
        return replace(self, origin=origin, series=series, others=others)


def in_tiers(regions: Sequence[RegionData]) -> list[list[RegionData]]:
    """The places, and then any aggregates and groups of them.

    What is learned across regions is learned within a tier. So nobody counts twice, and a place's
    forecast is the same whichever totals are fitted beside it.
    """
    places = [data for data in regions if not (data.is_aggregate or data.is_group)]
    totals = [data for data in regions if data.is_aggregate or data.is_group]
    return [tier for tier in (places, totals) if tier]
