"""Advection-diffusion-reaction equations, solved by compressed sensing.

State a `Problem`, and `solve` it. `corsing.theory` has the paper's matrices and bounds.
"""

from typing import TYPE_CHECKING, Any

from corsing.exceptions import AccuracyWarning, InputError

if TYPE_CHECKING:
    from corsing.problem import Problem
    from corsing.problem.samples import CellCentred
    from corsing.solving.entry import solve
    from corsing.solving.solution import Solution

__version__ = "0.2.0"
__all__ = ["AccuracyWarning", "CellCentred", "InputError", "Problem", "Solution", "solve"]


def __getattr__(name: str) -> Any:
    """These load on first use, so that `--help` and `status` never wait for SciPy or Numba."""
    if name == "CellCentred":
        from corsing.problem.samples import CellCentred

        return CellCentred
    if name == "Problem":
        from corsing.problem import Problem

        return Problem
    if name == "Solution":
        from corsing.solving.solution import Solution

        return Solution
    if name == "solve":
        from corsing.solving.entry import solve

        return solve
    raise AttributeError(f"module 'corsing' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*__all__, *(name for name in globals() if name.startswith("__"))})
