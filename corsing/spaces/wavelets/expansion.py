"""A function given by a few wavelet coefficients."""

from functools import cached_property
from itertools import product
from typing import Any

import numpy as np
from scipy import fft

from corsing.exceptions import InputError
from corsing.spaces.atoms import Atoms
from corsing.spaces.wavelets.basis import Basis


class Expansion:
    """Σ_k values[k] · ψ_{indices[k]} in the H¹-scaled basis; `indices` are flat and rising."""

    def __init__(self, basis: Basis, indices: np.ndarray, values: np.ndarray) -> None:
        order = indices.argsort()
        self.basis, self.indices, self.values = basis, indices[order], values[order]

    def coefficients(self) -> np.ndarray:
        """All N of them, with the grid's shape, from coarse to fine."""
        dense = np.zeros(self.basis.size)
        dense[self.indices] = self.values
        return dense.reshape(self.basis.shape)

    def atoms(self) -> Atoms:
        """The level, position and type of each coefficient, axis by axis."""
        return self.basis.atoms(self.indices)

    def on_grid(self) -> np.ndarray:
        """The values at the nodes k/2**level, with axes in the order x, y, z."""
        return self.basis.synthesise(self.coefficients())

    def __call__(self, points: Any) -> np.ndarray:
        """The values at points of shape (k, dimension); in 1D also of shape (k,)."""
        n, size = self.basis.dimension, 2**self.basis.level
        x = np.asarray(points, dtype=float)
        if n == 1 and x.ndim <= 1:
            x = x[..., None]
        if x.shape[-1:] != (n,) or not np.isfinite(x).all():
            raise InputError(f"Give finite points of shape (k, {n}); these have shape {x.shape}.")
        fractions, cells = np.modf(x % 1 * size)
        total = np.zeros(x.shape[:-1])
        for corner in product((0, 1), repeat=n):
            nodes = np.moveaxis((cells.astype(int) + corner) % size, -1, 0)
            weights = np.where(corner, fractions, 1 - fractions).prod(axis=-1)
            total += weights * self._nodal_values[tuple(nodes)]
        return total

    @cached_property
    def _nodal_values(self) -> np.ndarray:
        return self.on_grid()

    @cached_property
    def half_spectrum(self) -> np.ndarray:
        """The real FFT of the nodal values, over N."""
        return fft.rfftn(self.on_grid(), norm="forward")
