"""The result of a solve, and its errors."""

import math
from functools import cached_property

import numpy as np

from corsing.errors.grid_estimate import estimated_error
from corsing.errors.grid_reference import reference_for
from corsing.problem import Problem
from corsing.recovery.result import Recovery
from corsing.solving.settings import Settings
from corsing.spaces.wavelets.expansion import Expansion
from corsing.systems.interface import System


class Solution(Expansion):
    """What `solve` returns. Errors are relative, and computed when first asked for.

    Attributes:
        frequencies: the test functions used, one row for each pair ±q.
        residual: of the drawn, weighted equations, relative to their right-hand side.
        stop_reason: why the solver, or the search for a tolerance, ended.
        tolerance_met: None unless a tolerance was asked for.
    """

    def __init__(
        self, problem: Problem, settings: Settings, system: System, recovery: Recovery
    ) -> None:
        indices, values = recovery.indices, recovery.values
        if problem.equation.fourier.stencil.is_floating:
            indices, values = _without_mean(system.basis.layout.coarse_indices, indices, values)
        super().__init__(system.basis, indices, values)
        self.problem, self.settings, self.frequencies = problem, settings, system.frequencies
        self.residual, self.stop_reason = recovery.residual, recovery.stop_reason
        self.tolerance_met: bool | None = None

    def __repr__(self) -> str:
        return (
            f"<Solution: level {self.settings.level}, {len(self.indices)} {self.settings.basis} "
            f"atoms from {self.distinct_tests} test functions; {self.stop_reason}>"
        )

    @property
    def distinct_tests(self) -> int:
        return len(self.frequencies)

    @cached_property
    def coefficient_error(self) -> float:
        """The paper's measure: against the coefficients of the nodal interpolant, in ℓ²."""
        if self.problem.solution is None:
            return math.nan
        return reference_for(self.problem.equation.fourier, self.basis).coefficient_error(self)

    @property
    def l2_error(self) -> float:
        return self._sobolev_errors[0]

    @property
    def h1_error(self) -> float:
        return self._sobolev_errors[1]

    @cached_property
    def estimated_error(self) -> float:
        """Of `h1_error`, without the exact solution."""
        return estimated_error(
            self.problem.equation.fourier, self, self.frequencies, self.settings.R
        )

    @cached_property
    def _sobolev_errors(self) -> tuple[float, float]:
        if self.problem.solution is None:
            return math.nan, math.nan
        return reference_for(self.problem.equation.fourier, self.basis).sobolev_errors(self)


def _without_mean(
    coarse: np.ndarray, indices: np.ndarray, values: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Only scaling functions have a mean, and together they make a constant."""
    mean = values[np.isin(indices, coarse)].sum() / len(coarse)
    if mean == 0:
        return indices, values
    indices, places = np.unique(np.concatenate([indices, coarse]), return_inverse=True)
    return indices, np.bincount(places, np.concatenate([values, np.full(len(coarse), -mean)]))
