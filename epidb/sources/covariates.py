"""Facts about regions, and daily weather, from the compilations that docs/publishers.md lists."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from epidb.arrays import Floats
from epidb.domain.china_places import cities_by_name, division
from epidb.domain.gazetteer import digits, find_country, find_state
from epidb.domain.lookup import resolve_region
from epidb.domain.region import Region, known
from epidb.domain.signal import (
    WEATHER,
)
from epidb.errors import InputError
from epidb.ingest.parsed import Parsed
from epidb.ingest.reading.dates import date_columns, header_dates, read_dates
from epidb.ingest.reading.files import File
from epidb.ingest.reading.numbers import read_counts, read_numbers
from epidb.ingest.reading.options import ReadOptions
from epidb.ingest.reading.sheet import Sheet, key, preview, read_sheet
from epidb.ingest.rows import Rows
from epidb.sources.jhu.places import row_regions
from epidb.sources.nhc.bulletin import WUHAN
from epidb.sources.publisher import Publisher

Places = Sequence[Region | None]

DARK_SKY = {"tmax": "temperature_max", "tmin": "temperature_min", "humidity": "humidity"}
DARK_SKY_ERROR = -1000
MISREADINGS = {
    "Zhongqing": "Chongqing",
    "Shamen": "Xiamen",
    "Zhangsha": "Changsha",
    "Bangbu": "Bengbu",
    "Fushan": "Foshan",
    "Liuan": "Luan",
}
"""EnvCausal's pinyin, where it took a character's other reading."""
NAMESAKES = {
    "Suzhou": ("CN-320500", "CN-341300"),
    "Taizhou": ("CN-321200", "CN-331000"),
    "Fuzhou": ("CN-350100",),
    "Yichun": ("CN-360900",),
}
"""The cities that EnvCausal means by a shared name, in the order of its rows."""


def recognises(name: str) -> bool:
    words = r"pneumoniapanel|snapshotdata|dfm3|全国各地信息|(tmax|tmin|humidity)global|covariates"
    return bool(re.match(words, key(name)))


def needs_names(target: str) -> bool:
    """Files that give cities by name alone are read after those that give their codes."""
    return bool(re.search(r"snapshot_data|df_m3", target))


def parse(file: File, options: ReadOptions) -> Parsed:
    def layout(keys: list[str]) -> str | None:
        return next((marker for marker in _LAYOUTS if set(marker.split()) <= set(keys)), None)

    sheet = read_sheet(
        file,
        options,
        lambda keys: layout(keys) is not None,
        "a table with a 'region' column and a column per fact, or a layout in docs/publishers.md",
    )
    parsed = _LAYOUTS[str(layout(sheet.keys))](sheet)
    return replace(parsed, notes=[*sheet.notes, *parsed.notes])


def _number(sheet: Sheet, name: str) -> Floats:
    return read_numbers(sheet, [sheet.column(name)])[:, 0]


def _unmatched(sheet: Sheet, places: Places, names: np.ndarray) -> list[str]:
    missing = sorted({name for name, place in zip(names, places, strict=True) if place is None})
    if len(missing) > len(set(names)) / 2:
        raise sheet.file.error(
            f"it gives places by name, and {preview(missing, 3)} are not known yet. First ingest "
            "data that has their codes, such as `epidb ingest nhc ChinaAreaCode.csv`."
        )
    return [f"left out, as no one region has the name: {preview(missing, 12)}"] if missing else []


def _facts(
    sheet: Sheet, places: Places, names: np.ndarray, columns: Mapping[str, Floats], rough: bool
) -> Parsed:
    regions = {}
    covariates: dict[tuple[str, str], float] = {}
    for row, place in enumerate(places):
        if place is None:
            continue
        facts = {name: known(values[row]) for name, values in columns.items()}
        region_fields = {
            name: facts.pop(name, None) for name in ("population", "latitude", "longitude")
        }
        if region_fields["population"] is not None and region_fields["population"] <= 0:
            raise sheet.error(row, "the population is not positive. Correct it, or leave it empty.")
        regions[place.code] = replace(place, **region_fields, rough=rough)  # type: ignore[arg-type]
        for name, value in facts.items():
            if value is not None and covariates.setdefault((place.code, name), value) != value:
                raise sheet.error(row, f"{place.name} has a second value of {name}. Remove one.")
    return Parsed(list(regions.values()), [], _unmatched(sheet, places, names), covariates)


def _city_panel(sheet: Sheet) -> Parsed:
    """Jia et al. (2020). Its GDP covers urban districts only, and its people are the registered."""
    codes, names, english = (
        sheet.text(sheet.column(c)) for c in ("city_code", "city_cn_full", "city_en")
    )
    by_name = cities_by_name(sheet.options.regions)
    places = []
    for code, name, alias in zip(codes, names, english, strict=True):
        place = division(digits(code) or "", name) or next(iter(by_name.get(name, ())), None)
        places.append(place and replace(place, aliases=f"{place.aliases}|{alias}".strip("|")))
    people = read_counts(sheet, "population")
    columns = {
        "population": people,
        "registered_population": people,
        "gdp_urban": read_counts(sheet, "gdp") * 1e4,
        "distance_to_wuhan": _number(sheet, "distance_to_wuhan(km)"),
        **{name: _number(sheet, name) for name in ("latitude", "longitude", "wuhan_outflow")},
    }
    return _facts(sheet, places, names, columns, rough=True)


def _city_snapshot(sheet: Sheet) -> Parsed:
    """EnvCausal (Kang et al.): 2019, in units of 10,000 people and 100 million yuan."""
    names = sheet.text(sheet.column("City"))
    by_name = cities_by_name(sheet.options.regions)
    seen = Counter[str]()
    places = []
    for name in names:
        cities = by_name.get(MISREADINGS.get(name, name)) or by_name.get(name, [])
        if name in NAMESAKES:
            in_turn = NAMESAKES[name][seen[name] : seen[name] + 1]
            cities = [city for city in cities if city.code in in_turn]
        seen[name] += 1
        places.append(cities[0] if len(cities) == 1 else None)
    columns = {
        "population": np.round(_number(sheet, "POP") * 1e4),
        "gdp": np.round(_number(sheet, "GDP") * 1e8),
        "area": _number(sheet, "Area"),
        "share_over_60": _number(sheet, ">60yr%"),
        "beds_per_1000": _number(sheet, "BED"),
        "doctors_per_1000": _number(sheet, "DOC"),
    }
    return _facts(sheet, places, names, columns, rough=False)


def _provinces(sheet: Sheet) -> Parsed:
    names = sheet.text(sheet.column("地区"))
    places = [WUHAN if n == "武汉" else find_state("CN", n) or find_country(n) for n in names]
    wanted = {
        "population": "人口",
        "gdp_2018": "GDP",
        "latitude": "北纬",
        "longitude": "东经",
        "altitude": "海拔",
    }
    columns = {name: _number(sheet, column) for name, column in wanted.items()}
    columns["population"] = np.round(columns["population"])
    return _facts(sheet, places, names, columns, rough=True)


def _own_table(sheet: Sheet) -> Parsed:
    where = sheet.column("region")
    names = sheet.text(where)
    places = []
    for row, name in enumerate(names):
        try:
            places.append(resolve_region(name, sheet.options.regions))
        except InputError as error:
            raise sheet.error(row, str(error)) from None
    columns = {
        re.sub(r"\W+", "_", name.lower()).strip("_"): read_numbers(sheet, [i])[:, 0]
        for i, name in enumerate(sheet.header)
        if i != where and name
    }
    return _facts(sheet, places, names, columns, rough=False)


def _city_weather(sheet: Sheet) -> Parsed:
    """EnvCausal's trailing three-day means. Its date and city columns have no header."""
    names = sheet.text(1)
    by_name = cities_by_name(sheet.options.regions)
    candidates = [by_name.get(name, []) for name in names]
    places = [cities[0] if len(cities) == 1 else None for cities in candidates]
    notes = _unmatched(sheet, places, names)
    codes = np.array([place.code if place else "" for place in places])
    rows = Rows.of(sheet, codes, read_dates(sheet, 0)).where(codes != "")
    blocks = [
        rows.block(WEATHER[signal], _number(sheet, column), family="cities", issued=rows.last)
        for signal, column in (("temperature", "TEMP"), ("humidity", "HUM"))
    ]
    return Parsed(
        [replace(place, rough=True) for place in set(places) if place],
        blocks,
        [*notes, "these are trailing three-day means"],
    )


def _dark_sky(sheet: Sheet) -> Parsed:
    signal = next((s for word, s in DARK_SKY.items() if word in sheet.file.name.lower()), None)
    columns = date_columns(sheet)
    if signal is None or not columns:
        raise sheet.file.error(
            "weather in JHU's layout needs a column per day, and 'tMax', 'tMin' or 'humidity' in "
            "the file's name. For JHU's own files, use `epidb ingest jhu`."
        )
    regions = row_regions(sheet)
    days = header_dates(sheet, columns, usual="mdy")
    values = read_numbers(sheet, columns)
    errors = values == DARK_SKY_ERROR
    rows = Rows.of_wide(sheet, [region.code for region in regions], days)
    block = rows.block(
        WEATHER[signal],
        np.where(errors, np.nan, values),
        family="points",
        issued=rows.last,
    )
    notes = [f"{errors.sum()} error marks ({DARK_SKY_ERROR}) were left out"] if errors.any() else []
    return Parsed(regions, [block], notes)


_LAYOUTS = {
    "citycode cityen": _city_panel,
    "city pop gdp": _city_snapshot,
    "hum temp": _city_weather,
    "地区 人口": _provinces,
    "provincestate countryregion": _dark_sky,
    "region": _own_table,
}
"""By the header cells that mark each."""


PUBLISHER = Publisher(
    parse,
    recognises,
    ended=True,
    credit="Jia et al. (2020); EnvCausal (Kang et al.); weather powered by Dark Sky",
    licence="EnvCausal is under MIT; the others state none",
    reads_last=needs_names,
)
