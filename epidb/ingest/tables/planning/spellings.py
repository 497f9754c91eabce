"""Join the spellings of one place, within a file and with those of the source's earlier files."""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from epidb.arrays import Ints
from epidb.domain.region import FOOTNOTE_MARKS, Region, spelling_key
from epidb.ingest.reading.sheet import Sheet
from epidb.ingest.tables.applying.cells import Cells
from epidb.ingest.tables.applying.places import (
    home_of,
    look_up,
    name_columns,
    place_key,
    slots_of,
    with_parts,
)
from epidb.ingest.tables.applying.unlisted import source_regions
from epidb.ingest.tables.place_names import place_kind
from epidb.ingest.tables.plan import Plan
from epidb.ingest.tables.vocabulary import is_total, is_unknown


@dataclass
class _Joiner:
    """It numbers places as the cells' distinct labels do."""

    sheet: Sheet
    cells: Cells
    plan: Plan

    @cached_property
    def of_source(self) -> list[Region]:
        return source_regions(self.sheet.options)

    @cached_property
    def slots(self) -> Ints:
        return slots_of(self.cells)

    def named(self, depth: int) -> dict[int, Region]:
        """The regions of the places that have a name of their own in that column."""
        regions, _ = look_up(self.sheet, self.cells, self.plan, depth + 1)
        names = [row[depth] for row in self.cells.places.distinct]
        return {
            place: region
            for place, (name, region) in enumerate(zip(names, regions, strict=True))
            if region and name and not is_total(name)
        }

    def join_by_spelling(self, depth: int) -> None:
        """Within one parent. A place that the source has counts as one more spelling."""
        parents, _ = look_up(self.sheet, self.cells, self.plan, depth)
        groups: dict[Hashable, dict[int, Region]] = defaultdict(dict)
        for place, region in self.named(depth).items():
            name = self.cells.places.distinct[place][depth]
            groups[parents[place], spelling_key(name)][place] = region
        stored = defaultdict(list)
        for region in self.of_source:
            if region.level == "custom":
                stored[spelling_key(region.name)].append(region)
        stored_parents = {region.parent for region in self.of_source}
        larger = with_parts(self.cells, depth, name_columns(self.sheet, self.plan))
        for group in groups.values():
            place = next(iter(group))
            parent = parents[place]
            namesakes = stored[spelling_key(self.cells.places.distinct[place][depth])]
            within = parent or home_of(self.plan)
            earlier = [r for r in namesakes if r.parent == (within.code if within else None)]
            if self.cells.places.distinct[place][: depth + 1] in larger:
                earlier = [r for r in earlier if r.code in stored_parents]
            self.join(group, earlier, depth, "it differs only in case, accents or punctuation")

    def join_by_code(self, depth: int) -> None:
        """The plan keeps each code's region, for a later file that has only a new spelling."""
        heading = self.cells.place_headings[-1]
        groups: dict[str, dict[int, Region]] = defaultdict(dict)
        for place, region in self.named(depth).items():
            code = self.cells.places.distinct[place][-1]
            if code.strip("0.-") and not is_unknown(code):
                groups[f"{heading} = {code}"][place] = region
        earlier = self.earlier_regions(groups)
        regions = {}
        for code, group in groups.items():
            before = [earlier[code]] if code in earlier else []
            if kept := self.join(group, before, depth, f"it has the same '{heading}'"):
                regions[code] = kept.code
        self.plan = replace(self.plan, place_codes=self.plan.place_codes | regions)

    def earlier_regions(self, groups: dict[str, dict[int, Region]]) -> dict[str, Region]:
        """Those that the plan has for these codes, and that no name in the file gives.

        None count unless most codes have the names that they had: any table may use 1, 2 and 3.
        """
        stored, planned = self.sheet.options.regions, self.plan.place_codes
        earlier = {code: stored[planned[code]] for code in groups if planned.get(code) in stored}
        given = {code: {region.code for region in group.values()} for code, group in groups.items()}
        agreeing = [code for code, region in earlier.items() if region.code in given[code]]
        if 2 * len(agreeing) < len(groups):
            return {}
        in_file = set[str]().union(*given.values())
        return {code: region for code, region in earlier.items() if region.code not in in_file}

    def join(
        self, group: dict[int, Region], earlier: Sequence[Region], depth: int, reason: str
    ) -> Region | None:
        """Give a group one region: the source's, or else the listed one, or else the first.

        Two series of the source, two listed places, or two with rows for one period, stay apart.
        """
        regions = {region.code: region for region in (*group.values(), *earlier)}
        if len(regions) == 1:
            return next(iter(regions.values()))
        stored = [region for region in self.of_source if region.code in regions]
        listed = [region for region in regions.values() if region.level not in ("custom", "other")]
        if len(stored) > 1 or len(listed) > 1 or self.overlap(group):
            return None
        unmarked = [r for r in regions.values() if r.name == r.name.rstrip(FOOTNOTE_MARKS)]
        kept = [*stored, *listed, *unmarked, *regions.values()][0]
        for place, region in group.items():
            name = place_key(self.cells.places.distinct[place][: depth + 1])
            is_users = self.sheet.options.plan is not None and name in self.plan.place_codes
            if region.code != kept.code and not is_users:
                plan = replace(self.plan, place_codes=self.plan.place_codes | {name: kept.code})
                self.plan = plan.because({f"place_codes.{name}": reason})
        return kept

    def overlap(self, group: dict[int, Region]) -> bool:
        """Whether two of its regions have a value for one period. Cases may share a day."""
        if self.cells.form == "cases":
            return False
        by_region = defaultdict(list)
        for place, region in group.items():
            by_region[region.code].append(place)
        has_value = np.isfinite(self.cells.values) | self.cells.is_suppressed
        slots = [
            np.unique(self.slots[np.isin(self.cells.places.index, places) & has_value])
            for places in by_region.values()
        ]
        return len(np.unique(np.concatenate(slots))) < sum(map(len, slots))


def plan_spellings(sheet: Sheet, cells: Cells, plan: Plan) -> Plan:
    joiner, names = _Joiner(sheet, cells, plan), name_columns(sheet, plan)
    for depth in range(names):
        joiner.join_by_spelling(depth)
    # Nothing in a line list shows whether two names with one code are two places.
    has_codes = len(cells.place_headings) > names and cells.form != "cases"
    if has_codes and place_kind(cells.place_headings[-1]) != "number":
        joiner.join_by_code(names - 1)
    return joiner.plan
