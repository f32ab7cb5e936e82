"""Say whether a search met its tolerance."""

import math

from corsing.problem import Problem
from corsing.solving.solution import Solution


def conclude(solution: Solution, tolerance: float, limit: str) -> Solution:
    """`limit` is what stopped the search short, or empty."""
    at, estimate = solution.settings, solution.judge.estimate
    place = f"level {at.level}, s = {at.s}, m = {at.m}"
    if limit:
        what = "error" if estimate.worst < 1.05 * estimate.h1 else "error of the gradient"
        cause = (
            f"the estimated {what} is {estimate.worst:.3g} at {place}, and the limit of {limit} "
            "allows no more. Raise that limit or the tolerance"
        )
        return give_up(solution, tolerance, cause)
    solution.tolerance_met = True
    solution.stop_reason = f"the estimated error, {estimate.h1:.3g}, meets the tolerance at {place}"
    return solution


def unresolved_data(problem: Problem, tolerance: float) -> str:
    """Why no solve can confirm this tolerance, if the data are the reason."""
    if (doubt := problem.equation.weak.data.doubt) <= tolerance / 2:
        return ""
    if math.isinf(doubt):
        return "it could not be confirmed: the data couple too many axes for the spline solver"
    return f"it could not be confirmed: the data are resolved only to an error of about {doubt:.1g}"


def give_up(solution: Solution, tolerance: float, cause: str) -> Solution:
    solution.tolerance_met = False
    solution.stop_reason = f"the tolerance {tolerance:g} was not met: {cause}"
    return solution
