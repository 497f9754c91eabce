"""The first page's table of regions, its CSV file, and each map's line, legend and tiles."""

import re
from collections import Counter

from tests.reports.sweep.figures import (
    is_near,
    is_rounded,
    is_same,
    items,
    names_some_of,
    number,
    shows,
    shows_chance,
)
from tests.reports.sweep.grammar import NUMBER, Grammar
from tests.reports.sweep.regions import SERIES
from tests.reports.sweep.series import DECLINING, GROWING
from tests.reports.sweep.trends import check_class

LINES = Grammar()
NOTES = Grammar()
OPENING = "In {when}, of [the ]{count} region[s][ on the map[ of {text}]],"
SHOWN_AS = {"too early to tell": "too few to tell", "held": "no data"}
"""The trends that pages name otherwise than `v_situations` does."""

NOTES.allows(
    "Too few of these regions have positions for a map. To give them some, ingest covariates with "
    "a latitude and a longitude."
)


def places_of(report, source, signal):
    return [series for series in report.series.values() if series.key[::2] == (source, signal)]


def counted_regions(report, source, signal):
    """No region is counted beside one that holds it."""
    places = places_of(report, source, signal)
    regions = [place for place in places if place.cells["counted_as"] == "region"]
    codes = {region.region for region in regions}
    assert codes.isdisjoint(report.regions[code]["parent"] for code in codes)
    assert not any(report.regions[code]["level"] == "group" for code in codes) or len(codes) == 1
    return regions


def check_view(report, view):
    places = places_of(report, view["source"], view["signal"])
    by_code = {place.region: place for place in places}
    where, problems = f"index.html#signal={view['signal']}", report.problems
    rows = report.csv(view["csv"])
    with problems.at(where, view["places"]):
        assert [row["region"] for row in rows] == view["columns"]["region"]
        assert len(rows) == len(places)
        totals = [place for place in places if place.cells["counted_as"] == "total"]
        assert number(view["places"].split()[0]) == len(places) - len(totals)
    for row in rows:
        with problems.at(where, row["region"]):
            check_row(by_code[row["region"]], row)
    for place in places:
        SERIES.check(problems, f"{where} {place.region}", place.cells["notes"], place)
    for area in view["areas"]:
        mapped = [by_code[tile[0]] for tile in area["tiles"]]
        regions = mapped or counted_regions(report, view["source"], view["signal"])
        NOTES.check(problems, where, area["note"], (places, mapped))
        for measure, colouring in area["measures"].items():
            LINES.check(problems, where, colouring["line"], regions)
            with problems.at(where, f"the legend of {measure}"):
                check_legend(measure, colouring, mapped)


def check_row(series, row):
    cells, step = series.cells, "month" if series.period == "month" else "week"
    figures = {
        "last_week": series.value,
        "per_100k": series.rate,
        "next_week": series.next_value,
        "q025": series.next_lower,
        "q975": series.next_upper,
    }
    for column, value in figures.items():
        assert is_rounded(cells[column], value), column
        assert is_same(row[column.replace("week", step)], value), column
    for column in ("chance_growing", "chance_higher"):
        chance = getattr(series, column)
        assert is_same(row[column], chance)
        assert cells[column] is chance is None or is_near(cells[column] / 100, chance, 0.005)
    for column in ("name", "intensity", "trend_shown", "disagreement", "notes"):
        assert row[column] == (cells[column] or ""), column
    assert cells["intensity"] == series.intensity
    assert SHOWN_AS.get(series.trend, series.trend) == series.direction == row["direction"]
    assert cells["R"] is None or is_rounded(cells["R"], series.reproduction["value"])
    assert is_rounded(cells["spark"][-1], series.value)
    assert series.name.startswith(series.report.regions[series.region]["name"])
    assert row["period_end"] == series.origin
    if series.chance_growing is not None:
        check_class(series)
        chance, _, of_what = cells["trend_chance"].partition(" chance of ")
        is_of_growth = {"growth": True, "decline": False}[of_what]
        growing = series.chance_growing
        assert shows_chance(chance, growing if is_of_growth else 1 - growing)
        assert series.trend_sign in (0, 1 if is_of_growth else -1)


def level_of(series):
    """As the table rounds it."""
    return series.cells["per_100k" if series.is_headcount else "last_week"]


def is_in_class(series, measure, title):
    if measure == "trend":
        return series.trend == title
    if measure == "intensity":
        return title == (series.intensity or "not known")
    if (level := level_of(series)) is None or title == "not known":
        return level is None and title == "not known"
    limits = [number(limit) for limit in re.findall(NUMBER, title)]
    if title.startswith("under"):
        return level < limits[0]
    if title.endswith("or more"):
        return level >= limits[0]
    return limits[0] <= level < limits[1] if " to under " in title else level == limits[0]


def check_legend(measure, colouring, regions):
    legend = colouring["legend"]
    counts = Counter(colouring["keys"])
    assert [key["regions"] for key in legend] == [counts[key] for key in range(len(legend))]
    for region, key in zip(regions, colouring["keys"], strict=True):
        assert is_in_class(region, measure, legend[key]["title"].lower()), region.region


def check_opening(regions, day, total):
    assert day == regions[0].origin
    assert total == len(regions)


def check_counts(regions, measure, counts):
    assert sum(counts.values()) == len(regions)
    for title, count in counts.items():
        assert count == sum(is_in_class(region, measure, title) for region in regions), title


@LINES.reads(
    f"{OPENING} the «rate per 100,000 people|value» is highest in {{text}}, at {{number}}"
    "[ (from few tests)]. It is {text} in {count} region[s][, and not known in {count}]."
)
def highest(regions, day, total, area, names, level, top_range, in_range, unknown):
    check_opening(regions, day, total)
    known = [region for region in regions if level_of(region) is not None]
    assert shows(level, top := max(map(level_of, known)))
    assert names_some_of(names, [region.name for region in known if level_of(region) == top])
    assert in_range == sum(is_in_class(region, "rate", top_range) for region in regions)
    assert (unknown or 0) == len(regions) - len(known)


@LINES.reads(f"{OPENING} <intensity|the rate per 100,000 people|the value> is {{text}}.")
def classes(regions, day, total, area, measure, clauses):
    check_opening(regions, day, total)
    pairs = [clause.rsplit(" in ", 1) for clause in items(clauses)]
    check_counts(regions, measure, {title: number(count) for title, count in pairs})


@LINES.reads(f"{OPENING} {{text}}.")
def trends(regions, day, total, area, clauses):
    check_opening(regions, day, total)
    triples = [clause.split(" ", 2) for clause in items(clauses)]
    check_counts(regions, "trend", {title: number(count) for count, _, title in triples})


@LINES.reads("In {when}, the only region «is|has» {text}.")
def only_region(regions, day, trend):
    check_opening(regions, day, 1)
    assert trend == regions[0].trend


@NOTES.reads("The other areas' maps have another {count} region[s].")
@NOTES.reads("The table also has {count} region[s] with no place on a map.")
def left_out(area, count):
    places, mapped = area
    assert 0 < count <= len(places) - len(mapped)


@NOTES.reads(
    "Of all {count} regions that the briefing counts, growth is likely in {count} and decline in "
    "{count}."
)
def as_briefed(area, total, growing, declining):
    [first, *_], _ = area
    regions = counted_regions(first.report, first.source, first.signal)
    assert total == len(regions)
    assert growing == sum(region.direction in GROWING for region in regions)
    assert declining == sum(region.direction in DECLINING for region in regions)
