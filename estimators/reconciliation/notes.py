"""Say why a whole's forecast is not the sum of its parts', or what that sum leaves out."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from epidb.domain.period import Period
from epidb.wording import list_first
from estimators.forecasts.collection import Forecasts
from estimators.protocol import RegionData
from estimators.reconciliation.divisions import (
    RECENT_PERIODS,
    Division,
    Key,
    adds_up,
    divisions_of,
    reported_share,
    series_at,
)

NOTABLE_GAP = 0.01
"""A sum whose parts' reports miss the whole's by this share or more says so."""
NEGLIGIBLE_GAP = 0.0005
"""A smaller gap would be shown as 100.0%."""
NAMES_SHOWN = 5
"""A note names so many of the parts that a sum lacks."""
NOT_COUNTS = "rates and shares do not add up"
NO_ENSEMBLE = "only the ensemble's forecasts are added up, and the run has no ensemble"


def not_summed(division: Division, reason: str) -> str:
    return f"the forecast is not the sum of those of its {division.noun}, since {reason}"


def why_not_summed(
    regions: Mapping[str, RegionData], division: Division, usable: Sequence[Key]
) -> str | None:
    """`usable` are the parts that have a forecast which passed its checks."""
    whole = series_at(regions, division.whole)
    lacking = _lacking(regions, division, usable)
    if not whole.is_headcount:
        return NOT_COUNTS
    if not division.parts:
        return "none of them is in this run"
    if not usable:
        return lacking
    if division.basis == "defined" and not lacking:
        return None
    share = reported_share(whole, [series_at(regions, part) for part in usable])
    if adds_up(share):
        return None
    if division.basis == "siblings":
        return "it is not known which places it is the total of"
    if lacking:
        return f"{lacking}, and {_reported(regions, division, 'the rest', share)}"
    return _reported(regions, division, "those in this run", share)


def left_out(
    regions: Mapping[str, RegionData], division: Division, usable: Sequence[Key]
) -> str | None:
    """What a reader should know of a sum that was made."""
    whole = series_at(regions, division.whole)
    share = reported_share(whole, [series_at(regions, part) for part in usable])
    opening = f"the forecast is the sum of those of its {division.noun}"
    if lacking := _lacking(regions, division, usable):
        return f"{opening}, but {lacking}; {_reported(regions, division, 'the rest', share)}"
    if division.basis != "defined" and abs(share - 1) >= NOTABLE_GAP:
        return f"{opening}, though {_reported(regions, division, 'they', share)}"
    return None


def without_ensemble(forecasts: Forecasts) -> Forecasts:
    """For a run that has no ensemble: every model's forecast of a whole says that it is no sum."""
    by_region: dict[str, dict[str, list[str]]] = {}
    regions = {data.code: data for data in forecasts.regions}
    for whole, divisions in divisions_of(forecasts.regions, forecasts.context).items():
        reason = NO_ENSEMBLE if series_at(regions, whole).is_headcount else NOT_COUNTS
        notes = [not_summed(divisions[0], reason)]
        by_region.setdefault(whole.region, {})[whole.signal] = notes
    return forecasts.with_outcomes(
        replace(outcome, sum_notes=by_region[outcome.region])
        for outcome in forecasts
        if outcome.fit and outcome.region in by_region
    )


def _lacking(
    regions: Mapping[str, RegionData], division: Division, usable: Sequence[Key]
) -> str | None:
    unusable = sorted(set(division.parts) - set(usable))
    absent = [
        part
        for part in unusable
        if part.region not in regions or part.signal not in regions[part.region].targets
    ]
    unforecast = [part for part in unusable if part not in absent]
    clauses = []
    if absent:
        clauses.append(f"this run does not fit {_names(division, absent)}")
    if unforecast:
        clauses.append(f"there is no sound forecast of {_names(division, unforecast)}")
    return " and ".join(clauses) or None


def _names(division: Division, parts: Sequence[Key]) -> str:
    """Each by what sets it apart from the whole."""
    names = []
    for part in parts:
        if part.signal == division.whole.signal:
            names.append(part.region)
        elif part.region == division.whole.region:
            names.append(part.signal)
        else:
            names.append(f"{part.signal} in {part.region}")
    return list_first(names, NAMES_SHOWN)


def _reported(regions: Mapping[str, RegionData], division: Division, who: str, share: float) -> str:
    lately = f"in the last {RECENT_PERIODS} {Period(regions[division.whole.region].period).noun}s"
    if np.isnan(share):
        return f"it has no report {lately} to compare theirs with"
    if np.isinf(share):
        return f"{who} reported some {lately}, when it reported none"
    if abs(share - 1) < NEGLIGIBLE_GAP:
        return f"{who} reported as much as it did {lately}"
    return f"{who} reported {share:.1%} of its count {lately}"
