"""A tensor-product wavelet basis, as users and their samplers see it."""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from corsing.base.arguments import choose, whole_number
from corsing.base.limits import MAX_DIMENSION, check_coarsest_level, check_grid
from corsing.exceptions import InputError
from corsing.spaces.atoms import Atoms
from corsing.spaces.wavelets.filters import DUAL, PRIMAL
from corsing.spaces.wavelets.layout import Layout
from corsing.spaces.wavelets.shapes import Ends
from corsing.spaces.wavelets.transform import filter_grid, rescale

WAVELET_BASES = ("anisotropic", "isotropic")
DEFAULT_BASIS = "anisotropic"


@dataclass(frozen=True)
class Basis:
    """The H¹-scaled wavelets that span the multilinear functions on the grid of 2**level.

    Coefficients have the grid's shape and run from coarse to fine: on each axis φ_{l,k} is at k
    and ψ_{l,k} at 2**l + k. `shared_basis` makes one from unchecked arguments.

    Parameters
    ----------
    dimension : int
        The number of axes.
    level, coarsest_level : int
        The finest level L, and the level ℓ0 of the scaling functions.
    kind : {"anisotropic", "isotropic"}
        Whether the factors of a function may have different levels.
    walls : tuple
        For each axis None if it is periodic, or else whether each end is fixed. The nodes on a
        fixed wall have no unknowns, so `shape` leaves them out. Empty on the torus.
    """

    dimension: int
    level: int
    kind: str = "anisotropic"
    coarsest_level: int = 2
    walls: tuple[Ends, ...] = ()

    def __reduce__(self) -> tuple[Any, tuple[Any, ...]]:
        """Without the tables that it has cached."""
        return shared_basis, (
            self.dimension,
            self.level,
            self.kind,
            self.coarsest_level,
            self.walls,
        )

    @cached_property
    def layout(self) -> Layout:
        return Layout(
            self.level,
            self.coarsest_level,
            self.kind == "isotropic",
            self.walls or (None,) * self.dimension,
        )

    @property
    def shape(self) -> tuple[int, ...]:
        return self.layout.shape

    @property
    def size(self) -> int:
        return self.layout.size

    def analyse(self, nodal_values: np.ndarray) -> np.ndarray:
        """The coefficients of a multilinear function.

        Parameters
        ----------
        nodal_values : array of shape `shape`
            Its values at the nodes.
        """
        x = filter_grid(
            self.layout, self._copy(nodal_values, 2.0 ** (-self.dimension * self.level / 2)), DUAL
        )
        return rescale(self.layout, x, -1)

    def synthesise(self, coefficients: np.ndarray) -> np.ndarray:
        """The values at the nodes: the inverse of `analyse`.

        Parameters
        ----------
        coefficients : array of shape `shape`
            From coarse to fine.
        """
        x = rescale(
            self.layout, self._copy(coefficients, 2.0 ** (self.dimension * self.level / 2)), 1
        )
        return filter_grid(self.layout, x, PRIMAL, synthesis=True)

    def atoms(self, indices: np.ndarray) -> Atoms:
        """The level, position and type of some functions, axis by axis.

        Parameters
        ----------
        indices : array of int
            Their places in the flattened coefficients.
        """
        return self.layout.atoms(indices)

    def _copy(self, values: np.ndarray, factor: float) -> np.ndarray:
        if np.shape(values) != self.shape:
            raise InputError(f"This basis takes shape {self.shape}, not {np.shape(values)}.")
        return np.multiply(values, factor, dtype=float, order="C")


@lru_cache(maxsize=64)
def shared_basis(
    dimension: Any,
    level: Any,
    kind: Any = "anisotropic",
    coarsest_level: Any = 2,
    walls: tuple[Ends, ...] = (),
) -> Basis:
    """A checked basis, which keeps its tables from trial to trial."""
    dimension = whole_number("dimension", dimension, 1, MAX_DIMENSION)
    level = check_grid(dimension, level)
    kind = choose("basis", kind, WAVELET_BASES)
    return Basis(dimension, level, kind, check_coarsest_level(coarsest_level, level), walls)
