"""A database, with the steps that the commands run."""

from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from numbers import Integral
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd
from pydantic import SecretStr

from epidb.client import Client, Day, Names, as_day, as_list
from epidb.errors import EpidbError, InputError
from epidb.sources.registry import EVENTS, FORECASTS, OWN_TABLE, publisher_names
from epidb.store.database import NoDatabase
from epidb.store.views import Run
from epidb_flows.api.arguments import (
    FRAME_FILE,
    Models,
    as_file,
    changed,
    in_python_terms,
    listed_models,
    running,
    without_file,
)
from epidb_flows.pool import in_this_process
from epidb_flows.progress import say
from epidb_flows.settings import Settings, load_settings
from epidb_flows.steps.backtest import origins as backtesting
from epidb_flows.steps.backtest.replay import replay
from epidb_flows.steps.fit import run as fitting
from epidb_flows.steps.ingest.deciding import accept_hold, describe_holds, reject_hold
from epidb_flows.steps.ingest.events.storing import ingest_events, withdraw
from epidb_flows.steps.ingest.inputs import describe_inputs
from epidb_flows.steps.ingest.outside.storing import describe_forecasts, ingest_forecasts
from epidb_flows.steps.ingest.retracting import retract_any
from epidb_flows.steps.ingest.storing import ingest
from epidb_flows.steps.plan.request import Request
from epidb_flows.steps.report import write_report
from epidb_flows.steps.score.forecasts import score
from epidb_flows.studies.beds import BedsAnswer, ask_beds
from epidb_flows.studies.scenario import run_scenarios
from epidb_flows.studies.what_ifs.running import run_named_what_ifs
from epidb_reports.figure import forecast_figure
from estimators.whatif.request import DEFAULT_DAYS, values_text

if TYPE_CHECKING:
    from plotly.graph_objects import Figure


@dataclass(frozen=True)
class ScenarioResult:
    """What `Session.scenario` stored."""

    run_id: int
    study_id: int
    text: str
    """What was found and what was assumed, in sentences."""
    answers: pd.DataFrame
    """Its rows of `v_what_if_answers`. A model's own levers have none."""
    series: pd.DataFrame
    """Its rows of `v_scenario_series`."""
    peaks: pd.DataFrame
    """Its rows of `v_scenarios`."""


class Session(Client):
    """What `epidb.connect` returns. It reads the views as DataFrames, and runs the commands' steps.

    As the commands do, its steps take their settings from `epidb.toml` and `EPIDB_` variables. Any
    setting can also be given as an argument, such as `horizon=14` or `regions=["Ohio"]`.
    """

    def __init__(self, url: str, *, create: bool = False, base: Settings | None = None) -> None:
        super().__init__(url, create=create)
        self._url = SecretStr(url)
        self._base = base

    def _settings(self, changes: Mapping[str, Any]) -> Settings:
        return changed(self._base or load_settings(), changes).model_copy(update={"url": self._url})

    def ingest(
        self, data: pd.DataFrame | str | Path, *paths: pd.DataFrame | str | Path, **flags: Any
    ) -> None:
        """Store data as `epidb ingest` does, and print what was understood.

        Args:
            data: Your own table, as a DataFrame or a file's path; or a publisher's name, such as
                `"nhsn"`; or `"events"` or `"forecasts"`.
            paths: A publisher's files, folders or addresses. With none, its data are downloaded.
                Events and forecasts can also be given as a DataFrame.
            flags: Those of the command, such as `name="wards"` or `date_column="day"`.
        """
        settings = self._settings({})
        publisher = OWN_TABLE
        with ExitStack() as stack, in_python_terms():
            given = [
                stack.enter_context(as_file(path)) if isinstance(path, pd.DataFrame) else str(path)
                for path in paths
            ]
            if isinstance(data, str) and data == EVENTS:
                lines = ingest_events(self._database, settings, given, **flags)
                say(without_file("\n".join(lines)))
                return
            if isinstance(data, str) and data == FORECASTS:
                self._ingest_forecasts(given, **flags)
                return
            if not isinstance(data, str | Path):
                given.insert(0, stack.enter_context(as_file(data)))
            elif data in publisher_names():
                publisher = str(data)
            else:
                given.insert(0, str(data))
            intake = ingest(settings, describe_inputs(settings, publisher, given, **flags))
        score(self._database)
        for file in intake.files:
            say(without_file("\n  ".join([str(file), *file.notes])))
        for notice in intake.notices:
            say(notice)
        for problem in intake.problems.values():
            raise EpidbError(f"The rest was stored, but not all. {problem}")

    def _ingest_forecasts(self, paths: list[str], dry_run: bool = False, **flags: Any) -> None:
        submitted = describe_forecasts(paths, **flags)
        submitted = replace(submitted, unnamed_file=FRAME_FILE)
        say(without_file(str(ingest_forecasts(self._database, submitted, dry_run=dry_run))))
        if dry_run:
            say("Dry run: nothing was stored.")
        else:
            score(self._database)

    def retract(self, ingest: int | None = None) -> None:
        """Undo a wrong ingest of data, events or forecasts, as `epidb retract` does.

        Args:
            ingest: Its id, which `v_releases` gives as `ingest_id`. By default, the last.
        """
        is_id = isinstance(ingest, Integral) and not isinstance(ingest, bool) and ingest >= 1
        if ingest is not None and not is_id:
            raise InputError(f"{ingest!r} is not the id of an ingest. Give one, as in retract(3).")
        with fitting.taking_turns(self._settings({})), in_python_terms():
            lines = retract_any(self._database, None if ingest is None else int(ingest))
            say("\n".join(lines))
            score(self._database)

    def withdraw(self, *events: int, issued: Day = None) -> None:
        """Withdraw marked events, as `epidb withdraw` does.

        Args:
            events: Their numbers, which `events()` gives as `event_id`.
            issued: When they were withdrawn. By default, today.
        """
        if not events or not all(isinstance(event, Integral) for event in events):
            raise InputError("Give the events' numbers, as in withdraw(3, 4).")
        day = as_day(issued) if issued else None
        with in_python_terms():
            say("\n".join(withdraw(self._database, list(map(int, events)), day)))

    def held(self, hold: int | None = None) -> None:
        """Print why a release was held and how it differs from the data, as `epidb held` does.

        Args:
            hold: Its number. By default, all that are waiting.
        """
        print(describe_holds(self._database, hold))

    def accept(self, hold: int | None = None) -> None:
        """Store a held release under its own issue date, as `epidb accept` does.

        Args:
            hold: Its number, which may be left out when only one is waiting.
        """
        with fitting.taking_turns(self._settings({})):
            say(f"Accepted. {accept_hold(self._database, hold)}")
            score(self._database)

    def reject(self, hold: int | None = None) -> None:
        """Leave a held release out, as `epidb reject` does.

        Args:
            hold: Its number, which may be left out when only one is waiting.
        """
        say(reject_hold(self._database, hold))

    def fit(
        self,
        models: Models = None,
        *,
        source: Names = None,
        origin: Day = None,
        as_of: Day = None,
        experiment: bool | None = None,
        settings: Mapping[str, Any] | None = None,
        **changes: Any,
    ) -> int:
        """Make one run, as `epidb fit` does, and return its id.

        Args:
            models: Names, or your own `estimators.Model` objects. By default, all that are set.
            source: By default, all sources.
            origin: The last date that a model may see. By default, the latest.
            as_of: Use the data as they stood on this date.
            experiment: Keep the run out of the track record. That is the default if you give your
                own model, or change a model's settings.
            settings: Models' settings, such as `{"suir.window": 21}`, and any others.
            changes: Settings, such as `horizon=14`.
        """
        changes = {**(settings or {}), **changes}
        if experiment is None:
            is_tuned = any(name == "model" or "." in name for name in changes)
            experiment = is_tuned or not all(
                isinstance(model, str) for model in listed_models(models)
            )
        cut, known = (as_day(day) if day else None for day in (origin, as_of))
        request = Request("fit", as_list(source), cut, known, is_trial=experiment)
        with running(self._settings(changes), models) as chosen, in_python_terms():
            run = fitting.fit(self._database, chosen, request)
        score(self._database)
        for line in (
            *run.alerts,
            *run_named_what_ifs(self._database, run.run_id, chosen.scenarios),
        ):
            say(line)
        return run.run_id

    def scenario(
        self,
        region: str | None = None,
        change: Mapping[str, float | Sequence[float] | str] | None = None,
        *,
        signal: str | None = None,
        start: Day = None,
        days: int = DEFAULT_DAYS,
        capacity: float | None = None,
        stay: float | None = None,
        occupied: float | None = None,
        run: int | None = None,
        source: str | None = None,
        model: str | None = None,
        settings: Mapping[str, Any] | None = None,
    ) -> ScenarioResult:
        """Ask a what-if of a stored run and store it, as `epidb scenario` does.

        Args:
            region: A code or a name. It may be left out where the run has only one.
            change: Each lever's values, such as `{"transmission": [0.8, 1.2]}`.
            signal: It may be left out where the region has only one.
            start: The first day of the change. By default, the day after the origin.
            days: How far to go after the origin. Past the forecast's horizon it is a projection.
            capacity: For admissions, a number of beds whose chance of being passed is wanted.
            stay: The mean days in a bed, where no series counts the patients.
            occupied: The patients present at the origin, where no series counts them.
            run: By default, the latest that has the region.
            source: Needed only if several have the region and the signal.
            model: For a model's own levers. By default, the one that has them.
            settings: For a model's own levers, its settings, such as `{"seaiuhr.efficacy": 0.5}`.
        """
        if not isinstance(change, Mapping | None):
            raise InputError('Give change as a dictionary, as in {"transmission": [0.8, 1.2]}.')
        texts = [f"{lever}={values_text(values)}" for lever, values in (change or {}).items()]
        chosen = changed(self._settings({}).model_copy(update={"model": {}}), settings or {})
        first_day = as_day(start) if start else None
        of_what_if = {"start": first_day, "capacity": capacity, "stay": stay, "occupied": occupied}
        with in_python_terms():
            saved = run_scenarios(
                self._database,
                chosen,
                region,
                texts,
                days,
                model,
                run,
                source,
                signal,
                **of_what_if,
            )
        return ScenarioResult(
            saved.run_id,
            saved.study_id,
            "\n\n".join(section.note for section in saved.study.sections if section.note),
            self.what_if_answers(study=saved.study_id),
            self.scenario_series(study=saved.study_id),
            self.scenarios(study=saved.study_id),
        )

    def backtest(
        self,
        start: Day,
        end: Day,
        models: Models = None,
        *,
        every: int | None = None,
        source: Names = None,
        as_of: Day = None,
        settings: Mapping[str, Any] | None = None,
        **changes: Any,
    ) -> pd.DataFrame:
        """Make a run for each origin, as `epidb backtest` does, and return their `v_errors`.

        Args:
            start: The first origin.
            end: The last origin.
            models: Names, or your own `estimators.Model` objects. By default, all that are set.
            every: Days between origins. By default, the data's own period.
            source: By default, all sources.
            as_of: Use the data as they stood on this date, in place of each origin's own release.
            settings: Models' settings, such as `{"suir.window": 21}`, and any others.
            changes: Settings, such as `horizon=14`.
        """
        if every is not None and (not isinstance(every, int) or every < 1):
            raise InputError(f"every={every!r} is not a number of days. Give 1 or more.")
        request = Request(sources=as_list(source), as_of=as_day(as_of) if as_of else None)
        span = as_day(start), as_day(end), every
        settled = self._settings({**(settings or {}), **changes})
        with running(settled, models) as chosen, in_python_terms():
            runs = backtesting.backtest(self._database, chosen, request, *span)
        score(self._database)
        parts = [self.errors(run=run.run_id) for run in runs]
        return pd.concat([part for part in parts if len(part)] or parts, ignore_index=True)

    def beds(
        self,
        region: str | None = None,
        signal: str | None = None,
        *,
        capacity: float | str,
        stay: float | None = None,
        occupied: float | None = None,
        occupied_on: Day = None,
        run: int | None = None,
        source: str | None = None,
    ) -> BedsAnswer:
        """Compare a stored forecast with a capacity, as `epidb beds` does.

        The answer has the sentences as `summary`, the `chance` of passing, and a `table` by date.

        Args:
            region: It may be left out where there is only one.
            signal: The patients present, or the admissions.
            capacity: A number of beds, or the signal that counts them.
            stay: Its mean in days, if it cannot be learned.
            occupied: The patients present, if no series counts them.
            occupied_on: When those were counted. By default, at the origin.
            run: By default, the latest.
            source: If there are several.
        """
        counted_on = as_day(occupied_on) if occupied_on else None
        question = {"beds": capacity, "stay": stay, "occupied": occupied, "occupied_on": counted_on}
        with self._database.read() as connection, in_python_terms():
            return ask_beds(connection, run, region, signal, source, **question)

    def report(self, out: str | Path | None = None, *, run: int | None = None) -> Path:
        """Write the report, as `epidb report` does, and return the path of its first page.

        Args:
            out: Its folder. By default, the setting `out`.
            run: By default, each source's latest.
        """
        settings = self._settings({"out": out} if out else {})
        score(self._database)
        if run is None:
            with in_this_process(settings.workers < 2):
                replay(self._database, settings)
        with in_this_process(settings.workers < 2):
            return write_report(self._database, settings, run)

    def plot(
        self,
        region: str | None = None,
        signal: str | None = None,
        model: Names = None,
        *,
        source: str | None = None,
        run: Run = "latest",
    ) -> "Figure":
        """Draw a stored forecast after its reports, as a Plotly figure.

        The region and the signal may be left out where there is only one. The model is the
        headline one, unless you name one or several.
        """
        forecasts = self.forecasts(region, model, source=source, run=run)
        parts = self.wholes(region, source=source)
        as_fitted = parts[parts["run_id"].isin(forecasts["run_id"])]
        reports = self._reports({"region": region, "source": source}, {})
        reports = self._with_wholes(reports, as_fitted, {})
        return forecast_figure(
            forecasts, reports, signal, every_model=model is not None, events_of=self.events
        )


def connect(url: str | Path = "epidb.sqlite", *, create: bool = False) -> Session:
    """Open a database.

    Args:
        url: A SQLite file's path, or a Postgres URL.
        create: Set it up if there is none yet. Otherwise that is an error, as it may be a typing
            mistake.
    """
    try:
        return Session(str(url), create=create)
    except NoDatabase as error:
        raise NoDatabase(f"{error} In Python, start one with connect(..., create=True).") from None
