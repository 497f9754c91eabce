"""A threshold as a user writes it: a value, or a rate per 100,000 people."""

import math
from dataclasses import dataclass

from epidb.domain.rates import PER_CAPITA


@dataclass(frozen=True)
class Threshold:
    signal: str
    value: float
    per_capita: bool

    @classmethod
    def read(cls, text: str) -> "Threshold":
        signal, _, amount = (part.strip() for part in text.partition(":"))
        try:
            value = float(amount.removesuffix(PER_CAPITA))
        except ValueError:
            value = math.nan
        if not signal or not 0 <= value < math.inf:
            raise ValueError(
                f"write '{text}' as flu_admissions:500 or flu_admissions:5{PER_CAPITA}"
            )
        return cls(signal, value, amount.endswith(PER_CAPITA))
