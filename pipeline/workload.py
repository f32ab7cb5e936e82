"""Which trials a sweep is to run, and what they are expected to cost."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from pipeline.exceptions import PipelineError
from pipeline.experiment import Configuration, Experiment
from pipeline.store import schema
from pipeline.store.layout import Layout
from pipeline.store.reader import Survey
from pipeline.task import Job


class Workload:
    """An experiment's own grid, estimates for each configuration, and one shard's share of it."""

    def __init__(self, experiment: Experiment, shard: tuple[int, int] | None = None) -> None:
        self.experiment, self.layout = experiment, Layout.of(experiment)
        self.cost = self._estimate(experiment.cost, 1.0)
        self.memory = self._estimate(experiment.memory, 0.0)
        self.threads = self._estimate(experiment.threads, 1).astype(np.int32).clip(1)
        self.share = self._deal(*(shard or (0, 1)))

    def _estimate(
        self, estimate: Callable[[Configuration], float] | None, default: float
    ) -> np.ndarray:
        grid = self.layout.grid
        if estimate is None:
            return np.full(grid.size, default)
        return np.array([estimate(grid.configuration(index)) for index in range(grid.size)], float)

    def _deal(self, shard: int, shards: int) -> np.ndarray:
        """Deal the trials out like cards, dearest first, so that shards cost about the same."""
        if not 0 <= shard < shards:
            raise PipelineError(f"There is no shard {shard}/{shards}. Shards count from 0.")
        share = np.zeros(self.layout.size, bool)
        share[shard::shards] = True
        rank = np.argsort(np.argsort(-self.cost, kind="stable"))
        return share.reshape(-1, self.layout.trials)[rank]

    @cached_property
    def packed_job(self) -> bytes:
        return Job.pack(self.experiment, self.layout, self.threads)

    def missing(self, stored: Layout | None = None, survey: Survey | None = None) -> np.ndarray:
        """Marks the items (configurations × (summary, trials)) that a store does not hold yet."""
        layout = self.layout
        wanted = np.zeros((layout.grid.size, layout.trials + 1), bool)
        wanted[:, 1:] = self.share
        if self.experiment.run_configuration and layout.configuration_variables:
            wanted[:, 0] = self.share.any(axis=1)
        if stored is None or survey is None:
            return wanted
        union = stored.grid.union(layout.grid)
        is_done = survey.status == schema.DONE
        if layout.vectors:
            is_done &= survey.has_vectors == 1
        held = np.zeros((union.size, max(layout.trials, stored.trials) + 1), bool)
        positions = stored.grid.positions_in(union)
        held[positions, 0] = survey.summarised == 1
        held[positions, 1 : stored.trials + 1] = is_done.reshape(-1, stored.trials)
        return wanted & ~held[layout.grid.positions_in(union), : layout.trials + 1]
