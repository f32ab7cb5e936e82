"""Workers as batch jobs, through dask-jobqueue. Jobs that expire are replaced."""

import asyncio
import contextlib
import logging
import os
import tempfile
import uuid
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pipeline.clusters.job_keeper import JobKeeper, note_ending
from pipeline.clusters.local import LOOPBACK, THREAD_VARIABLES
from pipeline.exceptions import PipelineError

if TYPE_CHECKING:
    from distributed import Client

KINDS = {
    "slurm": "SLURMCluster",
    "pbs": "PBSCluster",
    "sge": "SGECluster",
    "lsf": "LSFCluster",
    "oar": "OARCluster",
    "moab": "MoabCluster",
    "htcondor": "HTCondorCluster",
}


def _loopback_interface() -> str:
    import psutil

    interfaces = psutil.net_if_addrs().items()
    return next(name for name, found in interfaces if any(a.address == LOOPBACK for a in found))


def _options(kind: str, tell: Callable[[str], None]) -> dict[str, Any]:
    """Our defaults, wherever the user's jobqueue configuration is silent."""
    import dask
    from distributed.security import Security

    def configured(key: str) -> Any:
        return dask.config.get(f"jobqueue.{kind}.{key}", None)

    if not configured("cores") or not configured("memory"):
        raise PipelineError(
            f"Say what one job gets: set jobqueue.{kind}.cores and jobqueue.{kind}.memory in "
            "~/.config/dask/jobqueue.yaml, with the queue and the walltime."
        )
    exports = [f"export {variable}=1" for variable in THREAD_VARIABLES]
    prologue = configured("job-script-prologue") or configured("env-extra") or []
    scheduler_options = {
        key.replace("-", "_"): value
        for key, value in (configured("scheduler-options") or {}).items()
    }
    network: dict[str, Any] = {}
    if not (configured("interface") or scheduler_options.keys() & {"host", "interface"}):
        # Dask would listen on every network, and whoever reaches it can run code.
        no_dashboard = ["--no-dashboard", "--dashboard-address", f"{LOOPBACK}:0"]
        extra = [*no_dashboard, *(configured("worker-extra-args") or [])]
        network = {"interface": _loopback_interface(), "worker_extra_args": extra}
        scheduler_options["host"] = LOOPBACK
        tell(
            f"The scheduler listens on {LOOPBACK}, so only jobs on this machine can reach it. "
            f"For other nodes, set jobqueue.{kind}.interface to the cluster's network, such as ib0."
        )
    security = Security()
    return {
        **network,
        "processes": configured("processes") or configured("cores"),
        "job_script_prologue": [*prologue, *exports],
        "scheduler_options": {"dashboard_address": f"{LOOPBACK}:0", **scheduler_options},
        "security": security if security.require_encryption else None,
        "silence_logs": logging.CRITICAL,
    }


def _start(cluster_class: Any, options: dict[str, Any], endings: Path) -> Any:
    from distributed import Status

    class Job(cluster_class.job_cls):
        def __init__(self, *arguments: Any, job_script_prologue: list[str], **more: Any) -> None:
            self.ending = endings / uuid.uuid4().hex
            prologue = [note_ending(self.ending), *job_script_prologue]
            super().__init__(*arguments, job_script_prologue=prologue, **more)

        async def close(self) -> None:
            await super().close()
            self.status = Status.closed  # Dask asserts this on closing; dask-jobqueue forgets it

    return cluster_class(job_cls=Job, **options)


def _folder_in(logs: Path) -> tempfile.TemporaryDirectory:
    """Where jobs can write their logs, they can leave word that they have ended."""
    logs.mkdir(parents=True, exist_ok=True)
    parent = logs if os.access(logs, os.W_OK) else None
    return tempfile.TemporaryDirectory(prefix=".jobs-", dir=parent, ignore_cleanup_errors=True)


@contextlib.contextmanager
def job_cluster(
    kind: str, workers: int | None, tell: Callable[[str], None]
) -> Iterator[tuple["Client", Callable[[], None]]]:
    """Enough jobs for `workers` worker processes, or one; and a check that they can start."""
    import dask
    from distributed import Client

    if kind not in KINDS:
        raise PipelineError(f"There is no cluster kind {kind!r}. Choose from {', '.join(KINDS)}.")
    try:
        import dask_jobqueue
    except ImportError as error:
        raise PipelineError("Job queues need dask-jobqueue: pip install dask-jobqueue") from error

    options = _options(kind, tell)
    jobs = -(-(workers or 1) // options["processes"])
    with contextlib.ExitStack() as stack:
        try:
            logs = Path(dask.config.get(f"jobqueue.{kind}.log-directory", None) or ".").absolute()
            endings = stack.enter_context(_folder_in(logs))
            cluster_class = getattr(dask_jobqueue, KINDS[kind])
            cluster = stack.enter_context(_start(cluster_class, options, Path(endings)))
            keeper = JobKeeper(cluster, kind, jobs, logs, tell)
            cluster.sync(keeper.submit)
        except (OSError, RuntimeError, ValueError) as error:
            raise PipelineError(
                f"Cannot submit {kind} jobs: {error}\nRun this where jobs can be submitted, "
                f"and check jobqueue.{kind} in Dask's configuration."
            ) from error
        tell(f"Submitted {kind} jobs: {jobs}, with {options['processes']} workers each.")
        keeping = asyncio.run_coroutine_threadsafe(keeper.keep(), cluster.loop.asyncio_loop)
        stack.callback(keeping.cancel)
        client = Client(cluster, set_as_default=False)
        stack.callback(client.close)
        yield client, lambda: keeping.result() if keeping.done() else None
