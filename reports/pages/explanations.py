"""Say in plain words what a model estimated, and what it could not."""

import tomllib
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import cache
from importlib.resources import files
from typing import Literal, NamedTuple

from epidb.store.results.fits import StoredParameter
from epidb_reports.formats import estimate, listed, long_date, number, split_name
from epidb_reports.summaries.series import SeriesSummary
from epidb_reports.summaries.series_account import are_opposite

FIXED = "fixed"
"""The flag of a value that was assumed. Any other flag is a doubt."""
NOT_PINNED = "not pinned down by the data"
FLAG_WORDS = {
    FIXED: "assumed",
    "unidentified": NOT_PINNED,
    "at_bound": "at the end of its allowed range",
    "out_of_range": "outside its possible range",
}


@dataclass(frozen=True)
class Statement:
    """What is said of one estimate. `explanations.toml` describes the fields."""

    subject: str
    sentence: str
    is_share: bool = False
    rests_on: str | None = None
    window: str | None = None
    points: Literal["up", "down", "by its side of 1"] | None = None
    if_contrary: str = ""


@dataclass(frozen=True)
class About:
    title: str
    intro: str
    estimates: Mapping[str, Statement]
    chosen: Mapping[str, str] = field(default_factory=dict)


class ModelPanel(NamedTuple):
    title: str
    intro: str
    text: str


class ParameterRow(NamedTuple):
    name: str
    value: str
    lower: str
    upper: str
    caveat: str


@cache
def _models() -> dict[str, About]:
    tables = tomllib.loads(files(__package__).joinpath("explanations.toml").read_text("utf-8"))
    models = {}
    for model, table in tables.items():
        estimates = {name: Statement(**keys) for name, keys in table.pop("estimates", {}).items()}
        models[model] = About(**table, estimates=estimates)
    return models


class SignalFit:
    """One model's estimates for one series."""

    def __init__(
        self,
        model: str,
        series: SeriesSummary,
        parameters: Sequence[StoredParameter],
        main_signal: str | None,
    ) -> None:
        """A parameter whose name does not begin with a signal's is of the `main_signal`."""
        self.about = _models().get(model, About(model, "", {}))
        self._series = series
        self.by_name: dict[str, StoredParameter] = {}
        for row in parameters:
            signal, quantity = split_name(row.name)
            if (signal or main_signal) == series.signal.name:
                self.by_name[quantity] = row

    def is_supported(self, name: str) -> bool:
        """Whether the data bear an estimate out, or it is said to be assumed."""
        row, statement = self.by_name[name], self.about.estimates[name]
        if row.flag:
            return row.flag == FIXED
        if (basis := self.by_name.get(statement.rests_on or "")) and _is_doubted(basis):
            return False
        if row.date:
            window = self.by_name.get(statement.window or "")
            is_at_edge = window is not None and window.date == row.date
            return not is_at_edge and self._is_within_reports(row, statement)
        # With no interval of its own, it carries the doubts of those that it is worked out from.
        return row.lower is not None or not any(map(_is_doubted, self.by_name.values()))

    def _is_within_reports(self, row: StoredParameter, statement: Statement) -> bool:
        """A date that is traced back from a window may be before them."""
        day = date.fromisoformat(str(row.date))
        is_after_first = day > self._series.first_reported or statement.window is not None
        return is_after_first and day <= self._series.origin

    def text(self) -> str:
        sentences, unknown = [], []
        for name, statement in self.about.estimates.items():
            if (row := self.by_name.get(name)) is None:
                continue
            if not self.is_supported(name):
                unknown.append(statement.subject)
                continue
            sentences.append(statement.sentence.format(_shown(row, statement.is_share)))
            if are_opposite(_sign(row, statement), self._series.trend_sign):
                sentences.append(statement.if_contrary)
        if unknown:
            sentences.append(f"These data do not pin down {listed(unknown, 'or')}.")
        return " ".join(sentences)


def explain(fits: Mapping[str, SignalFit], forecasting: Collection[str] = ()) -> list[ModelPanel]:
    """A panel for each model that was fitted to a series. `fits` are by model.

    A model with nothing to estimate has a panel if it is among those `forecasting` the series.
    """
    panels = []
    for model, about in _models().items():
        if model in fits and fits[model].by_name:
            panels.append(ModelPanel(about.title, about.intro, fits[model].text()))
        elif not about.estimates and model in forecasting:
            panels.append(ModelPanel(about.title, about.intro, ""))
    return panels


def parameter_rows(
    parameters: Sequence[StoredParameter], fits: Sequence[SignalFit]
) -> list[ParameterRow]:
    """All of one model's in a region, with the same doubts as its panels. `fits` are its own."""
    caveats = {}
    for fit in fits:
        for name, row in fit.by_name.items():
            if name in fit.about.chosen:
                caveats[row.name] = fit.about.chosen[name]
            elif name in fit.about.estimates and not fit.is_supported(name):
                caveats[row.name] = NOT_PINNED
    return [
        ParameterRow(
            row.name,
            long_date(row.date) if row.date else estimate(row.value, row.name),
            estimate(row.lower, row.name),
            estimate(row.upper, row.name),
            FLAG_WORDS.get(row.flag, row.flag) if row.flag else caveats.get(row.name, ""),
        )
        for row in parameters
    ]


def _is_doubted(row: StoredParameter) -> bool:
    return row.flag not in (None, FIXED)


def _sign(row: StoredParameter, statement: Statement) -> int:
    """1 if the estimate reads as growth, -1 if as decline, and else 0."""
    if statement.points == "by its side of 1":
        return 1 if row.value > 1 else -1
    return {"up": 1, "down": -1, None: 0}[statement.points]


def _shown(row: StoredParameter, is_share: bool) -> str:
    def show(value: float) -> str:
        return f"{number(100 * value)}%" if is_share else estimate(value, row.name)

    text = long_date(row.date) if row.date else show(row.value)
    if row.flag == FIXED:
        return f"{text} (assumed)"
    if row.lower is None or row.upper is None or row.date:
        return text
    return f"{text} ({show(row.lower)} to {show(row.upper)})"
