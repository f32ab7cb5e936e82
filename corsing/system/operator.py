"""The drawn equations as a real, matrix-free operator."""

import math
from copy import copy
from functools import cached_property, partial
from typing import TYPE_CHECKING

import numpy as np
from scipy import fft
from scipy.linalg.blas import dnrm2
from scipy.sparse.linalg import LinearOperator

from corsing.compiled import kernel
from corsing.frequencies import h1_norms, pair_keys
from corsing.system import small_grids
from corsing.system.assembly import assemble
from corsing.system.columns import fill_columns, spread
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
        self.dtype, self.shape = np.dtype(float), (2 * len(frequencies), basis.size)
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
        return len(self.frequencies) + int(np.count_nonzero(pair_keys(self.frequencies)))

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
        scores = np.empty_like(gains)
        correlations = self._correlations(residual / np.linalg.norm(residual)).ravel()
        in_parts(partial(_weigh, correlations, gains, scores), len(gains), self._threads)
        return scores

    @cached_property
    def _routes(self) -> Routes:
        return route(small_grids.plan_for(self.basis).tables, self._rows.points)

    @cached_property
    def _places(self) -> tuple[np.ndarray, np.ndarray]:
        return half_spectrum_places(self._rows.points.T.astype(int), 2**self.basis.level)

    def _correlations(self, residual: np.ndarray) -> np.ndarray:
        """With the unscaled columns: a scatter, a real inverse FFT and the primal filters."""
        width, (places, signs) = self.basis.shape[-1] // 2 + 1, self._places
        g = spread(self._rows, residual, 1.0)
        g.imag *= -signs
        g[places % width % (width - 1) > 0] /= 2  # the transform adds the conjugates of these
        half = np.zeros((*self.basis.shape[:-1], width), complex)
        np.add.at(half.ravel(), places, g)
        options = {"norm": "forward", "overwrite_x": True, "workers": self._threads}
        if half.ndim > 1:
            half = fft.ifftn(half, axes=range(half.ndim - 1), **options)
        return self.basis._test(fft.irfft(half, **options), self._threads)

    def _rmatvec(self, x: np.ndarray) -> np.ndarray:
        return self.basis._rescale(self._correlations(np.array(x, float).ravel()), 1).ravel()

    def _matvec(self, x: np.ndarray) -> np.ndarray:
        nodal_values = self.basis.synthesise(np.reshape(x, self.basis.shape))
        half = fft.rfftn(nodal_values, norm="ortho", workers=self._threads)
        places, signs = self._places
        transform = half.take(places)
        transform.imag *= signs
        product = np.einsum("ir,ir->i", self._rows.weights, transform[self._rows.slots])
        return np.concatenate([product.real, product.imag])


def half_spectrum_places(p: np.ndarray, size: int) -> tuple[np.ndarray, np.ndarray]:
    """Where frequencies p, shape (..., n), lie in a flattened real FFT; −1 where conjugated."""
    signs = np.where((p[..., -1] & (size - 1)) > size // 2, -1, 1)
    strides = np.append((size // 2 + 1) * size ** np.arange(p.shape[-1] - 2, -1, -1), 1)
    return ((signs[..., None] * p) & (size - 1)) @ strides, signs


@kernel
def _weigh(values: np.ndarray, gains: np.ndarray, out: np.ndarray, start: int, stop: int) -> None:
    values, gains, out = values[start:stop], gains[start:stop], out[start:stop]
    for j in range(len(out)):
        out[j] = abs(values[j]) * gains[j]
