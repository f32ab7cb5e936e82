"""Connect to a scheduler that someone else has started."""

import contextlib
import json
import logging
import time
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from pipeline.exceptions import PipelineError

if TYPE_CHECKING:
    from distributed import Client

CONNECT_SECONDS = 30


def _address(scheduler: str, wait: float) -> str:
    file = Path(scheduler).expanduser()
    if "://" in scheduler or (scheduler.rpartition(":")[2].isdigit() and not file.is_file()):
        return scheduler
    deadline = time.monotonic() + wait
    while True:  # a job script may start the scheduler and the sweep together
        try:
            return str(json.loads(file.read_bytes())["address"])
        except (OSError, ValueError, KeyError, TypeError) as error:
            if time.monotonic() >= deadline:
                raise PipelineError(
                    f"{scheduler} is neither an address such as tcp://host:8786 nor a scheduler "
                    "file. Make one with `dask scheduler --scheduler-file FILE`."
                ) from error
        time.sleep(0.2)


@contextlib.contextmanager
def remote_cluster(scheduler: str, wait: float) -> Iterator["Client"]:
    """`scheduler` is an address or a scheduler file. TLS follows Dask's own configuration."""
    from distributed import Client

    wait = min(wait, CONNECT_SECONDS)
    address = _address(scheduler, wait)
    try:
        client = Client(address, timeout=max(wait, 1), set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise PipelineError(
            f"Cannot connect to the scheduler at {address}: {error}. Check that it is running, "
            "and for tls:// that distributed.comm.tls is set in Dask's configuration."
        ) from error
    # The client logs tracebacks about a lost scheduler, which the sweep reports in a sentence.
    logger = logging.getLogger("distributed.client")
    was_disabled, logger.disabled = logger.disabled, True
    try:
        yield client
    finally:
        with contextlib.suppress(OSError):  # the scheduler may be gone
            client.close(timeout=2)
        logger.disabled = was_disabled
