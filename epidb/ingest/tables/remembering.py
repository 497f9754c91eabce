"""Find the plan of an earlier file that a new file is to be read by, and check that it fits."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from epidb.domain.period import Period
from epidb.domain.region import fold
from epidb.ingest.parsed import Parsed
from epidb.ingest.plan_record import TablePlan
from epidb.ingest.reading.files import File
from epidb.ingest.reading.options import ReadOptions
from epidb.ingest.reading.sheet import Sheet
from epidb.ingest.tables.applying.unfolding import columns_across
from epidb.ingest.tables.file_names import is_in_same_folder
from epidb.ingest.tables.plan import Plan, misfit
from epidb.ingest.tables.planning.titles import mentions
from epidb.ingest.tables.vocabulary import find_disease, words_of

REFINING_FLAGS = (
    *("kind", "disease", "outcome", "stratum", "label", "cumulative", "absent", "triangle"),
    *("encoding", "date_order", "decimal", "weeks", "week_start", "keep_stray_dates"),
    "year",
)
"""These correct a plan. Any other flag asks for another reading of the file."""
FEWEST_WEEKS = 4
"""So many dates, all whole weeks apart, are not days."""


def given_flags(options: ReadOptions) -> dict[str, Any]:
    of_file = ("encoding", "date_order", "decimal", "sheet", "year")
    flags = asdict(options.table) | {name: getattr(options, name) for name in of_file}
    return {
        name: list(flag) if isinstance(flag, tuple) else flag
        for name, flag in flags.items()
        if flag not in (None, (), [])
    }


def header_key(sheet: Sheet) -> str:
    """It does not change with the columns' order, or as columns for new dates are added."""
    units = ("dates", "weeks", "months", "years", "seasons")
    dated = {column for across in units for column in columns_across(sheet, across)}
    return " ".join(sorted(name for i, name in enumerate(sheet.keys) if name and i not in dated))


def candidates(options: ReadOptions, file_name: str) -> Iterator[TablePlan]:
    """The earlier plans that the flags do not contradict, the likeliest first."""
    given = given_flags(options)
    asked = _choosing_flags(given)

    def rank(earlier: TablePlan) -> tuple[bool, bool]:
        return not is_same_name(earlier, file_name), _choosing_flags(earlier.flags) != asked

    for earlier in sorted(options.earlier_plans, key=rank):
        is_repeated = given and all(earlier.flags.get(name) == flag for name, flag in given.items())
        if is_repeated and _choosing_flags(earlier.flags) != asked:
            continue  # the same command with a flag taken out
        if all(earlier.flags.get(name) == flag for name, flag in asked.items()):
            yield earlier


def _choosing_flags(flags: Mapping[str, Any]) -> dict[str, Any]:
    return {name: flag for name, flag in flags.items() if name not in REFINING_FLAGS}


def column_flags(flags: Mapping[str, Any]) -> dict[str, Any]:
    """Those that choose the columns' roles."""
    others = ("by", "line_list", "places_in_headers")
    return {name: flags[name] for name in flags if name.endswith("_column") or name in others}


def is_same_name(earlier: TablePlan, file_name: str) -> bool:
    return earlier.file_name.casefold() == file_name.casefold()


def is_about_something_else(earlier: TablePlan, plan: Plan, file_name: str) -> bool:
    """Whether a file's name shows that what the plan adds to its table does not hold for it.

    After ohio.csv was read as Ohio's, texas.csv must not be, though it has the same header.
    """
    before, now = (words_of(name).split("_") for name in (earlier.file_name, file_name))
    diseases = {signal.disease for signal in plan.signals.values()}
    facts = [plan.region, plan.signal, *plan.where, *diseases]
    fact_words = {word for fact in facts if fact for word in words_of(fact).split("_")}
    if fact_words & (set(before) - set(now)):
        return True
    if find_disease("_".join(now)) not in (None, find_disease("_".join(before)), *diseases):
        return True
    if not plan.region:
        return False
    new_words = " ".join(word for word in now if word not in before)
    return any(
        all(fold(plan.region) not in (fold(r.name), fold(r.code)) for r in mention.regions)
        for mention in mentions(new_words)
    )


def is_of_another_place(earlier: TablePlan, file: File, options: ReadOptions) -> bool:
    """After alder/cases.csv was read with --region Alder, birch/cases.csv must not be."""
    is_inherited = "region" in earlier.flags and not options.table.region
    return is_inherited and not is_in_same_folder(earlier, file)


def has_another_title(sheet: Sheet, plan: Plan) -> bool:
    disease = find_disease(words_of(sheet.title))
    return bool(disease and plan.seen_disease and disease != plan.seen_disease)


def without_stale_decimal(sheet: Sheet, plan: Plan) -> Plan:
    """1,234 is not the same number between semicolons as between commas."""
    return plan if plan.seen_delimiter in (None, sheet.delimiter) else replace(plan, decimal=None)


def with_stored_types(plan: Plan, options: ReadOptions) -> Plan:
    """A signal may have been given another type since. A year holds for one file only."""
    signals = dict(plan.signals)
    for name, planned in plan.signals.items():
        if stored := options.signals.get(planned.name):
            signals[name] = stored
    return replace(plan, signals=signals, year=None)


def check_calendar(sheet: Sheet, earlier: TablePlan, parsed: Parsed) -> None:
    """Dates may be readable by a plan, and yet no longer mean what they did."""
    options, block = sheet.options, parsed.blocks[0]
    if options.period and options.last_date:
        stored = options.period.describe(options.last_date)
        if (given := block.period.describe(block.last)) != stored:
            raise misfit(sheet, f"the plan gives it {given}, and the source has {stored}")
    if block.period is Period.DAY and not parsed.is_line_list and "period" not in earlier.flags:
        steps = np.flatnonzero(np.isfinite(block.values).any(axis=0))
        if len(steps) >= FEWEST_WEEKS and not (np.diff(steps) % Period.WEEK).any():
            raise misfit(sheet, "its dates are whole weeks apart, and the plan has days")
