"""The library's one entry point."""

import warnings

import numpy as np

from corsing.base.arguments import whole_number
from corsing.exceptions import AccuracyWarning, InputError
from corsing.problem import Problem
from corsing.solving.settings import (
    DEFAULT_BASIS,
    DEFAULT_SAMPLING,
    DEFAULT_SOLVER,
    Method,
    Settings,
    requested_settings,
)
from corsing.solving.solution import Solution
from corsing.solving.tolerance import solve_to_tolerance
from corsing.solving.trial import run_trial


def solve(
    problem: Problem,
    *,
    level: int | None = None,
    s: int | None = None,
    m: int | None = None,
    tolerance: float | None = None,
    basis: str = DEFAULT_BASIS,
    sampling: Method = DEFAULT_SAMPLING,
    solver: Method = DEFAULT_SOLVER,
    seed: int | np.random.SeedSequence = 0,
    coarsest_level: int = 2,
    test_range: int | None = None,
    threads: int = 1,
) -> Solution:
    """Find s wavelets on the grid of 2**level that fit m randomly drawn Fourier tests."""
    if not isinstance(problem, Problem):
        raise InputError(f"solve takes a Problem, not {type(problem).__name__}.")
    if not isinstance(seed, np.random.SeedSequence):
        seed = whole_number("seed", seed, 0, 2**128)
    threads = whole_number("threads", threads, 1, 1024)
    settings = requested_settings(
        problem, level, s, m, tolerance, basis, sampling, solver, coarsest_level, test_range
    )
    if settings.tolerance is None:
        settings.check(problem)
    messages = problem.check(settings.level if settings.tolerance is None else None)
    solution = solve_checked(problem, settings, seed, threads)
    if solution.tolerance_met is False:
        messages.append(solution.stop_reason)
    for message in messages:
        warnings.warn(message, AccuracyWarning, stacklevel=2)
    return solution


def solve_checked(
    problem: Problem, settings: Settings, seed: int | np.random.SeedSequence, threads: int
) -> Solution:
    """`solve` without its checks and warnings, for sweeps: they check once, before all trials."""
    rng = np.random.default_rng(seed)
    if settings.tolerance is None:
        return run_trial(problem, settings, rng, threads)
    return solve_to_tolerance(problem, settings, settings.tolerance, rng, threads)
