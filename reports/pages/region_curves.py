"""What a region's page draws of the models' estimates: curves, and parameters across runs."""

from collections import Counter, defaultdict
from datetime import date
from functools import cache
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from epidb.arrays import Floats
from epidb.store.results.curves import StoredCurve
from epidb_reports.formats import (
    DIGITS,
    RATIO_DECIMALS,
    capital,
    compact_each,
    in_sentence,
    split_name,
    words,
)
from epidb_reports.model_titles import model_title
from epidb_reports.pages.explanations import FLAG_WORDS
from epidb_reports.queries.regions import Fit, RegionChunk

PageData = dict[str, Any]
"""What a page's scripts are given, as JSON."""
DrawnCurve = list[Any]
"""Its title, its first date and its values, and then its lower and upper bounds if it has any."""

RT_TITLES = {
    "Rt": "R(t)",
    "Rt_by_infection": "By date of infection",
    "R": "Cori's method",
    "R_wallinga_teunis": "Wallinga and Teunis's method",
}
"""The headline estimate comes first."""
CURVE_TITLES = {
    "S": "Susceptible",
    "E": "Exposed",
    "I": "Infectious",
    "U": "Undiagnosed",
    "A": "Without symptoms",
    "H": "In hospital",
    "IS": "Isolated",
    "R": "Recovered",
    "D": "Dead",
    "C": "Confirmed",
    "Ir": "Confirmed",
    "Iu": "Unconfirmed",
    "tau": "Transmission rate",
    "beta": "Transmission rate",
    "psi": "Share unprotected",
    "new_cases": "Fitted reports",
}


class Group(NamedTuple):
    """Curves that share a unit and a scale, and so a chart."""

    name: str
    is_rate: bool = False

    @property
    def key(self) -> str:
        return self.name.replace(" ", "-")


COMPARTMENTS = Group("hidden compartments")
GROUPS = {
    **dict.fromkeys(("tau", "beta"), Group("transmission rate", is_rate=True)),
    **dict.fromkeys(("S", "R", "C", "D"), Group("totals")),
    "psi": Group("share unprotected", is_rate=True),
    "growth": Group("early growth"),
    "new_cases": Group("fitted reports"),
}
"""By a curve's name. The others are `COMPARTMENTS`."""


def add_curves(chunk: RegionChunk, pages: dict[str, PageData]) -> None:
    """Each signal's `rt`, and each page's `fatality` and `inside`."""
    fits = {fit.id: fit for fit in chunk.fits}
    drawn = [_drawn_lines(fits[fit_id], curve) for fit_id, curve in chunk.curves]
    compacted = iter(compact_each([line for lines in drawn for line in lines]))
    reproduction: dict[tuple[str, str | None], dict[str, DrawnCurve]] = defaultdict(dict)
    inside: dict[str, dict[tuple[str, str], PageData]] = defaultdict(dict)
    fatality: dict[str, list[DrawnCurve]] = defaultdict(list)
    # A ratio that needs recoveries ends when their reports do, which may be before CFR begins.
    fatality_starts = {fit_id: curve.start for fit_id, curve in chunk.curves if curve.name == "CFR"}
    for (fit_id, curve), lines in zip(chunk.curves, drawn, strict=True):
        fit = fits[fit_id]
        signal, quantity = split_name(curve.name)
        points = [str(curve.start), *islice(compacted, len(lines))]
        if _is_rt(fit.model, curve.name):
            estimates = reproduction[fit.region, signal or fit.signal]
            if fit.model == "renewal" or quantity not in estimates:  # it takes the place of rt's
                estimates[quantity] = [RT_TITLES[quantity], *points]
        elif fit.model == "fatality":
            if _end_of(curve) > fatality_starts.get(fit_id, curve.start):
                fatality[fit.region].append([curve.name, *points])
        else:
            about = _describe_group(fit.model, signal, GROUPS.get(quantity, COMPARTMENTS))
            if not signal:  # it is offered with every signal
                about = about | {"title": _naming_signal(about["title"], fit, pages[fit.region])}
            group = inside[fit.region].setdefault((about["key"], signal), {**about, "curves": []})
            title = CURVE_TITLES.get(quantity) or capital(words(quantity))
            group["curves"].append([title, *points])

    for code, page in pages.items():
        page["fatality"] = fatality[code]
        page["inside"] = sorted(inside[code].values(), key=_compartments_first)
        for name, shown in page["signals"].items():
            shown["rt"] = _headline_first(reproduction[code, name])


def _naming_signal(title: str, fit: Fit, page: PageData) -> str:
    signals = page["signals"]
    if len(signals) == 1 or fit.signal not in signals:
        return title
    return f"{title}, from {in_sentence(signals[fit.signal]['titles'][0])}"


def _is_rt(model: str, name: str) -> bool:
    _, quantity = split_name(name)
    return model in ("rt", "renewal") and quantity in RT_TITLES


def _end_of(curve: StoredCurve) -> date:
    return curve.period.after(curve.start, curve.lines.shape[1])


def _drawn_lines(fit: Fit, curve: StoredCurve) -> Floats:
    """Its values, and its bounds if it has any."""
    lines = curve.lines if np.isfinite(curve.lines[1]).any() else curve.lines[:1]
    return lines.round(RATIO_DECIMALS) if _is_rt(fit.model, curve.name) else lines


def _headline_first(estimates: dict[str, DrawnCurve]) -> list[DrawnCurve]:
    """Where there is a headline estimate, it alone keeps its interval."""
    curves = [estimates[quantity] for quantity in RT_TITLES if quantity in estimates]
    if "Rt" not in estimates:
        return curves
    headline, *others = curves
    return [headline, *([title, first, values] for title, first, values, *_ in others)]


@cache
def _describe_group(model: str, signal: str, group: Group) -> PageData:
    """Its key is the same for every signal, so that a reader's choice outlasts a change of that."""
    return {
        "key": f"{model}.{group.key}",
        "title": f"{model_title(model)}: {group.name}",
        "signal": signal or None,
        "axis": capital(group.name) if group.is_rate else "People",
        "isRate": group.is_rate,
    }


def _compartments_first(group: PageData) -> tuple[bool, str]:
    _, key = split_name(group["key"])
    return key != COMPARTMENTS.key, group["title"]


def add_history(chunk: RegionChunk, pages: dict[str, PageData]) -> None:
    """Each page's `history`: the parameters that have an interval at more than one origin."""
    fit_counts = Counter((fit.region, fit.model) for fit in chunk.shown_fits.values())
    has_past = {region for (region, _), count in fit_counts.items() if count > 1}
    points: dict[str, dict[tuple[str, str], list[Any]]] = defaultdict(lambda: defaultdict(list))
    for fit_id, parameter in chunk.parameters:
        fit = chunk.shown_fits[fit_id]
        if fit.region not in has_past or parameter.lower is None or "multiplier_" in parameter.name:
            continue
        estimates = (parameter.value, parameter.lower, parameter.upper)
        rounded = [float(f"{value:.{DIGITS}g}") for value in estimates]
        flag = FLAG_WORDS.get(parameter.flag, parameter.flag) if parameter.flag else ""
        points[fit.region][fit.model, parameter.name].append([fit.origin, *rounded, flag])
    for code, page in pages.items():
        history = [
            {**_describe_parameter(model, name), "points": sorted(by_origin)}
            for (model, name), by_origin in points[code].items()
            if len(by_origin) > 1
        ]
        page["history"] = sorted(history, key=_rt_first)


@cache
def _describe_parameter(model: str, name: str) -> PageData:
    signal, quantity = split_name(name)
    title = RT_TITLES[quantity] if _is_rt(model, name) else words(quantity)
    if title == model_title(model):
        title = "from the growth of the reports"
    return {
        "key": f"{model}.{quantity}",
        "title": f"{model_title(model)}: {title}",
        "signal": signal or None,
    }


def _rt_first(parameter: PageData) -> tuple[bool, bool, str]:
    """The renewal model's R(t) leads, as the top of the page gives it."""
    _, quantity = split_name(parameter["key"])
    return quantity != "Rt", parameter["key"] != "renewal.Rt", parameter["title"]
