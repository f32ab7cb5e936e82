"""The errors of a solution with no grid."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from corsing.base.threads import single_threaded_blas
from corsing.errors.interface import Estimate, TrueErrors
from corsing.errors.second_solve import second_solve
from corsing.problem import Problem
from corsing.problem.weak.form import WeakForm
from corsing.spaces.expansion import Expansion, TensorExpansion
from corsing.spaces.products import ProductSum, squared_norms


def true_errors(form: WeakForm, v: Expansion) -> TrueErrors:
    """Exact integrals of (u − v)². Its terms cancel, which hides errors below about 1e-7."""
    if form.exact is None:
        return TrueErrors()
    u, lengths = ProductSum.of(form.exact), form.domain.lengths
    error = squared_norms([*v.parts, u.scaled(-1)], lengths)
    return TrueErrors.from_squares(*error, *squared_norms([u], lengths))


@dataclass(eq=False)
class TensorJudge:
    problem: Problem
    v: TensorExpansion
    seed: int  # of the estimate's own rows
    known_estimate: Estimate | None = None

    coefficient_error = math.nan  # it would visit all N coefficients, and splines have none

    @cached_property
    def true_errors(self) -> TrueErrors:
        return true_errors(self.problem.equation.weak, self.v)

    @property
    def estimate(self) -> Estimate:
        if self.known_estimate is None:
            form, rng = self.problem.equation.weak, np.random.default_rng(self.seed)
            with single_threaded_blas():
                self.known_estimate = second_solve(form, self.v, rng)
        return self.known_estimate
