"""A scheduler and workers as users start them, on loopback or on a test's own hosts."""

import contextlib
import json
import subprocess

from tests.pipeline.support import started, wait_until

NO_DASHBOARD = ("--no-dashboard", "--dashboard-address", "127.0.0.1:0")


@contextlib.contextmanager
def scheduler(folder, environment=(), host="127.0.0.1", **where):
    file = folder / "scheduler.json"
    command = ("-m", "dask", "scheduler", "--port", "0", "--scheduler-file", file, "--host", host)
    with started(
        *command, *NO_DASHBOARD, environment=environment, stderr=subprocess.DEVNULL, **where
    ) as process:
        wait_until(lambda: file.exists() and file.read_text().endswith("}"))
        process.file, process.address = str(file), json.loads(file.read_text())["address"]
        yield process


def worker(address, folder, *flags, environment=(), options=(), host="127.0.0.1", **where):
    """A worker in a folder of its own, where the store's path means nothing."""
    command = ("-m", "dask", "worker", address, "--nthreads", "1", "--no-nanny", *NO_DASHBOARD)
    options = [*options, "--host", host] if host else options
    where |= {"cwd": folder, "stderr": subprocess.DEVNULL}
    return started(*flags, *command, *options, environment=environment, **where)
