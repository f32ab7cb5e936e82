"""Connect to a scheduler that someone else has started."""

import contextlib
import json
import logging
import threading
import time
from collections.abc import Callable, Iterator
from concurrent import futures
from pathlib import Path
from typing import TYPE_CHECKING

from pipeline.exceptions import PipelineError

if TYPE_CHECKING:
    from distributed import Client

CONNECT_SECONDS = 30


def _address(scheduler: str, wait: float, check: Callable[[], None]) -> str:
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
        check()
        time.sleep(0.2)


def _connect(address: str, wait: float, check: Callable[[], None]) -> "Client":
    """Connect in a thread, so that the wait can be given up without interrupting Dask."""
    from distributed import Client

    outcome: futures.Future = futures.Future()

    def attempt() -> None:
        try:
            outcome.set_result(Client(address, timeout=max(wait, 1), set_as_default=False))
        except Exception as error:
            outcome.set_exception(error)

    threading.Thread(target=attempt, daemon=True).start()
    while not futures.wait([outcome], timeout=0.2).done:
        check()
    return outcome.result()


@contextlib.contextmanager
def remote_cluster(scheduler: str, wait: float, check: Callable[[], None]) -> Iterator["Client"]:
    """`scheduler` is an address or a scheduler file. TLS follows Dask's own configuration."""
    wait = min(wait, CONNECT_SECONDS)
    address = _address(scheduler, wait, check)
    try:
        client = _connect(address, wait, check)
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
