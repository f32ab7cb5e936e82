"""The drawn equations on the torus, matrix-free."""

from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from corsing.base.compiled import kernel
from corsing.base.threads import in_parts
from corsing.problem.fourier.form import FourierForm
from corsing.problem.fourier.frequencies import h1_norms
from corsing.problem.fourier.stencil import Stencil
from corsing.spaces.wavelets import Basis
from corsing.spaces.wavelets.transform import rescale
from corsing.systems.grid.assembly import assemble
from corsing.systems.grid.columns import Rows, fill_columns
from corsing.systems.grid.fused.screen import Fused, fuse, scores_by_column
from corsing.systems.grid.norms import unit_factors_of
from corsing.systems.grid.transform import Transform
from corsing.systems.interface import System


def grid_system(
    form: FourierForm, basis: Basis, frequencies: np.ndarray, weights: np.ndarray, threads: int = 1
) -> "GridSystem":
    rows, rhs, unit = assemble(form, basis, frequencies, weights)
    equations = _count_equations(np.ascontiguousarray(frequencies, np.int64))
    return GridSystem(
        basis, frequencies, weights, rhs, equations, unit, threads, form.stencil, rows
    )


@dataclass(eq=False)
class GridSystem(System):
    """D·A and D·f, with real parts stacked above imaginary parts.

    A[i, j] = a(ψ_j, ξ_q)/‖ξ_q‖_H¹ for q = frequencies[i], and D = diag(weights). A product with A
    or its transpose is one wavelet transform and one real FFT.
    """

    basis: Basis
    frequencies: np.ndarray
    weights: np.ndarray
    rhs: np.ndarray
    equations: int
    unit: float
    threads: int
    stencil: Stencil
    rows: Rows

    def apply(self, z: np.ndarray) -> np.ndarray:
        return self._transform.apply(np.reshape(z, self.basis.shape))

    def correlate(self, residual: np.ndarray) -> np.ndarray:
        correlations = self._transform.correlations(np.array(residual, float).ravel())
        return rescale(self.basis.layout, correlations, 1).flatten()

    def fill_columns(self, indices: np.ndarray, out: np.ndarray) -> np.ndarray:
        in_parts(partial(fill_columns, self.rows, indices, out), len(indices), self.threads)
        return out

    def column_norms(self) -> np.ndarray:
        unscaled = unit_factors_of(self.rows, self.basis, self.stencil.modes, float)
        inverses = rescale(self.basis.layout, unscaled.reshape(self.basis.shape), -1).ravel()
        return 1 / np.where(inverses, inverses, np.inf)

    def unit_factors(self) -> np.ndarray:
        return unit_factors_of(self.rows, self.basis, self.stencil.modes, np.float32)

    def scores(self, residual: np.ndarray, unit_factors: np.ndarray) -> np.ndarray:
        if self._fused is None:
            return self._transform.scores(residual, unit_factors)
        return scores_by_column(self._fused, residual, unit_factors)

    def balanced(self) -> tuple[System, np.ndarray]:
        """Each row is divided by the size of the operator's symbol."""
        sizes = self.stencil.symbol_size(self.frequencies) / h1_norms(self.frequencies) ** 2
        factors = 1 / np.where(sizes, sizes, np.inf)
        weights = self.rows.weights * factors[:, None]
        unit = np.abs(weights).max() or 1.0
        rows = self.rows._replace(weights=weights / unit)
        balanced = replace(self, rows=rows, rhs=self.rhs * np.tile(factors / unit, 2))
        return balanced, np.tile(sizes / (sizes.max() or 1.0), 2)

    def compiled(self) -> Fused | None:
        return self._fused

    @cached_property
    def _fused(self) -> Fused | None:
        return fuse(self.rows, self.basis)

    @cached_property
    def _transform(self) -> Transform:
        return Transform(self.rows, self.basis, self.threads)


@kernel
def _count_equations(q: np.ndarray) -> int:
    """q = 0 gives one real equation, every other row two."""
    count = len(q)
    for i in range(len(q)):
        bits = 0
        for axis in range(q.shape[1]):
            bits |= q[i, axis]
        count += bits != 0
    return count
