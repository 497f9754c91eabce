"""A year of twice-weekly NHSN releases beside frozen JHU: what grows, and what slows down.

The releases are cut from one real NHSN file. Their newest weeks are scaled down, so that every
release revises the last ones as real releases do. The database is copied after the first month, and
the two are timed in turn at the end. Prefect's own start-up, which does not grow, is left out.
The earlier release then runs its own copy of this benchmark.
"""

import argparse
import re
import shutil
import tempfile
from datetime import date, timedelta
from functools import partial
from pathlib import Path

import pandas as pd
from pydantic import SecretStr

from benchmarks.common import ROUNDS, data_folder, global_files, print_markdown, timed
from benchmarks.speed.earlier import EARLIER, earlier_release
from epidb.sources.nhsn import COLUMNS, FIELDS
from epidb.store.query import run_query
from epidb_flows.scratch import load, scratch
from epidb_flows.settings import Settings
from epidb_flows.steps.fit.run import fit
from epidb_flows.steps.plan.request import Request
from epidb_flows.steps.report import write_report
from epidb_flows.steps.score.forecasts import score

FIRST_WEEK = date(2024, 7, 27)
WEEKS = 52
FIRST_MONTH = 9
"""The nights that have a release in the first month."""
REPORTED = {4: (0.88, 0.97, 0.99), 6: (0.93, 0.98, 0.995)}
"""By days from a week's end to a release: the share so far reported of the newest weeks."""
COOKBOOK = Path(__file__).parents[1] / "docs/cookbook.md"
QUERY_REPEATS = 20
"""The fastest timing counts."""


def write_releases(folder: Path) -> list[Path]:
    whole = pd.read_csv(
        data_folder() / "cdc/nhsn/nhsn_2026-07-10.csv", usecols=lambda column: column in FIELDS
    )
    counts = [field for field, _ in COLUMNS.values()]
    paths = []
    for week in (FIRST_WEEK + timedelta(weeks=n) for n in range(WEEKS)):
        for days, shares in REPORTED.items():
            release = whole[whole["weekendingdate"] <= str(week)].copy()
            for age, share in enumerate(shares):
                rows = release["weekendingdate"] == str(week - timedelta(weeks=age))
                release.loc[rows, counts] = (release.loc[rows, counts] * share).round()
            paths.append(folder / f"nhsn_{week + timedelta(days)}.csv")
            release.to_csv(paths[-1], index=False)
    return paths


def night(settings: Settings, release: Path) -> None:
    """The nightly job's steps but for the report."""
    load(settings, "nhsn", release)
    with settings.open() as database:
        fit(database, settings, Request("nightly"), reuse=True)
        score(database)


def report(settings: Settings) -> None:
    with settings.open() as database:
        write_report(database, settings, None)


def path_of(settings: Settings) -> Path:
    return Path(settings.url.get_secret_value())


def copy(settings: Settings, name: str) -> Settings:
    target = shutil.copy(path_of(settings), path_of(settings).with_name(f"{name}.sqlite"))
    return settings.model_copy(update={"url": SecretStr(str(target))})


def cookbook(origin: date) -> dict[str, str]:
    """Its queries by their headings, asked of flu in the US around an origin, not of Italy."""
    text = COOKBOOK.read_text()
    days = {
        "03-23": -28,
        "04-01": -28,
        "04-09": -7,
        "04-15": 0,
        "04-19": -1,
        "04-20": 0,
        "04-30": 0,
    }
    for theirs, offset in days.items():
        text = text.replace(f"2020-{theirs}", str(origin + timedelta(offset)))
    text = re.sub(r"'(new_)?cases'|'deaths'", "'flu_admissions'", text)
    for theirs, ours in (("'IT'", "'US'"), ("'jhu'", "'nhsn'"), ("horizon = 7", "horizon = 1")):
        text = text.replace(theirs, ours)
    return dict(re.findall(r"## (.*?)\n.*?```sql\n(.*?)```", text, re.DOTALL))


def ask(settings: Settings, query: str) -> None:
    """As `epidb sql` does, from opening the database to the last row."""
    with settings.open() as database, run_query(database, query) as (_, rows):
        assert list(rows), query


def measure(before: Settings, release: Path, origin: date) -> dict[str, float]:
    """Seconds for the night that follows `before`, and for reading its results."""
    after = copy(before, "after")
    return {
        "A night, without its report": timed(partial(night, after, release))[0],
        "The report": timed(partial(report, after))[0],
        **{
            name: timed(partial(ask, after, query), QUERY_REPEATS)[0]
            for name, query in cookbook(origin).items()
        },
    }


def run_year() -> None:
    with scratch() as settings:
        releases = write_releases(path_of(settings).parent)
        load(settings, "jhu", *global_files())
        sizes = []
        for number, release in enumerate(releases[:-1], 1):
            if number == FIRST_MONTH:
                early = copy(settings, "month")
            night(settings, release)
            sizes.append(path_of(settings).stat().st_size / 1e6)
        timings = [
            measure(state, releases[n], FIRST_WEEK + timedelta(weeks=n // len(REPORTED)))
            for _ in range(ROUNDS)
            for state, n in ((early, FIRST_MONTH - 1), (settings, len(releases) - 1))
        ]
        sizes.append(path_of(settings).with_name("after.sqlite").stat().st_size / 1e6)
    added = pd.Series(sizes).diff()
    print(
        f"The database has {sizes[0]:.0f} MB after the first night and {sizes[-1]:.0f} MB after "
        f"{len(sizes)}. A later night adds {added.mean():.2f} MB, and at most {added.max():.2f}.\n"
    )
    month = pd.DataFrame(timings[::2]).min()
    year = pd.DataFrame(timings[1::2]).min()
    for seconds in (month, year):
        seconds["All the queries"] = seconds[list(cookbook(FIRST_WEEK))].sum()
    rows = [
        (work, f"{month[work]:.3g} s", f"{year[work]:.3g} s", f"{year[work] / month[work]:.2f}")
        for work in month.index
    ]
    print_markdown(pd.DataFrame(rows, columns=["Work", "After a month", "After a year", "Ratio"]))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--keep", type=Path, help="a folder that keeps the earlier release")
    parser.add_argument("--alone", action="store_true", help="leave the earlier release out")
    asked = parser.parse_args()
    run_year()
    if asked.alone:
        return
    with tempfile.TemporaryDirectory() as folder:
        earlier = earlier_release(asked.keep or Path(folder))
        print(f"The same, by {EARLIER}:\n")
        print(earlier.python("-m", "benchmarks.year"))


if __name__ == "__main__":
    main()
