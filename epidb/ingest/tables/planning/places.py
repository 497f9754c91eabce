"""Choose the list that a table's places are from."""

from epidb.ingest.reading.sheet import Sheet
from epidb.ingest.tables.applying.cells import Cells
from epidb.ingest.tables.applying.places import Places, find_regions
from epidb.ingest.tables.plan import Plan


def plan_places(sheet: Sheet, cells: Cells, plan: Plan) -> tuple[Plan, Places]:
    """Also returns the regions that the plan gives."""
    return plan, find_regions(sheet, cells, plan)
