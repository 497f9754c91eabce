"""The briefing's small chart, as the paths of an SVG, so that it prints and needs no script."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from typing import NamedTuple

import numpy as np

from epidb.arrays import Floats
from epidb.domain.event import Event, EventKind
from epidb.domain.period import Period
from epidb_reports.formats import listed, significant, step_date
from epidb_reports.summaries.series import SeriesSummary
from epidb_reports.summaries.series_undercounts import alarms_as_reporting_resumed

WIDTH = 260
"""In the SVG's own units, as are the next five."""
HEIGHT = 130
TOP = 16
"""Room above the lines, for the highest value."""
FLOOR = HEIGHT - 16
"""The height of zero, with room below it for the dates."""
MARGIN = 4
"""Room at each side, for half of a mark."""
LABEL_ROOM = 70
"""The highest value's label needs so much of the top left."""
SHOWN = {Period.WEEK: 26, Period.MONTH: 24}
"""The steps of reports that are drawn."""
YEAR = {Period.WEEK: 52, Period.MONTH: 12}
"""The steps in a year."""
HEADROOM = 2.5
"""A line that passes this many times the reports and the forecast is cut off, or it would flatten
them."""
ROOM_FOR_CUT = 1.5
"""The axis then reaches at least this many times them, to show where that line is going."""
AIR = 1.05
"""The axis ends a little above what it holds, so that rounding its end cuts nothing off."""
FARTHEST = 10
"""No point is placed higher than this many times the axis."""
KEY = {
    "reports": "reported",
    "nowcast": "estimated",
    "band": "forecast, 95% interval",
    "earlier": "year before",
    "expected": "expected",
    "limit": "alarm limit",
    "alarms": "in alarm",
    "own-limit": "your limit",
    "event": "event",
    "undercount": "undercounted",
}
"""By the class of a path, its name under the charts."""
CUT_NAMES = {
    "band": "the interval",
    "earlier": "the year before",
    "expected": "what was expected",
    "limit": "the alarm limit",
    "own-limit": "your limit",
}
"""Of the lines that may run off the top."""
EVENT_NAMES = {
    EventKind.IGNORE: "faulty reports",
    EventKind.BACKLOG: "a backlog",
    EventKind.HOLIDAY: "a holiday",
    EventKind.BREAK: "a change in reporting",
    EventKind.NOTE: "a note",
    EventKind.KEEP: "confirmed reports",
}


class Cut(NamedTuple):
    """Marks where a line is furthest above the top."""

    name: str
    x: float


@dataclass(frozen=True)
class SmallChart:
    paths: Mapping[str, str]
    """By class, from the back to the front. None is empty."""
    cuts: Sequence[Cut]
    now: float
    """The x of the newest step."""
    top_label: str
    first_label: str
    last_label: str
    notes: Sequence[str]
    """Sentences for its caption."""
    box = (WIDTH, HEIGHT, TOP, FLOOR)

    @property
    def has_room_for_now(self) -> bool:
        return self.now > LABEL_ROOM


@dataclass(frozen=True)
class _Axes:
    step_count: int
    top: float

    def x(self, step: float) -> float:
        return round(MARGIN + step * (WIDTH - 2 * MARGIN) / max(self.step_count - 1, 1), 1)

    def points(self, values: Floats) -> list[str | None]:
        """What is far off the top is brought nearer, to keep the numbers short."""
        heights = FLOOR - (FLOOR - TOP) * np.minimum(values / self.top, FARTHEST)
        return [
            None if np.isnan(height) else f"{self.x(step)},{height:.1f}"
            for step, height in enumerate(heights)
        ]

    def line(self, values: Floats) -> str:
        vertices = self.points(values)
        pairs = zip([None, *vertices], vertices, strict=False)
        return "".join(f"L{now}" if before else f"M{now}h0" for before, now in pairs if now)

    def dots(self, values: Floats) -> str:
        return "".join(f"M{point}h0" for point in self.points(values) if point)

    def band(self, lower: Floats, upper: Floats) -> str:
        edge = list(filter(None, [*self.points(lower), *self.points(upper)[::-1]]))
        return f"M{'L'.join(edge)}Z" if edge else ""


def small_chart(
    series: SeriesSummary, filled: Floats, rule_limits: Sequence[float] = ()
) -> SmallChart | None:
    """`filled` is the newest steps with their nowcasts."""
    recent = series.history(SHOWN[series.step])
    if not np.isfinite(recent).any():
        return None
    if series.is_incomplete and series.newest is not None:  # a marked event may account for it
        filled = np.append(filled[:-1], series.newest)
    shown = len(recent) - int(np.argmax(np.isfinite(recent)))
    lines = _lines(series, shown, filled[-shown:])
    step_count = len(lines["reports"])
    if rule_limits:
        lines["own-limit"] = np.full(step_count, min(rule_limits))
    axes = _Axes(step_count, _top(series, lines))
    first_day = series.step.after(series.origin, 1 - shown)
    last_day = series.step.after(series.origin, step_count - shown)
    events = _events(series, series.step.after(first_day, -1), last_day)
    undercounts = series.undercounts_between(1 - shown, 0)

    def shade(start: date, end: date) -> str:
        return _shade(axes, series.step, first_day, start, end)

    paths = {
        "undercount": "".join(
            shade(stretch.first, min(stretch.last, series.origin)) for stretch in undercounts
        ),
        "event": "".join(shade(event.start, event.end) for event in events),
        "band": axes.band(lines["lower"], lines["band"]),
        **{
            name: axes.line(values)
            for name, values in lines.items()
            if name not in ("lower", "band", "alarms")
        },
        "alarms": axes.dots(lines["alarms"]),
    }
    cut_off = [name for name in CUT_NAMES if name in lines and (lines[name] > axes.top).any()]
    notes = []
    if cut_off:
        reaches = [f"{CUT_NAMES[name]} ({series.show(np.nanmax(lines[name]))})" for name in cut_off]
        notes.append(f"▲ Off the top: {listed(reaches)}.")
    if events:
        kinds = list(dict.fromkeys(EVENT_NAMES[event.kind] for event in events))
        notes.append(f"Shaded: {listed(kinds)}.")
    if undercounts:
        doubt = ", and may explain an alarm" if alarms_as_reporting_resumed(series) else ""
        notes.append(f"Grey: {undercounts[-1].flag} reporting, which undercounts{doubt}.")
    if 1 in series.season_caveats:
        notes.append("The year before is left out, as it may not be comparable.")
    return SmallChart(
        paths={name: path for name, path in paths.items() if path},
        cuts=[Cut(name, axes.x(int(np.nanargmax(lines[name])))) for name in cut_off],
        now=axes.x(shown - 1),
        top_label=series.show(axes.top),
        first_label=step_date(first_day, series.step),
        last_label=step_date(last_day, series.step),
        notes=notes,
    )


def _lines(series: SeriesSummary, shown: int, filled: Floats) -> dict[str, Floats]:
    """Each has a value or NaN for every step drawn. "band" is the interval's upper edge."""
    ahead, year = series.steps_ahead, YEAR[series.step]
    step_count = shown + len(ahead)

    def placed(values: Floats, end: int) -> Floats:
        line = np.full(step_count, np.nan)
        kept = values[max(len(values) - end, 0) :]
        line[end - len(kept) : end] = kept
        return line

    settled = shown - len(filled)
    estimated = np.append(series.history(shown)[:settled], filled)
    lines = {}
    if 1 not in series.season_caveats:
        earlier = series.history(year + shown)[:step_count]
        for index in range(len(earlier)):
            step = index + 1 - year - shown
            if series.undercounts_between(step, step):
                earlier[index] = np.nan
        lines["earlier"] = placed(earlier, len(earlier))
    lines["alarms"] = placed(np.empty(0), shown)
    if steps := series.expectation:
        lines["expected"] = placed(steps.expected, shown)
        lines["limit"] = placed(np.maximum(steps.upper, 0), shown)
        lines["alarms"] = placed(np.where(steps.is_alarm, steps.value, np.nan), shown)
    lines["reports"] = placed(estimated[:settled], settled)
    if len(filled):
        lines["nowcast"] = placed(estimated[max(settled - 1, 0) :], shown)
    from_newest = np.vstack([np.full(3, estimated[-1]), ahead]) if len(ahead) else ahead
    for name, values in zip(("forecast", "lower", "band"), from_newest.T, strict=True):
        lines[name] = placed(values, step_count)
    return lines


def _top(series: SeriesSummary, lines: Mapping[str, Floats]) -> float:
    """It holds the reports and the forecast, and the other lines as far as `HEADROOM` allows."""
    main = [values for name, values in lines.items() if name not in (*CUT_NAMES, "lower")]
    highest = np.nanmax([*np.concatenate(main), 0])
    reach = highest
    for values in lines.values():
        peak = np.nanmax([*values, 0])
        fits = peak <= HEADROOM * highest or not highest  # zeros cannot be flattened
        reach = max(reach, peak if fits else ROOM_FOR_CUT * highest)
    top = float(significant(np.array(AIR * reach or 1.0), 2))
    if series.signal.kind.is_headcount:
        top = np.ceil(top)
    return min(top, series.signal.kind.ceiling or top)


def _events(series: SeriesSummary, after: date, until: date) -> list[Event]:
    """Those that an analyst marked, and the changes in reporting that the run found."""
    events = (*series.events, *series.unmarked_breaks)
    return [event for event in events if event.end > after and event.start <= until]


def _shade(axes: _Axes, step: Period, first_day: date, start: date, end: date) -> str:
    """A strip that is centred on the points of the steps that these days touch."""
    first, last = (step.between(first_day, day - timedelta(1)) + 1 for day in (start, end))
    left, right = max(axes.x(first - 0.5), 0), min(axes.x(last + 0.5), WIDTH)
    return f"M{left},{TOP}H{right}V{FLOOR}H{left}Z"
