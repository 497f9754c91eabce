from pathlib import Path

import numpy as np
import pytest

from epidb.domain.positions import built_in_positions
from epidb.domain.region import Region
from epidb.wording import counted
from epidb_reports.formats import (
    age,
    chance,
    column_text,
    compact,
    listed,
    long_date,
    number,
    signed,
)
from epidb_reports.pages import site
from epidb_reports.pages.compare import flatten
from epidb_reports.pages.tiles import US_CELLS, lay_out, tile_maps


def test_a_column_of_one_quantity_shares_its_decimals():
    assert column_text([1.0, 0.953, None]) == ["1.000", "0.953", "–"]
    assert column_text([100.0, 99.5]) == ["100.0", "99.5"]


def test_tables_of_settings_are_shown_as_keys_and_values():
    rule = {"signal": "flu", "name": None, "regions": ["Ohio", "Iowa"], "threshold": 10}
    settings = {"model": {}, "sums": {}, "groups": {"Lakes": ["Ohio"]}, "alerts": [rule]}
    assert flatten(settings) == {
        "model": "",
        "sums": "",
        "groups": "Lakes = (Ohio)",
        "alerts": "(signal = flu, regions = (Ohio, Iowa), threshold = 10)",
    }


def test_a_list_of_names_with_commas_is_parted_by_semicolons():
    assert listed(["Malawi", "Hubei, China", "Peru"]) == "Malawi; Hubei, China; and Peru"
    assert listed(["1,000", "2,000", "3,000"], "or") == "1,000, 2,000 or 3,000"


def test_words():
    assert [counted(n, "fit") for n in (0, 1, 1200)] == ["0 fits", "1 fit", "1,200 fits"]
    assert [age(n) for n in (1, 14, 20, 100, 2455)] == [
        "1 day",
        "14 days",
        "2 weeks",
        "3 months",
        "6 years",
    ]
    assert [chance(p) for p in (0, 0.004, 0.5, 1)] == ["under 1%", "under 1%", "50%", "over 99%"]
    assert [listed(list("abc"[:n])) for n in range(4)] == ["", "a", "a and b", "a, b and c"]
    assert [signed(v) for v in (0.074, -0.001)] == ["+7%", "0%"]


def test_scripts_and_templates_write_numbers_and_dates_alike(page):
    page.add_script_tag(path=Path(site.__file__).with_name("static") / "common.js")
    values = [0, 0.00004, 0.1235, 1.005, 12.25, 12.35, 99.95, 100.5, 101.5, 12345.5]
    values += np.random.default_rng(0).lognormal(0, 4, 300).round(4).tolist()
    shown = page.evaluate("values => values.map(number)", compact(np.array(values)))
    assert shown == [number(value) for value in values]
    assert page.evaluate("longDate('2024-09-07')") == long_date("2024-09-07") == "7 Sep 2024"


@pytest.mark.parametrize(
    ("prefix", "west", "east", "north", "south"),
    [("DE-", "DE-NW", "DE-SN", "DE-SH", "DE-BY"), ("", "BR", "JP", "NO", "ZA")],
)
def test_tiles_keep_their_bearings_and_never_share_a_cell(prefix, west, east, north, south):
    positions = {c: at for c, at in built_in_positions().items() if c[:-2] == prefix}
    cells = lay_out(positions)
    assert len(set(cells.values())) == len(positions)
    assert cells[west][0] < cells[east][0]
    assert cells[north][1] < cells[south][1]


def test_every_us_state_has_a_tile_and_unplaced_regions_have_no_map():
    assert set(US_CELLS) == {code for code in built_in_positions() if code.startswith("US-")}
    towns = {name: Region(name, name, "custom") for name in "abcdef"}
    assert tile_maps(towns, towns) == []
