"""The limits that the user's alert rules set for each series, whether or not they are passed."""

import json
import math
from collections.abc import Mapping
from typing import Any

from epidb.domain.lookup import regions_called
from epidb.domain.region import Region
from epidb_reports.formats import DIGITS
from epidb_reports.queries.results import Source
from epidb_reports.queries.situations import Situation

PER_CAPITA = "/100k"
"""Ends a threshold that is a rate."""
PEOPLE = 100_000
SHOWN_WHOLE_FROM = 10 ** (DIGITS - 1)
"""Pages show no decimals of a larger number."""


def passed_above(limit: float, situation: Situation) -> float:
    """A whole count passes 58.8 just when it passes 58, which is the limit to show."""
    is_whole = situation.signal.kind.is_headcount and not situation.is_daily_mean
    return math.floor(limit) if is_whole and limit < SHOWN_WHOLE_FROM else limit


class RuleLimits:
    """From the settings that a source's run recorded."""

    def __init__(self, source: Source, regions: Mapping[str, Region]) -> None:
        rules = json.loads(source.run.settings).get("alerts") or []
        fitted = {key.region: regions[key.region] for key in source.panel.series}
        self._rules = [
            (rule, {code for name in rule["regions"] for code in regions_called(name, fitted)})
            for rule in rules
            if rule["source"] in (None, source.name)
        ]

    def of(self, situation: Situation) -> list[float]:
        """For the newest week or month, the lowest first."""
        signal = situation.signal
        limits = [
            _limit(rule, situation)
            for rule, codes in self._rules
            if rule["signal"] in (signal.name, signal.increments_name)
            and (not rule["regions"] or situation.key.region in codes)
        ]
        return sorted({passed_above(limit, situation) for limit in limits if limit is not None})


def _limit(rule: Mapping[str, Any], situation: Situation) -> float | None:
    if intensity := rule["intensity"]:
        limit: float | None = getattr(situation.row, f"{intensity.replace(' ', '_')}_above")
        return limit
    threshold = str(rule["threshold"]).strip()
    if not threshold.endswith(PER_CAPITA):
        return float(threshold)
    if not situation.population or not situation.signal.kind.is_headcount:
        return None
    people = situation.population / PEOPLE
    return float(threshold.removesuffix(PER_CAPITA)) * people
