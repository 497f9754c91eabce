"""Say which drivers a forecast uses, at what lag and for what gain, and which were left out."""

from collections.abc import Sequence
from typing import NamedTuple

from epidb.domain.period import Period
from epidb.store.results.drivers import StoredDriver
from epidb.wording import counted
from epidb_reports.formats import listed
from epidb_reports.source_titles import source_title

EFFECTS = {
    "higher": "Higher values raise the forecast.",
    "lower": "Higher values lower the forecast.",
    "curved": "Its effect is curved: higher values may raise the forecast or lower it.",
}


class DriverRow(NamedTuple):
    name: str
    source: str
    result: str
    lag: str
    gain: str
    comment: str


class DriverPanel(NamedTuple):
    signal: str
    summary: str
    rows: list[DriverRow]
    """Those that are used come first."""


def driver_panels(drivers: Sequence[StoredDriver]) -> list[DriverPanel]:
    """One for each signal of a region that had any measurement tried."""
    in_order = sorted(drivers, key=lambda driver: (bool(driver.reason), -(driver.gain or 0)))
    panels = []
    for signal in sorted({driver.signal for driver in drivers}):
        of_signal = [driver for driver in in_order if driver.signal == signal]
        panels.append(DriverPanel(signal, _summary(of_signal), list(map(_row, of_signal))))
    return panels


def _summary(drivers: Sequence[StoredDriver]) -> str:
    used = [driver for driver in drivers if driver.reason is None]
    if not used:
        return "None of this region's measurements is used for this forecast."
    names = listed([f"{_name(driver)} at a lag of {_lag(driver)}" for driver in used])
    joint_gain, change = used[0].joint_gain, used[0].change
    near = "three months" if used[0].period == Period.MONTH else "four weeks"
    gain = "did not cut this region's errors"
    if joint_gain and joint_gain > 0:
        gain = f"cut this region's errors by {_percent(joint_gain)}"
    sentences = [
        f"The ensemble's forecast uses {names}.",
        f"Out of sample, that {gain}, up to {near} ahead.",
    ]
    if foreseen := [_foreseen(driver) for driver in used if driver.periods_ahead]:
        sentences += [
            f"It also uses a weather forecast, or other values dated after the origin: "
            f"{listed(foreseen)}.",
            "What those add is not measured, and is not in that result. The intervals assume that "
            "they give half the gain of a perfect forecast.",
        ]
    if change is not None:
        difference = f"{abs(change):.0%} {'higher' if change > 0 else 'lower'} than"
        if round(change, 2) == 0:
            difference = "about the same as"
        sentences.append(f"Over its whole horizon, the forecast is {difference} with no driver.")
    return " ".join(sentences)


def _row(driver: StoredDriver) -> DriverRow:
    name, gain = _name(driver), _percent(driver.gain)
    notes = [_sentence(note) for note in (driver.notes or "").splitlines()]
    if driver.reason:
        comment = " ".join([_sentence(driver.reason), *notes])
        return DriverRow(name, source_title(driver.driver_source), "left out", "–", gain, comment)
    if driver.lag_from == 0:
        notes.append("At a lag of 0, the gain is that of a perfect forecast of it.")
    comment = " ".join([EFFECTS[str(driver.direction)], *notes])
    return DriverRow(name, source_title(driver.driver_source), "used", _lag(driver), gain, comment)


def _sentence(clause: str) -> str:
    return f"{clause[0].upper()}{clause[1:]}."


def _foreseen(driver: StoredDriver) -> str:
    return f"{counted(driver.periods_ahead or 0, Period(driver.period).noun)} of {_name(driver)}"


def _name(driver: StoredDriver) -> str:
    return driver.driver.replace("_", " ")


def _lag(driver: StoredDriver) -> str:
    last = counted(driver.lag_to or 0, Period(driver.period).noun)
    return last if driver.lag_from == driver.lag_to else f"{driver.lag_from} to {last}"


def _percent(share: float | None) -> str:
    return "–" if share is None else f"{round(share, 3) + 0:.1%}"  # adding 0 drops the sign of -0
