"""One trial on a grid: draw the test functions, assemble their equations, recover."""

import numpy as np

from corsing.base.threads import single_threaded_blas
from corsing.errors.grid import GridJudge
from corsing.problem import Problem
from corsing.recovery.pruned import pruned
from corsing.recovery.table import solver_for
from corsing.sampling.interface import Drawn, Request
from corsing.sampling.table import sampler_for
from corsing.solving.settings import Settings
from corsing.solving.solution import Solution
from corsing.spaces.wavelets.basis import shared_basis
from corsing.spaces.wavelets.expansion import GridExpansion
from corsing.systems.grid.system import grid_system


def run_trial(
    problem: Problem, settings: Settings, rng: np.random.Generator, threads: int
) -> Solution:
    form = problem.equation.fourier
    basis = shared_basis(problem.dimension, settings.level, settings.basis, settings.coarsest_level)

    def pilot(rows: Drawn) -> tuple[np.ndarray, np.ndarray]:
        found = pruned(grid_system(form, basis, *rows, threads), (settings.s + 1) // 2)
        return found.indices, found.values

    request = Request(basis, settings.R, settings.m, rng, form.stencil.symbol_size, pilot)
    with single_threaded_blas():
        rows = sampler_for(settings.sampling)(request)
        system = grid_system(form, basis, *rows, threads)
        recovery = solver_for(settings.solver)(system, settings.s)
    indices, values = recovery.indices, recovery.values
    if form.stencil.is_floating:
        indices, values = _without_mean(basis.layout.coarse_indices, indices, values)
    v, q = GridExpansion(basis, indices, values), system.frequencies
    judge = GridJudge(problem, v, q, settings.R)
    return Solution(problem, settings, v, judge, q, recovery.residual, recovery.stop_reason)


def _without_mean(
    coarse: np.ndarray, indices: np.ndarray, values: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Only scaling functions have a mean, and together they make a constant."""
    mean = values[np.isin(indices, coarse)].sum() / len(coarse)
    if mean == 0:
        return indices, values
    indices, places = np.unique(np.concatenate([indices, coarse]), return_inverse=True)
    return indices, np.bincount(places, np.concatenate([values, np.full(len(coarse), -mean)]))
