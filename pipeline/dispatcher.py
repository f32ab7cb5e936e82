"""Keep a bounded window of tasks in flight, and find out which trial kills a worker.

Dask blames every task that a dying worker held. Such suspects wait until nothing else runs, and
then run again, each pinned to a worker that it has to itself. A group that kills its worker is
split; a single trial that does so twice has failed.
"""

import concurrent.futures
import itertools
import math
import time
from array import array
from collections import deque
from collections.abc import Callable, Generator
from typing import NamedTuple

from distributed import Future, KilledWorker

from pipeline.exceptions import PipelineError
from pipeline.results import Results
from pipeline.store.layout import Layout
from pipeline.task import run_task, task_name
from pipeline.work_queue import WorkQueue
from pipeline.worker_pool import WorkerPool, lost_scheduler

STRIKES = 2
SPLIT = 8
KILLED = (
    f"WorkerDied: its worker died {STRIKES} times while running nothing else "
    "(a crash, too little memory, or a job's time limit)"
)


class Task(NamedTuple):
    items: list[int]
    strikes: int = 0
    worker: str | None = None


class Dispatcher:
    """Sends the items of `queue` to the workers of `pool`, and collects their results."""

    def __init__(
        self, pool: WorkerPool, layout: Layout, queue: WorkQueue, trial_memory: float
    ) -> None:
        self._pool, self._layout, self._queue = pool, layout, queue
        self._trial_memory = trial_memory
        self._flying: dict[Future, Task] = {}
        self._suspects: deque[Task] = deque()
        self._serial = itertools.count()

    def results(self, must_stop: Callable[[], bool]) -> Generator[Results, None, None]:
        """What has finished since the last look, several times a second, even if it is nothing."""
        try:
            while (self._flying or self._suspects or len(self._queue)) and not must_stop():
                self._pool.refresh()
                if self._pool.workers:
                    self._launch()
                time.sleep(self._queue.pause(self._pool.threads))
                yield self._gather(must_stop)
                if not must_stop():  # the same signal may have ended the workers
                    yield self._handle_losses()
        finally:
            for future in self._flying:
                future.release()

    def _launch(self) -> None:
        pool = self._pool
        # A cluster that was not sized for this study runs no more trials at once than fit.
        fitting = max(1.0, pool.memory / max(self._trial_memory, 1))
        pinned = {task.worker for task in self._flying.values()}
        if self._suspects or pinned - {None}:
            if None in pinned or not pool.is_current:  # a worker already dead would frame one
                return
            for worker in pool.workers.keys() - pinned:
                if self._suspects and len(self._flying) + 1 <= fitting:
                    suspect = self._suspects.popleft()
                    self._submit([Task(suspect.items, suspect.strikes, worker)])
            return
        is_tight = fitting < pool.threads
        window = int(fitting) if is_tight else self._queue.window(pool.threads)
        room = window - len(self._flying)
        if room >= max(1, window // 4):  # one submission of many tasks is cheaper than many of one
            self._submit([Task(items) for items in self._queue.take(room, pool.threads)])

    def _submit(self, tasks: list[Task]) -> None:
        if not tasks:
            return
        name = self._pool.name
        futures = self._pool.client.map(
            run_task,
            [name] * len(tasks),
            [array("q", task.items).tobytes() for task in tasks],
            key=[(name, task_name(self._layout, t.items), next(self._serial)) for t in tasks],
            workers=tasks[0].worker and [tasks[0].worker],
            fifo_timeout="0 ms",  # later submissions never overtake earlier ones
        )
        self._flying.update(zip(futures, tasks, strict=True))

    def _gather(self, must_stop: Callable[[], bool]) -> Results:
        results = Results()
        finished = [future for future in self._flying if future.status == "finished"]
        if not finished:
            return results
        request = self._pool.call(lambda: self._pool.client.gather(finished, asynchronous=True))
        for waited in itertools.count():
            if concurrent.futures.wait([request], timeout=0.1).done:
                break
            # A result that died with its worker must not hold up the others, nor the exit.
            is_lost = any(future.status != "finished" for future in finished)
            if is_lost or (must_stop() and waited > 10):
                return results
        if request.cancelled() or request.exception():
            if all(future.status == "finished" for future in finished):
                raise lost_scheduler("cancelled" if request.cancelled() else request.exception())
            return results
        for future, part in zip(finished, request.result(), strict=True):
            del self._flying[future]
            future.release()
            results.extend(part)
        self._queue.learn(len(results.done) + len(results.failed), results.seconds)
        self._queue.put_back(results.not_started)
        return results

    def _handle_losses(self) -> Results:
        results = Results()
        for future, task in list(self._flying.items()):
            if future.status == "cancelled":
                raise lost_scheduler("it dropped the sweep's tasks")
            if future.status == "error":
                error = future.exception()
                if isinstance(error, PipelineError):
                    raise error
                if not isinstance(error, KilledWorker):
                    raise PipelineError(
                        f"The cluster could not load the study: {type(error).__name__}: {error}. "
                        "Every module that the study uses must be installed on all its machines."
                    ) from error
            elif task.worker is None or task.worker in self._pool.workers:
                continue
            del self._flying[future]
            future.release()
            self._pool.recount()
            self._suspect(task, results)
        return results

    def _suspect(self, task: Task, results: Results) -> None:
        items, strikes = task.items, task.strikes
        if task.worker is not None:  # it had that worker to itself
            strikes += 1
        if len(items) > 1:
            size = math.ceil(len(items) / SPLIT)
            self._suspects += (Task(items[i : i + size]) for i in range(0, len(items), size))
        elif strikes < STRIKES:
            self._suspects.appendleft(Task(items, strikes))
        else:
            results.fail(items[0], self._layout.numbering, KILLED)
