"""From paths of admissions to paths of the patients present."""

import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
from scipy.special import ndtri

from epidb.arrays import Floats
from estimators.beds.stays import LONGEST_STAY, Stay, presence, remaining, still_present
from estimators.protocol import WEEK

STAY_LEVELS = 20
"""The paths are dealt out among so many values of the mean stay."""
SHARED_DRIFT = 0.3
"""The share of the drift's variance that regions have in common, as they do policies."""
MOST_RELATIVE_VARIANCE = 9.0
"""In a nearly empty ward the gamma approximation fails beyond this variance over squared mean."""
SHARED_OUT_DAYS = 14
"""A whole's admissions are shared among its parts as those of so many recent days were."""
TINY = 1e-12
"""It keeps an empty ward from dividing by zero."""


@dataclass(frozen=True)
class Census:
    """All that turns one series' admissions into occupancy. It is stored with the run."""

    period: int
    stay: Stay
    admitted: Sequence[float]
    """Recent admissions per period, the last at the origin."""
    occupied: float | None
    """The patients last counted. With None they are rebuilt from `admitted`."""
    age: float
    """The periods from that count to the origin. A stated count may be from within a week."""
    dispersion: float
    """The variance over the mean that chance gives the occupancy, when admissions are known."""
    drift: float
    """The standard deviation of a week's change in log occupancy that nothing else explains."""
    doubt: float = 0.0
    """If `occupied` is a nowcast, the standard deviation of its logarithm."""
    weekdays: Sequence[float] = (1.0,)
    """Factors for the origin's weekday and the six after it, as few leave at weekends."""
    seed: Sequence[int] = (0, 0)
    """For the draws that are this region's own, and for those that all regions share."""
    starts: Sequence[float] = ()
    """For a whole that a series counts, each path's sum of its parts' patients at the origin."""
    parts: Sequence["Census"] = ()
    """For a whole that no series counts, the wards whose patients are added up."""
    holidays: Sequence[float] = ()
    """For the periods ahead, the admissions that are reported over those that take place."""

    @property
    def assumptions(self) -> str:
        """As JSON, all that a user may state. Two censuses of a ward that share it are the same."""
        return json.dumps(
            {
                "basis": self.stay.basis,
                "stay": float(self.stay.mean),
                "occupied": None if self.occupied is None else float(self.occupied),
                "age": float(self.age),
                "is_sum": bool(self.parts),
            }
        )

    def to_json(self) -> str:
        return json.dumps(asdict(self))

    @classmethod
    def from_json(cls, text: str) -> "Census":
        return cls._from_values(json.loads(text))

    @classmethod
    def _from_values(cls, values: dict[str, Any]) -> "Census":
        values["stay"] = Stay(**values["stay"])
        values["parts"] = tuple(cls._from_values(part) for part in values.get("parts", ()))
        values["starts"] = tuple(values.get("starts", ()))
        return cls(**values)


def admission_shares(parts: Sequence[Census]) -> Floats:
    """Each ward's share of their recent admissions. With none, the shares are equal."""
    recent = np.array([sum(part.admitted[-SHARED_OUT_DAYS // part.period :]) for part in parts])
    return (recent + TINY) / (recent + TINY).sum()


def occupancy_paths(admissions: Floats, census: Census) -> Floats:
    """Draws by 1 + periods, from admissions of draws by periods. Column 0 is the origin.

    With a(t) the admissions, w(j) the share of them that is counted j periods later, and r(j) the
    share of those present who are still there j periods later, the expected occupancy is

        m(t) = share * sum over j of w(j) a(t - j)
        E(t) = m(t) + r(t + age) * (occupied - m(-age))

    Each path has a stay and a share of its own, a drift, and the chance of who leaves when. These
    depend on the seed, the number of draws and the path's row alone. So two sets of admissions give
    paired paths, and a longer set gives the same first periods.
    """
    if census.parts:
        shared_out = zip(admission_shares(census.parts), census.parts, strict=True)
        return np.sum([occupancy_paths(share * admissions, part) for share, part in shared_out], 0)
    draws, steps = admissions.shape
    admissions = admissions / np.append(census.holidays, np.ones(steps))[:steps]
    regional_seed, shared_seed = census.seed
    streams = np.random.default_rng(regional_seed).spawn(4)
    of_stay, of_drift, of_discharges, of_rounding = streams
    if census.stay.basis == "preset":  # its error does not cancel out when regions are added up
        [of_stay] = np.random.default_rng(shared_seed).spawn(1)
    expected, kept = _expected(admissions, census, of_stay)
    expected *= _drift(census, draws, steps, of_drift, np.random.default_rng(shared_seed))
    expected *= np.resize(census.weekdays, steps + 1)
    present = _with_chance(expected, kept, census, of_discharges)
    paths = np.floor(present + of_rounding.random((draws, 1)))
    is_counted_today = census.occupied is not None and census.age == 0
    if is_counted_today and census.doubt == 0:
        paths[:, 0] = census.occupied
    if census.starts:
        paths[:, 0] = np.resize(census.starts, draws)
    return paths


def _expected(
    admissions: Floats, census: Census, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """E(t) without its weekdays, and for each path the share of patients that a period keeps."""
    draws, steps = admissions.shape
    stay, period = census.stay, census.period
    scores = ndtri((np.arange(STAY_LEVELS) + 0.5) / STAY_LEVELS)
    levels = rng.permutation(draws) % STAY_LEVELS
    share_scores = stay.correlation * scores[levels]
    share_scores += np.sqrt(1 - stay.correlation**2) * rng.standard_normal(draws)
    shares = stay.share * np.exp(stay.share_sd * share_scores)

    staying = still_present(stay.mean * np.exp(stay.mean_sd * scores), stay.shape)
    weights = np.pad(presence(staying, stay.delay, period), ((0, 0), (0, steps + 1)))
    origin = len(census.admitted) - 1
    from_past = np.array([np.convolve(census.admitted, row) for row in weights])
    expected = from_past[levels, origin : origin + steps + 1]
    periods_later = np.arange(steps) - np.arange(steps)[:, None]
    counted_later = np.triu(weights[:, periods_later])  # levels by admitted by counted
    for level, by_period in enumerate(counted_later):
        is_level = levels == level
        expected[is_level, 1:] += admissions[is_level] @ by_period
    expected *= shares[:, None]

    if census.occupied is not None:
        weekday = census.weekdays[-round(census.age) % len(census.weekdays)]
        counted = census.occupied / weekday * np.exp(census.doubt * rng.standard_normal(draws))
        periods = np.arange(from_past.shape[1])
        when_counted = np.array([np.interp(origin - census.age, periods, row) for row in from_past])
        unexplained = counted - shares * when_counted[levels]
        days_since = round(census.age * period) + np.arange(steps + 1) * period
        expected += unexplained[:, None] * remaining(staying, days_since)[levels]
    return expected.clip(0), remaining(staying, np.array([period]))[levels, 0]


def _drift(
    census: Census,
    draws: int,
    steps: int,
    regional: np.random.Generator,
    shared: np.random.Generator,
) -> Floats:
    """Draws by 1 + periods, of factors whose logarithm is a random walk from the last count."""
    changes = np.sqrt(1 - SHARED_DRIFT) * regional.standard_normal((steps + 1, draws))
    changes += np.sqrt(SHARED_DRIFT) * shared.standard_normal((steps + 1, draws))
    changes[0] *= np.sqrt(census.age)
    return np.exp(census.drift * np.sqrt(census.period / WEEK) * changes.cumsum(axis=0)).T


def _with_chance(
    expected: Floats, kept: Floats, census: Census, rng: np.random.Generator
) -> Floats:
    """Add the chance of who leaves when. A surplus of patients fades as they are discharged.

        surplus(t) = kept * surplus(t - 1) + sqrt(dispersion * (1 - kept^2) * patients) * z(t)

    z is standard normal, and patients is the mean of E(t - 1) and E(t). `expected` is draws by
    1 + periods, and `kept` has a share for each draw.
    """
    draws, columns = expected.shape
    normal = rng.standard_normal((columns, draws))
    periods_uncounted = LONGEST_STAY if census.occupied is None else census.age
    variance = census.dispersion * (1 - kept ** (2 * periods_uncounted)) * expected[:, 0]
    surplus = np.sqrt(variance) * normal[0]
    present = np.empty_like(expected)
    present[:, 0] = _gamma_like(expected[:, 0], variance, surplus)
    for step in range(1, columns):
        patients = expected[:, step - 1 : step + 1].mean(axis=1)
        added = census.dispersion * (1 - kept**2) * patients
        variance = kept**2 * variance + added
        surplus = kept * surplus + np.sqrt(added) * normal[step]
        present[:, step] = _gamma_like(expected[:, step], variance, surplus)
    return present


def _gamma_like(mean: Floats, variance: Floats, surplus: Floats) -> Floats:
    """Turn a normal surplus into a value that is never negative, by Wilson and Hilferty's cube.

        value = mean * (1 - c / 9 + z * sqrt(c) / 3) ^ 3

    c is the variance over the squared mean, and z is the surplus in standard deviations.
    """
    score = surplus / np.sqrt(variance + TINY)
    relative = np.minimum(variance / (mean**2 + TINY), MOST_RELATIVE_VARIANCE)
    return mean * (1 - relative / 9 + score * np.sqrt(relative) / 3).clip(0) ** 3
