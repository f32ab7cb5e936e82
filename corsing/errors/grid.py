"""The errors of a wavelet solution on a grid."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from corsing.errors.grid_estimate import estimated_error
from corsing.errors.grid_reference import reference_for
from corsing.errors.interface import TrueErrors
from corsing.problem import Problem
from corsing.spaces.wavelets.expansion import GridExpansion


@dataclass(eq=False)
class GridJudge:
    problem: Problem
    v: GridExpansion
    frequencies: np.ndarray
    test_range: int

    @cached_property
    def true_errors(self) -> TrueErrors:
        if self.problem.solution is None:
            return TrueErrors()
        return reference_for(self.problem.equation.fourier, self.v.basis).sobolev_errors(self.v)

    @cached_property
    def coefficient_error(self) -> float:
        if self.problem.solution is None:
            return math.nan
        return reference_for(self.problem.equation.fourier, self.v.basis).coefficient_error(self.v)

    @cached_property
    def estimated_error(self) -> float:
        form = self.problem.equation.fourier
        return estimated_error(form, self.v, self.frequencies, self.test_range)
