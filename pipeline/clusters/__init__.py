"""Where a sweep's trials run."""

import importlib.util
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

from pipeline.clusters.jobs import job_cluster
from pipeline.clusters.local import is_default_cluster, start_workers
from pipeline.clusters.remote import remote_cluster
from pipeline.clusters.sizing import size_workers
from pipeline.exceptions import PipelineError

if TYPE_CHECKING:
    from distributed import Client


class Cluster(NamedTuple):
    client: "Client"
    may_grow: bool = False  # any that others have started may be adaptive
    check: Callable[[], None] = lambda: None  # raises if no workers can come any more


@dataclass(frozen=True, kw_only=True)
class Placement:
    """The user's `client`, a running `scheduler`, a job queue's `cluster`, or else this machine."""

    client: "Client | None" = None
    scheduler: str | None = None
    cluster: str | None = None
    workers: int | None = None
    wait: float | None = None
    dashboard: bool = False

    def __post_init__(self) -> None:
        places = {"client": self.client, "scheduler": self.scheduler, "cluster": self.cluster}
        chosen = [name for name, given in places.items() if given]
        if len(chosen) > 1:
            raise PipelineError(f"Give only one of {' and '.join(chosen)}.")
        if self.workers is not None and (self.client or self.scheduler):
            raise PipelineError(f"A {chosen[0]} brings its own workers: leave `workers` out.")
        if self.workers is not None and not (isinstance(self.workers, int) and self.workers >= 1):
            raise PipelineError(f"The number of workers must be 1 or more, not {self.workers!r}.")
        if self.dashboard and chosen:
            raise PipelineError(f"A {chosen[0]} has its own dashboard: leave `dashboard` out.")
        if self.dashboard and importlib.util.find_spec("bokeh") is None:
            raise PipelineError("The dashboard needs Bokeh: pip install bokeh")
        if self.wait is not None and not self.wait >= 0:
            raise PipelineError(f"The wait must be a number of seconds, not {self.wait!r}.")

    @property
    def kind(self) -> str:
        if self.cluster:
            return self.cluster
        if self.scheduler:
            return "scheduler"
        return "client" if self.client else "local"

    @property
    def patience(self) -> float:
        """Seconds to wait for a worker. Jobs may stand in a queue for long."""
        if self.wait is not None:
            return self.wait
        return 3600 if self.cluster else 120

    @contextmanager
    def connect(
        self,
        trial_memory: float,
        trials: int,
        tell: Callable[[str], None],
        check: Callable[[], None],
    ) -> Iterator[Cluster]:
        """`check` is called during any long wait, and raises to end it."""
        if self.client:
            yield Cluster(self.client, may_grow=not is_default_cluster(self.client))
        elif self.scheduler:
            with remote_cluster(self.scheduler, self.patience, check) as client:
                yield Cluster(client, may_grow=True)
        elif self.cluster:
            with job_cluster(self.cluster, self.workers, tell) as (client, check_jobs):
                yield Cluster(client, check=check_jobs)
        else:
            size = size_workers(self.workers, trial_memory, trials)
            if size.reason:
                tell(size.reason)
            with start_workers(size, self.dashboard) as client:
                yield Cluster(client)
