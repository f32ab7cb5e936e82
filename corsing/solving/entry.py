"""The library's one entry point."""

import warnings

import numpy as np

from corsing.base.arguments import whole_number
from corsing.exceptions import AccuracyWarning, InputError
from corsing.problem import Problem
from corsing.solving.methods import Method
from corsing.solving.settings import Settings, requested_settings
from corsing.solving.solution import Solution
from corsing.solving.tolerance import solve_to_tolerance
from corsing.solving.tree import run_tree, tree_to_tolerance
from corsing.solving.trial import run_trial


def solve(
    problem: Problem,
    *,
    level: int | None = None,
    s: int | None = None,
    m: int | None = None,
    tolerance: float | None = None,
    basis: str | None = None,
    sampling: Method | None = None,
    solver: Method | None = None,
    seed: int | np.random.SeedSequence = 0,
    coarsest_level: int = 2,
    test_range: int | None = None,
    threads: int = 1,
) -> Solution:
    """Find s atoms that fit m randomly drawn test waves.

    Give `s` and `m` (and on a grid the `level`), or a `tolerance`. With a tolerance, any of the
    three that is given is an upper limit.

    Parameters
    ----------
    problem : Problem
        The equation.
    level : int, optional
        The finest cells are 2**-level of an axis. For the solver "tree" it is an upper limit.
    s, m : int, optional
        The atoms in the solution, and the test functions drawn.
    tolerance : float, optional
        For the estimated relative error.
    basis : {"anisotropic", "isotropic", "linear", "cubic", "quintic"}, optional
        Two wavelet bases and three of splines. The default is "anisotropic" for a periodic problem
        on the unit cube with a scalar diffusion and no `forcing_flux`, and "cubic" for any other.
    sampling, solver : str or callable, optional
        By default "adaptive" and "pruned" for wavelets, and "progressive" and "tree" for splines.
        docs/library.md lists the names, and what a function of yours must do.
    seed : int or numpy.random.SeedSequence
        Of the draw.
    coarsest_level : int
        The level ℓ0 of the wavelets' scaling functions.
    test_range : int, optional
        R, the frequencies along each axis of a grid; by default 2**level.
    threads : int
        Helps on a grid of about 2**20 unknowns or more, and does not change the result.

    Returns
    -------
    Solution

    Raises
    ------
    InputError
        If the problem is ill-posed, or the settings cannot work.

    Examples
    --------
    >>> from corsing import Problem
    >>> layer = Problem(1, diffusion=1e-6, advection=1, reaction=0, forcing=1, boundary="dirichlet")
    >>> u = solve(layer, tolerance=1e-3)
    >>> u.tolerance_met, u([0.5, 1 - 1e-6]).round(3)
    (True, array([0.5  , 0.632]))
    """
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
    messages = problem.check(
        settings.level if settings.tolerance is None else None, settings.has_grid
    )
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
    if not settings.has_grid:
        if settings.tolerance is None:
            return run_tree(problem, settings, rng)
        return tree_to_tolerance(problem, settings, settings.tolerance, rng)
    if settings.tolerance is None:
        return run_trial(problem, settings, rng, threads)
    return solve_to_tolerance(problem, settings, settings.tolerance, rng, threads)
