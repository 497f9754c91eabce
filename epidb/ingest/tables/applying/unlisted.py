"""Regions for the places that are in no list, under the codes that earlier files gave them."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import replace
from functools import cached_property

from epidb.domain.gazetteer import find_country, find_state
from epidb.domain.region import Region, unlisted
from epidb.domain.schemes import LONGEST_CODE
from epidb.domain.us_counties import find_county
from epidb.ingest.reading.options import ReadOptions
from epidb.ingest.tables.place_names import PARTIAL_TOTAL
from epidb.ingest.tables.vocabulary import is_total, is_unknown


def source_regions(options: ReadOptions) -> list[Region]:
    """Those that the source has series for, and those that they lie in."""
    regions: dict[str, Region] = {}
    for code in sorted(options.places):
        region = options.regions.get(code)
        while region and region.code not in regions:
            regions[region.code] = region
            region = options.regions.get(region.parent or "")
    return list(regions.values())


class UnlistedPlaces:
    def __init__(self, options: ReadOptions, only_custom: bool) -> None:
        """With `only_custom`, no name is taken for a city or county that the database has."""
        self.only_custom = only_custom
        self.stored = options.regions
        self.of_source = {region.code for region in source_regions(options)}
        self.parents_in_source = {self.stored[code].parent for code in self.of_source}
        self.by_code = dict(options.regions)
        self.by_name: dict[str, list[Region]] = defaultdict(list)
        for region in options.regions.values():
            for name in {region.name, *region.aliases.split("|")} - {""}:
                self.by_name[name.casefold()].append(region)

    @cached_property
    def old_counties(self) -> dict[str, Region]:
        """By FIPS code, the US counties that the source has under their names."""
        regions = [self.stored[code] for code in sorted(self.of_source)]
        return {
            county.code: region
            for region in regions
            if region.level == "custom"
            and (county := find_county(region.parent or "", region.name))
        }

    def in_source(
        self, name: str, parent: Region | None, *, is_shared: bool, has_parts: bool = False
    ) -> Region | None:
        """A place that the source has under its own name stays there, even if a list has it.

        A state that `has_parts` in the file is not the source's county of the same name.
        """
        codes = self.parents_in_source if has_parts else self.of_source
        namesakes = [r for r in self._namesakes(name, {"custom"}) if r.code in codes]
        if parent is None:
            namesakes = [region for region in namesakes if region.parent is None]
        return _same_place(namesakes, parent, is_shared=is_shared)

    def region(
        self, name: str, parent: Region | None, *, is_shared: bool, is_aggregate: bool
    ) -> Region:
        """Its code is its name. Where that `is_shared` or taken, its parent's code comes first."""
        level = "aggregate" if is_aggregate else _level_of(name)
        levels = {"custom", "aggregate", level}
        if not self.only_custom:
            levels |= {"city", "county"} if parent else {"city"}
        namesakes = self._namesakes(name, levels)
        if region := _same_place(namesakes, parent, is_shared=is_shared):
            return region
        is_taken = name in self.stored or find_country(name) is not None
        if parent and (is_shared or is_taken or namesakes):
            region = unlisted(name, level, parent.code)
            if find_state(region.code[:2], region.code):  # a ward called BE is not Berlin
                region = replace(region, code=f"X-{region.code}")
        else:
            code = f"X-{name}" if is_taken and len(name) <= LONGEST_CODE else name
            region = Region(code, name, level, parent.code if parent else None)
        self.by_name[name.casefold()].append(region)
        self.by_code.setdefault(region.code, region)
        return region

    def _namesakes(self, name: str, levels: Collection[str]) -> list[Region]:
        return [region for region in self.by_name[name.casefold()] if region.level in levels]


def _level_of(name: str) -> str:
    if is_total(name) or PARTIAL_TOTAL.search(name):
        return "aggregate"
    return "other" if is_unknown(name) and len(name) > LONGEST_CODE else "custom"


def _same_place(
    namesakes: list[Region], parent: Region | None, *, is_shared: bool
) -> Region | None:
    """The one with that parent. Where either has no parent, the name must settle it alone."""
    within = parent.code if parent else None
    same = [region for region in namesakes if region.parent == within]
    if not same and not is_shared:
        same = [region for region in namesakes if None in (region.parent, within)]
    return same[0] if len(same) == 1 else None
