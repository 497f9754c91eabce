"""What both of the EAKF's methods start from: the reports, the ranges, and when control began."""

from dataclasses import dataclass, replace
from datetime import timedelta

import numpy as np

from epidb.arrays import Floats
from estimators.models.eakf.settings import (
    FEWEST_DAYS,
    PAPER_DELAY_RATE,
    PAPER_DELAY_SHAPE,
    Settings,
)
from estimators.observation.reports import DELAY_SPREAD, Reports, require_counts
from estimators.preparation.waves import latest_wave
from estimators.protocol import DAY, Flag, Parameter, Skip

FREE_DAYS = 21
"""The length of the free stage before control, and of the latest days that a forecast tracks."""
FEWEST_CASES = 10
"""This many must be reported in the fitted periods after control."""
FEWEST_WEEKS = 5
"""A shorter weekly series is skipped."""
USUAL_WEEKS = 12
"""Of weekly data, at least this many weeks after control are fitted, if there are that many."""
PROMPT_LEAD_DAYS = 3
"""From control to its effect on cases when reports do not lag: about one latent period."""
UNKNOWN_POPULATION = 1e9
"""So large that nobody's infection changes S / N."""


@dataclass(frozen=True)
class Stages:
    """Control begins with the period `control`, and the periods before `last` are fitted."""

    reports: Reports
    wave_start: int
    control: int
    last: int
    ranges: Floats
    tracking_ranges: Floats
    """The same, with beta0 left open, to follow the days after `last`."""

    @property
    def population(self) -> float:
        return self.reports.data.population or UNKNOWN_POPULATION

    def control_date(self, moved: float, settings: Settings, doubt: Flag | None) -> Parameter:
        day = settings.control or self.reports.day_zero(self.control) + timedelta(round(moved) + 1)
        flag: Flag | None = "fixed" if settings.control else doubt
        return Parameter.dated("control", day, self.reports.data.origin, flag)


def reproduction_number(beta: float, alpha: float, mu: float, d: float) -> float:
    """R = beta * D * (alpha + (1 - alpha) * mu), in the symbols of `kalman.step`."""
    return beta * d * (alpha + (1 - alpha) * mu)


def shift(name: str, value: float, low: float, high: float) -> Parameter:
    """How many prior standard deviations the data moved a parameter."""
    return Parameter(f"{name}_shift", (value - (low + high) / 2) / (high - low) * np.sqrt(12))


def with_delay(reports: Reports, settings: Settings) -> Reports:
    """Alone among the papers, this one delays the cases too."""
    step = reports.observation
    mean, spread = step.delay, DELAY_SPREAD
    if reports.outcome == "cases" and settings.report_delay is None:
        mean = reports.disease.delays["cases"]
    is_papers = reports.is_as_in_the_papers and reports.outcome == "cases"
    if settings.delay_shape or settings.delay_rate or (is_papers and settings.report_delay is None):
        shape = settings.delay_shape or PAPER_DELAY_SHAPE
        mean, spread = shape / (settings.delay_rate or PAPER_DELAY_RATE), shape**-0.5
    if not settings.delay:
        mean = 0.0
    return replace(reports, observation=replace(step, delay=mean, delay_sd=spread * mean))


def find_stages(reports: Reports, settings: Settings) -> Stages:
    """By default, control is one mean delay before the latest wave's steepest week ended."""
    counts, is_daily = reports.counts, reports.period == DAY
    require_counts(reports, 0, 0, FEWEST_DAYS + 2 if is_daily else FEWEST_WEEKS)
    latest = len(counts) - reports.periods(FEWEST_DAYS)
    if settings.control:
        start = control = reports.first_after(settings.control - timedelta(1))
        if not -reports.periods(FREE_DAYS) <= control <= latest:
            raise Skip(f"control, {settings.control}, needs a week of reports soon after it")
    else:
        lead = reports.periods(round(reports.observation.delay) or PROMPT_LEAD_DAYS)
        wave = latest_wave(reports.data, reports.signal)
        start, control = wave.start, max(min(wave.steepest - lead, latest), 0)
    periods = reports.periods(settings.days)
    if not is_daily:
        periods = max(periods, USUAL_WEEKS)
    last = min(control + periods, len(counts))
    if (seen := counts[max(control, 0) : max(last, 0)].sum()) < FEWEST_CASES:
        raise Skip(f"only {seen:.0f} were reported after control began; {FEWEST_CASES} are needed")
    disease = None if reports.is_as_in_the_papers else reports.disease
    unfixed = settings.model_copy(update={"beta0": None})
    return Stages(reports, start, control, last, settings.ranges(disease), unfixed.ranges(disease))
