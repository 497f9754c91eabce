"""Store regions, and find them by code, name or alias."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from difflib import get_close_matches

import sqlalchemy as sa

from epidb import schema
from epidb.errors import InputError
from epidb.gazetteer import Region, find_country, find_state, fold

FACTS = ("population", "latitude", "longitude")


def load_regions(connection: sa.Connection) -> dict[str, Region]:
    return {row.code: Region(*row) for row in connection.execute(sa.select(schema.regions))}


def store_regions(connection: sa.Connection, regions: Iterable[Region]) -> int:
    """Add new regions and update the facts that are given. Returns how many changed."""
    stored = load_regions(connection)
    merged: dict[str, Region] = {}
    for region in regions:
        old = merged.get(region.code) or stored.get(region.code) or replace(region, rough=False)
        first, second = (old, region) if region.rough else (region, old)
        facts = {f: getattr(second if getattr(first, f) is None else first, f) for f in FACTS}
        aliases = sorted({*old.aliases.split("|"), *region.aliases.split("|")} - {""})
        merged[region.code] = replace(old, **facts, aliases="|".join(aliases))
    columns = schema.regions.c.keys()
    new = [{c: getattr(r, c) for c in columns} for code, r in merged.items() if code not in stored]
    changed = [
        {"key": code, **{fact: getattr(region, fact) for fact in (*FACTS, "aliases")}}
        for code, region in merged.items()
        if stored.get(code, region) != region
    ]
    if new:
        connection.execute(sa.insert(schema.regions), new)
    if changed:
        update = sa.update(schema.regions).where(schema.regions.c.code == sa.bindparam("key"))
        connection.execute(update, changed)
    return len(new) + len(changed)


def store_covariates(
    connection: sa.Connection, snapshot_id: int, values: Mapping[tuple[str, str], float]
) -> int:
    """Set facts, keyed by region and name. Returns how many changed."""
    c = schema.covariates.c
    stored = {(r, n): v for r, n, v in connection.execute(sa.select(c.region, c.name, c.value))}
    rows = [
        {"region": region, "name": name, "value": value, "snapshot_id": snapshot_id}
        for (region, name), value in values.items()
        if stored.get((region, name)) != value
    ]
    if rows:
        same = sa.and_(c.region == sa.bindparam("region"), c.name == sa.bindparam("name"))
        connection.execute(sa.delete(schema.covariates).where(same), rows)
        connection.execute(sa.insert(schema.covariates), rows)
    return len(rows)


def resolve_region(name: str, regions: Mapping[str, Region]) -> Region:
    """The one of `regions` that a user means."""
    for code in (name.strip(), name.strip().upper()):
        if code in regions:
            return regions[code]
    countries = {r.parent for r in regions.values() if r.level == "state" and r.parent}
    listed = [find_country(name), *(find_state(country, name) for country in countries)]
    codes = {region.code for region in listed if region and region.code in regions}
    wanted = fold(name)
    if not codes:
        codes = {r.code for r in regions.values() if wanted in _spellings(r, regions)}
    if len(codes) == 1:
        return regions[codes.pop()]
    if codes:
        options = " or ".join(_describe(regions[code], regions) for code in sorted(codes)[:8])
        raise InputError(f"'{name}' could be {options}. Give the code instead.")
    names = {fold(region.name): region for region in regions.values()}
    close = [_describe(names[n], regions) for n in get_close_matches(wanted, names, 3, 0.75)]
    raise InputError(
        f"There is no data for a region '{name}'. "
        + (f"Did you mean {' or '.join(close)}? " if close else "")
        + 'List regions with: epidb sql "SELECT region, name FROM v_regions"'
    )


def _spellings(region: Region, regions: Mapping[str, Region]) -> set[str]:
    """Its name and aliases, its code without the country, and 'name, parent'."""
    parent = regions.get(region.parent or "")
    within = region.name + parent.name if parent else region.name
    names = (region.name, region.code.partition("-")[2], within, *region.aliases.split("|"))
    return set(map(fold, names)) - {""}


def _describe(region: Region, regions: Mapping[str, Region]) -> str:
    parent = regions.get(region.parent or "")
    return f"{region.code} ({region.name}{f', {parent.name}' if parent else ''})"
