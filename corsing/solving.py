"""The library's one entry point."""

import warnings
from typing import Any

import numpy as np

from corsing.exceptions import AccuracyWarning, InputError
from corsing.problem import Problem
from corsing.settings import (
    DEFAULT_BASIS,
    DEFAULT_SAMPLING,
    DEFAULT_SOLVER,
    Method,
    Settings,
    whole_number,
)
from corsing.solution import Solution
from corsing.tolerance import solve_to_tolerance
from corsing.trial import run_trial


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
    """Find s wavelets on the grid of 2**level that fit m randomly drawn Fourier tests.

    Give `level`, `s` and `m`, or a `tolerance` for the estimated relative H¹ error. With a
    tolerance, any of the three that is given is an upper limit.

    `sampling` and `solver` are names or functions; docs/library.md lists the names and the
    protocol. `test_range` is R, by default 2**level. `threads` helps from about 2**20 unknowns.
    """
    if not isinstance(problem, Problem):
        raise InputError(f"solve takes a Problem, not {type(problem).__name__}.")
    if not isinstance(seed, np.random.SeedSequence):
        seed = whole_number("seed", seed, 0, 2**128)
    rng, threads = np.random.default_rng(seed), whole_number("threads", threads, 1, 1024)
    method: dict[str, Any] = {"basis": basis, "sampling": sampling, "solver": solver}
    method |= {"coarsest_level": coarsest_level, "test_range": test_range}
    if tolerance is not None:
        solution = solve_to_tolerance(problem, tolerance, (level, s, m), method, rng, threads)
        messages = problem.check() + ([] if solution.tolerance_met else [solution.stop_reason])
    elif level is None or s is None or m is None:
        raise InputError("Give level, s and m, or a tolerance such as tolerance=0.05.")
    else:
        settings = Settings(level, s, m, **method)
        settings.check(problem)
        messages = problem.check(settings.level)
        solution = run_trial(problem, settings, rng, threads)
    for message in messages:
        warnings.warn(message, AccuracyWarning, stacklevel=2)
    return solution
