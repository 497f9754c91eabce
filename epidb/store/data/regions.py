"""Store regions, and read them back with the facts that were known of them."""

from dataclasses import asdict, replace
from datetime import date

import sqlalchemy as sa

from epidb.domain.populations import built_in_populations
from epidb.domain.region import Region
from epidb.ingest.parsed import Parsed
from epidb.store import bulk, schema
from epidb.store.data.facts import OF_REGIONS, Provenance, load_facts, store_facts
from epidb.store.data.history import data_version


def load_regions(
    connection: sa.Connection, version: int | None = None, as_of: date | None = None
) -> dict[str, Region]:
    """With their populations and coordinates as `load_facts` has them; by default, the latest."""
    rows = connection.execute(sa.select(schema.regions).order_by(schema.regions.c.code))
    regions = {row.code: Region(*row) for row in rows}
    if as_of is None and (version is None or version >= data_version(connection)):
        return regions
    facts = load_facts(connection, version, as_of)
    return {
        code: replace(region, **{name: facts.get((code, name)) for name in OF_REGIONS})  # type: ignore[arg-type]
        for code, region in regions.items()
    }


def store_regions(connection: sa.Connection, parsed: Parsed, provenance: Provenance) -> int:
    """Add a file's new regions and aliases, and the facts it gives. Returns how many changed."""
    stored = load_regions(connection)
    merged: dict[str, Region] = {}
    facts: dict[tuple[str, str], float] = {}
    for region in parsed.regions:
        old = merged.get(region.code) or stored.get(region.code) or region
        aliases = sorted({*old.aliases.split("|"), *region.aliases.split("|")} - {""})
        merged[region.code] = replace(old, aliases="|".join(aliases))
        for name in OF_REGIONS:
            known = (region.code, name) in facts or getattr(
                stored.get(region.code), name, None
            ) is not None
            if (value := getattr(region, name)) is not None and not (region.rough and known):
                facts[region.code, name] = value
    new = [region for code, region in merged.items() if code not in stored]
    renamed = [region for code, region in merged.items() if stored.get(code, region) != region]
    columns = ("code", "name", "level", "parent", "aliases")
    bulk.insert(connection, schema.regions, {c: [getattr(r, c) for r in new] for c in columns})
    for region in renamed:
        row = sa.update(schema.regions).where(schema.regions.c.code == region.code)
        connection.execute(row.values(aliases=region.aliases))
    _store_built_in_populations(connection, {*stored, *merged})
    changed = store_facts(connection, {**facts, **parsed.covariates}, provenance)
    regions = {region.code for region in (*new, *renamed)}
    regions |= {code for code, name in changed if name in OF_REGIONS}
    return len(regions) + sum(name not in OF_REGIONS for _, name in changed)


def _store_built_in_populations(connection: sa.Connection, codes: set[str]) -> None:
    table = schema.built_in_populations
    wanted = [
        {"region": code, **asdict(population)}
        for code, population in built_in_populations().items()
        if code in codes
    ]
    stored = connection.execute(sa.select(table)).mappings()
    if {row["region"]: dict(row) for row in stored} != {row["region"]: row for row in wanted}:
        connection.execute(sa.delete(table))
        connection.execute(sa.insert(table), wanted)
