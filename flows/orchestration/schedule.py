"""Serve the nightly deployment on a Prefect server."""

from epidb_flows.orchestration import prefect_setup  # isort: skip

from pathlib import Path
from typing import Any
from uuid import UUID

from prefect import serve
from prefect.client.orchestration import get_client
from prefect.client.schemas.actions import DeploymentUpdate
from prefect.client.schemas.schedules import CronSchedule
from prefect.settings import PREFECT_API_URL, temporary_settings
from prefect.types.entrypoint import EntrypointType
from pydantic import ValidationError

from epidb.errors import EpidbError, InputError
from epidb.ingest.addresses import public_url
from epidb_flows.orchestration.nightly import nightly
from epidb_flows.orchestration.notify import notify
from epidb_flows.orchestration.server import prefect_server
from epidb_flows.orchestration.watchdog import Watchdog
from epidb_flows.progress import say
from epidb_flows.settings import Settings


def serve_nightly(
    settings: Settings, cron: str, timezone: str, folder: Path | None, port: int
) -> None:
    """Runs until interrupted. Each night is a new process, which reads the settings afresh."""
    try:
        schedule = CronSchedule(cron=cron, timezone=timezone)
    except ValidationError as error:
        if error.errors()[0]["loc"][0] == "timezone":
            raise InputError(
                f"'{timezone}' is not a time zone. Write one like Europe/Rome."
            ) from None
        raise InputError(
            f"'{cron}' is not a cron expression. For 02:30 each night, write '30 2 * * *'."
        ) from None
    with prefect_server(port) as address, temporary_settings({PREFECT_API_URL: address}):
        prefect_setup.connect()
        say(
            f"Serving epidb-nightly at '{cron}' ({timezone}). Prefect: "
            f"{public_url(address).removesuffix('/api')}"
        )
        # Prefect's concurrency limit is not used: its slot outlives a reboot, and is never freed.
        # The runner starts one night at a time, and the database's lock keeps out all others.
        deployment: Any = nightly.to_deployment(
            name="nightly",
            schedules=[schedule],
            parameters={"folder": str(folder.absolute()) if folder else None},
            entrypoint_type=EntrypointType.MODULE_PATH,
        )
        watchdog = Watchdog(settings, deployment.apply(), cron, timezone)
        _remove_concurrency_limit(watchdog.deployment)
        watchdog.recover()
        try:
            with watchdog.watching():
                serve(deployment, limit=1, print_starting_message=False)
        except Exception as error:
            problem = f"The scheduler stopped ({type(error).__name__}: {error}). Start it again."
            notify(settings, "stopped", problem)
            raise EpidbError(problem) from error


def _remove_concurrency_limit(deployment: UUID) -> None:
    """The first release set one."""
    with get_client(sync_client=True) as client:
        if client.read_deployment(deployment).global_concurrency_limit:
            client.update_deployment(deployment, DeploymentUpdate(concurrency_limit=None))
