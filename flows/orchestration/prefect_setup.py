"""Start Prefect quietly, with telemetry off. Import this before Prefect."""

import logging
import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

from epidb.errors import EpidbError
from epidb.ingest.addresses import public_url
from epidb_flows.progress import say

DEFAULTS = {
    "DO_NOT_TRACK": "1",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    "PREFECT_SERVER_EPHEMERAL_ENABLED": "true",
    "PREFECT_SERVER_EPHEMERAL_STARTUP_TIMEOUT_SECONDS": "180",
    # Prefect's own log lines still reach its server; epidb prints what a user needs.
    "PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL": "CRITICAL",
    "PREFECT_LOGGING_INTERNAL_LEVEL": "CRITICAL",
}

_watchers: list[subprocess.Popen[bytes]] = []

for name, value in DEFAULTS.items():
    os.environ.setdefault(name, value)


@cache
def connect() -> None:
    """Reach the configured Prefect server, or start a temporary one."""
    from prefect.client.orchestration import get_client
    from prefect.settings import get_current_settings

    address = get_current_settings().api.url
    if not address:
        say("Starting a temporary Prefect server ...")
    try:
        with _children_silenced(), get_client(sync_client=True) as client:
            client.hello()
            if not address:
                from prefect.server.api.server import SubprocessASGIServer

                if server := SubprocessASGIServer().server_process:
                    end_with_us(server.pid)
    except Exception as error:
        logging.getLogger(__name__).debug("Prefect is not reachable", exc_info=True)
        if address:
            raise EpidbError(
                f"The Prefect server at {public_url(address)} does not answer. Start it, or unset "
                "PREFECT_API_URL to use a temporary one."
            ) from error
        raise EpidbError(
            "Prefect's temporary server did not start. Point PREFECT_HOME at a new, writable "
            "folder and try again. `epidb ingest`, `fit` and `report` need no Prefect."
        ) from error


def end_with_us(pid: int) -> None:
    """Stop a process when this one ends, even if this one is killed."""
    script = f"import os, sys; sys.stdin.read(); os.kill({pid}, 15)"
    quiet = subprocess.DEVNULL
    _watchers.append(
        subprocess.Popen(
            [sys.executable, "-I", "-S", "-c", script],
            stdin=subprocess.PIPE,
            stdout=quiet,
            stderr=quiet,
            start_new_session=True,
        )
    )


@contextmanager
def _children_silenced() -> Iterator[None]:
    """Processes started inside print nowhere. The temporary server logs tracebacks as it stops."""
    sys.stdout.flush()
    sys.stderr.flush()
    saved = {stream: os.dup(stream) for stream in (1, 2)}
    nowhere = os.open(os.devnull, os.O_WRONLY)
    try:
        for stream in saved:
            os.dup2(nowhere, stream)
        yield
    finally:
        for stream, copy in saved.items():
            os.dup2(copy, stream)
            os.close(copy)
        os.close(nowhere)
