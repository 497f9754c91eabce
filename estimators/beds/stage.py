"""Give each occupancy the forecast that follows from its admissions, and answer the capacities."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

from estimators.beds.answering import Wards
from estimators.beds.capacity import Capacity
from estimators.beds.describing import Account, describe_pairs
from estimators.beds.headline import Headline
from estimators.beds.need import Answer
from estimators.beds.occupancy import occupancy_paths
from estimators.combination.combine import weights_note
from estimators.forecasts.collection import Forecasts
from estimators.forecasts.outcome import Outcome, Rule
from estimators.models.ensemble import ensembles_among
from estimators.numerics.threads import one_thread
from estimators.preparation.phases import Phase
from estimators.protocol import Flag, Parameter, RegionData, Skip
from estimators.reconciliation.divisions import Key
from estimators.reconciliation.sums import add_up, with_paths

NO_ENSEMBLE = "beds are counted from the ensemble's paths, so add `ensemble` to the models"
SUM_OF_PARTS = "The forecast is the sum of its parts' paths."


@dataclass(frozen=True)
class Beds:
    accounts: Sequence[Account] = ()
    answers: Sequence[Answer] = ()


def forecast_beds(
    forecasts: Forecasts, capacities: Sequence[Capacity], broken_rule: Rule
) -> tuple[Forecasts, Beds]:
    """The ensemble must have been reconciled, which plans the admissions' paths."""
    [ensemble] = ensembles_among(forecasts.models)
    described, refusals = describe_pairs(forecasts.regions, forecasts.context, capacities)
    if not (described or refusals or capacities):
        return forecasts, Beds()
    headline = Headline(forecasts, ensemble)
    accounts: dict[tuple[str, str], Account] = {}
    with one_thread():
        for account in described:
            try:
                _follow(headline, account, broken_rule)
                accounts[account.region, account.signal] = account
            except Skip as skip:
                refusals[account.region, account.signal] = str(skip)
        if accounts:
            for key in _add_up(headline, forecasts, ensemble, list(accounts), broken_rule):
                accounts[key] = _as_sum(headline, accounts[key])
        for (region, signal), account in accounts.items():
            _note(headline, region, signal, account.note)
        for (region, signal), reason in refusals.items():
            _note(headline, region, signal, f"The forecast ignores admissions, since {reason}.")
        wards = Wards(headline, capacities, accounts)
        answers = [
            wards.answer(capacity, region)
            for capacity in capacities
            for region in _regions_of(capacity, forecasts.regions)
        ]
        wards.describe_wholes()
    beds = Beds(list(accounts.values()), answers)
    return forecasts.with_outcomes(headline.outcomes.values()), beds


def unanswered(capacities: Sequence[Capacity], regions: Sequence[RegionData]) -> Beds:
    """What a run without the ensemble says."""
    return Beds(
        answers=[
            Answer(capacity, region, reason=NO_ENSEMBLE)
            for capacity in capacities
            for region in _regions_of(capacity, regions)
        ]
    )


def _regions_of(capacity: Capacity, regions: Sequence[RegionData]) -> list[str]:
    """A number of beds for each region is not meant for users' groups of them."""
    if capacity.region:
        return [capacity.region]
    if not isinstance(capacity.beds, str):
        regions = [data for data in regions if not data.is_group]
    return sorted(data.code for data in regions if data.series_behind(capacity.signal))


def _follow(headline: Headline, account: Account, broken_rule: Rule) -> None:
    """Raises `Skip` if the occupancy has to keep the forecast that it has."""
    region, signal = key = account.region, account.signal
    data = headline.regions[region]
    paths = occupancy_paths(headline.draw(region, account.admissions), account.census)
    outcome = with_paths(headline.outcomes[region], data, signal, paths[:, 1:])
    if reason := broken_rule(data, signal, outcome.forecasts):
        raise Skip(f"that forecast failed a check ({reason})")
    headline.outcomes[region] = _with_stay(outcome, account)
    headline.today[key] = paths[:, 0]


def _add_up(
    headline: Headline,
    forecasts: Forecasts,
    ensemble: str,
    followed: Sequence[tuple[str, str]],
    broken_rule: Rule,
) -> list[tuple[str, str]]:
    """Remake the wholes of the occupancies. Returns those of `followed` that are now sums."""
    unsummed = headline.outcomes
    signals = {
        signal
        for data in forecasts.regions
        for signal, series in data.series.items()
        if series.kind == "occupancy"
    }
    summed = add_up(forecasts.with_outcomes(unsummed.values()), signals, broken_rule)
    headline.outcomes = {outcome.region: outcome for outcome in summed.outcomes(model=ensemble)}
    return [
        (region, signal)
        for region, signal in followed
        if headline.outcomes[region].path_plans[signal].paths
        is not unsummed[region].path_plans[signal].paths
    ]


def _as_sum(headline: Headline, account: Account) -> Account:
    census, key = account.census, Key(account.region, account.signal)
    with suppress(Skip):  # a capacity on it says which part has no recent count
        starts = headline.start(key)
        if (starts != headline.today[key]).any():
            census = replace(census, starts=starts.tolist())
    return replace(account, census=census, note=SUM_OF_PARTS)


def _note(headline: Headline, region: str, signal: str, text: str) -> None:
    """It is shown beside the forecast, as those about wholes are."""
    outcome = headline.outcomes[region]
    if outcome.fit and signal in outcome.forecasts:
        clause = text[0].lower() + text[1:].removesuffix(".")
        notes = {**outcome.sum_notes, signal: [*outcome.sum_notes.get(signal, ()), clause]}
        headline.outcomes[region] = replace(outcome, sum_notes=notes)


def _with_stay(outcome: Outcome, account: Account) -> Outcome:
    """The stay takes the place of what was said of the members, which have no part in it now."""
    assert outcome.fit
    fit, signal, stay = outcome.fit, account.signal, account.census.stay
    flag: Flag | None = None if stay.basis == "learned" else "fixed"
    of_members = {weights_note(signal, phase) for phase in Phase}
    parameters = [kept for kept in fit.parameters if not kept.name.startswith(f"{signal}.weight_")]
    fit = replace(
        fit,
        parameters=[*parameters, Parameter(f"{signal}.stay", stay.mean, *stay.interval, flag)],
        notes=[note for note in fit.notes if note not in of_members],
        diagnostics={
            key: value for key, value in fit.diagnostics.items() if key != f"{signal}.width"
        },
    )
    return replace(outcome, fit=fit)
