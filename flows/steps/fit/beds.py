"""The stays and the capacities' answers, in the database's shapes."""

from datetime import date

from epidb.domain.period import Period
from epidb.store.results.beds import CapacityDate, StoredCapacity, StoredStay
from estimators.beds.describing import Account
from estimators.beds.need import Answer
from estimators.protocol import MEDIAN_AND_INTERVAL


def stored_stay(source: str, account: Account) -> StoredStay:
    stay = account.census.stay
    return StoredStay(
        source,
        account.region,
        account.signal,
        account.admissions,
        stay.basis,
        stay.mean,
        *stay.interval,
        stay.share,
        account.note,
        account.census.to_json(),
    )


def stored_capacity(source: str, origin: date, period: Period, answer: Answer) -> StoredCapacity:
    capacity, need = answer.capacity, answer.need
    if need is None:
        return StoredCapacity(source, answer.region, capacity.signal, capacity.title, answer.reason)
    peak, peak_lower, peak_upper = need.peak[MEDIAN_AND_INTERVAL].tolist()
    dates = [
        CapacityDate(
            horizon,
            period.after(origin, horizon),
            patients,
            lower,
            upper,
            float(need.chance_above[horizon]),
            float(need.chance_passed[horizon]),
        )
        for horizon, (patients, lower, upper) in enumerate(
            need.quantiles[:, MEDIAN_AND_INTERVAL].tolist()
        )
    ]
    return StoredCapacity(
        source,
        answer.region,
        need.signal,
        capacity.title,
        beds=need.beds,
        peak=peak,
        peak_lower=peak_lower,
        peak_upper=peak_upper,
        peak_date=period.after(origin, need.peak_period),
        notes="\n".join(need.notes) or None,
        assumptions=need.assumptions,
        dates=dates,
    )
