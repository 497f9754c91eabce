"""Name the one place of a table in which no column and no heading names any."""

from dataclasses import replace

from epidb.domain.region import Region
from epidb.errors import InputError
from epidb.ingest.reading.sheet import Sheet
from epidb.ingest.tables.content import variety
from epidb.ingest.tables.file_names import folder_name, is_in_same_folder, table_name
from epidb.ingest.tables.place_names import NO_PLACE
from epidb.ingest.tables.plan import Plan, column_names
from epidb.ingest.tables.planning.titles import only_place_in, places_called
from epidb.ingest.tables.remembering import header_key
from epidb.ingest.tables.vocabulary import words_of

PROVISIONAL = "Unnamed"
"""How the name of a place begins, where nothing says which it is."""
NAMELESS_TABLES = ("", "dataframe")
"""A file with only a date for its name, and any table that comes from Python."""


def plan_only_region(sheet: Sheet, plan: Plan) -> Plan:
    """By a constant column, the title, an earlier release or the file's name; else 'Unnamed'."""
    has_places = plan.split or plan.columns_for(sheet, "place", "value of a place")
    if plan.region or has_places:
        return plan
    if constant := _constant_place(sheet, plan):
        heading, label, place = constant
        plan = replace(plan, columns=plan.columns | {heading: "place"})
        plan = replace(plan, place_codes={label: place.code} | plan.place_codes)
        return plan.because({f"columns.{heading}": "all its cells name one listed place"})
    region, reason = _find_only_region(sheet)
    return plan.choosing(reason, region=region)


def _find_only_region(sheet: Sheet) -> tuple[str | None, str]:
    """The place as --region takes it, and why."""
    table = table_name(sheet.file.name)
    earlier = [record for record in sheet.options.earlier_plans if record.region]
    namesakes = [record for record in earlier if table_name(record.file_name) == table]
    releases = [record for record in namesakes if is_in_same_folder(record, sheet.file)]
    in_title = only_place_in(sheet.title)
    was_given = any("region" in record.flags for record in releases)
    if releases and table not in NAMELESS_TABLES and (was_given or not in_title):
        return releases[0].region, f"{releases[0].file_name} was of it"
    if region := in_title or only_place_in(table):
        name = _as_region(region)
        for record in earlier:
            if record.region == name and record.header == header_key(sheet) and not namesakes:
                raise _ask(sheet, f"It may be of {region.name}, as {record.file_name} is. ")
        where = "its title" if in_title else "the file's name"
        return name, f"{where} names it, and no other place"
    if namesakes and table not in NAMELESS_TABLES:
        remark = f"A file of this name in another folder is of '{namesakes[0].region}'. "
        raise _ask(sheet, remark, f"{folder_name(sheet.file.origin)} {table}".strip())
    if sheet.options.places:
        raise _ask(sheet)
    return _provisional(table), "nothing says where the table is from; name its place with --region"


def _provisional(table: str) -> str:
    return PROVISIONAL if table in NAMELESS_TABLES else f"{PROVISIONAL} ({table})"


def _as_region(region: Region) -> str:
    """As --region takes it: a subdivision by its code, which is never a country's name."""
    return region.name if region.level == "country" else region.code


def _constant_place(sheet: Sheet, plan: Plan) -> tuple[str, str, Region] | None:
    """The heading, the cell and the region of the only unused column that is one listed place."""
    constants = []
    for column in plan.columns_for(sheet, "unused"):
        if variety(sheet, column) == 1 and not NO_PLACE.search(words_of(sheet.header[column])):
            label = sheet.distinct(column)[1][0]
            if len(regions := places_called(label)) == 1:
                constants.append((column_names(sheet)[column], label, regions[0]))
    return constants[0] if len({region for _, _, region in constants}) == 1 else None


def _ask(sheet: Sheet, remark: str = "", table: str | None = None) -> InputError:
    """The source's only place is the likeliest, unless this file would overwrite its series."""
    options = sheet.options
    is_like_another = any(record.header == header_key(sheet) for record in options.earlier_plans)
    likeliest = _provisional(table or table_name(sheet.file.name))
    if len(options.places) == 1:
        only = _as_region(options.regions[next(iter(options.places))])
        remark = remark or f"The source has only '{only}' so far. "
        likeliest = likeliest if is_like_another else only
    return sheet.file.error(
        f"no column names the regions. {remark}Name the table's one region with --region, or say "
        "which column does with --region-column.",
        sheet.header_line,
        region=likeliest,
    )
