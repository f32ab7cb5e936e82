"""A solve with no grid: to a given size, or until a tolerance is met."""

from dataclasses import replace

import numpy as np

from corsing.base.limits import machine_memory
from corsing.base.threads import single_threaded_blas
from corsing.errors.second_solve import Estimate, second_solve
from corsing.errors.tensor import TensorJudge
from corsing.problem import Problem
from corsing.recovery.result import ALL_ATOMS, DEPENDENT, EXACT_FIT, STOP_REASONS
from corsing.recovery.tree.schedule import begin, larger, tree
from corsing.recovery.tree.search import Search
from corsing.solving.settings import TESTS_PER_ATOM, Settings
from corsing.solving.solution import Solution
from corsing.solving.verdict import conclude
from corsing.spaces.tensor import TensorSpace, axes_of

_FIRST_GUESS = 1.7  # of error over residual, until a second solve has measured it
_FIRST_ATOMS = 256  # continuation is planned as for a solve of this size
_STALLED_ROUNDS = 6


def _space(problem: Problem, settings: Settings) -> TensorSpace:
    return TensorSpace(settings.basis, axes_of(problem.equation.weak.data, settings.level))


def _solution(
    problem: Problem, settings: Settings, search: Search, estimate: Estimate | None = None
) -> Solution:
    v, waves = search.expansion(), search.pool.waves
    judge = TensorJudge(problem, v, int(search.rng.integers(2**63)), estimate)
    labels = [family.labels(j) for family, j in zip(search.space.waves, waves.T, strict=True)]
    status = (
        ALL_ATOMS if len(v.values) == settings.s else EXACT_FIT if search.is_exact else DEPENDENT
    )
    settings = replace(settings, level=v.finest_level)
    reason = STOP_REASONS[status]
    return Solution(problem, settings, v, judge, np.column_stack(labels), search.residual, reason)


def run_tree(problem: Problem, settings: Settings, rng: np.random.Generator) -> Solution:
    with single_threaded_blas():
        search = tree(problem.equation.weak, _space(problem, settings), settings.s, settings.m, rng)
    return _solution(problem, settings, search)


def tree_to_tolerance(
    problem: Problem, top: Settings, tolerance: float, rng: np.random.Generator
) -> Solution:
    """Grow until the residual promises success, and then let a second solve decide."""
    form, per_atom = problem.equation.weak, min(TESTS_PER_ATOM, max(2, top.m / top.s))
    first = min(top.s, _FIRST_ATOMS)
    with single_threaded_blas():
        search = begin(form, _space(problem, top), first, min(top.m, int(per_atom * first)), rng)
        size, amplification, residuals = len(search.atoms), _FIRST_GUESS, []
        while True:
            size = min(top.s, larger(size))
            most_rows = min(top.m, max(int(per_atom * size) + 200, len(search.pool.waves) + size))
            search.take_round(size, per_atom, most_rows)
            residuals.append(search.residual)
            limit = _limit_met(problem, top, size, search, residuals)
            if amplification * search.residual > tolerance and not limit:
                continue
            search.settle(min(top.m, most_rows + size))
            estimate = second_solve(form, search.expansion(), rng)[0]
            if estimate.worst <= tolerance or limit:
                break
            amplification = estimate.worst / max(search.residual, 1e-300)
    sizes = replace(top, s=max(1, len(search.atoms)), m=len(search.pool.waves))
    solution = _solution(problem, sizes, search, estimate)
    return conclude(
        solution, tolerance, estimate.worst, "" if estimate.worst <= tolerance else limit
    )


def _limit_met(
    problem: Problem, top: Settings, size: int, search: Search, residuals: list[float]
) -> str:
    """What keeps the search from going on, if anything does."""
    if size >= top.s:
        return f"s = {top.s}"
    if 2 * size >= top.m:  # more atoms than that only fit the noise
        return f"m = {top.m}"
    if len(residuals) > _STALLED_ROUNDS and len(search.atoms) < size / 4:  # no relative is new
        is_at_top = search.expansion().finest_level == top.level
        return f"level = {top.level}" if is_at_top else "floating-point accuracy"
    following = replace(top, s=larger(size), m=min(top.m, TESTS_PER_ATOM * larger(size)))
    return "this machine's memory" if following.memory(problem) > machine_memory() / 2 else ""
