"""The limits that the user's alert rules set for each series, whether or not they are passed."""

import json
import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from epidb.domain.lookup import regions_called
from epidb.domain.rates import PEOPLE, PER_CAPITA
from epidb.domain.region import Region
from epidb_reports.formats import WHOLE_FROM
from epidb_reports.queries.results import Source
from epidb_reports.queries.situations import Situation


class RuleLimit(NamedTuple):
    value: float
    name: str | None
    intensity: str | None
    rate: float | None
    """Per `PEOPLE`, if the rule gives its limit so."""


def passed_above(limit: float, situation: Situation) -> float:
    """A whole count passes 58.8 just when it passes 58, which is the limit to show."""
    is_whole = situation.signal.kind.is_headcount and not situation.is_daily_mean
    return math.floor(limit) if is_whole and limit < WHOLE_FROM else limit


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
        return sorted({limit.value for limit in self.rules_of(situation)})

    def rules_of(self, situation: Situation) -> list[RuleLimit]:
        """For the newest week or month, in the settings' order."""
        signal = situation.signal
        return [
            RuleLimit(passed_above(limit, situation), rule["name"], rule["intensity"], _rate(rule))
            for rule, codes in self._rules
            if rule["signal"] in (signal.name, signal.increments_name)
            and (not rule["regions"] or situation.key.region in codes)
            and (limit := _limit(rule, situation)) is not None
        ]


def _rate(rule: Mapping[str, Any]) -> float | None:
    threshold = str(rule["threshold"]).strip()
    return float(threshold.removesuffix(PER_CAPITA)) if threshold.endswith(PER_CAPITA) else None


def _limit(rule: Mapping[str, Any], situation: Situation) -> float | None:
    if intensity := rule["intensity"]:
        limit: float | None = getattr(situation.row, f"{intensity.replace(' ', '_')}_above")
        return limit
    if (rate := _rate(rule)) is None:
        return float(rule["threshold"])
    if not situation.population or not situation.signal.kind.is_headcount:
        return None
    people = situation.population / PEOPLE
    return rate * people
