"""Say whether a search met its tolerance."""

from corsing.solving.solution import Solution


def conclude(solution: Solution, tolerance: float, error: float, limit: str) -> Solution:
    """`limit` is what stopped the search short, or empty."""
    at = solution.settings
    place = f"level {at.level}, s = {at.s}, m = {at.m}"
    solution.tolerance_met = not limit
    if limit:
        solution.stop_reason = (
            f"the tolerance {tolerance:g} was not met: the estimated error is {error:.3g} at "
            f"{place}, and the limit of {limit} allows no more. Raise that limit or the tolerance"
        )
    else:
        solution.stop_reason = f"the estimated error, {error:.3g}, meets the tolerance at {place}"
    return solution
