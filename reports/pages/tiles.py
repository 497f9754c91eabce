"""Tile maps: every region is a square of one size, near where it lies."""

import re
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from epidb.arrays import Floats
from epidb.domain.gazetteer import find_country
from epidb.domain.positions import Position, position_of
from epidb.domain.region import GROUP, Region

FEWEST_TILES = 4
"""Fewer regions make no map."""
MOST_TILES = 600
"""More would be too small to read, and slow to lay out."""
CELLS_PER_TILE = 1.6
"""The spare cells become seas and gaps."""
EVENNESS = 0.6
"""How far crowded parts are stretched: at 1, places are laid out by their order alone."""
WIDEST = 2.2
"""The most that a map's width may be over its height, so that it fits a page."""
NARROWEST = 0.7
"""The least."""
UNITED_STATES = """
    AK .  .  .  .  .  .  .  .  .  ME
    .  .  .  .  .  WI .  .  .  VT NH
    WA ID MT ND MN IL MI .  NY MA RI
    OR NV WY SD IA IN OH PA NJ CT .
    CA UT CO NE MO KY WV VA MD DE .
    .  AZ NM KS AR TN NC SC DC .  .
    HI .  .  OK LA MS AL GA .  .  .
    MP GU AS TX .  .  .  .  FL PR VI
"""
US_CELLS = {
    f"US-{code}": (column, row)
    for row, line in enumerate(UNITED_STATES.strip().splitlines())
    for column, code in enumerate(line.split())
    if code != "."
}
Cells = dict[str, tuple[int, int]]
"""By region, a column and a row."""
NO_PARENT = "top"
"""In a page's address, the area of the regions that have no parent."""


class Tile(NamedTuple):
    label: str
    column: int
    row: int


class TileMap(NamedTuple):
    area: str
    """The code of its regions' parent."""
    title: str
    is_named: bool
    """Whether its title is a place's name."""
    tiles: dict[str, Tile]
    """By region, in reading order."""


def tile_maps(codes: Collection[str], regions: Mapping[str, Region]) -> list[TileMap]:
    """One for each set of regions that share a parent and have positions, by title."""
    groups = defaultdict(list)
    for code in sorted(codes):
        if regions[code].level not in ("aggregate", "other", GROUP):
            groups[regions[code].parent].append(regions[code])
    maps = []
    for parent, parts in groups.items():
        cells = {region.code: US_CELLS[region.code] for region in parts if region.code in US_CELLS}
        if not cells and len(parts) <= MOST_TILES:
            cells = lay_out(
                {region.code: position for region in parts if (position := position_of(region))}
            )
        if len(cells) >= max(FEWEST_TILES, len(parts) / 2):
            labels = _labels([regions[code] for code in cells])
            whole = parent and (regions.get(parent) or find_country(parent))
            is_world = all(region.level == "country" for region in parts)
            title = whole.name if whole else parent or ("Countries" if is_world else "Regions")
            in_order = sorted(cells, key=lambda code: cells[code][::-1])
            tiles = {code: Tile(labels[code], *cells[code]) for code in in_order}
            maps.append(TileMap(parent or NO_PARENT, title, bool(parent), tiles))
    return sorted(maps, key=lambda tile_map: tile_map.title)


def lay_out(positions: Mapping[str, Position]) -> Cells:
    """The cells that are, all told, nearest to the positions, with no empty row or column."""
    if len(positions) < FEWEST_TILES:
        return {}
    latitude, longitude = np.array(list(positions.values())).T
    if np.ptp(longitude % 360) < np.ptp(longitude) / 2:  # they lie about the date line
        longitude = longitude % 360
    east, south = longitude * np.cos(np.radians(np.median(latitude))), -latitude
    shape = np.clip((east.std() + 1e-9) / (south.std() + 1e-9), NARROWEST, WIDEST)
    rows = int(np.ceil(np.sqrt(CELLS_PER_TILE * len(east) / shape)))
    columns = int(np.ceil(CELLS_PER_TILE * len(east) / rows))
    wanted = np.column_stack([_spread(east) * (columns - 1), _spread(south) * (rows - 1)])
    grid = np.indices((columns, rows)).reshape(2, -1).T
    chosen = grid[linear_sum_assignment(((wanted[:, None] - grid) ** 2).sum(axis=2))[1]]
    packed = np.column_stack([np.unique(axis, return_inverse=True)[1] for axis in chosen.T])
    return {
        code: (column, row) for code, (column, row) in zip(positions, packed.tolist(), strict=True)
    }


def _spread(values: Floats) -> Floats:
    """From 0 to 1."""
    order = np.searchsorted(np.sort(values), values) / (len(values) - 1)
    return EVENNESS * order + (1 - EVENNESS) * (values - values.min()) / (np.ptp(values) or 1)


def _labels(regions: Sequence[Region]) -> dict[str, str]:
    """The letters that end a standard code, or else the start of what sets a name apart."""
    words = {region.code: re.findall(r"\w+", region.name) for region in regions}
    shared = set.intersection(*map(set, words.values()))
    labels = {}
    for region in regions:
        end = region.code.rpartition("-")[2]
        distinctive = [word for word in words[region.code] if word not in shared]
        is_standard = len(end) <= 3 and end.isalpha() and region.level in ("country", "state")
        labels[region.code] = end if is_standard else "".join(distinctive or [region.name])[:3]
    return labels
