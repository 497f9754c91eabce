"""Break every real release in each way, and count what the check holds.

Name parts to run only those: `real`, `other` and `cost`.
"""

import sys
from collections.abc import Iterable

import pandas as pd

from benchmarks.common import print_markdown
from benchmarks.releases.corruptions import EXTENTS
from benchmarks.releases.cost import measure_costs
from benchmarks.releases.runs import Run, other_runs, real_runs
from benchmarks.releases.trials import Results, try_run

PARTS = ("real", "other", "cost")


def try_runs(runs: Iterable[Run], *, with_corruptions: bool) -> Results:
    results = Results()
    for run in runs:
        try_run(run, results, with_corruptions=with_corruptions)
    return results


def percent(share: float) -> str:
    return "" if pd.isna(share) else f"{share:.1%}"


def print_corruptions(results: Results) -> None:
    trials = pd.DataFrame(map(vars, results.trials))
    by_kind = trials.groupby("corruption", sort=False)
    table = trials.pivot_table("is_stopped", "corruption", "extent")[list(EXTENTS)]
    table["refused by the reader"] = by_kind["is_refused"].mean()
    table["broken series held"] = by_kind["held_share"].mean()
    table = table.map(percent).assign(trials=by_kind.size())
    print_markdown(table.reset_index())

    by_factor = trials.pivot_table("is_stopped", ["corruption", "factor"], "extent")
    print_markdown(by_factor[list(EXTENTS)].map(percent).reset_index().astype({"factor": int}))
    read = trials[~trials["is_refused"]]
    evenly = trials.groupby(["corruption", "extent"])["is_stopped"].mean().mean()
    print(f"Stopped: {percent(trials['is_stopped'].mean())} of {len(trials):,} corruptions.")
    print(f"Held: {percent(read['is_stopped'].mean())} of the {len(read):,} that could be read.")
    print(f"Stopped, with each kind and extent weighted alike: {percent(evenly)}.\n")


def print_untouched(results: Results) -> None:
    rows = pd.DataFrame(
        {
            "run": release.run,
            "releases": 1,
            "held whole": int(release.verdict.is_whole),
            "held in part": int(bool(release.verdict.suspicions) and not release.verdict.is_whole),
            "series": release.series,
            "series held": release.held_series,
        }
        for release in results.untouched
    )
    table = rows.groupby("run", sort=False).sum()
    total = table.loc["All"] = table.sum()
    print_markdown(table.reset_index())
    print(f"Untouched releases held whole: {total['held whole'] / total['releases']:.2%}.")
    print(f"Their series held: {total['series held'] / total['series']:.3%}.\n")
    for release in results.untouched:
        for suspicion in release.verdict.suspicions:
            what = " ".join(filter(None, (suspicion.region, suspicion.signal))) or "the file"
            print(f"- {release.run}, {release.issued}, {what}: {suspicion.message}")
    for problem in results.unread:
        print(f"- Not read: {problem}")
    print()


def main() -> None:
    parts = sys.argv[1:] or PARTS
    if set(parts) - set(PARTS):
        sys.exit(f"The parts are {', '.join(PARTS)}.")
    if "real" in parts:
        results = try_runs(real_runs(), with_corruptions=True)
        print_corruptions(results)
        print_untouched(results)
    if "other" in parts:
        print_untouched(try_runs(other_runs(), with_corruptions=False))
    if "cost" in parts:
        print_markdown(measure_costs())


if __name__ == "__main__":
    main()
