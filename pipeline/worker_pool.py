"""The workers of one sweep: send them the job, check their software, notice when they are gone."""

import asyncio
import concurrent.futures
import contextlib
import math
import time
import uuid
from collections.abc import Awaitable, Callable
from typing import Any

from distributed import Client, WorkerPlugin

from pipeline import provenance
from pipeline.exceptions import PipelineError

CENSUS_SECONDS = 0.5
KEPT_EVENTS = 1000  # Dask's default for distributed.admin.low-level-log-length


def _job_plugin(name: str, packed: bytes, distribution: str | None) -> WorkerPlugin:
    """The plugin that brings the job to each worker, also to those that join later.

    Its class is local so that it travels by value: a worker that lacks this package must still
    be able to say so.
    """
    expected = distribution and provenance.version(distribution)

    class JobPlugin(WorkerPlugin):
        def setup(self, worker: Any) -> None:
            from importlib import metadata, util

            found = None
            if distribution and util.find_spec("pipeline"):
                found = next((d.version for d in metadata.distributions(name=distribution)), None)
            self.packed, self.job, self.refusal = packed, None, None
            if expected and found != expected:
                self.refusal = (
                    f"The worker {worker.address} has "
                    + (f"{distribution} {found}" if found else f"no {distribution}")
                    + f", but this sweep runs {distribution} {expected}. "
                    "Install the same version on every worker."
                )
            memory = worker.memory_manager.memory_limit
            worker.log_event(
                name, {"at": worker.address, "refusal": self.refusal, "memory": memory}
            )

    return JobPlugin()


def lost_scheduler(detail: object) -> PipelineError:
    return PipelineError(
        f"Lost the Dask scheduler ({detail}). Finished trials are saved: "
        "bring the cluster back, and run the same command again."
    )


class WorkerPool:
    """`workers` maps the address of each checked worker to its threads.

    `is_current` is false from the news of a death until the workers have been counted again.
    """

    def __init__(self, client: Client, job: bytes, distribution: str | None, wait: float) -> None:
        if client.asynchronous or client.status != "running":
            raise PipelineError("A sweep needs a running Client made without asynchronous=True.")
        self.client, self.name = client, f"trial-{uuid.uuid4().hex[:8]}"
        self.workers: dict[str, int] = {}
        self.memory, self.is_current = math.inf, False
        self._job, self._distribution, self._wait = job, distribution, wait
        self._limits: dict[str, float] = {}
        self._census: concurrent.futures.Future | None = None
        self._counted, self._last_seen = -math.inf, time.monotonic()

    def __enter__(self) -> "WorkerPool":
        plugin = _job_plugin(self.name, self._job, self._distribution)
        self.client.register_plugin(plugin, name=self.name)
        return self

    def __exit__(self, *_: object) -> None:
        if self.client.status == "running":
            removal = self.call(lambda: self.client.unregister_worker_plugin(self.name))
            with contextlib.suppress(Exception):  # workers may be dying of the same signal
                removal.result(timeout=1)

    @property
    def threads(self) -> int:
        return sum(self.workers.values())

    def call(self, request: Callable[[], Awaitable]) -> concurrent.futures.Future:
        """Start a request to the cluster without waiting: with a dead worker it could hang."""

        async def ask() -> Any:
            return await request()

        loop: Any = self.client.loop
        return asyncio.run_coroutine_threadsafe(ask(), loop.asyncio_loop)

    async def _count(self) -> tuple[dict[str, int], list]:
        """The workers' threads and, if any worker is new, the plugins' reports."""
        # Within its own event loop, a client's methods return awaitables.
        workers = await self.client.nthreads()
        is_new = workers.keys() - self._limits.keys()
        return workers, await self.client.get_events(self.name) if is_new else []

    def refresh(self) -> None:
        """Bring `workers` up to date, and refuse a wrong worker or too long a time with none."""
        now = time.monotonic()
        if self.client.status != "running":
            raise lost_scheduler("the connection has closed")
        if self._census and self._census.done():
            try:
                present, events = self._census.result()
            except OSError as error:
                raise lost_scheduler(error) from error
            self._census, self.is_current = None, True
            self._admit(present, [report for _, report in events])
        if not self._census and (now - self._counted > CENSUS_SECONDS or not self.workers):
            self._census, self._counted = self.call(self._count), now
        if self.workers:
            self._last_seen = now
        elif now - self._last_seen > max(self._wait, 2 * CENSUS_SECONDS):
            raise PipelineError(
                f"The cluster has had no workers for {self._wait:g} s. Finished trials are saved. "
                "Start workers (or read their logs), or allow more time with --wait."
            )

    def recount(self) -> None:
        self._census, self._counted, self.is_current = None, -math.inf, False

    def _admit(self, present: dict[str, int], reports: list[dict[str, Any]]) -> None:
        for report in reports:
            if report["refusal"]:
                raise PipelineError(report["refusal"])
            self._limits[report["at"]] = report["memory"] or math.inf
        if len(reports) >= KEPT_EVENTS:  # older ones are forgotten; tasks check for themselves
            self._limits = dict.fromkeys(present, math.inf) | self._limits
        self.workers = {worker: n for worker, n in present.items() if worker in self._limits}
        self.memory = sum(self._limits[worker] for worker in self.workers)
