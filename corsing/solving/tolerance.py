"""Raise s, m and the level until the estimated error meets a tolerance."""

import math
from dataclasses import replace

import numpy as np

from corsing.base.limits import machine_memory
from corsing.problem import Problem
from corsing.solving.settings import TESTS_PER_ATOM, Settings, level_for
from corsing.solving.solution import Solution
from corsing.solving.trial import run_trial
from corsing.solving.verdict import conclude


def solve_to_tolerance(
    problem: Problem, top: Settings, tolerance: float, rng: np.random.Generator, threads: int
) -> Solution:
    floors = problem.equation.fourier.discretisation_errors
    level = min(level_for(problem, tolerance, top.coarsest_level), top.level)
    s, previous = 32.0, math.inf
    while True:
        s = min(math.ceil(s), top.s, (top.m + 1) // 2, 2 ** (problem.dimension * level))
        settings = replace(top, level=level, s=s, m=min(TESTS_PER_ATOM * s, top.m))
        settings.check(problem)
        solution = run_trial(problem, settings, rng, threads)
        error = solution.estimated_error
        if error <= tolerance:
            return conclude(solution, tolerance, error, "")

        # What more atoms can remove falls a little faster than 1/s.
        removable = math.sqrt(max(error**2 - floors[level] ** 2, 0))
        allowed = math.sqrt(max(tolerance**2 - floors[level] ** 2, (tolerance / 3) ** 2))
        growth = min(max(1.12 * (removable / allowed) ** 0.85, 1.3), 3)
        is_full = s >= 2 ** (problem.dimension * level)
        has_stalled = is_full or (error > 0.85 * previous and error < 2 * floors[level])
        limit = _limit_met(problem, settings, top, growth)
        if level < top.level and (has_stalled or (limit and error < 2 * floors[level])):
            level, previous = level + 1, math.inf
        elif is_full or (has_stalled and floors[level] > tolerance):
            return conclude(solution, tolerance, error, f"level = {level}")
        elif limit:
            return conclude(solution, tolerance, error, limit)
        else:
            s, previous = s * growth, error


def _limit_met(problem: Problem, now: Settings, top: Settings, growth: float) -> str:
    """What keeps s from growing, if anything does."""
    if now.s >= top.s:
        return f"s = {top.s}"
    if 2 * now.s >= top.m:  # more atoms than that only fit the noise
        return f"m = {top.m}"
    larger = replace(now, s=min(top.s, int(now.s * growth)), m=min(top.m, int(now.m * growth)))
    return "this machine's memory" if larger.memory(problem) > machine_memory() / 2 else ""
