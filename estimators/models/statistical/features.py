"""What the statistical models know about a region at a step, and about the step to be forecast.

Nearly everything is a difference of logarithms, so that it carries over between regions, signals
and diseases. "Shared" means over all regions, weighted by the square root of their size. The
features of a step use that step's values and earlier ones, so any step is a fair example to learn
from. There is one exception: values that `history.lengthened` puts before a series began are scaled
by its first reports, which come later than they do, though never later than the origin.
"""

from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from epidb.arrays import Floats
from estimators.models.statistical.history import STAGES, YEAR_DAYS, History
from estimators.models.statistical.leads import Leads
from estimators.models.statistical.seasons import Seasons, over_years
from estimators.models.statistical.smoothing import (
    carried,
    correlation,
    fading_mean,
    highest,
    lagged,
)
from estimators.models.statistical.tracking import (
    LARGEST_SURPRISE,
    LONG,
    RECENT,
    SEASON,
    USUAL_NOISE,
    Tracked,
)

Columns = dict[str, Floats]

LAGS = (0, 1, 2, 3, 4, 5, 6, 8, 11, 16)
"""In steps. The values this long ago are inputs."""
SPAN = 4
"""Steps over which past changes are compared with the season's."""
USUAL_MISS = 0.2
"""In log units. The absolute error of a prediction one step ahead, until a series shows its own."""
LEAST_MISS = 0.01
"""In log units. It is added to the mean of those errors, so that its logarithm is finite."""
USUAL_SQUARED_CHANGE = 0.1
"""In squared log units. The squared change in a step, until a series shows its own."""
CLEAR_SLOPE = 0.1
"""In log units per step. A region counts as rising by tanh(slope / CLEAR_SLOPE)."""

# Three inputs are capped, so that the networks meet nothing beyond what they were trained on.
MANY_CASES = 1e4
"""The cap on the count per step, in the input `size`."""
MANY_YEARS = 3
"""The cap on the years of reports, in the input `years`."""
MANY_REGIONS = 30
"""The cap on the number of regions that report, in the input `regions`."""

AFTER_CHRISTMAS_WEEKS = 6
"""The input that tells the weeks after Christmas from those before it fades over this many."""
CHRISTMAS = 362
"""The day of the year on which the week of Christmas ends, on average."""
DISEASES = {
    "is_flu": ("influenza",),
    "is_ili": ("influenza-like illness", "acute respiratory infection"),
    "is_covid": ("covid-19",),
    "is_rsv": ("rsv",),
}
"""The respiratory diseases, each under the name of the input that marks it."""


@dataclass(frozen=True)
class Cells:
    """Tasks. Each is a region, a step to forecast from, and a number of steps ahead."""

    regions: np.ndarray
    steps: np.ndarray
    ahead: np.ndarray


class Features(Tracked):
    """The inputs of any task in one history. Their names and order are stored in a trained file."""

    def __init__(self, history: History) -> None:
        super().__init__(history.values, history.counted)
        self.history = history
        self.leads = Leads(self, history)
        self.common = np.cumsum(self.shared(self.change), axis=1)
        self.regional_seasons = Seasons.of(self.filled, self.known, history.year)
        reported = np.atleast_2d(self.known.any(axis=0))
        self.shared_seasons = Seasons.of(self.common[:1], reported, history.year)

    @cached_property
    def by_step(self) -> Columns:
        """The inputs that do not depend on the horizon, as arrays of regions by steps."""
        columns = self._recent() | self._height() | self._others() | self._season() | self._about()
        columns |= self.leads.columns
        return {name: np.broadcast_to(column, self.level.shape) for name, column in columns.items()}

    def columns(self, cells: Cells) -> Columns:
        """Every input, with a value for each task."""
        at = cells.regions, cells.steps
        flat = np.ravel_multi_index(at, self.level.shape)  # which is several times faster
        return {
            name: column.take(flat) if column.flags.c_contiguous else column[at]
            for name, column in self.by_step.items()
        } | self._target(cells)

    def release_memory(self) -> None:
        """Forget `by_step`, if it has been worked out."""
        with suppress(AttributeError):
            del self.by_step

    def newest(self, ahead: np.ndarray) -> Cells:
        """The tasks of a forecast: each region's last step, at each of `ahead`."""
        regions, steps = self.level.shape
        rows = np.repeat(np.arange(regions), len(ahead))
        return Cells(rows, np.full(len(rows), steps - 1), np.tile(ahead, regions))

    def outcomes(self, cells: Cells) -> Floats:
        """What is to be predicted: the later logarithm less the level. NaN if unknown."""
        later, last = cells.steps + cells.ahead, self.logs.shape[1] - 1
        logs = np.where(later <= last, self.logs[cells.regions, np.minimum(later, last)], np.nan)
        return logs - self.level[cells.regions, cells.steps]

    def usable(self) -> np.ndarray:
        """Where a forecast would be made: the series has begun, is reported, and is not all 0."""
        alive = highest(self.filled, round(self.history.year)) > 0
        is_reported = True if self.history.borrowed is None else ~self.history.borrowed
        return (self.reports > 0) & (self.silence <= RECENT) & alive & is_reported

    def _recent(self) -> Columns:
        """The latest values, their trend and their noise."""
        tilt = self.history.late_tilt
        newest = np.array([lagged(self.filled, lag) for lag in range(5)])
        surprise = self.logs - lagged(self.level + self.slope, 1)
        missed = np.where(self.reports > 1, np.minimum(np.abs(surprise), LARGEST_SURPRISE), np.nan)
        echo = fading_mean(self.change * lagged(self.change, 1), LONG / 2, prior_weight=1)
        return {
            **{f"lag_{lag}": lagged(self.filled, lag) - self.level for lag in LAGS},
            "median_3": np.median(newest[:3], axis=0) - self.level,
            "median_5": np.median(newest, axis=0) - self.level,
            "mean_2": np.log(np.exp(newest[:2]).mean(axis=0)) - self.level,
            "mean_4": np.log(np.exp(newest[:4]).mean(axis=0)) - self.level,
            "slope": self.slope,
            "slope_before": lagged(self.slope, 2),
            "silence": np.minimum(self.silence, RECENT),
            "is_zero": self.filled == 0,
            "zeros": fading_mean(np.where(self.known, self.logs == 0, np.nan), SEASON),
            "noise": np.log(self.noise),
            "recent_noise": np.sqrt(fading_mean(self.bend, RECENT, USUAL_NOISE, prior_weight=0.5)),
            "missed": np.log(fading_mean(missed, SEASON, USUAL_MISS, prior_weight=1) + LEAST_MISS),
            "momentum": echo
            / fading_mean(self.change**2, LONG / 2, USUAL_SQUARED_CHANGE, prior_weight=1),
            "has_tilt": np.array(tilt is not None),
            "tilt": np.array(0.0) if tilt is None else np.nan_to_num(tilt),
        }

    def _height(self) -> Columns:
        """How the level compares with the region's own earlier values."""
        level, year = self.level, round(self.history.year)
        begun = np.where(self.reports > 0, self.filled, np.nan)
        smooth = fading_mean(begun, 1)
        smooth = carried(np.where(self.reports > 0, smooth, np.nan))
        usual = np.log(fading_mean(np.exp(self.logs), LONG) + 1e-9)
        burden = np.log(fading_mean(np.exp(self.logs), year / 6) + 1e-9)
        deviation = self.logs - fading_mean(self.logs, LONG)
        size = np.minimum(level, np.log(MANY_CASES))
        return {
            "height": self.height,
            "over_season": level - fading_mean(self.logs, SEASON),
            "over_mean": level - usual,
            "burden": burden - usual,
            "over_peak": level - highest(smooth, year // 4),
            "over_trough": level + highest(-smooth, year // 2),
            "over_floor": level + highest(-smooth, 2 * year),
            "over_last_year": level - lagged(highest(smooth, year), year // 4),
            "over_record": level - lagged(highest(smooth, 5 * year), year // 4),
            "swing": np.sqrt(fading_mean(deviation**2, LONG)),
            "size": size if self.history.counted else np.zeros_like(size),
            "years": np.log1p(np.minimum(self.reports / year, MANY_YEARS) * 12),
        }

    def _others(self) -> Columns:
        """What all regions are doing, and how closely this one follows them."""
        common, change = self.common, self.shared(self.change)
        apart = np.where(self.known, self.logs - common, np.nan)
        now = self.level - common
        return {
            **{f"shared_{lag}": lagged(change, lag) for lag in range(4)},
            "shared_earlier": lagged(common, 4) - lagged(common, 8),
            "shared_slope": self.shared(self.slope),
            "shared_height": self.shared(self.height),
            "shared_over_peak": common - highest(common, round(self.history.year / 4)),
            "rising": self.shared(np.tanh(self.slope / CLEAR_SLOPE)),
            "apart_lately": now - fading_mean(apart, RECENT),
            "apart": now - fading_mean(apart, SEASON),
            "in_step": correlation(self.change, change, LONG / 2),
            "regions": np.log1p(np.minimum(self.known.sum(axis=0), MANY_REGIONS)),
        }

    def _season(self) -> Columns:
        """What happened at this time in earlier years, and how well that has foretold changes."""
        regions, steps = np.meshgrid(*map(np.arange, self.level.shape), indexing="ij")
        regional, shared = self.regional_seasons, self.shared_seasons
        first = regions[:1], steps[:1]
        then = regional.then(regional.smooth, regions, steps, 0)
        years = np.isfinite(then).sum(axis=0)
        anomaly = np.where(years > 0, self.level - over_years(then), np.nan)
        span = np.where(self.known, self.filled - lagged(self.filled, SPAN), np.nan)
        usual = -over_years(regional.change(regions, steps, -SPAN))
        usual_shared = np.broadcast_to(-over_years(shared.change(*first, -SPAN)), usual.shape)
        span = np.where(years > 0, span, np.nan)
        return {
            "seasons": np.sqrt(years),
            "anomaly": np.nan_to_num(anomaly),
            "new_anomaly": np.nan_to_num(anomaly - fading_mean(anomaly, SEASON)),
            "shared_anomaly": self.shared(anomaly),
            "season_so_far": usual,
            "shared_season_so_far": usual_shared,
            "season_fit": correlation(span, usual, LONG),
            "shared_season_fit": correlation(span, usual_shared, LONG),
            "blip_now": over_years(shared.then(shared.blips, *first, 0)),
        }

    def _about(self) -> Columns:
        """The disease, the outcome, the kind of data and the time of year."""
        history = self.history
        steps = np.arange(self.level.shape[1])
        return {
            **{name: np.array(history.disease in named) for name, named in DISEASES.items()},
            **{f"is_{name}": np.array(history.outcome == name) for name in STAGES},
            "is_counted": np.array(history.counted),
            "is_monthly": np.array(history.monthly),
            **self._calendar("now", history.hemispheres[:, None], steps),
        }

    def _calendar(self, when: str, hemispheres: Floats, steps: np.ndarray) -> Columns:
        """Winter and Christmas are known to matter to respiratory diseases only."""
        history = self.history
        respiratory = any(history.disease in named for named in DISEASES.values())
        winter = hemispheres if respiratory else np.zeros_like(hemispheres)
        day = history.day_of_year(steps)
        angle = 2 * np.pi * day / YEAR_DAYS
        weeks = ((day - CHRISTMAS + YEAR_DAYS / 2) % YEAR_DAYS - YEAR_DAYS / 2) / 7
        has_christmas = (winter > 0) & (not history.monthly)
        after_christmas = np.tanh(weeks) * np.exp(-((weeks / AFTER_CHRISTMAS_WEEKS) ** 2))
        return {
            f"winter_{when}": winter * np.cos(angle),
            f"spring_{when}": winter * np.sin(angle),
            **{
                f"christmas_{when}_{week}": np.where(
                    has_christmas, np.maximum(1 - np.abs(weeks - week), 0), 0
                )
                for week in (-1, 0, 1, 2)
            },
            f"after_christmas_{when}": np.where(has_christmas, after_christmas, 0),
        }

    def _target(self, cells: Cells) -> Columns:
        """The inputs that depend on how far ahead the task looks."""
        regional, shared = self.regional_seasons, self.shared_seasons
        at = cells.regions, cells.steps, cells.ahead
        first = np.zeros_like(cells.regions), cells.steps, cells.ahead
        changes, shared_changes = regional.change(*at), shared.change(*first)
        usual, usual_shared = over_years(changes), over_years(shared_changes)
        hemispheres = self.history.hemispheres[cells.regions]
        return {
            "ahead": np.log(cells.ahead),
            "is_next": cells.ahead == 1,
            "season": usual,
            "season_spread": np.sqrt(over_years((changes - usual) ** 2)),
            "to_season": over_years(regional.then(regional.smooth, *at) - self.level[at[:2]]),
            "shared_season": usual_shared,
            "shared_last_year": np.nan_to_num(shared_changes[0]),
            "shared_season_spread": np.sqrt(over_years((shared_changes - usual_shared) ** 2)),
            "blip": over_years(shared.then(shared.blips, *first)),
            "lead_implies": self.leads.implied(*at),
            **self._calendar("then", hemispheres, cells.steps + cells.ahead),
        }


def as_matrix(columns: Columns) -> np.ndarray:
    """The columns as one array of tasks by inputs."""
    return np.array(list(columns.values()), dtype=np.float32).T
