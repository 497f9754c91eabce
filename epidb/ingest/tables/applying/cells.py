"""Every value of a table, with its time, place, signal and stratum."""

from dataclasses import dataclass

import numpy as np

from epidb.arrays import Days, Floats, Ints, Mask
from epidb.ingest.tables.applying.times import Times
from epidb.ingest.tables.content import Labels
from epidb.ingest.tables.plan import Form


@dataclass(frozen=True)
class Stratum:
    """Part of the population. With no suffix, it is everyone."""

    suffix: str = ""
    label: str | None = None
    is_imputed: bool = False
    """It has the cases with imputed dates, of the part of the population that it is named for."""
    disease: str | None = None
    """Where a column of diseases gives the strata."""


@dataclass(frozen=True)
class Subject:
    """What a file calls a signal."""

    heading: str
    value_heading: str = ""
    """Of the table's only column of values."""
    description: str = ""
    """What other columns say of it, such as its metric and its unit."""
    disease: str | None = None
    """As a column of diseases has it."""


@dataclass(frozen=True)
class Cells:
    """They run row by row, `width` to a row."""

    form: Form
    width: int
    values: Floats
    is_suppressed: Mask
    texts: np.ndarray
    """The values as they are written."""
    times: Times
    places: Labels[tuple[str, ...]]
    """The names of each, from the largest place that it lies in down to its own."""
    place_headings: list[str]
    subjects: Labels[Subject]
    strata: Labels[Stratum]
    notes: list[str]
    issued: Days | None = None
    """When each was published or reported. NaT where a case does not say."""
    seconds: Ints | None = None
    """The time of day of that."""
    delays: Floats | None = None
    """In periods. Infinite for whatever came after the longest."""
    people: Floats | None = None
    is_imputed: Mask | None = None
    """The cases of a line list whose date is another case's."""
