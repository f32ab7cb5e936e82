"""On a grid: raise s, m and the level until the estimated error meets a tolerance."""

import math
from dataclasses import replace

import numpy as np

from corsing.base.limits import MAX_LEVEL, machine_memory
from corsing.base.watch import Watch
from corsing.errors import yardstick
from corsing.errors.grid import GridJudge
from corsing.errors.interface import Estimate
from corsing.problem import Problem
from corsing.solving.settings import TESTS_PER_ATOM, Settings, level_for
from corsing.solving.solution import Solution
from corsing.solving.trial import run_trial
from corsing.solving.verdict import conclude, give_up, unresolved_data

_CLOSE_CALL_EFFORT = 8
_HOPELESS, _MODEST_UNKNOWNS_LOG2 = 2, 12


def solve_to_tolerance(
    problem: Problem, top: Settings, rng: np.random.Generator, threads: int, watch: Watch
) -> Solution:
    tolerance, equation = top.tolerance or 0.0, problem.equation
    if equation.uses_tables(top.coarsest_level + 1):
        floors = yardstick.level_floors(equation, watch)
    else:
        floors = equation.fourier.gradient_floors
    level, finest = _levels(problem, top, floors)
    unconfirmable = unresolved_data(problem, tolerance)
    s, previous, best, is_wary = 32.0, math.inf, None, False
    while True:
        s = min(math.ceil(s), top.s, (top.m + 1) // 2, _unknowns(problem, level))
        settings = replace(top, level=level, s=s, m=min(TESTS_PER_ATOM * s, top.m))
        settings.check(problem)
        solution, judge = run_trial(problem, settings, rng, threads)
        estimate = None if is_wary or judge.uses_tables else _by_residual(judge, tolerance)
        if unconfirmable and estimate and estimate.worst <= tolerance:
            return give_up(solution, tolerance, unconfirmable)
        is_measured = estimate is None or estimate.worst <= tolerance
        if estimate is None or is_measured:  # only the distance to a spline solution can confirm
            estimate = yardstick.measure(equation, judge.v, watch, tolerance)
        judge.known_estimate, error = estimate, estimate.worst
        watch.report(f"level {level}, s = {s}, m = {settings.m}", error)
        if is_measured and estimate.doubt > tolerance / 2 and not watch.limit():
            cause = (
                f"it could not be confirmed: the solve by cubic splines that checks it has itself "
                f"an error of {estimate.doubt:.2g}"
            )
            return give_up(solution, tolerance, cause)
        if error <= tolerance and estimate.doubt <= tolerance / 2:
            if unconfirmable:
                return give_up(solution, tolerance, unconfirmable)
            return conclude(solution, tolerance, "")
        if best is None or is_measured > is_wary or error < best.judge.estimate.worst:
            best = solution
        if is_measured and not is_wary:
            floors = np.maximum(floors[: MAX_LEVEL + 1], yardstick.level_floors(equation, watch))
        is_wary = is_measured  # once the residual has misled, it is not asked again

        # What more atoms can remove falls a little faster than 1/s.
        removable = math.sqrt(max(error**2 - floors[level] ** 2, 0))
        allowed = math.sqrt(max(tolerance**2 - floors[level] ** 2, (tolerance / 3) ** 2))
        growth = min(max(1.12 * (removable / allowed) ** 0.85, 1.3), 3)
        is_full = s >= _unknowns(problem, level)
        has_stalled = is_full or (error > 0.85 * previous and error < 2 * floors[level])
        limit = _limit_met(problem, settings, top, growth)
        if watch.limit():
            return conclude(best, tolerance, watch.limit())
        if level < finest and (has_stalled or (limit and error < 2 * floors[level])):
            level, previous = level + 1, math.inf
        elif is_full or (has_stalled and floors[level] > tolerance):
            return conclude(solution, tolerance, f"level = {top.level}")
        elif limit:
            return conclude(solution, tolerance, limit)
        else:
            s, previous = s * growth, error


def _unknowns(problem: Problem, level: int) -> int:
    return 2 ** (problem.dimension * level)


def _levels(problem: Problem, top: Settings, floors: np.ndarray) -> tuple[int, int]:
    """The first level to try, and the last."""
    tolerance = top.tolerance or 0.0
    level = min(level_for(floors, tolerance, top.coarsest_level), top.level)
    if floors[top.level] <= _HOPELESS * tolerance or not problem.equation.uses_tables(top.level):
        return level, top.level
    # No grid that is allowed will do. Find that out on a small one, and not in minutes.
    level = max(top.coarsest_level + 1, min(level, _MODEST_UNKNOWNS_LOG2 // problem.dimension))
    return level, level


def _by_residual(judge: GridJudge, tolerance: float) -> Estimate:
    """With more draws, if their noise could hide a success."""
    estimate = judge.from_residual()
    if tolerance < estimate.worst < tolerance + estimate.doubt:
        return judge.from_residual(_CLOSE_CALL_EFFORT)
    return estimate


def _limit_met(problem: Problem, now: Settings, top: Settings, growth: float) -> str:
    """What keeps s from growing, if anything does."""
    if now.s >= top.s:
        return f"s = {top.s}"
    if 2 * now.s >= top.m:  # more atoms than that only fit the noise
        return f"m = {top.m}"
    larger = replace(now, s=min(top.s, int(now.s * growth)), m=min(top.m, int(now.m * growth)))
    return "this machine's memory" if larger.memory(problem) > machine_memory() / 2 else ""
