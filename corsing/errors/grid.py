"""The errors of a wavelet solution on a grid."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from corsing.errors import yardstick
from corsing.errors.grid_estimate import residual_estimate
from corsing.errors.grid_reference import reference_for
from corsing.errors.interface import Estimate, TrueErrors
from corsing.errors.interpolant import interpolant_for
from corsing.errors.tensor import true_errors
from corsing.problem import Problem
from corsing.spaces.wavelets.expansion import GridExpansion


@dataclass(eq=False)
class GridJudge:
    problem: Problem
    v: GridExpansion
    frequencies: np.ndarray
    test_range: int
    known_estimate: Estimate | None = None

    @property
    def uses_tables(self) -> bool:
        return self.problem.equation.uses_tables(self.v.basis.level)

    @cached_property
    def true_errors(self) -> TrueErrors:
        if self.problem.solution is None:
            return TrueErrors()
        if self.uses_tables:
            return true_errors(self.problem.equation.weak, self.v)
        return reference_for(self.problem.equation.fourier, self.v.basis).sobolev_errors(self.v)

    @cached_property
    def coefficient_error(self) -> float:
        if self.problem.solution is None:
            return math.nan
        interpolant = interpolant_for(self.problem.equation, self.v.basis)
        return interpolant.coefficient_error(self.v.indices, self.v.values)

    @property
    def estimate(self) -> Estimate:
        if self.known_estimate is None and self.uses_tables:
            self.known_estimate = yardstick.measure(self.problem.equation, self.v)
        elif self.known_estimate is None:
            self.known_estimate = self.from_residual()
        return self.known_estimate

    def from_residual(self, effort: int = 1) -> Estimate:
        """On the torus. `effort` multiplies the draws."""
        form = self.problem.equation.fourier
        return residual_estimate(form, self.v, self.frequencies, self.test_range, effort)
