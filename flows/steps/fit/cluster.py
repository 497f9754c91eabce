"""Send fits to a Dask cluster. Its workers need neither the database nor Prefect's server."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING

from epidb.errors import EpidbError
from epidb_flows.settings import Settings
from epidb_flows.steps.fit.supervision import Submit
from epidb_flows.steps.plan.models import choose_models
from epidb_flows.steps.plan.preflight import check_dask
from epidb_flows.steps.plan.provenance import code_version
from estimators.fitting.batches import run_batch

if TYPE_CHECKING:
    from distributed import Client

MOST_CHECKS = 3
"""Times that the workers are asked for their version, while one of them is lost each time."""


@contextmanager
def connect_to_cluster(settings: Settings) -> Iterator[Submit]:
    """Its workers must have the same code, or the run's code version would not be true."""
    check_dask(settings)
    from distributed import Client

    address = settings.dask_scheduler
    models = tuple(choose_models(settings))
    with ExitStack() as stack:
        try:
            client = Client(address, timeout=settings.timeout, set_as_default=False)
            stack.enter_context(client)
            versions = _workers_versions(client, models, settings.timeout)
        except Exception as error:
            cause = str(error).splitlines()[0] if str(error) else "no answer"
            raise EpidbError(
                f"The Dask cluster at {address} cannot be used: {cause}. Start it with "
                "workers that have epidb installed, or unset dask_scheduler."
            ) from error
        if versions != {code_version(models)}:
            raise EpidbError(
                f"The Dask workers have epidb {' and '.join(sorted(versions))}, and this is "
                f"{code_version(models)}. Install the same on both."
            )
        executor = client.get_executor(pure=False)
        yield lambda batch: executor.submit(run_batch, batch)


def _workers_versions(client: "Client", models: tuple[str, ...], timeout: float) -> set[str]:
    """A worker that dies meanwhile is left out, and one that has taken its place is asked."""
    versions: set[str] = set()
    for _ in range(MOST_CHECKS):
        client.wait_for_workers(1, timeout=timeout)
        answers = client.run(code_version, models, on_error="return").values()
        errors = [answer for answer in answers if isinstance(answer, Exception)]
        for error in errors:
            if not isinstance(error, OSError):  # which is how Dask reports a lost connection
                raise error
        versions |= {answer for answer in answers if isinstance(answer, str)}
        if versions and not errors:
            break
    if not versions:
        raise ConnectionError("each worker was lost before it answered")
    return versions
