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
# Which of these meets a closed connection first is a race.
CONNECTION_LOGGERS = ("distributed.client", "distributed.batched", "tornado.application", "asyncio")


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
def _without_connection_logs() -> Iterator[None]:
    """Dask logs tracebacks about a lost scheduler, which the sweep reports in a sentence."""

    def is_news(record: logging.LogRecord) -> bool:
        error = record.exc_info[1] if record.exc_info else None
        return record.name != "distributed.client" and not isinstance(error, OSError)

    with contextlib.ExitStack() as stack:
        for logger in map(logging.getLogger, CONNECTION_LOGGERS):
            logger.addFilter(is_news)
            stack.callback(logger.removeFilter, is_news)
        yield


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
    with _without_connection_logs():
        try:
            yield client
        finally:
            with contextlib.suppress(OSError):  # the scheduler may be gone
                client.close(timeout=2)
