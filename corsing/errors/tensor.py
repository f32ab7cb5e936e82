"""The errors of a solution with no grid."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from corsing.base.threads import single_threaded_blas
from corsing.errors.interface import TrueErrors
from corsing.errors.second_solve import Estimate, second_solve
from corsing.problem import Problem
from corsing.spaces.expansion import TensorExpansion
from corsing.spaces.products import ProductSum, squared_norms


@dataclass(eq=False)
class TensorJudge:
    problem: Problem
    v: TensorExpansion
    seed: int  # of the estimate's own rows
    estimate: Estimate | None = None

    coefficient_error = math.nan  # a redundant dictionary has no coefficients to compare with

    @cached_property
    def true_errors(self) -> TrueErrors:
        """Exact integrals of (u − v)². Its terms cancel, which hides errors below about 1e-7."""
        exact, lengths = self.problem.equation.weak.exact, self.v.domain.lengths
        if exact is None:
            return TrueErrors()
        u = ProductSum.of(exact)
        error = squared_norms([*self.v.parts, u.scaled(-1)], lengths)
        return TrueErrors.from_squares(*error, *squared_norms([u], lengths))

    @property
    def estimated_error(self) -> float:
        if self.estimate is None:
            form, rng = self.problem.equation.weak, np.random.default_rng(self.seed)
            with single_threaded_blas():
                self.estimate = second_solve(form, self.v, rng)[0]
        return self.estimate.h1
