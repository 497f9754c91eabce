"""Which column of a file of forecasts holds what."""

from epidb.ingest.forecasts.levels import level_of_heading
from epidb.ingest.reading.sheet import Sheet, key

TEXTS = {
    "model": ("model_id", "model", "model_name", "team"),
    "target": ("target", "signal", "target_variable"),
    "location": ("location", "region", "geo_value", "fips", "state", "location_name", "place"),
}
DATES = {
    "origin": ("origin",),
    "round": ("reference_date", "origin_date", "forecast_date"),
    "target_date": ("target_end_date", "target_date", "date", "week_ending", "week_end"),
    "issued": ("issued", "issue_date"),
}
"""With `TEXTS`: by what a column holds, the headings that it may have, the preferred first."""
HORIZON = ("horizon", "weeks_ahead", "step")
OUTPUT_TYPE = ("output_type", "type")
LEVEL = ("output_type_id", "quantile", "quantile_level", "level", "type_id", "probability")
VALUE = ("value", "predicted", "prediction", "forecast")
VIEW_COLUMNS = (
    *("run_id", "source", "hindsight", "purpose", "flag", "outside"),
    *("region_name", "signal_title", "unit", "measure", "period_start"),
)
"""Columns of epidb's own views and CSV files, which need no note."""
FEWEST_LEVELS = 3
"""A wide table has at least a median and one interval."""
EXPECTED = (
    "quantile forecasts, with the columns 'output_type_id' (or 'quantile') and 'value', or with a "
    "column for each level, such as 'q025', 'q500' and 'q975'"
)


def is_header(keys: list[str]) -> bool:
    def has(names: tuple[str, ...]) -> bool:
        return any(key(name) in keys for name in names)

    is_wide = sum(name == "median" or name[-1:].isdecimal() for name in keys) >= FEWEST_LEVELS
    has_task = any(map(has, (*TEXTS.values(), *DATES.values())))
    return (has(LEVEL) and has(VALUE)) or (is_wide and has_task)


def check_date_heading(sheet: Sheet) -> None:
    date_column = sheet.find("date")
    has_start = sheet.find(*DATES["origin"], *DATES["round"]) is not None
    is_target = date_column is not None and date_column == sheet.find(*DATES["target_date"])
    if is_target and not has_start and sheet.find(*HORIZON) is not None:
        raise sheet.file.error(
            "beside a horizon, 'date' could be where it starts or where it ends. Rename it "
            "'origin' or 'target_date'.",
            sheet.header_line,
        )


def level_columns(sheet: Sheet) -> dict[int, float]:
    levels = {column: level_of_heading(name) for column, name in enumerate(sheet.header)}
    return {column: level for column, level in levels.items() if level is not None}


def unused_columns(sheet: Sheet) -> list[str]:
    roles = (*TEXTS.values(), *DATES.values(), HORIZON, OUTPUT_TYPE, LEVEL, VALUE)
    used = {sheet.find(*names) for names in roles} | level_columns(sheet).keys()
    return [
        name
        for column, name in enumerate(sheet.header)
        if name and column not in used and name not in VIEW_COLUMNS
    ]
