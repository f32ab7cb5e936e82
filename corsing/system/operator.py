"""The drawn equations as a real, matrix-free operator."""

import math
from copy import copy
from functools import cached_property, partial
from typing import TYPE_CHECKING

import numpy as np
from scipy.linalg.blas import dnrm2
from scipy.sparse.linalg import LinearOperator

from corsing.compiled import kernel
from corsing.frequencies import h1_norms
from corsing.system import small_grids
from corsing.system.assembly import assemble
from corsing.system.columns import fill_columns
from corsing.system.large_grids import Transform
from corsing.system.norms import unit_gains
from corsing.system.short_axes import Routes, route
from corsing.threads import in_parts
from corsing.wavelets.basis import Basis

if TYPE_CHECKING:
    from corsing.problem import Problem


class System(LinearOperator):
    """D·A and D·f, with real parts stacked above imaginary parts.

    A[i, j] = a(ψ_j, ξ_q)/‖ξ_q‖_H¹ for q = frequencies[i], and D = diag(weights). A product with A
    or its transpose is one wavelet transform and one real FFT. Both sides are divided by a common
    factor, `unit`, which keeps the entries near 1 whatever the size of the coefficients.
    """

    def __init__(
        self,
        problem: "Problem",
        basis: Basis,
        frequencies: np.ndarray,
        weights: np.ndarray,
        threads: int = 1,
    ) -> None:
        super().__init__(np.dtype(float), (2 * len(frequencies), basis.size))
        self.frequencies, self.weights, self.basis = frequencies, weights, basis
        self._threads, self._stencil = threads, problem._stencil
        self._rows, self.rhs, self.unit = assemble(problem, basis, frequencies, weights)

    def columns(self, indices: np.ndarray) -> np.ndarray:
        """A[:, indices], in O(rows) each."""
        indices = np.array(indices, np.int64, ndmin=1)
        if len(indices) and not 0 <= indices.min() <= indices.max() < self.shape[1]:
            raise IndexError(f"Columns are numbered from 0 to {self.shape[1] - 1}.")
        return self._fill_columns(indices, np.empty((len(indices), self.shape[0]))).T

    def column_norms(self) -> np.ndarray:
        """Of all N columns; exactly 0 for those that vanish up to rounding."""
        gains = self.basis._rescale(self._gains(float).reshape(self.basis.shape), -1).ravel()
        return 1 / np.where(gains, gains, np.inf)

    @cached_property
    def _equations(self) -> int:
        """q = 0 gives one real equation, every other row two."""
        return _count_equations(np.ascontiguousarray(self.frequencies, np.int64))

    def _normalised_rhs(self) -> tuple[np.ndarray, float]:
        """The non-zero right-hand side over its norm, and that norm, with no overflow."""
        norm = float(dnrm2(self.rhs))
        return self.rhs / norm, norm

    def _relative_residual(self, indices: np.ndarray, values: np.ndarray) -> float:
        if not self.rhs.any():
            return math.inf if values.any() else 0.0
        rhs, norm = self._normalised_rhs()
        z = np.bincount(indices, values / norm, self.shape[1])
        return float(np.linalg.norm(rhs - self._matvec(z)))

    def _balanced(self) -> tuple["System", np.ndarray]:
        """The same equations, each divided by its symbol, and the factors that undo this.

        Their residual then measures the H¹ error, also when advection or reaction dominates.
        """
        sizes = self._stencil.symbol_size(self.frequencies) / h1_norms(self.frequencies) ** 2
        factors = 1 / np.where(sizes, sizes, np.inf)
        weights = self._rows.weights * factors[:, None]
        unit = np.abs(weights).max() or 1.0
        other = copy(self)
        other.__dict__.pop("_transform", None)
        other._rows = self._rows._replace(weights=weights / unit)
        other.rhs = self.rhs * np.tile(factors / unit, 2)
        return other, np.tile(sizes / (sizes.max() or 1.0), 2)

    def _fill_columns(self, indices: np.ndarray, out: np.ndarray) -> np.ndarray:
        in_parts(partial(fill_columns, self._rows, indices, out), len(indices), self._threads)
        return out

    def _gains(self, dtype: type = np.float32) -> np.ndarray:
        """What turns an unscaled column into a unit one; 0 if it vanishes."""
        return unit_gains(self._rows, self.basis, self._stencil.modes, dtype)

    def _scores(self, residual: np.ndarray, gains: np.ndarray) -> np.ndarray:
        """gains · |unscaled columns · residual| / |residual|, in single precision."""
        if small_grids.is_small(self.basis):
            plan = small_grids.plan_for(self.basis)
            return small_grids.scores_by_column(self._rows, plan, self._routes, residual, gains)
        return self._transform.scores(residual, gains)

    @cached_property
    def _routes(self) -> Routes:
        return route(small_grids.plan_for(self.basis).tables, self._rows.points)

    @cached_property
    def _transform(self) -> Transform:
        return Transform(self._rows, self.basis, self._threads)

    def _rmatvec(self, x: np.ndarray) -> np.ndarray:
        correlations = self._transform.correlations(np.array(x, float).ravel())
        return self.basis._rescale(correlations, 1).flatten()

    def _matvec(self, x: np.ndarray) -> np.ndarray:
        return self._transform.apply(np.reshape(x, self.basis.shape))


@kernel
def _count_equations(q: np.ndarray) -> int:
    count = len(q)
    for i in range(len(q)):
        bits = 0
        for axis in range(q.shape[1]):
            bits |= q[i, axis]
        count += bits != 0
    return count
