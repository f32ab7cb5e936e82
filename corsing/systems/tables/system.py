"""The equations a(u, ξ) = load(ξ) for any atoms and any waves."""

from collections.abc import Sequence

import numpy as np

from corsing.problem.weak.form import Term, WeakForm
from corsing.spaces.products import ProductSum
from corsing.spaces.tensor import TensorSpace
from corsing.systems.tables.forms import Gathered, gather
from corsing.systems.tables.table import Table

_DAMPING = 0.75
_BLOCK = 2**22  # 1D integrals held at a time, where all rows need not be


class TableSystem:
    """For u = lifting + Σ atoms. `added_diffusion` eases the operator, and leaves the load be."""

    def __init__(self, form: WeakForm, space: TensorSpace, added_diffusion: float = 0.0) -> None:
        self.form, self.space, self.added_diffusion = form, space, added_diffusion
        self._operator = self._gathered([*form.operator, *form.laplacian(added_diffusion)])
        self._loads = [(self._gathered(terms), ProductSum.of(f)) for terms, f in form.load]
        self.lifting = ProductSum.of(form.lifting)

    def _gathered(self, terms: Sequence[Term]) -> Gathered:
        return gather(terms, self.form.dimension)

    def row_scales(self, waves: np.ndarray) -> np.ndarray:
        """‖ξ‖_H¹ over the size of a(ξ, ξ), and less for short waves where advection dominates.

        Without advection, the residual then measures the H¹ error. With it, that would leave the
        height of a boundary layer almost free, and the fit would rather have no layer. So waves
        down to the layers' width lose a power of their frequency: 1 would be the paper's scaling,
        under which the shape of a thin layer drowns in rounding.
        """
        scales, lengths = self.form.scales, self.form.domain.lengths
        quarters = [family.quarters(j) for family, j in zip(self.space.waves, waves.T, strict=True)]
        squares = (np.pi / 2 * np.array(quarters).T / lengths) ** 2
        length, weakest = lengths.max(), scales.diffusion.min()
        waviness = np.sqrt(1 + length**2 * squares.sum(axis=1))
        sizes = squares @ scales.diffusion + scales.transport * waviness / length**2
        sizes *= np.minimum(waviness, 1 + scales.peclet) ** _DAMPING
        sizes += scales.reaction + scales.exchange
        least = weakest / length**2 * (1 if self.form.data.is_floating else 1e-3)
        return waviness / length / np.maximum(sizes, least)

    def load(self, waves: np.ndarray) -> np.ndarray:
        parts = (self._apply(form, function, waves) for form, function in self._loads)
        return sum(parts, np.zeros(len(waves)))

    def apply(self, function: ProductSum, waves: np.ndarray) -> np.ndarray:
        """a(function, ξ)."""
        return self._apply(self._operator, function, waves)

    def table(self, atoms: np.ndarray, waves: np.ndarray, weights: np.ndarray) -> Table:
        functions = self.space.function(atoms, np.ones(len(atoms)))
        return Table(self._operator, functions, self.space.waves, waves, weights)

    def _apply(self, form: Gathered, function: ProductSum, waves: np.ndarray) -> np.ndarray:
        result, terms = np.zeros(len(waves)), np.arange(len(function.values))
        pairs = zip(form.forms, function.bundles, strict=True)
        lines = max(len(terms), sum(len(forms) * bundle.functions for forms, bundle in pairs))
        step = max(128, _BLOCK // max(1, lines))
        for start in range(0, len(waves) if len(terms) else 0, step):
            block = waves[start : start + step]
            table = Table(form, function, self.space.waves, block, np.ones(len(block)))
            result[start : start + step] = function.values @ table.entries(terms)
        return result
