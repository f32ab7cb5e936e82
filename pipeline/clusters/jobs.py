"""Workers as batch jobs, through dask-jobqueue. Jobs that expire are replaced."""

import asyncio
import contextlib
import logging
import time
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any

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
GRACE_SECONDS = 10  # a nanny needs some seconds to restart a worker within a living job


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


async def _submit(cluster: Any, jobs: int) -> None:
    """Like `scale`, which would only log a refusal by the queue."""
    await cluster  # forgets the jobs that ended, whose names the new ones will take
    while len(cluster.worker_spec) < jobs:
        cluster.worker_spec.update(cluster.new_worker_spec())
    try:
        await cluster
    finally:
        for job, handle in cluster.workers.items():
            if handle.job_id is None:
                del cluster.worker_spec[job]


def _start(cluster_class: Any, options: dict[str, Any]) -> Any:
    from distributed import Status

    class Job(cluster_class.job_cls):
        async def close(self) -> None:
            await super().close()
            self.status = Status.closed  # Dask asserts this on closing; dask-jobqueue forgets it

    return cluster_class(job_cls=Job, **options)


async def _keep_jobs(cluster: Any, jobs: int, tell: Callable[[str], None]) -> None:
    """Replace each job whose workers came and went.

    Neither `scale` nor `adapt` does that for jobs with several worker processes.
    """
    last_seen: dict[str, float] = {}
    while True:
        await asyncio.sleep(1)
        names = {str(worker.name) for worker in cluster.scheduler.workers.values()}
        names |= {name.rpartition("-")[0] for name in names}
        now = time.monotonic()
        last_seen |= {job: now for job in cluster.worker_spec if job in names}
        for job in [job for job, seen in last_seen.items() if now - seen > GRACE_SECONDS]:
            del last_seen[job], cluster.worker_spec[job]
            tell("A job has ended. Submitting another.")
        try:
            await _submit(cluster, jobs)
        except (OSError, RuntimeError) as error:
            tell(f"Could not replace a job, and will try again: {error}")
            await asyncio.sleep(60)


@contextlib.contextmanager
def job_cluster(kind: str, workers: int | None, tell: Callable[[str], None]) -> Iterator["Client"]:
    """Enough jobs for `workers` worker processes; one job if that is None."""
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
            cluster = stack.enter_context(_start(getattr(dask_jobqueue, KINDS[kind]), options))
            cluster.sync(_submit, cluster, jobs)
        except (OSError, RuntimeError, ValueError) as error:
            raise PipelineError(
                f"Cannot submit {kind} jobs: {error}\nRun this where jobs can be submitted, "
                f"and check jobqueue.{kind} in Dask's configuration."
            ) from error
        tell(f"Submitted {kind} jobs: {jobs}, with {options['processes']} workers each.")
        keeper = _keep_jobs(cluster, jobs, tell)
        stack.callback(asyncio.run_coroutine_threadsafe(keeper, cluster.loop.asyncio_loop).cancel)
        client = Client(cluster, set_as_default=False)
        stack.callback(client.close)
        yield client
