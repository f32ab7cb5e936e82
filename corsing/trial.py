"""One trial: draw the test functions, assemble their equations, recover."""

from collections.abc import Callable
from importlib import import_module
from typing import Any

import numpy as np

from corsing.exceptions import InputError
from corsing.frequencies import checked_frequencies
from corsing.problem import Problem
from corsing.recovery.pruned import pruned
from corsing.recovery.result import Recovery
from corsing.sampling import independent
from corsing.sampling.distinct import distinct
from corsing.sampling.leverage import adaptive, fitted
from corsing.sampling.merging import merge
from corsing.settings import Settings
from corsing.solution import Solution
from corsing.system.operator import System
from corsing.threads import single_threaded_blas
from corsing.wavelets.basis import Basis, shared_basis


def run_trial(
    problem: Problem, settings: Settings, rng: np.random.Generator, threads: int
) -> Solution:
    basis = shared_basis(problem.dimension, settings.level, settings.basis, settings.coarsest_level)
    with single_threaded_blas():
        system = System(problem, basis, *_draw(problem, basis, settings, rng, threads), threads)
        if callable(settings.solver):
            recovery = _users_solver(settings.solver, system, settings.s)
        else:  # each solver is a function in the module of its name, loaded only when used
            module = import_module(f"corsing.recovery.{settings.solver}")
            recovery = getattr(module, settings.solver)(system, settings.s)
    return Solution(problem, settings, system, recovery)


def _draw(
    problem: Problem, basis: Basis, settings: Settings, rng: np.random.Generator, threads: int
) -> tuple[np.ndarray, np.ndarray]:
    def pilot(q: np.ndarray, weights: np.ndarray) -> Recovery:
        return pruned(System(problem, basis, q, weights, threads), (settings.s + 1) // 2)

    arguments = (basis, settings.R, settings.m, rng)
    if callable(settings.sampling):
        return merge(*_users_rows(settings.sampling, *arguments))
    if settings.sampling == "adaptive":
        return adaptive(pilot, *arguments)
    if settings.sampling == "fitted":
        return fitted(problem._stencil, *arguments)
    if settings.sampling == "distinct":
        return distinct(*arguments)
    return merge(*getattr(independent, settings.sampling)(*arguments))


def _two_arrays(returned: Any, rule: str) -> tuple[np.ndarray, np.ndarray]:
    try:
        first, second = returned
        first, second = np.asarray(first), np.asarray(second).astype(float, casting="same_kind")
    except (TypeError, ValueError):
        raise InputError(rule) from None
    if second.shape != first.shape[:1] or second.ndim != 1 or not np.isfinite(second).all():
        raise InputError(rule)
    return first, second


def _users_rows(
    sampler: Callable[..., Any], basis: Basis, test_range: int, m: int, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    rule = "A sampler must return (frequencies, weights), with one positive weight for each row."
    q, weights = _two_arrays(sampler(basis, test_range, m, rng), rule)
    if (weights <= 0).any():
        raise InputError(rule)
    return checked_frequencies(q, basis.dimension), weights


def _users_solver(solver: Callable[..., Any], system: System, s: int) -> Recovery:
    rule = (
        "A solver must return (indices, values): different whole numbers from 0 to "
        f"{system.shape[1] - 1}, and one finite real value for each."
    )
    indices, values = _two_arrays(solver(system, s), rule)
    is_whole = indices.ndim == 1 and (indices.dtype.kind in "iu" or not len(indices))
    if not is_whole or len(np.unique(indices[(indices >= 0) & (indices < system.shape[1])])) < len(
        indices
    ):
        raise InputError(rule)
    indices = indices.astype(np.int64)
    return Recovery(indices, values, system._relative_residual(indices, values), "the solver ended")
