"""What runs on a worker.

Work comes as numbered items. Each configuration has `trials + 1` of them: first its summary (the
per-configuration variables), then its trials. A task carries just such numbers; all else reaches
the worker once, as a `Job`.
"""

import math
import os
import pickle
import threading
import time
from array import array
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import cloudpickle
import numpy as np

from pipeline.clusters.local import CORES_VARIABLE
from pipeline.exceptions import PipelineError
from pipeline.experiment import Configuration, Experiment, Trial
from pipeline.grid import spell
from pipeline.store.layout import Layout

# A task hands back what it has not started by then, so that a kill costs little finished work.
TASK_SECONDS = 2.0
MESSAGE_LENGTH = 1000
_loading = threading.Lock()


@dataclass
class Results:
    """Trials are numbered as cells, summaries as configurations. Values lie flat, row by row."""

    done: list[int] = field(default_factory=list)
    values: array = field(default_factory=lambda: array("d"))
    vectors: list[list[np.ndarray]] = field(default_factory=list)
    failed: dict[int, str] = field(default_factory=dict)
    summarised: list[int] = field(default_factory=list)
    summaries: list[float] = field(default_factory=list)
    failed_summaries: dict[int, str] = field(default_factory=dict)
    not_started: list[int] = field(default_factory=list)
    seconds: float = 0.0

    def __len__(self) -> int:
        return len(self.done) + len(self.failed) + len(self.summarised) + len(self.failed_summaries)

    def extend(self, other: "Results") -> None:
        self.done += other.done
        self.values += other.values
        self.vectors += other.vectors
        self.failed |= other.failed
        self.summarised += other.summarised
        self.summaries += other.summaries
        self.failed_summaries |= other.failed_summaries
        self.not_started += other.not_started
        self.seconds += other.seconds

    def fail(self, item: int, trials: int, message: str) -> None:
        configuration, place = divmod(item, trials + 1)
        message = message[:MESSAGE_LENGTH].encode(errors="backslashreplace").decode()
        if place:
            self.failed[configuration * trials + place - 1] = message
        else:
            self.failed_summaries[configuration] = message


def task_name(layout: Layout, items: Sequence[int]) -> str:
    configuration, place = divmod(items[0], layout.trials + 1)
    name = spell(layout.grid.coordinates(configuration) | {"trial": place - 1 if place else "all"})
    return f"{name} and {len(items) - 1} more" if len(items) > 1 else name


@dataclass(frozen=True)
class Job:
    layout: Layout
    run_trial: Callable[[Trial], Mapping[str, Any]]
    run_configuration: Callable[[Configuration], Mapping[str, float]] | None
    threads: np.ndarray

    @classmethod
    def pack(cls, experiment: Experiment, layout: Layout, threads: np.ndarray) -> bytes:
        job = cls(layout, experiment.run_trial, experiment.run_configuration, threads)
        try:
            return cloudpickle.dumps(job)
        except Exception as error:
            raise PipelineError(
                f"The study cannot be sent to workers: {error}. "
                "Its functions must not hold open files, locks or connections."
            ) from error

    def run(self, items: Sequence[int]) -> Results:
        results, trials, began = Results(), self.layout.trials, time.perf_counter()
        cores, current = int(os.environ.get(CORES_VARIABLE, 1)), -1
        for count, item in enumerate(items):
            if count and time.perf_counter() - began > TASK_SECONDS:
                results.not_started = list(items[count:])
                break
            index, place = divmod(item, trials + 1)
            if index != current:
                current, configuration = index, self.layout.grid.configuration(index)
                threads = min(cores, int(self.threads[index]))
            try:
                if place:
                    trial = Trial(dict(configuration), place - 1, self.layout.seed, threads)
                    self._run_trial(trial, results)
                    results.done.append(index * trials + place - 1)
                elif self.run_configuration:
                    summary = self.run_configuration(dict(configuration))
                    results.summaries += _row(summary, self.layout.configuration_variables)
                    results.summarised.append(index)
            except (Exception, SystemExit) as error:
                results.fail(item, trials, f"{type(error).__name__}: {error}")
        results.seconds = time.perf_counter() - began
        return results

    def _run_trial(self, trial: Trial, results: Results) -> None:
        began = time.perf_counter()
        returned = self.run_trial(trial)
        row = _row({"seconds": time.perf_counter() - began, **returned}, self.layout.variables)
        if kept := self.layout.vectors:
            vectors = [np.array(returned.get(name, ()), float) for name in kept.variables]
            if any(vector.ndim != 1 or len(vector) > kept.length for vector in vectors):
                raise ValueError(f"vectors must be 1D, with at most {kept.length} entries")
            results.vectors.append(vectors)
        results.values.extend(row)


def _row(returned: Mapping[str, Any], names: Mapping[str, str]) -> list[float]:
    return [math.nan if (value := returned.get(name)) is None else float(value) for name in names]


def run_task(sweep: str, items: bytes) -> Results:
    """Run `items` of the job that the plugin named `sweep` has brought to this worker."""
    from distributed import get_worker

    plugin: Any = get_worker().plugins[sweep]
    if plugin.refusal:
        raise PipelineError(plugin.refusal)
    with _loading:
        if plugin.job is None:
            plugin.job = pickle.loads(plugin.packed)
    return plugin.job.run(array("q", items))
