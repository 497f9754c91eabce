"""Any table that a user brings: of values, cases or delays, by day, week or month."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import groupby

import numpy as np

from epidb.domain.period import Period
from epidb.domain.region import Region, known
from epidb.domain.signal import Kind, Signal
from epidb.errors import InputError, unknown
from epidb.ingest.parsed import Block, Parsed
from epidb.ingest.reading.files import File
from epidb.ingest.reading.options import TYPE_FLAGS, ReadOptions
from epidb.ingest.reading.questions import OpenQuestions, Question
from epidb.ingest.reading.sheet import Sheet, preview
from epidb.ingest.rows import Rows
from epidb.ingest.tables import line_lists
from epidb.ingest.tables.absent import settle_absent
from epidb.ingest.tables.cells import Cells
from epidb.ingest.tables.drafts import Draft, Drafted, Drafting
from epidb.ingest.tables.header import pick_rows, read_table
from epidb.ingest.tables.known import in_usual_layout
from epidb.ingest.tables.layout import find_cases, find_cells
from epidb.ingest.tables.meaning import settle_signal, split_flag
from epidb.ingest.tables.of_amounts import draft_amounts
from epidb.ingest.tables.of_values import draft_values
from epidb.ingest.tables.periods import Dating
from epidb.ingest.tables.places import Places, find_regions
from epidb.ingest.tables.roles import wide_dates
from epidb.ingest.tables.shapes import Company, shared_shape
from epidb.ingest.tables.unfolding import unfold
from epidb.ingest.tables.vocabulary import is_measure

Reader = Callable[[Sheet], Parsed | None]
NO_TOTAL = (
    "no row is for everyone; if the strata do not overlap, ingesting it again with "
    "--duplicates sum adds their total"
)


def parse(file: File, options: ReadOptions, publishers: Reader = lambda _: None) -> Parsed:
    """`publishers` reads the layouts that have a reader of their own.

    Each open question gets its likeliest answer and the reading starts again. So they are all
    found, and the flags that are suggested have been seen to go through.
    """
    questions: list[Question] = []
    sheet: Sheet | None = None
    while True:
        try:
            sheet = sheet.with_options(options) if sheet else read_table(file, options)
            parsed = publishers(sheet) or _parse(sheet)
        except InputError as error:
            if isinstance(error, Question) and all(error.answer != one.answer for one in questions):
                questions.append(error)
                options = error.answered(options)
                continue
            if questions:
                raise OpenQuestions(questions, str(error)) from None
            raise
        if questions:
            raise OpenQuestions(questions)
        return parsed


def _parse(whole: Sheet) -> Parsed:
    is_list = None
    try:
        sheet = unfold(in_usual_layout(pick_rows(whole)))
        is_list = not wide_dates(sheet) and line_lists.is_line_list(sheet)
        parsed = _read(*find_cases(sheet)) if is_list else _read(sheet, find_cells(sheet))
    except InputError as error:
        if (
            is_list
            or line_lists.may_be_personal(whole)
            or (is_list is None and line_lists.is_of_cases(whole))
        ):
            error.args = (line_lists.without_cells(str(error), whole),)
        raise
    if not (is_list or line_lists.may_be_personal(whole)):
        return parsed
    notes = [line_lists.without_cells(n, whole) if n in whole.notes else n for n in parsed.notes]
    return replace(parsed, notes=notes, is_personal=True)


def _read(sheet: Sheet, cells: Cells) -> Parsed:
    places = find_regions(sheet, cells)
    dating = Dating(sheet, cells, places.countries)
    period, ends = dating.find_period()
    codes = np.array([region.code for region in places.regions], dtype=object)
    rows = Rows(sheet, np.arange(len(ends)), codes[cells.places.index], ends, cells.width)
    drafting = Drafting(rows, cells, period)
    typed = _settle_signals(
        sheet, (draft_values if cells.form == "values" else draft_amounts)(drafting)
    )
    blocks, absent = [block for _, releases in typed for block in releases], list[str]()
    if cells.form == "values":
        blocks, absent = settle_absent(sheet, blocks)

    notes = [*sheet.notes, *cells.notes, *dating.notes, *drafting.notes, *absent, *_describe(typed)]
    if (
        all(draft.stratum.suffix for draft, _ in typed)
        and blocks[0].signal.kind.is_count
        and cells.form == "values"
    ):
        notes.append(NO_TOTAL)
    if any(block.signal.name not in sheet.options.signals for block in blocks):
        notes.append("if a kind or a disease is wrong, ingest it again with --kind or --disease")
    if cells.times.days is None or (ends != cells.times.days).any():
        notes.append(f"each {period.noun} is stored under its last day")
    regions = _with_populations(cells, places, rows)
    shown = [r.code if r.code == r.name else f"{r.name} ({r.code})" for r in regions]
    notes.append(f"regions: {preview(shown)}")
    if totals := [region.name for region in regions if region.level == "aggregate"]:
        notes.append(
            f"totals of other places, fitted only with --level aggregate: {preview(totals)}"
        )
    own = sorted({region.name for region in regions if region.level == "custom"})
    parents = [replace(parent, rough=True) for parent in places.parents]
    return Parsed(
        [*regions, *parents],
        blocks,
        notes,
        unknown=[] if sheet.options.table.level == "custom" else own,
        is_line_list=cells.form == "cases",
    )


def _settle_signals(sheet: Sheet, drafts: Sequence[Drafted]) -> list[Drafted]:
    """A signal's strata take the kind of everyone's series, or else of the largest."""
    if not drafts:
        raise sheet.file.error("it has no values. Check that this is the right file.")
    by_name: dict[str, list[Drafted]] = {}
    for one in drafts:
        by_name.setdefault(one[0].name, []).append(one)
    for strata in by_name.values():
        strata.sort(key=lambda one: (bool(one[0].stratum.suffix), -np.nansum(one[0].values)))
    company = Company(
        len(by_name) == 1, shared_shape([strata[0][0] for strata in by_name.values()])
    )
    typed: dict[str, Drafted] = {}
    for strata in by_name.values():
        like = None
        for draft, releases in strata:
            signal = settle_signal(draft, replace(company, like=like))
            like = like or signal.kind
            _check_sums(sheet, signal, draft)
            _check_ceiling(draft, signal)
            if signal.name in typed:
                raise sheet.file.error(
                    f"'{typed[signal.name][0].subject.heading}' and '{draft.subject.heading}' "
                    "would be the same signal. Choose one with --value-column."
                )
            typed[signal.name] = draft, [replace(block, signal=signal) for block in releases]
    _check_flags(sheet, {*by_name, *typed})
    return list(typed.values())


def _check_sums(sheet: Sheet, signal: Signal, draft: Draft) -> None:
    """The rates of two age groups do not add up to the rate of both, and shares never do."""
    layout = sheet.options.table
    named_rate = signal.kind is Kind.RATE and is_measure(draft.said) and not layout.kind
    if layout.duplicates == "sum" and (named_rate or signal.kind.ceiling is not None):
        raise sheet.file.error(
            f"{signal.name} is a {signal.kind}, which cannot be added up. Pick one row for each "
            "place and date with --where COLUMN=VALUE, or pass --kind count if it is a count."
        )


def _check_ceiling(draft: Draft, signal: Signal) -> None:
    if signal.kind.ceiling is not None and (over := draft.values > signal.kind.ceiling).any():
        which = int(np.argmax(over))
        raise draft.rows.error(
            which,
            f"{signal.name} is taken for a {signal.kind}, and {draft.values[which]:g} is over "
            f"{signal.kind.ceiling:g}. Correct it, or say what it is, as in --kind "
            f"{signal.name}=rate.",
        )


def _check_flags(sheet: Sheet, names: set[str]) -> None:
    for flag in TYPE_FLAGS:
        for name, _ in map(split_flag, getattr(sheet.options.table, flag)):
            if name is not None and name not in names:
                raise unknown(f"signal in --{flag}:", name, sorted(names))


def _describe(typed: Sequence[Drafted]) -> list[str]:
    """What the table holds of each signal, and what the signal is taken to be."""
    lines = []
    for name, group in groupby(typed, lambda one: one[0].name):
        (draft, releases), *others = group
        lines += _describe_signal(name + draft.stratum.suffix, releases)
        if others:
            lines.append(
                f"  other strata: {preview([blocks[0].signal.name for _, blocks in others])}"
            )
    return lines


def _describe_signal(name: str, releases: Sequence[Block]) -> list[str]:
    signal, period = releases[0].signal, releases[0].period
    count = len({code for block in releases for code in block.regions})
    first, last = min(block.first for block in releases), max(block.last for block in releases)
    held = [
        "cumulative" if signal.kind.is_cumulative else "per period",
        {Period.DAY: "daily", Period.MONTH: "monthly"}.get(period) or period.describe(last),
        f"{first} to {last}",
        f"{count:,} region{'s' * (count > 1)}",
    ]
    if releases[0].issued:
        held.append(f"{len(releases):,} release{'s' * (len(releases) > 1)}")
    typed = [f"kind {signal.kind}", f"disease {signal.disease or 'not known'}"]
    typed += [f"outcome {signal.outcome or 'not known'}"]
    typed += [f"stratum {signal.stratum}"] if signal.stratum else []
    renamed = "" if signal.name == name else f" (from {name})"
    return [f"{signal.name}{renamed}: {', '.join(held)}", f"  {', '.join(typed)}"]


def _with_populations(cells: Cells, places: Places, rows: Rows) -> list[Region]:
    """A table's population fills a gap for a place that other sources share, and no more."""
    found = {region.code: replace(region, rough=True) for region in places.regions}
    if cells.people is not None:
        of_everyone = np.array([not one.suffix for one in cells.strata.distinct])[
            cells.strata.index
        ]
        order = np.argsort(rows.days, kind="stable")
        order = order[(cells.people[order] > 0) & of_everyone[order]]
        for code, size in dict(
            zip(rows.regions[order], cells.people[order].tolist(), strict=True)
        ).items():
            region = found[code]
            found[code] = replace(region, population=known(size), rough=region.level != "custom")
    return list(found.values())
