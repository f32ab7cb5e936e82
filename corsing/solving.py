"""One CORSING solve: draw, assemble, recover."""

import warnings

import numpy as np

from corsing.exceptions import AccuracyWarning
from corsing.frequencies import merge
from corsing.problem import Problem
from corsing.recovery.omp import omp
from corsing.sampling import independent
from corsing.settings import DEFAULT_BASIS, DEFAULT_SAMPLING, DEFAULT_SOLVER, Method, Settings
from corsing.solution import Solution
from corsing.system.operator import System
from corsing.threads import single_threaded_blas
from corsing.wavelets.basis import shared_basis


def solve(
    problem: Problem,
    *,
    level: int,
    s: int,
    m: int,
    basis: str = DEFAULT_BASIS,
    sampling: Method = DEFAULT_SAMPLING,
    solver: Method = DEFAULT_SOLVER,
    seed: int | np.random.SeedSequence = 0,
    coarsest_level: int = 2,
    test_range: int | None = None,
    threads: int = 1,
) -> Solution:
    settings = Settings(level, s, m, basis, sampling, solver, coarsest_level, test_range)
    settings.check(problem)
    for message in problem.check(settings.level):
        warnings.warn(message, AccuracyWarning, stacklevel=2)
    space = shared_basis(problem.dimension, settings.level, settings.basis, settings.coarsest_level)
    draw = getattr(independent, str(settings.sampling), independent.coherence)
    with single_threaded_blas():
        rows = merge(*draw(space, settings.R, settings.m, np.random.default_rng(seed)))
        system = System(problem, space, *rows, threads)
        return Solution(problem, settings, system, omp(system, settings.s))
