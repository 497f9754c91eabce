"""The job that users run, NHSN's three diseases, beside AutoETS and an earlier release.

Every side runs in a process of its own, and on one core unless its row says otherwise.
"""

import json
import os
import shutil
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import partial
from pathlib import Path
from sqlite3 import connect
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.accuracy.running import trained_file
from benchmarks.common import LAST_DAY, ROUNDS, Row, data_folder
from benchmarks.speed.earlier import EARLIER, TODAY, Checkout, earlier_release
from benchmarks.speed.rivals import ask
from epidb_flows.scratch import load
from epidb_flows.settings import Settings
from estimators import QUANTILE_LEVELS
from estimators.evaluation.scoring import weighted_interval_score

ORIGINS = [date(2024, 10, 12) + timedelta(weeks=week) for week in range(39)]
SINGLE = ORIGINS[6::13]
"""These are also fitted on their own, and by AutoETS."""
WARM_UP = ORIGINS[0] - timedelta(weeks=1)
"""A process fits this origin before it is timed."""
HORIZON = 4
ENSEMBLE = ["ensemble"]
EVERY_MODEL: list[str] = []
EARLIER_MEMBERS = ("learned", "autoregression", "boosted", "seasonal")
"""Of the earlier release's weekly ensemble. Today's members would bring two more models along."""
SERIES = ["region", "signal"]
CORES = sorted(os.sched_getaffinity(0))


def nhsn_file(folder: Path) -> Path:
    rows = pd.read_csv(data_folder() / "cdc/nhsn/nhsn_2026-07-10.csv", dtype=str)
    path = folder / "nhsn.csv"
    rows[rows["weekendingdate"].str[:10] <= str(LAST_DAY)].to_csv(path, index=False)
    return path


def load_nhsn(settings: Settings) -> None:
    load(settings, "nhsn", nhsn_file(settings.out.parent))


@contextmanager
def on_cores(count: int) -> Iterator[None]:
    """Holds this process to so many, and with it those that it starts."""
    allowed = os.sched_getaffinity(0)
    os.sched_setaffinity(0, CORES[:count])
    try:
        yield
    finally:
        os.sched_setaffinity(0, allowed)


def read_sql(database: Path, query: str) -> pd.DataFrame:
    with closing(connect(database)) as connection:
        return pd.read_sql(query, connection)


@dataclass(frozen=True)
class Clock:
    """Elapsed time or, for a machine that is busy with other work, processor time."""

    is_processor: bool = False

    @property
    def name(self) -> str:
        """Its function in the module `time`."""
        return "process_time" if self.is_processor else "perf_counter"

    def of_process(self, run_process: Callable[[], object]) -> float:
        started = self._now()
        run_process()
        return self._now() - started

    def _now(self) -> float:
        times = os.times()
        processor = times.children_user + times.children_system
        return processor if self.is_processor else time.perf_counter()


@dataclass(frozen=True)
class Timing:
    seconds: float
    errors: pd.DataFrame
    """The ensemble's, at the `SINGLE` origins."""

    def __str__(self) -> str:
        return f"{self.seconds:.2f} s, WIS {self.errors['wis'].mean():.1f}"


@dataclass(frozen=True)
class Epidb:
    """A copy of the code, and a database of NHSN that it wrote. Each timing copies that afresh."""

    code: Checkout
    ingested: Path
    clock: Clock
    trained: Path | None = None
    members: Sequence[str] = ()
    """Of the ensemble, in place of its usual ones."""

    def fits(self, models: Sequence[str]) -> Timing:
        """The mean seconds of a run at the `SINGLE` origins."""
        timing = self._in_process(models, SINGLE, as_backtest=False)
        return Timing(timing.seconds / len(SINGLE), timing.errors)

    def backtest(self, workers: int) -> Timing:
        return self._in_process(ENSEMBLE, ORIGINS, as_backtest=True, workers=workers)

    def command(self, origin: date) -> float:
        """The seconds of a whole `epidb fit`, which also scores its forecasts."""
        words = ("fit", "--model", "ensemble", "--origin", origin, "--db", self._fresh_database())
        return self.clock.of_process(partial(self.code.epidb, *words))

    def _in_process(
        self, models: Sequence[str], origins: Sequence[date], *, as_backtest: bool, workers: int = 1
    ) -> Timing:
        database = self._fresh_database()
        question = {
            "database": database,
            "models": models,
            "members": self.members,
            "workers": workers,
            "trained": self.trained,
            "warm_up": WARM_UP,
            "origins": origins,
            "as_backtest": as_backtest,
            "clock": (self.clock if workers == 1 else Clock()).name,
        }
        script = Path(__file__).with_name("in_epidb.py")
        answer = json.loads(self.code.python(script, json.dumps(question, default=str)))
        runs = [run for run, day in zip(answer["runs"], origins, strict=True) if day in SINGLE]
        errors = read_sql(
            database,
            "SELECT origin, region, signal, horizon, observed, wis FROM v_errors WHERE "
            f"model = 'ensemble' AND run_id IN ({', '.join(map(str, runs))}) ORDER BY 1, 2, 3, 4",
        )
        return Timing(answer["seconds"], errors)

    def _fresh_database(self) -> Path:
        return shutil.copy(self.ingested, self.ingested.with_suffix(".copy"))


@dataclass(frozen=True)
class AutoEts:
    """It forecasts the series and origins that the ensemble was scored on."""

    tasks: pd.DataFrame
    reports: pd.DataFrame
    folder: Path
    clock: Clock

    def fits(self) -> Timing:
        """The mean seconds for an origin, from arrays in memory."""
        values = self.reports.set_index([*SERIES, "date"])["value"]
        logs = np.log1p(values.sort_index().dropna())
        keys = self.tasks[[*SERIES, "origin"]].drop_duplicates().to_numpy().tolist()
        series = [logs[region, signal].loc[:origin].tolist() for region, signal, origin in keys]
        answer = self._ask(series=series, clock=self.clock.name)
        fans = dict(zip(map(tuple, keys), np.expm1(answer["quantiles"]).clip(0), strict=True))
        quantiles = [
            fans[task.region, task.signal, task.origin][task.horizon - 1]
            for task in self.tasks.itertuples()
        ]
        wis = weighted_interval_score(np.array(quantiles), self.tasks["observed"].to_numpy())
        return Timing(answer["seconds"] / len(SINGLE), self.tasks.assign(wis=wis))

    def command(self, origin: date) -> float:
        """The seconds of a whole script, which reads the series from a file and forecasts them."""
        series = self.tasks.loc[self.tasks["origin"] == str(origin), SERIES].drop_duplicates()
        path = self.folder / "series.csv"
        self.reports.merge(series).to_csv(path, index=False)
        return self.clock.of_process(partial(self._ask, file=str(path), origin=str(origin)))

    def _ask(self, **question: object) -> dict[str, Any]:
        return ask(
            "statsforecast", question | {"levels": QUANTILE_LEVELS.tolist(), "horizon": HORIZON}
        )


def nhsn(keep: Path, *, processor_time: bool = False) -> Iterator[Row]:
    clock = Clock(processor_time)
    trained = trained_file(data_folder(), keep, ORIGINS[0]).resolve()
    with tempfile.TemporaryDirectory() as name, on_cores(1):
        folder = Path(name)
        today = Epidb(TODAY, folder / "today.sqlite", clock, trained)
        earlier = Epidb(earlier_release(keep), folder / "earlier.sqlite", clock)
        for epidb in (today, earlier):
            epidb.code.epidb("ingest", "nhsn", nhsn_file(folder), "--db", epidb.ingested)
        reports = read_sql(today.ingested, "SELECT region, signal, date, value FROM v_observations")
        rival = AutoEts(today.fits(ENSEMBLE).errors, reports, folder, clock)
        yield from _rows(today, earlier, rival)


def _rows(today: Epidb, earlier: Epidb, rival: AutoEts) -> Iterator[Row]:
    single, earlier_single, theirs = _fastest(
        partial(today.fits, ENSEMBLE), partial(earlier.fits, ENSEMBLE), rival.fits
    )
    yield _beside("`ensemble` on NHSN, in process", single, earlier_single, theirs)
    yield _whole_commands(today, earlier, rival)

    listing = "from estimators.registry import BUILT_IN; print(*BUILT_IN)"
    its_models = earlier.code.python("-c", listing).split()
    its_models_today, its_models_then, every_model = _fastest(
        partial(replace(today, members=EARLIER_MEMBERS).fits, its_models),
        partial(earlier.fits, its_models),
        partial(today.fits, EVERY_MODEL),
    )
    yield _beside(f"The models that {EARLIER} has", its_models_today, its_models_then, theirs)
    yield _beside("Every model", every_model, its_models_then, theirs)

    for title, cores in (("one core", 1), ("two cores", 2)):
        with on_cores(cores):
            backtest = today.backtest(workers=cores)
        pd.testing.assert_frame_equal(backtest.errors, single.errors, check_exact=True)
        yield (
            f"A backtest of {len(ORIGINS)} origins, on {title}",
            f"{backtest.seconds:.0f} s, with the same scores",
            f"one fit: {single.seconds:.2f} s; in {EARLIER}: {earlier_single.seconds:.2f} s",
            f"{backtest.seconds / single.seconds:.0f} fits' time, "
            f"or {backtest.seconds / earlier_single.seconds:.0f} of {EARLIER}'s",
        )


def _fastest(*sides: Callable[[], Timing]) -> list[Timing]:
    """Of each side, when they take turns."""
    rounds = [[side() for side in sides] for _ in range(ROUNDS)]
    by_side = zip(*rounds, strict=True)
    return [min(timings, key=lambda timing: timing.seconds) for timings in by_side]


def _beside(title: str, ours: Timing, earlier: Timing, theirs: Timing) -> Row:
    """The earlier release's WIS is left out, as its models were trained on these weeks."""
    wis_ratio = ours.errors["wis"].mean() / theirs.errors["wis"].mean()
    return (
        title,
        str(ours),
        f"AutoETS: {theirs}; {EARLIER}: {earlier.seconds:.2f} s",
        f"{_ratios(ours.seconds, earlier.seconds, theirs.seconds)}, {wis_ratio:.2f} of the WIS",
    )


def _whole_commands(*sides: Epidb | AutoEts) -> Row:
    """Each side's mean over the `SINGLE` origins, of its fastest at each."""
    rounds = [
        [[side.command(origin) for side in sides] for origin in SINGLE] for _ in range(ROUNDS)
    ]
    ours, earlier, theirs = np.min(rounds, axis=0).mean(axis=0)
    return (
        "The same as whole commands",
        f"{ours:.2f} s",
        f"AutoETS: {theirs:.2f} s; {EARLIER}: {earlier:.2f} s",
        _ratios(ours, earlier, theirs),
    )


def _ratios(ours: float, earlier: float, theirs: float) -> str:
    return f"{ours / theirs:.2f} times AutoETS's time ({EARLIER}: {earlier / theirs:.2f})"
