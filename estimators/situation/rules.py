"""An alert rule, as a user writes it."""

from typing import Literal, Self

from pydantic import Field, field_validator, model_validator

from epidb.domain.rates import PEOPLE, PER_CAPITA
from estimators.protocol import Listed, ModelSettings
from estimators.thresholds import Threshold


class Rule(ModelSettings):
    signal: str
    name: str | None = Field(None, min_length=1, max_length=100)
    source: str | None = None
    regions: Listed[str] = ()
    threshold: float | str | None = None
    intensity: Literal["low", "moderate", "high", "very high"] | None = None
    probability: float = Field(0.5, ge=0.01, le=0.99)
    horizon: int = Field(0, ge=0)
    """Weeks, or months of monthly data. With 0 it is about the newest alone."""

    @field_validator("threshold")
    @classmethod
    def _readable(cls, threshold: float | str | None) -> float | str | None:
        try:
            Threshold.read(f"signal:{threshold or 0}")
        except ValueError:
            raise ValueError(f'write a number of 0 or more, or a rate as "5{PER_CAPITA}"') from None
        return threshold

    @model_validator(mode="after")
    def _has_one_limit(self) -> Self:
        if (self.threshold is None) == (self.intensity is None):
            raise ValueError("an alert needs either a `threshold` or an `intensity`")
        return self

    def title(self, step: str) -> str:
        """The name that identifies this rule's alerts in every run. `step` is week or month."""
        if self.name:
            return self.name
        amount = f"{self.threshold:,.10g}" if isinstance(self.threshold, float) else self.threshold
        limit = f"{self.intensity} intensity" if self.intensity else f"above {amount}"
        if not self.horizon:
            return limit
        steps = f"{step}s" if self.horizon > 1 else step
        return f"{limit} within {self.horizon} {steps}"

    @property
    def label(self) -> str | None:
        """What a sentence adds to the limit's value: the name, and how that limit was set."""
        limit = f"{self.intensity} intensity" if self.intensity else None
        if self.threshold is not None:
            given = Threshold.read(f"signal:{self.threshold}")
            limit = f"{given.value:,.10g} per {PEOPLE:,}" if given.per_capita else None
        return ": ".join(filter(None, [self.name, limit])) or None
