"""What is said of a run when it ends."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from epidb.store.results.beds import StoredCapacity
from epidb.store.results.finishing import RunResults
from epidb.store.results.fits import FLAGGED, GAVE_WAY
from epidb.store.results.latest import EXPERIMENT
from epidb.store.results.runs import RunSpec, SourceSpec
from epidb.wording import counted
from epidb_flows.steps.plan.work import Work
from epidb_reports.beds import describe_capacity

FAILURES_LOGGED = 20
"""An operator's log names so many of a source's failed fits. The database has them all."""
CAPACITIES_PRINTED = 3
"""So many capacities are printed, from the likeliest to be passed."""
NOTES_PRINTED = 10
"""So many reasons why a group or a sum has no series, or a capacity no answer, are printed."""


@dataclass(frozen=True)
class RunSummary:
    run_id: int
    spec: RunSpec
    reused: bool = False
    statuses: Mapping[str, int] = field(default_factory=dict)
    seconds: float = 0.0
    alerts: Sequence[str] = ()
    """Lines that say how many there are, and which rules could not be checked."""
    flagged: int = 0
    """The forecasts that broke a rule."""
    gave_way: int = 0
    """The ensemble's forecasts that another took the place of."""

    def __str__(self) -> str:
        if self.reused:
            return (
                f"Data, settings and code are unchanged since run {self.run_id}: not refitting. "
                "Pass --force to refit."
            )
        sources = "; ".join(map(_describe_source, self.spec.sources))
        tally = _tally(self.statuses)
        line = f"Run {self.run_id}: {sources}. Fits: {tally}, in {self.seconds:.1f} s."
        if self.spec.purpose == EXPERIMENT:
            line += " It is an experiment, and replaces no operational forecast or score."
        return "\n".join([line, *_describe_flags(self.flagged, self.gave_way), *self.alerts])


def summarise_run(
    run_id: int, spec: RunSpec, works: Sequence[Work], results: RunResults, seconds: float
) -> RunSummary:
    alerts = [*_describe_alerts(results), *_describe_unfitted_regions(works)]
    alerts += _describe_missing_wholes(works)
    alerts += _describe_capacities(results, works)
    actions = Counter(flag.action for result in results.fits for flag in result.fit.flags)
    return RunSummary(
        run_id,
        spec,
        statuses=_statuses(results),
        seconds=seconds,
        alerts=alerts,
        flagged=actions[FLAGGED],
        gave_way=actions[GAVE_WAY],
    )


def describe_fits(results: RunResults) -> list[str]:
    """One source's, for an operator's log."""
    fits = [result.fit for result in results.fits]
    failures = [
        f"{fit.model} failed in {fit.region}: {fit.reason}"
        for fit in fits
        if fit.status == "failed"
    ]
    return [f"Fits at {fits[0].origin}: {_tally(_statuses(results))}.", *failures[:FAILURES_LOGGED]]


def _statuses(results: RunResults) -> Counter[str]:
    return Counter(result.fit.status for result in results.fits)


def _tally(statuses: Mapping[str, int]) -> str:
    order = ("ok", "skipped", "failed")
    return ", ".join(f"{statuses.get(status, 0):,} {status}" for status in order)


def _describe_source(source: SourceSpec) -> str:
    remarks = []
    if source.hindsight:
        remarks.append(f"(hindsight: {'; '.join(source.hindsight.reasons())})")
    if source.carried_from:
        remarks.append(f"(unchanged since run {source.carried_from})")
    return " ".join([f"{source.cut.source} at {source.cut.origin}", *remarks])


def _describe_flags(flagged: int, gave_way: int) -> list[str]:
    if not flagged and not gave_way:
        return []
    return [
        f"Checks: {counted(flagged, 'forecast')} flagged, {counted(gave_way, 'headline')} gave "
        'way. See why with: epidb sql "SELECT * FROM v_flags"'
    ]


def _describe_alerts(results: RunResults) -> list[str]:
    lines = []
    if results.alerts:
        count = len(results.alerts)
        lines.append(f"Alerts: {count:,}. List them with: epidb alerts")
    unchecked = Counter(
        reason
        for situation in results.situations
        for reason in (situation.columns["unchecked"] or "").splitlines()
    )
    for reason, count in unchecked.items():
        lines.append(f"An alert could not be checked for {count:,} series ({reason}).")
    return lines


def _describe_capacities(results: RunResults, works: Sequence[Work]) -> list[str]:
    regions = {code: region for work in works for code, region in work.knowledge.regions.items()}

    def title(capacity: StoredCapacity) -> str:
        place = regions[capacity.region].name if capacity.region in regions else capacity.region
        return f"The capacity '{capacity.name}' in {place}"

    answered = [capacity for capacity in results.capacities if capacity.reason is None]
    answered.sort(key=lambda capacity: -capacity.dates[-1].chance_passed)
    lines = [
        f"{title(capacity)}: {describe_capacity(capacity)}"
        for capacity in answered[:CAPACITIES_PRINTED]
    ]
    if len(answered) > CAPACITIES_PRINTED:
        lines.append(f'See all {len(answered):,} with: epidb sql "SELECT * FROM v_capacities"')
    unanswered = [
        f"{title(capacity)} has no answer: {capacity.reason}."
        for capacity in results.capacities
        if capacity.reason
    ]
    return [*lines, *unanswered[:NOTES_PRINTED]]


def _describe_missing_wholes(works: Sequence[Work]) -> list[str]:
    notes = [note for work in works for code in sorted(work.notes) for note in work.notes[code]]
    if len(notes) <= NOTES_PRINTED:
        return notes
    more = len(notes) - NOTES_PRINTED
    return [*notes[:NOTES_PRINTED], f"So it is with {more:,} more. Their regions' pages say why."]


def _describe_unfitted_regions(works: Sequence[Work]) -> list[str]:
    """A line for each region that a rule names and the run leaves out."""
    fitted = {data.code for work in works for data in work.regions}
    watched = dict.fromkeys(
        (rule.signal, code) for work in works for rule in work.watch.rules for code in rule.regions
    )
    return [
        f"The alert on {signal} in {code} was not checked, since this run does not fit that region."
        for signal, code in watched
        if code not in fitted
    ]
