"""The first page's maps: each tile's class, and the legend and line that count them."""

from bisect import bisect_right
from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from epidb.domain.rates import PEOPLE
from epidb.domain.situation import INTENSITIES
from epidb.wording import counted
from epidb_reports.formats import UNITS, capital, compact, listed, number, significant, some_of
from epidb_reports.pages.tiles import FEWEST_TILES, TileMap
from epidb_reports.queries.results import Results
from epidb_reports.summaries.series import SeriesSummary, Trend
from epidb_reports.summaries.signal import SignalSummary, Tally


class TrendClass(NamedTuple):
    mark: str
    """For those who cannot tell its colour."""
    singular: str
    """What follows the number 1 in the line above the map."""
    plural: str


TRENDS = {
    Trend.GROWING: TrendClass("▲▲", "is growing", "are growing"),
    Trend.LIKELY_GROWING: TrendClass("▲", "is likely growing", "are likely growing"),
    Trend.STEADY: TrendClass("●", "is steady", "are steady"),
    Trend.UNCLEAR: TrendClass("○", "is unclear", "are unclear"),
    Trend.LIKELY_DECLINING: TrendClass("▼", "is likely declining", "are likely declining"),
    Trend.DECLINING: TrendClass("▼▼", "is declining", "are declining"),
    Trend.TOO_FEW: TrendClass("?", "has too few to tell", "have too few to tell"),
    Trend.TOO_NEW: TrendClass("…", "is too early to tell", "are too early to tell"),
    Trend.HELD: TrendClass("!", "is held", "are held"),
    Trend.NO_DATA: TrendClass("", "has no data", "have no data"),
    Trend.NOT_ASSESSED: TrendClass("", "is not assessed", "are not assessed"),
}
ALWAYS_IN_LEGEND = (
    *(Trend.GROWING, Trend.LIKELY_GROWING, Trend.STEADY),
    *(Trend.LIKELY_DECLINING, Trend.DECLINING),
)
"""They make the scale. The other trends are there only if some tile has them."""
MARKS: Mapping[str, str] = dict(zip(INTENSITIES, ("○", "●", "●●", "●●●", "●●●●"), strict=True))
"""By intensity. The ranges of a rate borrow their marks and colours."""
UNKNOWN = "no data"
"""The style of a tile with no intensity or no rate."""
RANGE_SHARES = (0.2, 0.4, 0.6, 0.8)
"""Rates are cut into five ranges, of about as many regions each."""
RANGE_DIGITS = 2
"""A cut is rounded to so many significant digits, to be easy to read."""
REGIONS_NAMED = 2
"""Of those that share the highest rate."""


class Key(NamedTuple):
    """A line of the legend."""

    style: str
    title: str
    mark: str
    regions: int


class Colouring(NamedTuple):
    """A map of one measure."""

    line: str
    legend: list[Key]
    styles: list[str]
    """For each region."""
    heading: str = ""
    """Of the legend, where its lines need a unit."""


def map_areas(
    results: Results, summary: SignalSummary, maps: Sequence[TileMap]
) -> list[dict[str, Any]]:
    """What the page's script draws. With no map, there is one area of no tiles, for its line."""
    places = {place.key.region: place for place in (*summary.regions, *summary.subregions)}
    outermost = {region.key.region for region in summary.regions}
    maps = [tile_map for tile_map in maps if not places.keys().isdisjoint(tile_map.tiles)]
    if not maps:
        return [_unmapped(summary)]
    first = max(maps, key=lambda tile_map: len(outermost & tile_map.tiles.keys()))
    unplaced = len(places.keys() - {code for tile_map in maps for code in tile_map.tiles})
    areas = []
    for tile_map in sorted(maps, key=lambda tile_map: tile_map is not first):
        tiles = {code: tile for code, tile in tile_map.tiles.items() if code in places}
        regions = [places[code] for code in tiles]
        which = counted(len(regions), "region")
        if tiles.keys() != outermost:
            within = f" of {tile_map.title}" if tile_map.is_named else ""
            which = f"the {which} on the map{within}"
        opening = f"In {regions[0].when()}, of {which},"
        tally = summary.tally_of(tiles)
        measures = {
            "trend": _by_trend(opening, regions, tally),
            "intensity": _by_intensity(opening, regions, tally),
            "rate": _by_rate(opening, regions, results),
        }
        notes = _left_out(len(places) - len(tiles) - unplaced, unplaced)
        if tile_map is first and tiles.keys() != outermost and summary.tally.total > 1:
            notes.append(_as_briefed(summary.tally))
        areas.append(
            {
                "name": tile_map.area,
                "title": tile_map.title,
                "tiles": [[code, *tile] for code, tile in tiles.items()],
                "note": " ".join(notes),
                "measures": {name: _for_page(shown) for name, shown in measures.items() if shown},
            }
        )
    return areas


def _for_page(colouring: Colouring) -> dict[str, Any]:
    """Each tile's class is its place in the legend."""
    styles = [key.style for key in colouring.legend]
    return {
        "line": colouring.line,
        "heading": colouring.heading,
        "legend": [key._asdict() for key in colouring.legend],
        "keys": [styles.index(style) for style in colouring.styles],
    }


def _unmapped(summary: SignalSummary) -> dict[str, Any]:
    regions = summary.listed_regions
    opening = f"In {regions[0].when()}, of {counted(len(regions), 'region')},"
    line = _by_trend(opening, regions, Tally.of(regions)).line
    if len(regions) == 1:
        line = f"In {regions[0].when()}, the only region {TRENDS[regions[0].trend].singular}."
    note = (
        "Too few of these regions have positions for a map. To give them some, ingest covariates "
        "with a latitude and a longitude."
    )
    return {
        "name": "",
        "title": "",
        "tiles": [],
        "note": note if len(regions) >= FEWEST_TILES else "",
        "measures": {"trend": _for_page(Colouring(line, [], []))},
    }


def _left_out(elsewhere: int, unplaced: int) -> list[str]:
    sentences = []
    if elsewhere:
        sentences.append(f"The other areas' maps have another {counted(elsewhere, 'region')}.")
    if unplaced:
        sentences.append(
            f"The table also has {counted(unplaced, 'region')} with no place on a map."
        )
    return sentences


def _as_briefed(tally: Tally) -> str:
    """For a first map whose regions are not quite those that the briefing counts."""
    return (
        f"Of all {counted(tally.total, 'region')} that the briefing counts, growth is likely in "
        f"{number(tally.growing)} and decline in {number(tally.declining)}."
    )


def _by_trend(opening: str, regions: Sequence[SeriesSummary], tally: Tally) -> Colouring:
    legend = [
        Key(trend.value, capital(trend), TRENDS[trend].mark, tally.trends[trend])
        for trend in TRENDS
        if tally.trends[trend] or trend in ALWAYS_IN_LEGEND
    ]
    clauses = [
        f"{number(count)} {words.singular if count == 1 else words.plural}"
        for trend, words in TRENDS.items()
        if (count := tally.trends[trend])
    ]
    return Colouring(f"{opening} {listed(clauses)}.", legend, [region.trend for region in regions])


def _by_intensity(opening: str, regions: Sequence[SeriesSummary], tally: Tally) -> Colouring | None:
    if not tally.with_intensity:
        return None
    legend = _legend({name: name for name in INTENSITIES}, tally.intensities, tally.total)
    styles = [region.intensity or UNKNOWN for region in regions]
    return Colouring(f"{opening} intensity is {_counts(legend)}.", legend, styles)


def _by_rate(opening: str, regions: Sequence[SeriesSummary], results: Results) -> Colouring | None:
    """Rates are classed as the table rounds them. A signal that is no count is its own rate."""
    kind = regions[0].signal.kind
    exact = np.array(
        [region.per_100k if kind.is_headcount else region.newest for region in regions], float
    )
    if np.isnan(exact).all():
        return None
    rates = compact(exact)
    known = sorted(rate for rate in rates if rate is not None)
    quantiles = np.array([known[int(share * len(known))] for share in RANGE_SHARES], float)
    rounded = significant(quantiles, RANGE_DIGITS).tolist()
    cuts = sorted({cut for cut in rounded if known[0] < cut <= known[-1]})
    if not cuts:  # most regions have the lowest rate, as when most have no case
        cuts = [rate for rate in known if rate > known[0]][:1]
    palest, *darker = MARKS
    names = [palest, *darker[len(darker) - len(cuts) :]]  # fewer ranges keep the darkest colours
    styles = [UNKNOWN if rate is None else names[bisect_right(cuts, rate)] for rate in rates]
    unit = UNITS.get(kind, "")
    ranges = _range_titles(cuts, unit) if cuts else [number(known[0]) + unit]
    titles = dict(zip(names, ranges, strict=False))
    counts = Counter(style for style in styles if style != UNKNOWN)
    legend = _legend(titles, counts, len(regions))

    what = f"rate per {PEOPLE:,} people" if kind.is_headcount else "value"
    heading = capital(what)
    if known[0] == known[-1]:
        return Colouring(f"{opening} the {what} is {_counts(legend)}.", legend, styles, heading)
    at_highest = [region for region, rate in zip(regions, rates, strict=True) if rate == known[-1]]
    highest = some_of([results.name(region.key.region) for region in at_highest], REGIONS_NAMED)
    caveat = " (from few tests)" if any(region.has_few_tests for region in at_highest) else ""
    top, *_, bottom = legend
    unknown = f", and not known in {number(bottom.regions)}" if bottom.style == UNKNOWN else ""
    line = (
        f"{opening} the {what} is highest in {highest}, at {number(known[-1])}{unit}{caveat}. "
        f"It is {top.title} in {counted(top.regions, 'region')}{unknown}."
    )
    return Colouring(line, legend, styles, heading)


def _range_titles(cuts: Sequence[float], unit: str) -> list[str]:
    """From the lowest range up."""
    between = [f"{number(low)} to under {number(high)}{unit}" for low, high in pairwise(cuts)]
    return [f"under {number(cuts[0])}{unit}", *between, f"{number(cuts[-1])}{unit} or more"]


def _legend(titles: Mapping[str, str], counts: Counter[str], total: int) -> list[Key]:
    """`titles` are by intensity, from the lowest up. The legend begins with the highest."""
    legend = [
        Key(style, capital(title), MARKS[style], counts[style])
        for style, title in reversed(list(titles.items()))
    ]
    if unknown := total - counts.total():
        legend.append(Key(UNKNOWN, "Not known", "", unknown))
    return legend


def _counts(legend: Sequence[Key]) -> str:
    return listed(
        [f"{key.title.lower()} in {number(key.regions)}" for key in legend if key.regions]
    )
